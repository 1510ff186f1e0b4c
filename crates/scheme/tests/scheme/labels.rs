//! What only `forest` and `lp-sampled` have.

use abpir_kernel::record;
use abpir_planner::Shape;
use abpir_scheme::Unshuffled;

use super::*;

#[test]
fn a_tree_of_any_size_decodes() {
    for (d, seed) in (1..=40).flat_map(|d| (0..20).map(move |seed| (d, seed))) {
        let wanted = Vec::from_iter((0..d).map(|i| (i * 7 + seed as usize) % 41));
        assert_round_trip(&plan(Scheme::Forest, 2 + d % 3, 41, d, 5), &wanted, seed);
    }
}

#[test]
fn a_hundred_thousand_messages_take_one_query() {
    let plan = plan(Scheme::Forest, 2, 250_000, 100_000, 8);
    assert_eq!(plan.batches().count(), 1);
    assert_round_trip(&plan, &Vec::from_iter((0..100_000).map(|i| 2 * i + 1)), 1);
}

#[test]
fn lp_sampled_decodes_at_its_fewest_rows_for_every_number_of_servers() {
    for (n, seed) in (2..=5).flat_map(|n| (0..25).map(move |seed| (n, seed))) {
        let plan = labels_plan(n, 20, 16, 1, |s| lp_sampled::labels_for(s, 256, 2f64.powi(-42)));
        let Shape::Labels(shape) = plan.batch(0).shape else { unreachable!() };
        assert!(shape.rows == 4096 && shape.sent < shape.rows);
        assert_round_trip(&plan, &Vec::from_iter(2..18), seed);
    }
}

/// Whether the checks pass and the messages are right, and the steps that decoding took.
fn decode(plan: &Plan, wanted: &[usize], random: &mut impl Randomness) -> (bool, usize) {
    let (store, batch, slots) = (Store::new(plan), plan.batch(0), slots(plan, wanted));
    let (mut request, stripe) = (request(plan, &batch, &slots, random), batch.stripes.get(0));
    let answer = |query| {
        let mut bytes = vec![0; batch.footprint.stripe_bytes(stripe.block_size)];
        let server = answerer(&batch.shape, plan.setting().messages(), query).unwrap();
        server.answer(&store, stripe, 0, &mut bytes);
        bytes
    };
    let answers: Vec<_> = request.queries.into_iter().map(answer).collect();
    let answers: Vec<Answer<'_>> = answers.iter().map(Vec::as_slice).enumerate().collect();
    let mut is_sound = false;
    let steps = record(|| is_sound = request.decoder.decode(stripe, &answers).sound);
    (is_sound, steps.len())
}

#[test]
fn rule_1_decoding_takes_the_same_steps_for_every_draw() {
    let sampled = |n| labels_plan(n, 20, 8, 1, |s| lp_sampled::labels_for(s, 512, 2f64.powi(-42)));
    for plan in [plan(Scheme::Forest, 3, 20, 8, 64), sampled(2), sampled(3), sampled(5)] {
        let of_seed =
            |seed: usize| decode(&plan, &Vec::from_iter(seed..seed + 8), &mut random(seed as u64));
        let outcomes: Vec<_> = (0..12).map(of_seed).collect();
        assert!(outcomes.iter().all(|&outcome| outcome == (true, outcomes[0].1)), "{outcomes:?}");
    }
}

#[test]
fn rule_7_an_unlucky_draw_is_answered_and_fails_its_check() {
    // All pieces fall on one label, which leaves too few heaps.
    let plan = few_rows_plan(100, 2, 3, 2, 99);
    assert!(!decode(&plan, &[0, 1], &mut Unshuffled).0);

    // More rows hold a piece than are sent.
    let Shape::Labels(shape) = plan.batch(0).shape else { unreachable!() };
    let cut_short = labels_plan(2, 3, 2, 99, |_| Labels { sent: shape.rows / 2, ..shape });
    assert_eq!(
        [&plan, &cut_short].map(|plan| decode(plan, &[0, 1], &mut random(1)).0),
        [true, false]
    );
}
