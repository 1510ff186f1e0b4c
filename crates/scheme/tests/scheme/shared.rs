//! Several clients' queries in one pass.

use abpir_kernel::record;
use abpir_scheme::{Answerer, answer_together};

use super::*;
use crate::work::{Work, stores};

const MESSAGES: usize = 1500;
const SIZE: u64 = 3000;

/// Sets of plans whose queries have the same route.
fn crowds() -> Vec<Vec<Plan>> {
    let of = |scheme, n, d| plan(scheme, n, MESSAGES, d, SIZE);
    vec![
        vec![of(Scheme::Compact, 2, 1); 2],
        vec![of(Scheme::Compact, 2, 1); 19],
        vec![of(Scheme::Compact, 3, 2), of(Scheme::Compact, 3, 9), of(Scheme::Forest, 3, 40)],
        vec![of(Scheme::Forest, 2, 3), of(Scheme::Xor, 2, 1), of(Scheme::Threshold, 2, 2)],
        vec![of(Scheme::Dpf, 2, 1), of(Scheme::Grid, 3, 3), of(Scheme::Xor, 2, 1)],
        vec![of(Scheme::Grid, 3, 1), of(Scheme::Dpf, 2, 9), of(Scheme::Forest, 2, 20)],
    ]
}

fn answerer_of(plan: &Plan, query: Query) -> Box<dyn Answerer> {
    answerer(&plan.batch(0).shape, MESSAGES, query).unwrap()
}

fn honest(plans: &[Plan], seed: u64) -> Vec<Box<dyn Answerer>> {
    let mut random = random(seed);
    let one = |plan| {
        let wanted = Vec::from_iter((seed as usize..).take(Plan::slots(plan)));
        answerer_of(plan, queries(plan, &wanted, &mut random).remove(0))
    };
    plans.iter().map(one).collect()
}

/// Each query's answer to the first stripe, and the work that they took together.
fn together(
    plans: &[Plan],
    answerers: &[Box<dyn Answerer>],
    store: &Store,
) -> (Vec<Vec<u8>>, Work) {
    let stripe = plans[0].batch(0).stripes.get(0);
    let dirty = |plan: &Plan| vec![0xEE; plan.batch(0).footprint.stripe_bytes(stripe.block_size)];
    let mut answers: Vec<_> = plans.iter().map(dirty).collect();
    let pairs = answerers.iter().zip(&mut answers);
    let mut queries: Vec<_> = pairs.map(|(query, answer)| (&**query, &mut answer[..])).collect();
    let log = record(|| answer_together(store, stripe, 0, &mut queries));
    (answers, Work::of(&log, store))
}

#[test]
fn each_query_gets_the_answer_that_it_would_get_alone() {
    for plans in crowds() {
        for store in stores(&plans[0]) {
            let answerers = honest(&plans, 1);
            for (i, answer) in together(&plans, &answerers, &store).0.into_iter().enumerate() {
                assert!(together(&plans[i..=i], &answerers[i..=i], &store).0 == [answer]);
            }
        }
    }
}

/// One client is dishonest, and takes no block at all or the first subpacket of every message.
#[test]
fn rule_1_the_work_is_the_same_whatever_any_client_asks() {
    for plans in crowds() {
        for store in stores(&plans[0]) {
            let first = together(&plans, &honest(&plans, 1), &store).1;
            for (seed, byte) in [(2, 0), (3, 0x55), (4, 0)] {
                let mut answerers = honest(&plans, seed);
                let len = plans[0].batch(0).footprint.query_bytes as usize;
                let mut bytes = vec![byte; len];
                bytes[len - 1] = 0;
                answerers[0] = answerer_of(&plans[0], Query(bytes));
                assert!(together(&plans, &answerers, &store).1 == first);
            }
        }
    }
}

#[test]
fn eight_queries_of_one_bit_a_message_add_each_block_once() {
    let plans = vec![plan(Scheme::Compact, 2, 1 << 15, 1, 64); 8];
    let [store, ..] = stores(&plans[0]);
    let (batch, mut random) = (plans[0].batch(0), random(1));
    let one = |plan| answerer(&batch.shape, 1 << 15, queries(plan, &[0], &mut random).remove(0));
    let answerers: Vec<_> = plans.iter().map(one).collect::<Result<_, _>>().unwrap();
    // Beside the blocks, 255 buckets are added to rows, and they are folded eight times.
    assert_eq!(together(&plans, &answerers, &store).1.sources(), (1 << 15) + 255 + 8);
}
