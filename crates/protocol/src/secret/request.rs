//! What files and keys have in common: each comes to some messages, hidden among cover messages.

use std::ops::Range;

use abpir_planner::MessageIndex;

use crate::{
    error::FetchError,
    opaque_debug,
    session::{Outline, task::ChosenStore},
};

/// What a user wants.
pub trait Request {
    /// What [`locate`](Self::locate) finds beside the messages.
    type Found;

    /// All that the servers may learn of it.
    fn outline(&self) -> Outline;

    /// Finds it in `store`, or gives `None` if it cannot be met. The servers can time this, so it
    /// must take the same steps for every request with the same outline (rule 1).
    fn locate(&self, store: &ChosenStore) -> Option<(Self::Found, Needed)>;

    /// Why it cannot be met. This runs after the hang-up, and may take its time.
    fn explain(&self, store: &ChosenStore) -> FetchError;

    /// The error to report when the session has failed with `error`.
    fn blame(&self, error: FetchError) -> FetchError {
        error
    }
}

/// The messages that a request needs: one range for each file or key. They may overlap.
#[derive(Default)]
pub struct Needed(pub(super) Vec<Range<usize>>);

impl Needed {
    /// The demand under `reveal_size` of a request that looks like one for `count` files.
    ///
    /// Files that share a message count one each, so that the sharing does not show. So does each
    /// cover file. A folder or a glob may come to more files than `count`.
    pub(super) fn revealed_demand(&self, count: usize) -> usize {
        let spans = self.0.iter().map(Range::len).fold(0, usize::saturating_add);
        rounded_up(spans.saturating_add(count.saturating_sub(self.0.len())))
    }

    /// These messages and the first others, `demand` in all, in ascending order (rule 3). Which
    /// others is of no account: a query says nothing of any of them.
    pub(super) fn with_cover(mut self, demand: usize) -> Vec<MessageIndex> {
        self.0.sort_unstable_by_key(|range| range.start);
        let mut end = 0;
        for range in &mut self.0 {
            *range = range.start.max(end)..range.end.max(end);
            end = range.end;
        }
        let mut covers = demand - self.0.iter().map(Range::len).sum::<usize>();

        let (mut slots, mut next) = (Vec::with_capacity(demand), 0);
        for range in self.0 {
            let before = covers.min(range.start - next);
            slots.extend((next..next + before).chain(range.clone()).map(MessageIndex));
            (covers, next) = (covers - before, range.end);
        }
        slots.extend((next..next + covers).map(MessageIndex));
        slots
    }
}

pub(super) fn rounded_up(messages: usize) -> usize {
    messages.checked_next_power_of_two().unwrap_or(usize::MAX)
}

opaque_debug!(Needed);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cover_messages_fill_every_demand_around_every_pair_of_ranges() {
        const MESSAGES: usize = 6;
        let ranges = || (0..MESSAGES).flat_map(|a| (a + 1..=MESSAGES).map(move |b| a..b));
        for (one, other) in ranges().flat_map(|a| ranges().map(move |b| (a.clone(), b))) {
            let is_needed = |index: &usize| one.contains(index) || other.contains(index);
            let (needed, others): (Vec<_>, Vec<_>) = (0..MESSAGES).partition(is_needed);
            for covers in 0..=others.len() {
                let mut expected = [&needed[..], &others[..covers]].concat();
                expected.sort_unstable();
                let slots = Needed(vec![one.clone(), other.clone()]).with_cover(expected.len());
                assert_eq!(Vec::from_iter(slots.iter().map(|slot| slot.0)), expected);
            }
        }
    }
}
