//! Side information, beyond what the suite asks of every plan.

use proptest::{prelude::*, sample::subsequence};

use super::*;

/// K, the wanted messages and the held ones. Some may be both.
fn wanted_and_held() -> impl Strategy<Value = (usize, Vec<usize>, Vec<usize>)> {
    let some = |k, sizes| subsequence(Vec::from_iter(0..k), sizes);
    (2..=6usize).prop_flat_map(move |k| (Just(k), some(k, 1..k + 1), some(k, 1..k)))
}

/// Makes a plan from N, K, D and the message size.
type MakePlan = fn(usize, usize, usize, u64) -> Plan;

fn inner_plan() -> impl Strategy<Value = MakePlan> {
    let plans: [MakePlan; 5] = [
        |n, k, d, size| plan(Scheme::All, n, k, d, size),
        |n, k, d, size| plan(Scheme::Mds, n, k, d, size),
        |n, k, d, size| plan(Scheme::Lp, n, k, d, size),
        |n, k, d, size| tolerant_plan(Scheme::All, n + 3, k, d, size, [1, 1, 1]),
        wide_plan,
    ];
    proptest::sample::select(plans.to_vec())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn random_settings_decode(
        inner in inner_plan(), n in 2..=4usize, (k, wanted, held) in wanted_and_held(),
        size in 1..600u64, block in 20..200usize, seed: u64,
    ) {
        let plan = with_blocks_of(block, &holding(held.len(), &inner(n, k, wanted.len(), size)));
        assert_round_trip(&plan, &[wanted, held].concat(), seed);
    }

    /// A liar can send the parity rows of an answer that is wrong in any rows of its choice, and hope
    /// that the client computes just those by itself.
    #[test]
    fn rule_7_the_parity_rows_of_an_altered_store_fail_whatever_is_wanted_and_held(
        inner in inner_plan(), (k, wanted, held) in wanted_and_held(),
        altered in proptest::collection::vec((0..6usize, 0..9usize, 1..=255u8), 1..6), seed: u64,
    ) {
        let plan = holding(held.len(), &inner(2, k, wanted.len(), 9));
        prop_assume!(plan.setting().tolerance() == Tolerance::default());
        let store = Store::new(&plan);
        let mut bad = Store((0..k).map(|i| store.padded(&plan, MessageIndex(i))).collect());
        altered.iter().for_each(|&(message, at, flip)| bad.0[message % k][at] ^= flip);

        let mut lied = false;
        let outcome = fetch(&plan, &[wanted, held].concat(), seed, |server, _, honest| {
            let answer = honest(if server == 0 { &bad } else { &store });
            lied |= answer != honest(&store);
            Some(answer)
        });
        prop_assert_eq!(outcome.verified, !lied);
    }
}
