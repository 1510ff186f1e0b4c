//! A server's work must not tell which blocks its query took. The kernel logs each of its steps,
//! and the logs of different queries are compared, so nothing here is timed.

use std::ops::Range;

use abpir_kernel::{Operation, Step, record};
use abpir_planner::{Footprint, Stripes};
use abpir_scheme::Answerer;

use super::*;

/// All that the time of one part of one stripe follows from, in whatever order it is done.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Work {
    /// For each step its operation, the length of its destination and those of its sources.
    steps: Vec<(Operation, usize, Vec<usize>)>,
    /// The bytes of the store that were read, once or more. Only the first time is from memory.
    distinct_bytes: usize,
}

impl Work {
    pub(crate) fn of(log: &[Step], store: &Store) -> Self {
        let measure =
            |step: &Step| (step.operation, step.len, step.sources.iter().map(Range::len).collect());
        let mut steps: Vec<_> = log.iter().map(measure).collect();
        steps.sort_unstable();

        let mut reads = store_reads(log, store);
        reads.sort_unstable_by_key(|read| read.start);
        let (mut distinct_bytes, mut covered_to) = (0, 0);
        for read in reads {
            distinct_bytes += (read.start.max(covered_to)..read.end).len();
            covered_to = covered_to.max(read.end);
        }
        Self { steps, distinct_bytes }
    }

    /// How many sources were added.
    pub(crate) fn sources(&self) -> usize {
        self.steps.iter().map(|step| step.2.len()).sum()
    }
}

/// The addresses that were read in the store, in order.
fn store_reads(log: &[Step], store: &Store) -> Vec<Range<usize>> {
    let addresses = |bytes: &Vec<u8>| bytes.as_ptr().addr()..bytes.as_ptr().addr() + bytes.len();
    let mut messages: Vec<_> = store.0.iter().map(addresses).collect();
    messages.sort_unstable_by_key(|message| message.end);
    let is_in_store = |read: &Range<usize>| {
        let next = messages.partition_point(|message| message.end <= read.start);
        messages.get(next).is_some_and(|message| message.contains(&read.start))
    };
    log.iter().flat_map(|step| step.sources.iter().cloned()).filter(is_in_store).collect()
}

/// Stores whose messages are equal, nearly equal, of any length, and either full or tiny.
pub(crate) fn stores(plan: &Plan) -> [Store; 4] {
    let (mut rng, size) = (StdRng::seed_from_u64(3), plan.message_size() as usize);
    let lengths: [fn(usize, usize) -> usize; 4] = [
        |size, _| size,
        |size, noise| size - noise % size.div_ceil(16),
        |size, noise| noise % size,
        |size, noise| [size, size * 2 / 3, size / 100, 0][noise % 4],
    ];
    lengths.map(|length| {
        let message = |_| {
            let mut bytes = vec![0; length(size, rng.next_u32() as usize)];
            rng.fill_bytes(&mut bytes);
            bytes
        };
        Store((0..plan.setting().messages()).map(message).collect())
    })
}

/// The queries of every server, for different demands and draws.
pub(crate) fn many_queries(plan: &Plan) -> Vec<Query> {
    let (k, d) = (plan.setting().messages(), plan.setting().demand());
    let demands = [0, (k - d) / 2, k - d].map(|first| Vec::from_iter(first..first + d));
    let mut random = random(5);
    demands.iter().flat_map(|wanted| queries(plan, wanted, &mut random)).collect()
}

/// The kernel's log for each part of each stripe of the first batch.
fn logs(plan: &Plan, store: &Store, query: Query) -> Vec<Vec<Step>> {
    let batch = plan.batches().next().unwrap();
    let server = answerer(&batch.shape, plan.setting().messages(), query).unwrap();
    logs_of(&*server, &batch.footprint, batch.stripes, store)
}

pub(crate) fn logs_of(
    server: &dyn Answerer,
    footprint: &Footprint,
    stripes: Stripes,
    store: &Store,
) -> Vec<Vec<Step>> {
    let mut logs = Vec::new();
    for stripe in stripes.starting_at(0) {
        let mut answer = vec![0; footprint.stripe_bytes(stripe.block_size)];
        for part in 0..server.parts(stripe) {
            logs.push(record(|| server.answer(store, stripe, part, &mut answer)));
        }
    }
    logs
}

pub(crate) fn assert_equal_for_every_query(plan: &Plan) {
    for (kind, store) in stores(plan).iter().enumerate() {
        let work = |query| -> Vec<Work> {
            logs(plan, store, query).iter().map(|log| Work::of(log, store)).collect()
        };
        let mut works = many_queries(plan).into_iter().map(work);
        let first = works.next().unwrap();
        assert!(first.iter().any(|part| part.distinct_bytes > 0), "the kernel read nothing");
        assert!(works.all(|other| other == first), "store {kind} under {plan:?}");
    }
}

/// What is read only to equal the work must stay out of the answer.
pub(crate) fn assert_unequal_messages_decode(plan: &Plan) {
    let wanted = Vec::from_iter(0..plan.setting().demand());
    for store in stores(plan) {
        let outcome = fetch_from(&store, plan, &wanted, 1, |_, _, honest| Some(honest(&store)));
        assert!(outcome.verified, "{plan:?}");
    }
}

#[test]
fn a_few_large_messages_are_read_in_the_same_order_for_every_query() {
    for (n, k, d) in [(2, 12, 1), (2, 50, 1), (3, 12, 5)] {
        let plan = plan(Scheme::Compact, n, k, d, 200_000);
        for store in stores(&plan) {
            let reads = |query| store_reads(&logs(&plan, &store, query).concat(), &store);
            let reads: Vec<_> = many_queries(&plan).into_iter().map(reads).collect();
            assert!(reads.iter().all(|other| *other == reads[0]));
        }
    }
}

#[test]
fn little_over_half_of_many_messages_is_read() {
    let (messages, size) = (1 << 14, 100);
    let plan = plan(Scheme::Compact, 2, messages, 1, size as u64);
    let [store, ..] = stores(&plan);
    let log = logs(&plan, &store, many_queries(&plan).remove(0)).concat();
    // The mean is 8,192 and the standard deviation 64.
    assert_eq!(Work::of(&log, &store).distinct_bytes, (8192 + 7 * 64) * size);
}
