//! What a lying or silent server does to a fetch must not depend on what is wanted.

use abpir_kernel::gf256;
use proptest::prelude::*;

use super::*;

const FAILED: Outcome = Outcome { verified: false, liars: Vec::new() };

pub(crate) fn assert_every_answer_byte_counts(plan: &Plan) {
    let (store, servers) = (Store::new(plan), plan.design().servers);
    let positions = plan.download_bytes() as usize / servers;
    for wanted in every_demand(plan) {
        for (liar, position) in (0..servers).flat_map(|s| (0..positions).map(move |p| (s, p))) {
            let outcome = fetch(plan, &wanted, 1, |server, _, honest| {
                let mut answer = honest(&store);
                answer[position] ^= u8::from(server == liar);
                Some(answer)
            });
            assert_eq!(outcome, FAILED, "byte {position} under {:?}", plan.design());
        }
    }
}

/// The fetch fails exactly if the liar's answer changed, which the liar knows without being told.
pub(crate) fn assert_failure_follows_the_answer(plan: &Plan) {
    let store = Store::new(plan);
    for (altered, seed) in (0..plan.setting().messages()).flat_map(|k| (0..6).map(move |s| (k, s)))
    {
        let mut bad = store.clone();
        bad.0[altered] = store.padded(plan, MessageIndex(altered));
        bad.0[altered][0] ^= 0x5A;
        for wanted in every_demand(plan) {
            let mut lied = false;
            let outcome = fetch(plan, &wanted, seed, |server, _, honest| {
                let answer = honest(if server == 0 { &bad } else { &store });
                lied |= answer != honest(&store);
                Some(answer)
            });
            assert_eq!(outcome.verified, !lied, "{:?}", plan.design());
        }
    }
}

/// With D = 1 the coded sum is x0 + x1/1 + x2/2 + …, so errors of 1 in x1 and 2 in x2 cancel in it.
/// Without seals this lie would go unnoticed exactly when neither message is wanted.
#[test]
fn mds_notices_errors_that_cancel_in_the_coded_sums() {
    assert_eq!(gf256::mul(gf256::inverse(1), 1), gf256::mul(gf256::inverse(2), 2));
    let plan = plan(Scheme::Mds, 2, 4, 1, 4);
    let store = Store::new(&plan);
    for wanted in every_demand(&plan) {
        let outcome = fetch(&plan, &wanted, 1, |server, _, honest| {
            let mut answer = honest(&store);
            if server == 0 {
                (answer[1], answer[2]) = (answer[1] ^ 1, answer[2] ^ 2);
            }
            Some(answer)
        });
        assert_eq!(outcome, FAILED);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn liars_are_named_or_fail_the_fetch_alike_for_every_demand(
        scheme in prop_oneof![Just(Scheme::Threshold), Just(Scheme::All)],
        t in 1..=2u8, b in 0..=3u8, u in 0..=2u8, spare in 1..=3u8,
        order in Just(Vec::from_iter(0..13usize)).prop_shuffle(),
        lying in 0..=4usize, silent in 0..=2usize,
        errors in proptest::collection::vec((0..3u64, 0..4usize, 1..=255u8), 4),
    ) {
        let n = usize::from(t + 2 * b + u + spare);
        let plan = with_blocks_of(2, &tolerant_plan(scheme, n, 4, 2, 6 * u64::from(spare), [t, b, u]));
        let order: Vec<_> = order.into_iter().filter(|&s| s < plan.design().servers).collect();
        let (liars, rest) = order.split_at(lying.min(order.len()));
        let silent = &rest[..silent.min(rest.len()).min(u.into())];

        let (store, stripes) = (Store::new(&plan), plan.batches().next().unwrap().stripes);
        let run = |(wanted, seed): (Vec<usize>, u64)| {
            fetch(&plan, &wanted, seed, |server, stripe, honest| {
                let mut answer = honest(&store);
                if let Some(i) = liars.iter().position(|&liar| liar == server) {
                    let (when, position, flip) = errors[i];
                    answer[position] ^= if stripe == stripes.get(when) { flip } else { 0 };
                }
                (!silent.contains(&server)).then_some(answer)
            })
        };
        let outcomes: Vec<_> = every_demand(&plan).zip(0..).map(run).collect();
        prop_assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]));

        if liars.len() <= b.into() {
            let mut liars = liars.to_vec();
            liars.sort_unstable();
            prop_assert_eq!(&outcomes[0], &Outcome { verified: true, liars });
        } else {
            prop_assert!(!outcomes[0].verified);
        }
    }
}
