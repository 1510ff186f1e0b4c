//! Exact privacy in tiny settings: every outcome of the randomness, for every demand.

use std::{collections::HashMap, convert::Infallible};

use abpir_planner::Shape;
use rand::{TryCryptoRng, TryRng};

use super::*;

/// Walks through all sequences of draws like an odometer. Draws outside `free` return a constant.
struct Odometer<F> {
    digits: Vec<(u32, u32)>,
    position: usize,
    free: F,
}

impl<F: Fn(usize) -> bool> Randomness for Odometer<F> {
    fn below(&mut self, bound: u32) -> u32 {
        if self.position == self.digits.len() {
            self.digits.push((0, bound));
        }
        let (digit, first_bound) = self.digits[self.position];
        assert_eq!(bound, first_bound, "all sequences must be equally likely");
        self.position += 1;
        if (self.free)(self.position - 1) { digit } else { bound / 3 }
    }
}

impl<F: Fn(usize) -> bool> Odometer<F> {
    fn advance(&mut self) -> bool {
        self.position = 0;
        self.digits.iter_mut().enumerate().filter(|(i, _)| (self.free)(*i)).any(
            |(_, (digit, bound))| {
                *digit = (*digit + 1) % *bound;
                *digit != 0
            },
        )
    }
}

type Distribution = HashMap<Vec<u8>, u32>;

/// For each coalition, how often it sees each view.
fn distributions(
    plan: &Plan,
    wanted: &[usize],
    coalitions: &[Vec<usize>],
    free: impl Fn(usize) -> bool,
    view: impl Fn(&[u8]) -> &[u8],
) -> Vec<Distribution> {
    let mut odometer = Odometer { digits: Vec::new(), position: 0, free };
    let mut seen = vec![Distribution::new(); coalitions.len()];
    loop {
        let queries = queries(plan, wanted, &mut odometer);
        for (coalition, seen) in coalitions.iter().zip(&mut seen) {
            let pooled = coalition.iter().flat_map(|&server| view(&queries[server].0)).copied();
            *seen.entry(pooled.collect()).or_default() += 1;
        }
        if !odometer.advance() {
            return seen;
        }
    }
}

fn coalitions(servers: usize, size: usize) -> Vec<Vec<usize>> {
    sets(servers, size).collect()
}

/// Every T servers see the same distribution for every demand, and every T + 1 do not.
fn assert_threshold_is_exact(
    plan: &Plan,
    free: impl Fn(usize) -> bool + Copy,
    view: impl Fn(&[u8]) -> &[u8] + Copy,
) {
    let (servers, t) = (plan.design().servers, usize::from(plan.setting().tolerance().collusion));
    let groups = [coalitions(servers, t), coalitions(servers, t + 1)].concat();
    let by_demand: Vec<_> = every_demand(plan)
        .map(|wanted| distributions(plan, &wanted, &groups, free, view))
        .collect();
    for (i, group) in groups.iter().enumerate() {
        let private = by_demand.iter().all(|seen| seen[i] == by_demand[0][i]);
        assert_eq!(private, group.len() == t, "servers {group:?} under {:?}", plan.design());
    }
}

pub(crate) fn assert_private(plan: &Plan) {
    assert_threshold_is_exact(plan, |_| true, |query| query);
}

/// For settings too large to enumerate at once: the permutations of different messages are
/// independent, so it is enough that each message's indices are uniform given any fixed others.
#[test]
fn lp_indices_of_each_message_are_a_uniform_draw_without_repeats() {
    // Two wanted messages, so that sums reuse decoded subpackets.
    let plan = ray_plan(2, 2, 3, 2, 1).unwrap();
    let shape = plan.batches().next().unwrap().shape;
    let subpackets = plan.batches().next().unwrap().footprint.subpackets;
    for wanted in every_demand(&plan) {
        // With draws that permute nothing, an index shows which place in the permutation a term
        // takes.
        for query in queries(&plan, &wanted, &mut abpir_scheme::Unshuffled) {
            let terms = abpir_scheme::read_sums(&shape, 3, query).unwrap().concat();
            for message in (0..3).map(MessageIndex) {
                let mut places: Vec<_> =
                    terms.iter().filter(|t| t.0 == message).map(|t| t.1).collect();
                places.sort_unstable();
                places.dedup();
                assert_eq!(places.len(), terms.len() / 3);
                assert!(places.iter().all(|&place| (place as usize) < subpackets));
            }
        }
    }
}

