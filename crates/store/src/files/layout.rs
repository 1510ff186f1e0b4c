use std::{cmp::Reverse, collections::BTreeSet};

use abpir_format::Place;
use abpir_planner::MessageIndex;

/// Places files of these sizes in few messages, and returns their places and that number.
///
/// Best fit, largest first. A file that is larger than a message starts on a new one, so that it
/// touches as few as it can; no other file crosses a boundary. Published deltas depend on every
/// detail of this.
pub(super) fn place(sizes: &[u64], message_size: u64) -> (Vec<Place>, usize) {
    let mut places: Vec<_> =
        sizes.iter().map(|&size| Place { message: MessageIndex(0), offset: 0, size }).collect();
    let mut order: Vec<_> = places.iter_mut().filter(|place| place.size > 0).collect();
    order.sort_by_key(|place| Reverse(place.size));

    let mut messages = 0usize;
    let mut gaps = BTreeSet::<(u64, usize)>::new();
    for place in order {
        let left = if let Some(&(room, message)) = gaps.range((place.size, 0)..).next() {
            gaps.remove(&(room, message));
            (place.message, place.offset) = (MessageIndex(message), message_size - room);
            (room - place.size, message)
        } else {
            place.message = MessageIndex(messages);
            messages = messages.saturating_add(place.span(message_size));
            (place.size.next_multiple_of(message_size) - place.size, messages - 1)
        };
        if left.0 > 0 {
            gaps.insert(left);
        }
    }
    (places, messages.max(1))
}
