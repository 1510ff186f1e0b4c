//! Subsets of 0..n, each in ascending order, and their lexicographic order.

use abpir_planner::small_binomial;

/// Calls `visit` with every `size`-subset of 0..n in order.
pub(super) fn for_each(n: usize, size: usize, mut visit: impl FnMut(&[usize])) {
    if size > n {
        return;
    }
    let mut subset: Vec<usize> = (0..size).collect();
    loop {
        visit(&subset);
        if !advance(n, &mut subset) {
            return;
        }
    }
}

/// Steps to the next subset of the same size, if there is one.
#[inline]
pub(super) fn advance(n: usize, subset: &mut [usize]) -> bool {
    let slack = n - subset.len();
    let Some(moved) = (0..subset.len()).rfind(|&i| subset[i] < slack + i) else { return false };
    let start = subset[moved] + 1;
    subset[moved..].iter_mut().zip(start..).for_each(|(member, next)| *member = next);
    true
}

/// Finds a subset's position among those of its size.
pub(super) struct Ranks {
    last: usize,
    slack: usize,
    /// How many subsets agree with one before position i and are larger there, by i and by how far
    /// that member has moved from its least value.
    later: Vec<u32>,
}

impl Ranks {
    pub(super) fn new(n: usize, size: usize) -> Self {
        let slack = n - size;
        let row =
            |i| (0..=slack).map(move |moved| small_binomial(n - 1 - i - moved, size - i) as u32);
        Self {
            last: small_binomial(n, size) as usize - 1,
            slack,
            later: (0..size).flat_map(row).collect(),
        }
    }

    pub(super) fn of(&self, subset: impl Iterator<Item = usize>) -> usize {
        let later =
            subset.enumerate().map(|(i, member)| self.later[i * (self.slack + 1) + member - i]);
        self.last - later.sum::<u32>() as usize
    }
}

/// If `subset` is the least of its rotations modulo n, the number of distinct rotations.
pub(super) fn period_if_least(n: usize, subset: &[usize]) -> Option<usize> {
    if subset[0] != 0 {
        return None;
    }
    for (start, &shift) in subset.iter().enumerate().skip(1) {
        let rotated = subset[start..].iter().chain(&subset[..start]).map(|m| (m + n - shift) % n);
        match rotated.cmp(subset.iter().copied()) {
            std::cmp::Ordering::Less => return None,
            std::cmp::Ordering::Equal => return Some(shift),
            std::cmp::Ordering::Greater => {}
        }
    }
    Some(n)
}
