//! Who is on a walk over a stripe, and which part comes next.

use std::sync::{Arc, Weak};

/// A walk goes round its parts, and each member stays for one lap from wherever it joined.
pub(crate) struct Lap<T> {
    parts: usize,
    next_part: usize,
    /// Each with the number of parts that have yet to be started for it.
    members: Vec<(Weak<T>, usize)>,
}

impl<T> Lap<T> {
    pub(crate) fn new(parts: usize) -> Self {
        Self { parts, next_part: 0, members: Vec::new() }
    }

    pub(crate) fn join(&mut self, member: &Arc<T>) {
        self.members.push((Arc::downgrade(member), self.parts));
    }

    /// The next part and all who need it, or `None` if nobody is left. A member that is no longer
    /// awaited drops out, even while an earlier part is being computed for it.
    pub(crate) fn advance(
        &mut self,
        is_awaited: impl Fn(&T) -> bool,
    ) -> Option<(usize, Vec<Arc<T>>)> {
        let mut present = Vec::new();
        self.members.retain_mut(|(member, parts_left)| {
            let Some(member) = member.upgrade().filter(|member| is_awaited(member)) else {
                return false;
            };
            present.push(member);
            *parts_left -= 1;
            *parts_left > 0
        });
        let part = self.next_part;
        self.next_part = (part + 1) % self.parts;
        (!present.is_empty()).then_some((part, present))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_member_joins_where_the_walk_is_and_leaves_a_lap_later() {
        let mut lap = Lap::new(3);
        let step = |lap: &mut Lap<char>, gone: char| {
            let (part, members) = lap.advance(|&member| member != gone)?;
            Some((part, members.iter().map(|member| **member).collect::<String>()))
        };
        let [a, b, c] = ['a', 'b', 'c'].map(Arc::new);
        lap.join(&a);
        assert_eq!(step(&mut lap, '-'), Some((0, "a".into())));
        lap.join(&b);
        lap.join(&c);
        assert_eq!(step(&mut lap, '-'), Some((1, "abc".into())));
        assert_eq!(step(&mut lap, 'c'), Some((2, "ab".into())));
        assert_eq!(step(&mut lap, '-'), Some((0, "b".into())));
        assert_eq!(step(&mut lap, '-'), None);
    }
}
