//! One name that leads to the copies of two shards, as on Kubernetes.

use abpir_planner::Limits;
use abpir_proto::shard::{Holding, Holdings};
use abpir_store::Header;

use super::{
    Place,
    assembly::{ShardCopy, View},
};

/// That of a store of ten messages, told apart by its number of entries.
fn header(entries: u64) -> Header {
    let sizes = [10, 1, entries, 10, 0].map(u64::to_le_bytes).concat();
    Header::parse(&[&b"ABPIR\r\n\x1a\x01\0\0\0\x01\0\0\0"[..], &sizes, &[0; 64]].concat()).unwrap()
}

/// Each copy with its shard's number, the message at which it cuts the stores, and those stores.
fn view(copies: &[(u32, u32, &[u64])], before: &View) -> View {
    let copy = |(&(part, cut, stores), port): (&(u32, u32, &[u64]), u16)| {
        let (first, end) = if part == 0 { (0, cut) } else { (cut, 10) };
        let holding = |&store| Holding {
            store_header: header(store).to_bytes().into(),
            part,
            parts: 2,
            first,
            end,
        };
        let (stores, limits) =
            (stores.iter().map(holding).collect(), Some(Limits::default().into()));
        let place = Place { name: 0, address: ([127, 0, 0, 1], port).into() };
        ShardCopy::parse(place, Holdings { stores, limits, releases: Vec::new() }).unwrap()
    };
    View::new(vec![("shards:1".into(), Ok(copies.iter().zip(1..).map(copy).collect()))], before)
}

fn served(view: &View) -> Vec<u64> {
    view.stores().unwrap_or_default().iter().map(|store| store.header.entries()).collect()
}

#[test]
fn a_new_store_waits_for_the_last_copy_and_a_copy_that_comes_back_behind_changes_nothing() {
    let old = view(&[(0, 5, &[1]), (1, 5, &[1]), (1, 5, &[1])], &View::default());
    let one_lags: [(_, _, &[_]); 3] = [(0, 5, &[2, 1]), (1, 5, &[2, 1]), (1, 5, &[1])];
    let waiting = view(&one_lags, &old);
    let moved = view(&[(0, 5, &[2, 1]), (1, 5, &[2, 1]), (1, 5, &[2, 1])], &waiting);
    let after_a_restart = view(&one_lags, &moved);
    assert_eq!(
        [&old, &waiting, &moved, &after_a_restart].map(served),
        [&[1][..], &[1], &[2, 1], &[2, 1]]
    );
}

#[test]
fn ranges_must_fit_and_a_copy_with_a_wrong_one_is_passed_over() {
    let alone = view(&[(0, 5, &[1]), (1, 6, &[1])], &View::default());
    assert!(served(&alone).is_empty() && alone.faults[0].contains("do not fit together"));
    let with_twins = view(&[(0, 4, &[1]), (1, 6, &[1]), (0, 5, &[1]), (1, 5, &[1])], &alone);
    let pieces = &with_twins.stores().unwrap()[0].pieces;
    assert_eq!(Vec::from_iter(pieces.iter().map(|piece| piece.messages.clone())), [0..5, 5..10]);
}

#[test]
fn a_gap_neither_ends_the_wait_nor_starts_one_for_a_store_that_was_served() {
    let old = view(&[(0, 5, &[1]), (1, 5, &[1])], &View::default());
    let one_lags: [(_, _, &[_]); 3] = [(0, 5, &[2, 1]), (1, 5, &[2, 1]), (1, 5, &[1])];
    let without_a_shard = view(&one_lags[..1], &view(&one_lags, &old));
    assert_eq!(served(&view(&one_lags, &without_a_shard)), [1]);

    let moved = view(&one_lags[..2], &old);
    let only_the_laggard = view(&[one_lags[0], one_lags[2]], &moved);
    assert_eq!([&moved, &only_the_laggard].map(served), [&[2, 1][..], &[1]]);
    assert_eq!(served(&view(&one_lags, &only_the_laggard)), [2, 1]);
}
