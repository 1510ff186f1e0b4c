//! Every scheme decodes, through the one interface.

use std::collections::HashSet;

use abpir_planner::{Shape, small_binomial};
use abpir_scheme::read_sums;
use proptest::{prelude::*, sample::subsequence};

use super::*;

/// K, and the wanted messages in any order.
fn demand(most: usize) -> impl Strategy<Value = (usize, Vec<usize>)> {
    (1..=most).prop_flat_map(|k| (Just(k), subsequence(Vec::from_iter(0..k), 1..=k).prop_shuffle()))
}

pub(crate) fn assert_every_demand_decodes(plan: &Plan) {
    every_demand(plan).for_each(|wanted| assert_round_trip(plan, &wanted, 1));
}

pub(crate) fn assert_random_settings_decode(scheme: Scheme, fewest_servers: usize) {
    proptest!(seeded(100), |(
        n in fewest_servers..=5, (k, wanted) in demand(6), size in 1..3000u64, block in 1..200usize, seed in any::<u64>()
    )| {
        let plan = with_blocks_of(block, &plan(scheme, n, k, wanted.len(), size));
        assert_round_trip(&plan, &wanted, seed);
    });
}

#[test]
fn whatever_auto_chooses_decodes() {
    assert_random_settings_decode(Scheme::Auto, 2);
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn every_ray_decodes_in_the_public_shape_and_repeats_no_subpacket(
        n in 2..=4usize, (k, wanted) in demand(8), top in 0..840usize, size in 1..5000u64, seed: u64,
    ) {
        let plan = ray_plan(1 + top % k, n, k, wanted.len(), size);
        prop_assume!(plan.is_some());
        let plan = with_blocks_of(3, &plan.unwrap());
        assert_round_trip(&plan, &wanted, seed);

        let shape = plan.batches().next().unwrap().shape;
        let Shape::Lp { sums: counts, .. } = &shape else { unreachable!() };
        for query in queries(&plan, &wanted, &mut random(seed)) {
            let sums = read_sums(&shape, k, query).unwrap();
            let sets: Vec<Vec<_>> = sums.iter().map(|sum| sum.iter().map(|t| t.0.0).collect()).collect();
            prop_assert!(sets.is_sorted_by_key(|set| (set.len(), set)));
            let runs: Vec<_> = sets.chunk_by(|a, b| a == b).map(|run| (run[0].len(), run.len())).collect();
            let public = counts.iter().flat_map(|c| vec![(c.terms, c.count); small_binomial(k, c.terms) as usize]);
            prop_assert_eq!(runs, Vec::from_iter(public));
            let terms = sums.concat();
            prop_assert_eq!(terms.iter().collect::<HashSet<_>>().len(), terms.len());
        }
    }

    #[test]
    fn tolerant_schemes_decode(
        scheme in prop_oneof![Just(Scheme::Threshold), Just(Scheme::All), Just(Scheme::Auto)],
        t in 1..=3u8, b in 0..=2u8, u in 0..=2u8, spare in 1..=3u8,
        (k, wanted) in demand(9), size in 1..500u64, seed: u64,
    ) {
        let n = usize::from(t + 2 * b + u + spare);
        let plan = tolerant_plan(scheme, n, k, wanted.len(), size, [t, b, u]);
        assert_round_trip(&with_blocks_of(40, &plan), &wanted, seed);
    }
}

#[test]
fn message_counts_around_byte_and_field_boundaries() {
    for (n, k) in [2, 3, 5].into_iter().flat_map(|n| [7, 9, 17, 255, 256, 257].map(|k| (n, k))) {
        for scheme in [Scheme::Auto, Scheme::Compact, Scheme::Lp, Scheme::All, Scheme::Threshold] {
            assert_round_trip(&plan(scheme, n, k, 3, 301), &[k - 1, 0, k / 2], 1);
        }
        for d in [1, k / 2, k - 1, k] {
            assert_round_trip(&plan(Scheme::Mds, n, k, d, 301), &Vec::from_iter(k - d..k), 1);
        }
    }
}

#[test]
fn mds_serves_the_most_messages() {
    for (k, d) in [(30_000, 20_000), (1 << 15, 1 << 15), (1 << 15, 1)] {
        assert_round_trip(&plan(Scheme::Mds, 2, k, d, 11), &Vec::from_iter(k - d..k), 1);
    }
}

#[test]
fn the_most_servers() {
    for scheme in [Scheme::Compact, Scheme::Lp, Scheme::Threshold] {
        assert_round_trip(&plan(scheme, 255, 2, 1, 70_000), &[1], 1);
    }
    assert_round_trip(&tolerant_plan(Scheme::Xor, 255, 3, 1, 9, [254, 0, 0]), &[1], 1);
}

#[test]
fn the_ray_that_beats_theorem_1() {
    assert_round_trip(&ray_plan(2, 2, 15, 12, 1000).unwrap(), &Vec::from_iter(2..14), 1);
}

#[test]
fn batches_of_rounds_and_of_ranges() {
    for scheme in [Scheme::Compact, Scheme::Threshold, Scheme::All, Scheme::Grid, Scheme::Dpf] {
        let plan = plan(scheme, 3, 5000, 300, 5);
        assert_eq!(plan.batches().count(), 2);
        assert_round_trip(&plan, &Vec::from_iter((0..300).map(|i| i * 16)), 1);
    }
}

#[test]
fn blocks_larger_than_a_tile() {
    for scheme in [Scheme::Compact, Scheme::Threshold] {
        for wanted in [&[40][..], &[0, 7, 8, 30, 69]] {
            assert_round_trip(&plan(scheme, 3, 70, wanted.len(), 300_001), wanted, 1);
        }
    }
}

#[test]
fn compact_serves_sixteen_million_messages_in_parts() {
    struct Counting([u8; 257]);
    impl Messages for Counting {
        fn message(&self, index: MessageIndex) -> &[u8] {
            &self.0[index.0 % 251..][..2]
        }
    }
    let (k, store) = (1 << 24, Counting(std::array::from_fn(|i| i as u8)));
    let plan = plan(Scheme::Compact, 3, k, 1, 2);
    let (batch, wanted) = (plan.batches().next().unwrap(), MessageIndex(k - 1));
    let (mut request, stripe) =
        (request(&plan, &batch, &[wanted], &mut random(1)), batch.stripes.get(0));
    let answer = |query| {
        let server = answerer(&batch.shape, k, query).unwrap();
        assert!(server.parts(stripe) > 1);
        [(0..server.parts(stripe)).fold(0, |sum, part| {
            let mut byte = [0];
            server.answer(&store, stripe, part, &mut byte);
            sum ^ byte[0]
        })]
    };
    let answers: Vec<_> = request.queries.into_iter().map(answer).collect();
    let answers: Vec<Answer<'_>> = answers.iter().map(|a| &a[..]).enumerate().collect();
    let decoded = request.decoder.decode(stripe, &answers);
    assert_eq!(decoded.messages().next(), Some(store.message(wanted)));
}
