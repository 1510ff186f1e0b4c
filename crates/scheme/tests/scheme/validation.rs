//! A server checks every query before any work, and no query makes it panic.

use abpir_planner::{Labels, Shape, Stripes, SumCount, Unfit};
use proptest::prelude::*;

use super::*;

fn refusal(shape: Shape, messages: usize, query: &[u8]) -> String {
    answerer(&shape, messages, Query(query.to_vec())).err().unwrap().to_string()
}

fn lp(subpackets: usize, sums: &[(usize, usize)]) -> Shape {
    Shape::Lp {
        subpackets,
        sums: sums.iter().map(|&(terms, count)| SumCount { terms, count }).collect(),
    }
}

fn labels(subpackets: usize, labels: usize, rows: usize, sent: usize) -> Shape {
    Shape::Labels(Labels { subpackets, labels, rows, sent })
}

fn parity(rows: usize, inner: Shape) -> Shape {
    Shape::Parity { rows, inner: Box::new(inner) }
}

fn whole(count: usize) -> Shape {
    Shape::All { first: 0, count }
}

#[test]
fn each_fault_is_named() {
    let compact = |subpackets, rounds| Shape::Compact { subpackets, rounds };
    for (shape, messages, query, cause) in [
        (compact(1, 1), 7, &[0x80][..], "stray bits"),
        (compact(2, 1), 3, &[0b11_00], "out of range"),
        (compact(1, 1), 9, &[0], "length"),
        (compact(1, 1), 8, &[0, 0], "length"),
        (compact(1, 9), 8, &[0; 9], "rounds"),
        (compact(0, 1), 8, &[], "subpackets"),
        (lp(1, &[(1, 1000)]), 4, &[], "more terms than the store"),
        (lp(9, &[(2, 1), (1, 1)]), 4, &[], "out of order"),
        (lp(9, &[(5, 1)]), 4, &[], "out of range"),
        (lp(9, &[]), 4, &[], "no sums"),
        (labels(1, 3, 2, 2), 2, &[0b11], "out of range"),
        (labels(1, 2, 2, 2), 4, &[0], "labels"),
        (labels(1, 9, 5, 5), 4, &[0; 2], "rows"),
        (labels(1, 4, 2, 3), 4, &[0], "sent"),
        (labels(1, 4, 2, 0), 4, &[0], "sent"),
        (labels(usize::MAX, 4, 2, 2), 4, &[], "subpackets"),
        (Shape::Grid { rounds: 1 }, 5, &[0, 0b100], "stray bits"),
        (Shape::Grid { rounds: 1 }, 5, &[0], "length"),
        (Shape::Grid { rounds: 0 }, 5, &[], "rounds"),
        (Shape::Dpf { rounds: 1 }, 128, &[0; 32], "length"),
        (Shape::Dpf { rounds: 1 }, 128, &[0; 34], "length"),
        (Shape::Dpf { rounds: 1 }, 129, &[0; 33], "length"),
        (Shape::Dpf { rounds: usize::MAX }, 129, &[], "rounds"),
        (Shape::Mds { servers: 2, demand: 1 }, 257, &[], "256"),
        (Shape::WideMds { servers: 2, demand: 1 }, 32769, &[], "32768"),
        (Shape::WideMds { servers: 2, demand: 0 }, 300, &[], "demand"),
        (Shape::All { first: usize::MAX, count: 2 }, 4, &[], "past the last"),
        (parity(0, whole(4)), 4, &[], "parity rows out of range"),
        (parity(5, whole(4)), 4, &[], "parity rows out of range"),
        (parity(1, whole(3)), 4, &[], "the whole store"),
        (parity(1, parity(2, whole(4))), 4, &[], "the whole store"),
        (parity(1, compact(1, 1)), 8, &[0], "the whole store"),
        (parity(2, whole(65535)), 65535, &[], "too many rows"),
        (parity(1, whole(4)), 4, &[0], "length"),
    ] {
        let refusal = refusal(shape, messages, query);
        assert!(refusal.contains(cause), "{refusal}");
    }
    assert_eq!(lp(1 << 30, &[(500, usize::MAX)]).footprint(1000), Err(Unfit::Terms));
}

#[test]
fn labels_cannot_make_one_part_of_a_whole_huge_message() {
    let footprint = labels(1 << 16, 2, 1, 1).footprint(2).unwrap();
    let admit = |block| Limits::default().admit(&footprint, &Stripes::new(1 << 36, 1 << 16, block));
    assert!(admit(8 << 10).is_ok() && admit(16 << 10).is_err());
}

#[test]
fn a_short_query_is_limited_by_what_it_expands_to() {
    for shape in [|rounds| Shape::Grid { rounds }, |rounds| Shape::Dpf { rounds }] {
        let admit = |rounds| {
            let footprint = shape(rounds).footprint(1 << 27).unwrap();
            Limits::default().admit(&footprint, &Stripes::new(1, 1, 1))
        };
        assert_eq!(admit(2), Ok(()));
        assert!(matches!(admit(3), Err(Unfit::Limit { what: "expanded query", .. })));
    }
}

fn any_shape() -> impl Strategy<Value = Shape> {
    let inner = prop_oneof![3 => any_plain_shape(), 1 => (1..9usize).prop_map(whole)];
    prop_oneof![any_plain_shape(), (0..9usize, inner).prop_map(|(rows, inner)| parity(rows, inner))]
}

fn any_plain_shape() -> impl Strategy<Value = Shape> {
    let n = || prop_oneof![20 => 0..9usize, 1 => any::<usize>()];
    prop_oneof![
        (n(), proptest::collection::vec((n(), n()), 0..3)).prop_map(|(l, sums)| lp(l, &sums)),
        (n(), n()).prop_map(|(subpackets, rounds)| Shape::Compact { subpackets, rounds }),
        (n(), n()).prop_map(|(subpackets, rounds)| Shape::Threshold { subpackets, rounds }),
        (n(), n()).prop_map(|(servers, demand)| Shape::Mds { servers, demand }),
        (n(), n()).prop_map(|(servers, demand)| Shape::WideMds { servers, demand }),
        (n(), n(), n(), n()).prop_map(|(l, more, rows, sent)| labels(
            l,
            rows.saturating_add(more),
            rows,
            sent
        )),
        n().prop_map(|rounds| Shape::Grid { rounds }),
        n().prop_map(|rounds| Shape::Dpf { rounds }),
        (n(), n()).prop_map(|(first, count)| Shape::All { first, count }),
    ]
}

proptest! {
    #![proptest_config(seeded(8000))]

    #[test]
    fn an_accepted_query_overwrites_its_whole_answer(
        shape in any_shape(), k in 1..9usize, mask: u8, seed: u64, block_size in 1..40usize,
    ) {
        let Ok(footprint) = shape.footprint(k) else { return Ok(()) };
        let mut query = vec![0; footprint.query_bytes as usize];
        StdRng::seed_from_u64(seed).fill_bytes(&mut query);
        query.iter_mut().for_each(|byte| *byte &= mask);
        let Ok(server) = answerer(&shape, k, Query(query)) else { return Ok(()) };

        let store = Store::new(&plan(Scheme::All, 2, k, 1, 100));
        for stripe in footprint.stripes(100, block_size).starting_at(0) {
            let answers = [0, 0xFF].map(|dirt| {
                let mut answer = vec![dirt; footprint.stripe_bytes(stripe.block_size)];
                server.answer(&store, stripe, 0, &mut answer);
                answer
            });
            prop_assert_eq!(&answers[0], &answers[1]);
        }
    }
}
