//! Choosing the number of buckets. The fullest one sets the size of every message.

use std::iter;

use abpir_format::layout::{bucket_of, path_len};
use abpir_planner::MAX_MESSAGES;

/// The least and the most of the bucket sizes that are tried for advice, as powers of two.
const ADVISED: std::ops::RangeInclusive<u32> = 6..=20;

/// The shape that a store has with some number of buckets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The bucket size that asks for it, if one does.
    pub bucket_size: Option<u64>,
    /// The number of buckets.
    pub messages: usize,
    /// The size of the fullest, with its Merkle path.
    pub message_size: u64,
}

/// How much there is to put into buckets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Amount {
    pub(super) records: u64,
    pub(super) bytes: u64,
}

impl Amount {
    pub(super) fn add(&mut self, record: &[u8]) {
        self.records += 1;
        self.bytes += record.len() as u64;
    }

    /// The number of buckets that hold `bucket_size` bytes on average. More than one for each
    /// record would add only empty ones.
    fn buckets_of(self, bucket_size: u64) -> usize {
        let buckets = self.bytes.div_ceil(bucket_size.max(1)).min(self.records);
        buckets.clamp(1, MAX_MESSAGES as u64) as usize
    }

    /// The numbers of buckets among which the default is chosen.
    ///
    /// A server gets a bit for each bucket and returns one bucket. With even buckets the sum of the
    /// two is least at √(8 · bytes); uneven ones move the optimum, so we try around it.
    fn default_candidates(self) -> impl Iterator<Item = usize> {
        let even = usize::try_from((8 * self.bytes).isqrt()).unwrap_or(usize::MAX);
        let most = even.saturating_mul(4).min(MAX_MESSAGES);
        let counts = iter::successors(Some(most), |count| Some(count * 5 / 6));
        counts.take_while(move |&count| count > (even / 64).max(1)).chain([1])
    }
}

/// Finds the fullest bucket for some forty numbers of buckets, in one read of the sorted records.
pub(super) struct Survey {
    /// Those for the default, or the one that was asked for.
    candidates: Vec<Trial>,
    others: Vec<Trial>,
}

impl Survey {
    pub(super) fn new(amount: Amount, bucket_size: Option<u64>) -> Self {
        let of_size = |size| Trial::new(Some(size), amount.buckets_of(size));
        let candidates = match bucket_size {
            Some(size) => vec![of_size(size)],
            None => amount.default_candidates().map(|count| Trial::new(None, count)).collect(),
        };
        Self { candidates, others: ADVISED.map(|power| of_size(1 << power)).collect() }
    }

    /// Takes the next record in the order of the hashes.
    pub(super) fn add(&mut self, hash: u64, len: u64) {
        for trial in self.candidates.iter_mut().chain(&mut self.others) {
            trial.add(hash, len);
        }
    }

    /// The layout to pack with. Released stores fix how the default is chosen.
    pub(super) fn chosen(&self) -> Option<Layout> {
        let cost = |layout: &Layout| layout.message_size + layout.messages.div_ceil(8) as u64;
        self.candidates.iter().map(Trial::layout).min_by_key(cost)
    }

    /// What other bucket sizes would give. It leaves out those so small that the Merkle paths would
    /// add more than half to the store, and so to every pass over it.
    pub(super) fn others(&self) -> Vec<Layout> {
        let is_sensible = |trial: &&Trial| {
            trial.bucket_size.is_some_and(|size| size >= 2 * path_len(trial.buckets) as u64)
        };
        self.others.iter().filter(is_sensible).map(Trial::layout).collect()
    }
}

/// The fullest bucket, for one number of buckets.
#[derive(Default)]
struct Trial {
    bucket_size: Option<u64>,
    buckets: usize,
    current: usize,
    load: u64,
    fullest: u64,
}

impl Trial {
    fn new(bucket_size: Option<u64>, buckets: usize) -> Self {
        Self { bucket_size, buckets, ..Self::default() }
    }

    fn add(&mut self, hash: u64, len: u64) {
        let bucket = bucket_of(hash, self.buckets);
        self.load = len + if bucket == self.current { self.load } else { 0 };
        (self.current, self.fullest) = (bucket, self.fullest.max(self.load));
    }

    fn layout(&self) -> Layout {
        let message_size = path_len(self.buckets) as u64 + self.fullest;
        Layout { bucket_size: self.bucket_size, messages: self.buckets, message_size }
    }
}