/// Larger trees and layouts than whole queries allow. All messages are wanted, so the labels that
/// are drawn first are all replaced and can stay fixed.
#[test]
fn the_labels_of_the_wanted_pieces_are_exactly_uniform() {
    let sampled =
        |subpackets, labels, rows| move |_: &_| Labels { subpackets, labels, rows, sent: 1 };
    for plan in [
        plan(Scheme::Forest, 2, 3, 3, 1),
        plan(Scheme::Forest, 3, 2, 2, 1),
        labels_plan(2, 3, 3, 1, sampled(1, 4, 3)),
    ] {
        let Shape::Labels(shape) = plan.batch(0).shape else { unreachable!() };
        let wanted = Vec::from_iter(0..plan.slots());
        let pieces = wanted.len() * shape.subpackets;
        let servers = coalitions(plan.design().servers, 1);
        for seen in distributions(&plan, &wanted, &servers, |draw| draw >= pieces, |query| query) {
            assert_eq!(seen.len(), shape.labels.pow(pieces as u32));
            assert_eq!(seen.values().min(), seen.values().max());
        }
    }
}

#[test]
fn each_query_of_grid_is_exactly_uniform() {
    // A round has two bits for each row and each column.
    for (k, d, bits) in [(1, 1, 4), (3, 2, 16), (5, 1, 10), (9, 1, 12), (10, 1, 14)] {
        let plan = plan(Scheme::Grid, 3, k, d, 1);
        for wanted in every_demand(&plan) {
            for seen in distributions(&plan, &wanted, &coalitions(3, 1), |_| true, |query| query) {
                assert_eq!(seen.len(), 1 << bits);
                assert!(seen.values().all(|&count| count == 1));
            }
        }
    }
}

#[test]
fn all_has_no_secret() {
    let plan = plan(Scheme::All, 2, 4, 2, 1);
    for plan in [holding(1, &plan), holding(3, &plan), plan] {
        for wanted in every_demand(&plan) {
            let seen = distributions(&plan, &wanted, &[vec![0]], |_| true, |query| query);
            assert_eq!(seen, [Distribution::from([(Vec::new(), 1)])]);
        }
    }
}

/// With T = 2 whole queries have 2^32 outcomes or more. Each weight has its own T draws, so one
/// weight at a time is enumerated, and the other weights are shown not to move with it.
#[test]
fn threshold_two_colluding() {
    for (n, faults) in [(4, [2, 0, 0]), (4, [2, 0, 1])] {
        let plan = tolerant_plan(Scheme::Threshold, n, 2, 1, 1, faults);
        let weights = plan.batches().next().unwrap().footprint.query_bytes as usize;
        for weight in 0..weights {
            let free = |draw: usize| draw % weights == weight;
            assert_threshold_is_exact(&plan, free, |query| &query[weight..=weight]);
            let whole = distributions(&plan, &[0], &[vec![0]], free, |query| query);
            assert_eq!(whole[0].len(), 256);
        }
    }
}

#[test]
fn draws_have_no_modulo_bias() {
    /// Yields one given word, then zeros.
    struct Word(u64);
    impl TryCryptoRng for Word {}
    impl TryRng for Word {
        type Error = Infallible;
        fn try_next_u64(&mut self) -> Result<u64, Infallible> {
            Ok(std::mem::take(&mut self.0))
        }
        fn try_next_u32(&mut self) -> Result<u32, Infallible> {
            unimplemented!()
        }
        fn try_fill_bytes(&mut self, _: &mut [u8]) -> Result<(), Infallible> {
            unimplemented!()
        }
    }
    for bound in 1..=256u32 {
        // Two attempts' worth of bits. Where both are rejected, the zeros that follow give 0.
        let patterns = bound.next_power_of_two();
        let mut counts = vec![0; bound as usize];
        for word in 0..patterns * patterns {
            counts[Random::new(Word(word.into())).below(bound) as usize] += 1;
        }
        counts[0] -= (patterns - bound).pow(2);
        assert!(counts.iter().all(|&count| count == 2 * patterns - bound), "bound {bound}");
    }
}
