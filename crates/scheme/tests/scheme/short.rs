//! What `grid` and `dpf` expand to, as a server's answer shows it.

use abpir_planner::{Shape, Stripes, dpf::Tree};

use super::*;

/// Message k has bit k alone, so an answer spells out which messages its query takes.
fn unit_vectors(messages: usize) -> Store {
    let unit = |k: usize| [vec![0; k / 8], vec![1 << (k % 8)]].concat();
    Store((0..messages).map(unit).collect())
}

/// The bits that `query` expands to, a round after the other.
fn expanded(store: &Store, shape: &Shape, query: Query) -> Vec<u8> {
    let (messages, len) = (store.0.len(), store.0.len().div_ceil(8));
    let mut answer = vec![0; shape.footprint(messages).unwrap().stripe_bytes(len)];
    let stripe = Stripes::new(len as u64, 1, len).get(0);
    answerer(shape, messages, query).unwrap().answer(store, stripe, 0, &mut answer);
    answer
}

#[test]
fn the_queries_add_up_to_the_unit_vector_at_every_point_of_every_small_domain() {
    let mut random = random(1);
    for messages in (1..=260).chain([383, 384, 385, 511, 512, 513, 641, 1025]) {
        let store = unit_vectors(messages);
        for scheme in [Scheme::Grid, Scheme::Dpf] {
            let plan = plan(scheme, 3, messages, 1, messages.div_ceil(8) as u64);
            for point in 0..messages {
                let mut sum = store.padded(&plan, MessageIndex(point));
                for query in queries(&plan, &[point], &mut random) {
                    let bits = expanded(&store, &plan.batch(0).shape, query);
                    sum.iter_mut().zip(bits).for_each(|(sum, byte)| *sum ^= byte);
                }
                assert!(sum.iter().all(|&byte| byte == 0), "{scheme}: {point} of {messages}");
            }
        }
    }
}

#[test]
fn any_bytes_of_a_keys_length_expand_and_no_others_do() {
    let mut rng = StdRng::seed_from_u64(1);
    for messages in [1, 128, 129, 1000, 1025, 5000] {
        let (store, shape) = (unit_vectors(messages), Shape::Dpf { rounds: 1 });
        let len = Tree::new(messages).key_bytes();
        let mut noise = vec![0; len];
        rng.fill_bytes(&mut noise);
        for key in [vec![0; len], vec![0xFF; len], noise] {
            assert_eq!(expanded(&store, &shape, Query(key)).len(), messages.div_ceil(8));
        }
        for other in (0..3 * len).filter(|&other| other != len) {
            assert!(answerer(&shape, messages, Query(vec![0; other])).is_err());
        }
    }
}

fn bytes_of(hex: &str) -> Vec<u8> {
    let digits: Vec<u8> = hex.chars().filter_map(|c| Some(c.to_digit(16)? as u8)).collect();
    digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect()
}

/// Each block there names a shape and K, and then holds queries and the bits that they expand to.
#[test]
fn the_test_vectors_of_the_protocol_page_hold() {
    let page = include_str!("../../../../docs/protocol.md");
    let section = page.split("## Test vectors").nth(1).unwrap();
    let mut checked = 0;
    for block in section.split("```text\n").skip(1).filter_map(|rest| rest.split("```").next()) {
        let (title, rest) = block.split_once('\n').unwrap();
        let words: Vec<_> = title.split([' ', ',', '=']).filter(|word| !word.is_empty()).collect();
        let (shape, messages) = match words[..] {
            ["grid", "K", k, ..] => (Shape::Grid { rounds: 1 }, k.parse().unwrap()),
            ["dpf", "K", k, ..] => (Shape::Dpf { rounds: 1 }, k.parse().unwrap()),
            _ => panic!("{title}"),
        };
        for vector in rest.split("query").skip(1) {
            let (query, bits) = vector.split_once("bits").unwrap();
            let found = expanded(&unit_vectors(messages), &shape, Query(bytes_of(query)));
            assert_eq!(found, bytes_of(bits), "{title}");
            checked += 1;
        }
    }
    assert_eq!(checked, 5);
}
