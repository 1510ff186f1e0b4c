//! Sorting with the same comparisons whatever the order of the input.
//!
//! The terms of a sum start with the wanted ones, so the time of an ordinary sort would tell where
//! those lie among the others (SECURITY.md, rule 1).

use std::hint::select_unpredictable;

/// Batcher's odd-even merge sort.
pub(super) fn sort_by_key<T: Copy>(items: &mut [T], key: impl Fn(&T) -> u32) {
    let len = items.len();
    let mut sorted_run = 1;
    while sorted_run < len {
        let mut distance = sorted_run;
        while distance > 0 {
            for low in (0..len - distance).filter(|&low| is_compared(low, distance, sorted_run)) {
                let (a, b) = (items[low], items[low + distance]);
                (items[low], items[low + distance]) =
                    select_unpredictable(key(&a) <= key(&b), (a, b), (b, a));
            }
            distance /= 2;
        }
        sorted_run *= 2;
    }
}

/// Whether merging two sorted runs compares the item at `low` with that `distance` further on. Both
/// lengths are powers of two.
fn is_compared(low: usize, distance: usize, run: usize) -> bool {
    let is_in_one_merge = (low ^ (low + distance)) < 2 * run;
    is_in_one_merge && (low & distance == 0) == (distance == run)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A network that sorts all zeros and ones sorts everything.
    #[test]
    fn it_sorts_every_row_of_bits() {
        for len in 0..=13 {
            for bits in 0u32..1 << len {
                let mut items = Vec::from_iter((0..len).map(|i| bits >> i & 1));
                sort_by_key(&mut items, |&bit| bit);
                assert!(items.is_sorted() && items.iter().sum::<u32>() == bits.count_ones());
            }
        }
    }
}
