//! A front and its shards must give the bytes that one server would, and do equal work as it does.

use std::ops::Range;

use abpir_planner::{Footprint, Shape};
use abpir_scheme::{Answerer, Split, shard_answerer, shard_footprint};

use super::*;
use crate::work::{Work, logs_of, many_queries, stores};

struct Shard {
    own: Range<usize>,
    store: Store,
    answerer: Box<dyn Answerer>,
    footprint: Footprint,
}

impl Shard {
    fn new(split: &Split, shape: &Shape, store: &Store, own: Range<usize>) -> Self {
        let (messages, query) = (store.0.len(), Query(split.query_for(own.clone()).into()));
        Self {
            store: Store(store.0[own.clone()].into()),
            answerer: shard_answerer(shape, messages, own.clone(), query).unwrap(),
            footprint: shard_footprint(shape, messages, &own).unwrap(),
            own,
        }
    }
}

fn answer(server: &dyn Answerer, footprint: &Footprint, store: &Store, stripe: Stripe) -> Vec<u8> {
    let len = footprint.stripe_bytes(stripe.block_size);
    let (mut whole, mut part) = (vec![0; len], vec![0xEE; len]);
    for index in 0..server.parts(stripe) {
        server.answer(store, stripe, index, &mut part);
        whole.iter_mut().zip(&part).for_each(|(a, b)| *a ^= b);
    }
    whole
}

impl Shard {
    /// In three pieces, which end at no row's end.
    fn add_to(&self, split: &Split, stripe: Stripe, gathered: &mut [u8]) {
        let partial = answer(&*self.answerer, &self.footprint, &self.store, stripe);
        let len = partial.len() / 3 + 1;
        for piece in (0..).step_by(len).zip(partial.chunks(len)) {
            split.gather(stripe, &self.own, piece, gathered);
        }
    }
}

/// With three shards that end at `one`, at `other` and at the end.
fn assert_same_answer(plan: &Plan, store: &Store, query: Query, [one, other]: [usize; 2]) {
    let (batch, messages) = (plan.batch(0), store.0.len());
    let whole = answerer(&batch.shape, messages, query.clone()).unwrap();
    let split = Split::new(&batch.shape, messages, query).unwrap();
    let shards = [0..one, one..other, other..messages]
        .map(|own| Shard::new(&split, &batch.shape, store, own));
    for stripe in batch.stripes.starting_at(0) {
        let mut gathered = split.start(stripe);
        shards.iter().for_each(|shard| shard.add_to(&split, stripe, &mut gathered));
        let joined = if split.needs_coding() { split.finish(stripe, gathered) } else { gathered };
        let expected = answer(&*whole, &batch.footprint, store, stripe);
        assert!(joined[..] == expected, "cut at {one} and {other} under {plan:?}");
    }
}

pub(crate) fn assert_every_cut_gives_the_same_answer(plan: &Plan) {
    let (store, messages) = (Store::new(plan), plan.setting().messages());
    for cut in (0..=messages).flat_map(|other| (0..=other).map(move |one| [one, other])) {
        for query in many_queries(plan) {
            assert_same_answer(plan, &store, query, cut);
        }
    }
}

pub(crate) fn assert_three_give_the_same_answer(plan: &Plan) {
    let ([.., store], messages) = (stores(plan), plan.setting().messages());
    assert_same_answer(plan, &store, many_queries(plan).remove(0), [messages / 3, messages - 1]);
}

pub(crate) fn assert_equal_work(plan: &Plan) {
    let ([_, store, ..], batch, messages) =
        (stores(plan), plan.batch(0), plan.setting().messages());
    let work = |query| -> Vec<Work> {
        let split = Split::new(&batch.shape, messages, query).unwrap();
        let shard = Shard::new(&split, &batch.shape, &store, 1..messages / 2 + 1);
        let logs = logs_of(&*shard.answerer, &shard.footprint, batch.stripes, &shard.store);
        logs.iter().map(|log| Work::of(log, &shard.store)).collect()
    };
    let mut works = many_queries(plan).into_iter().map(work);
    let first = works.next().unwrap();
    assert!(first.iter().any(|part| part.sources() > 0), "the kernel read nothing");
    assert!(works.all(|other| other == first), "{plan:?}");
}

/// Honest draws hardly ever have more rows than are sent, but the answer is defined for them too.
#[test]
fn rows_that_are_left_out_follow_from_the_whole_query() {
    for sent in 1..=6 {
        let plan = labels_plan(2, 6, 3, 50, |_| Labels { subpackets: 2, labels: 9, rows: 6, sent });
        assert_every_cut_gives_the_same_answer(&plan);
    }
}

#[test]
fn a_range_of_all_may_start_and_end_in_any_shard() {
    let (store, stripe) = (
        Store(Vec::from_iter((0..6).map(|k| vec![k]))),
        Stripe { offset: 0, block_size: 1, len: 1 },
    );
    let shape = Shape::All { first: 2, count: 3 };
    for cut in 0..=6 {
        let split = Split::new(&shape, 6, Query(Vec::new())).unwrap();
        let mut gathered = split.start(stripe);
        for shard in [0..cut, cut..6].map(|own| Shard::new(&split, &shape, &store, own)) {
            shard.add_to(&split, stripe, &mut gathered);
        }
        assert_eq!(gathered[..], [2, 3, 4]);
    }
}

#[test]
fn a_shard_refuses_a_query_for_another_range() {
    let (shape, query) = (Shape::Compact { subpackets: 1, rounds: 1 }, Query(vec![0; 2]));
    assert!(shard_answerer(&shape, 100, 10..26, query.clone()).is_ok());
    assert!(shard_answerer(&shape, 100, 10..27, query).is_err());
}
