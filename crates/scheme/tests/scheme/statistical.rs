//! Privacy in larger settings: do two demands give the same distribution of encoded bytes?

use std::ops::Range;

use abpir_scheme::{Sum, read_sums};

use super::*;

const SAMPLES: u64 = 3000;

/// A difference of so many standard deviations is a leak. With some thousand statistics in a test,
/// chance exceeds it about once in a million seeds.
const ALARM: f64 = 7.0;

/// Samples one server's query under two demands and returns the most surprising difference, in
/// standard deviations, among the histograms of each byte and of its XOR with the next.
fn surprise(mut sample: impl FnMut(bool, &mut Random) -> Vec<u8>) -> f64 {
    let mut random = random(11);
    let mut histograms: Vec<[[f64; 2]; 256]> = Vec::new();
    for second in (0..2 * SAMPLES).map(|i| i % 2 == 1) {
        let query = sample(second, &mut random);
        let features = query.iter().copied().chain(query.windows(2).map(|pair| pair[0] ^ pair[1]));
        histograms.resize((2 * query.len()).saturating_sub(1), [[0.0; 2]; 256]);
        for (histogram, value) in histograms.iter_mut().zip(features) {
            histogram[usize::from(value)][usize::from(second)] += 1.0;
        }
    }
    let deviations = |histogram: &[[f64; 2]; 256]| {
        let cells = histogram.iter().filter(|[a, b]| a + b > 0.0);
        let freedom = (cells.clone().count() as f64 - 1.0).max(1.0);
        let chi_squared: f64 = cells.map(|[a, b]| (a - b).powi(2) / (a + b)).sum();
        // The Wilson–Hilferty transform makes a chi-squared variable nearly normal.
        let variance = 2.0 / (9.0 * freedom);
        ((chi_squared / freedom).cbrt() - 1.0 + variance) / variance.sqrt()
    };
    histograms.iter().map(deviations).fold(0.0, f64::max)
}

/// The first D messages, or the last D.
fn demand(plan: &Plan, second: bool) -> Vec<usize> {
    let (k, d) = (plan.setting().messages(), plan.setting().demand());
    Vec::from_iter(if second { k - d..k } else { 0..d })
}

pub(crate) fn assert_no_difference(plan: &Plan) {
    for server in 0..plan.design().servers {
        let found = surprise(|second, random| {
            queries(plan, &demand(plan, second), random).swap_remove(server).0
        });
        assert!(found < ALARM, "server {server} of {:?}: {found}", plan.design());
    }
}

/// For a scheme that cannot be enumerated: under either demand, each server's query is held against
/// uniform bytes, and so is each pair of its bits.
pub(crate) fn assert_looks_uniform(plan: &Plan) {
    let len = plan.batch(0).footprint.query_bytes as usize;
    for (server, second) in (0..plan.design().servers).flat_map(|s| [(s, false), (s, true)]) {
        let query = |random: &mut Random| {
            queries(plan, &demand(plan, second), random).swap_remove(server).0
        };
        let against_uniform = surprise(|uniform, random| match uniform {
            true => (0..len).map(|_| random.below(256) as u8).collect(),
            false => query(random),
        });
        let found = against_uniform.max(largest_correlation(query));
        assert!(found < ALARM, "server {server} of {:?}: {found}", plan.design());
    }
}

/// The largest bias of one bit of a query or of the XOR of any two, in standard deviations.
fn largest_correlation(mut sample: impl FnMut(&mut Random) -> Vec<u8>) -> f64 {
    const WORDS: usize = 16;
    let (mut random, mut columns) = (random(13), Vec::new());
    for number in 0..64 * WORDS {
        let query = sample(&mut random);
        // The last column stays zero, so that each bit is also judged alone.
        columns.resize(8 * query.len() + 1, [0u64; WORDS]);
        for bit in 0..8 * query.len() {
            columns[bit][number / 64] |=
                u64::from(query[bit / 8] >> (bit % 8) & 1) << (number % 64);
        }
    }
    let mut largest = 0;
    for (index, one) in columns.iter().enumerate() {
        for other in &columns[..index] {
            let differing: u32 = one.iter().zip(other).map(|(a, b)| (a ^ b).count_ones()).sum();
            largest = largest.max(differing.abs_diff(32 * WORDS as u32));
        }
    }
    f64::from(largest) / (16.0 * WORDS as f64).sqrt()
}

/// A known slip in a point function is a correction word that repeats a control bit.
#[test]
fn it_catches_two_bits_of_a_key_that_are_tied() {
    let plan = plan(Scheme::Dpf, 2, 777, 1, 1);
    let tied = |random: &mut Random| {
        let mut key = queries(&plan, &[5], random).swap_remove(0).0;
        key[16] = key[16] & !1 | key[key.len() - 1] >> 1 & 1;
        key
    };
    assert!(largest_correlation(tied) > ALARM);
}

#[test]
fn it_catches_a_missing_permutation() {
    for plan in [plan(Scheme::LpEquality, 2, 5, 2, 1), plan(Scheme::Mds, 3, 20, 12, 1)] {
        let leaky = |second, _: &mut Random| {
            queries(&plan, &demand(&plan, second), &mut abpir_scheme::Unshuffled).swap_remove(1).0
        };
        assert!(surprise(leaky) > ALARM);
    }
}

/// Gives 0 for the draws with these numbers, which leaves a permutation out.
struct Unpermuted<'a> {
    random: &'a mut Random,
    drawn: usize,
    skipped: Range<usize>,
}

impl Randomness for Unpermuted<'_> {
    fn below(&mut self, bound: u32) -> u32 {
        self.drawn += 1;
        if self.skipped.contains(&(self.drawn - 1)) { 0 } else { self.random.below(bound) }
    }
}

/// The two permutations are the last draws: first that of the labels, then that of the pieces.
#[test]
fn it_catches_either_permutation_missing_from_the_labels() {
    for (plan, names) in
        [(plan(Scheme::Forest, 2, 100, 15, 1), 16), (few_rows_plan(50, 2, 6, 3, 1), 150)]
    {
        let mut counter = Unpermuted { random: &mut random(1), drawn: 0, skipped: 0..0 };
        queries(&plan, &demand(&plan, false), &mut counter);
        let end = counter.drawn;
        let middle = end - plan.slots() * plan.batch(0).footprint.subpackets;
        for skipped in [middle - names..middle, middle..end] {
            let leaky = |second, random: &mut Random| {
                let mut random = Unpermuted { random, drawn: 0, skipped: skipped.clone() };
                queries(&plan, &demand(&plan, second), &mut random).swap_remove(1).0
            };
            assert!(surprise(leaky) > ALARM, "{skipped:?} of {:?}", plan.design());
        }
    }
}

#[test]
fn lp_sampled_shows_no_difference_with_its_real_margins() {
    let plan = labels_plan(2, 3, 2, 1, |s| lp_sampled::labels_for(s, 2048, 2f64.powi(-42)));
    // The labels of the first message and of the last are those whose role differs.
    let both_ends = |second, random: &mut Random| {
        let queries = queries(&plan, &demand(&plan, second), random);
        let ends = queries.iter().flat_map(|q| [&q.0[..200], &q.0[q.0.len() - 200..]]);
        // A zero keeps the two servers' bytes from being compared as neighbours.
        Vec::from_iter(ends).join(&0)
    };
    assert!(surprise(both_ends) < ALARM);
}

/// The wire format cannot even express another order, so this leak needs an encoding that names
/// each term's message. In canonical order that encoding passes too.
#[test]
fn it_catches_sums_in_build_order() {
    let plan = plan(Scheme::LpEquality, 2, 5, 2, 1);
    let shape = plan.batches().next().unwrap().shape;
    let found = [false, true].map(|build_order| {
        surprise(|second, random| {
            let wanted = demand(&plan, second);
            let mut sums =
                read_sums(&shape, 5, queries(&plan, &wanted, random).swap_remove(0)).unwrap();
            if build_order {
                sums.sort_by_key(|sum: &Sum| {
                    sum.iter().filter(|t| wanted.contains(&t.0.0)).count()
                });
            }
            sums.concat()
                .iter()
                .flat_map(|&(message, index)| [message.0 as u8, index as u8])
                .collect()
        })
    });
    assert!(found[0] < ALARM && found[1] > ALARM, "{found:?}");
}

#[test]
fn it_catches_a_biased_digit() {
    struct Modulo<'a>(&'a mut Random);
    impl Randomness for Modulo<'_> {
        fn below(&mut self, bound: u32) -> u32 {
            self.0.below(bound.next_power_of_two()) % bound
        }
    }
    let plan = plan(Scheme::Compact, 3, 100, 1, 1);
    let leaky = |second, random: &mut Random| {
        queries(&plan, &demand(&plan, second), &mut Modulo(random)).swap_remove(1).0
    };
    assert!(surprise(leaky) > ALARM);
}

#[test]
fn another_seed_gives_other_queries() {
    let plan = plan(Scheme::Compact, 2, 256, 1, 1);
    let draw = |seed| queries(&plan, &[0], &mut Random::from_seed(seed));
    assert_ne!(draw([1; 32]), draw([2; 32]));
}

#[test]
fn secrets_print_as_nothing() {
    let plan = plan(Scheme::Compact, 2, 5000, 1, 1);
    let (wanted, mut random) = ([MessageIndex(4321)], random(1));
    let request = request(&plan, &plan.batches().next().unwrap(), &wanted, &mut random);
    let printed = format!("{request:?} {wanted:?} {random:?}");
    assert!(!printed.contains(|c: char| c.is_ascii_digit()), "{printed}");
}
