//! The choice of a plan for a message size.

use abpir_planner::{
    CLIENT_MEMORY, ConcreteScheme, Design, Error, Limits, MAX_MESSAGE_SIZE, MAX_MESSAGES, Plan,
    Planner, Scheme, Setting, Shape, ShapeKind, Shapes, SumCount, Tolerance, Unfit, UpperBound,
    approximate,
};

const MIB: u64 = 1 << 20;

fn planner(n: usize, k: usize, d: usize, size: u64) -> Planner {
    Planner::new(Setting::new(n, k, d).unwrap(), size).unwrap()
}

fn tolerant(n: usize, k: usize, size: u64, [t, b, u]: [u8; 3]) -> Result<Planner, Error> {
    let tolerance = Tolerance::default().with_collusion(t).with_byzantine(b).with_stragglers(u);
    Planner::new(Setting::with_tolerance(n, k, 1, tolerance)?, size)
}

fn auto(planner: Planner) -> Plan {
    planner.plan(Scheme::Auto).unwrap()
}

#[test]
fn each_scheme_wins_where_it_should() {
    for (n, k, d, size, scheme, rate) in [
        (2, 5, 2, MIB, Scheme::Lp, 0.60),
        (2, 24, 8, MIB, Scheme::LpSampled, 0.54),
        (2, 64, 24, 4 * MIB, Scheme::LpSampled, 0.57),
        (2, 6, 4, MIB, Scheme::Mds, 0.79),
        (3, 20, 12, MIB, Scheme::Mds, 0.81),
        (3, 1000, 1, 64 << 10, Scheme::Compact, 0.65),
        (3, 1000, 4, 64 << 10, Scheme::Forest, 0.65),
        (3, 1 << 16, 1, 4096, Scheme::Grid, 0.32),
        (3, 1 << 12, 1, 1024, Scheme::Xor, 0.33),
        (3, 9, 9, MIB, Scheme::All, 1.0),
    ] {
        let plan = auto(planner(n, k, d, size));
        assert_eq!(plan.design().scheme, scheme, "N={n} K={k} D={d}");
        assert!(plan.wire_rate() >= rate, "N={n} K={k} D={d}: {}", plan.wire_rate());
    }
}

#[test]
fn auto_gives_up_at_most_a_fiftieth_of_the_bytes_and_keeps_to_the_clients_memory() {
    let mut passed_over = 0;
    for size in [64 << 10, 64 * MIB] {
        for (n, k, d) in
            (2..=4).flat_map(|n| (10..=40).flat_map(move |k| (1..=k / 2).map(move |d| (n, k, d))))
        {
            let planner = planner(n, k, d, size);
            let plans = planner.candidates(Scheme::Auto).into_iter().filter_map(|c| c.plan.ok());
            let (fewest, chosen) = (plans.min_by_key(Plan::wire_bytes).unwrap(), auto(planner));
            assert!(chosen.client_memory() <= CLIENT_MEMORY, "N={n} K={k} D={d}");
            if chosen.wire_bytes() > fewest.wire_bytes() {
                assert!(chosen.work() < fewest.work() || fewest.client_memory() > CLIENT_MEMORY);
                assert!(
                    chosen.wire_bytes() as f64 <= 1.02 * fewest.wire_bytes() as f64,
                    "N={n} K={k} D={d}"
                );
                passed_over += 1;
            }
        }
    }
    assert!(passed_over > 0);
}

#[test]
fn a_ray_of_tiny_blocks_gives_way_to_a_plan_with_fewer_bytes_and_far_less_work() {
    let planner = planner(3, 40, 16, 64 * MIB);
    let rays = planner.candidates(Scheme::Lp).into_iter().filter_map(|c| c.plan.ok());
    let (ray, chosen) = (rays.min_by_key(Plan::wire_bytes).unwrap(), auto(planner));
    assert!(chosen.wire_bytes() <= ray.wire_bytes() && 10 * chosen.work() < ray.work());
}

#[test]
fn auto_reaches_0_93_of_the_bound_for_any_demand_and_0_99_from_half_on() {
    let mut worst = [1.0f64; 2];
    for (n, k) in (2..=4).flat_map(|n| [3usize, 17, 33, 100, 257, 1000, 5000].map(|k| (n, k))) {
        let half = k.div_ceil(2);
        for d in (1..=k).step_by(k.div_ceil(100)).chain([half - 1, half, k - 1, k]) {
            let plan = auto(planner(n, k, d, MIB));
            let share = plan.wire_rate() / approximate(&UpperBound::new(plan.setting()).rate);
            assert!(share >= if d >= half { 0.99 } else { 0.93 }, "N={n} K={k} D={d}: {share}");
            worst[usize::from(d >= half)] = worst[usize::from(d >= half)].min(share);
        }
    }
    println!("the worst shares, below half and from there on: {worst:?}");
}

#[test]
fn auto_keeps_to_the_shapes_that_the_servers_know() {
    let planner = planner(2, 1000, 400, MIB);
    let released = planner.limits(Limits { shapes: Shapes::FIRST, ..Limits::default() });
    assert_eq!(
        [planner, released].map(|p| auto(p).design().scheme),
        [Scheme::LpSampled, Scheme::Compact]
    );
    let refusal = released.plan(Scheme::Forest).unwrap_err().to_string();
    assert!(refusal.contains("too old") && refusal.contains("auto chooses compact"), "{refusal}");
}

#[test]
fn auto_takes_dpf_only_with_consent() {
    for (n, k, d) in [2, 3, 5].into_iter().flat_map(|n| [(n, 1 << 19, 1), (n, 1 << 24, 8)]) {
        let planner = planner(n, k, d, 5000);
        assert!(!auto(planner).scheme().is_computational());
        assert_eq!(auto(planner.computational(true)).design().scheme, Scheme::Dpf);
        assert_eq!(planner.plan(Scheme::Dpf).unwrap().design().servers, 2);
    }
    let computational: Vec<_> = ConcreteScheme::every().filter(|s| s.is_computational()).collect();
    assert_eq!(computational, [ConcreteScheme::Dpf]);
}

/// A server chooses its limits, and could leave room for nothing else.
#[test]
fn no_limits_steer_auto_to_dpf() {
    let only_dpf = Limits { shapes: Shapes(1 << ShapeKind::Dpf as u64), ..Limits::default() };
    let planner = planner(2, 1 << 19, 1, 5000).limits(only_dpf);
    assert!(planner.plan(Scheme::Auto).is_err() && planner.plan(Scheme::Dpf).is_ok());
}

#[test]
fn short_queries_give_way_to_forest_when_their_passes_add_up() {
    for (n, computational, short) in [(3, false, Scheme::Grid), (2, true, Scheme::Dpf)] {
        let planner = |d| planner(n, 500_000, d, 5000).computational(computational);
        for (d, scheme) in [(1, short), (24, short), (64, Scheme::Forest), (2000, Scheme::Forest)] {
            assert_eq!(auto(planner(d)).design().scheme, scheme, "D={d}");
        }
        let [short, forest] = [short, Scheme::Forest].map(|s| planner(64).plan(s).unwrap());
        assert!(short.wire_bytes() < forest.wire_bytes() && short.work() > 4 * forest.work());
    }
}

#[test]
fn short_queries_are_refused_where_they_cannot_serve() {
    let reason = |planner: Planner, scheme| match planner.computational(true).plan(scheme) {
        Err(Error::Unfit { reason, .. }) => reason,
        other => panic!("{other:?}"),
    };
    let large = |n, faults| tolerant(n, 1 << 20, 5000, faults).unwrap();
    let released = Limits { shapes: Shapes::FIRST, ..Limits::default() };
    for scheme in [Scheme::Grid, Scheme::Dpf] {
        assert_eq!(reason(large(3, [2, 0, 0]), scheme), Unfit::Collusion);
        assert_eq!(reason(large(4, [1, 0, 1]), scheme), Unfit::Faults);
        assert_eq!(reason(large(3, [1, 0, 0]).limits(released), scheme), Unfit::UnknownShape);
    }
    assert_eq!(reason(large(2, [1, 0, 0]), Scheme::Grid), Unfit::NeedsThreeServers);
    for planner in [large(3, [2, 0, 0]), large(3, [1, 0, 0]).limits(released)] {
        assert_eq!(auto(planner.computational(true)).design().scheme, Scheme::Xor);
    }
}

/// The bound on the third way to be unlucky, in docs/proofs.md, starts from these means.
#[test]
fn the_labels_of_lp_sampled_meet_the_premises_of_its_bound() {
    for n in 2..=5 {
        for (d, size) in [1, 7, 4095, 4097, 100_000].into_iter().flat_map(|d| [(d, 1), (d, MIB)]) {
            for candidate in planner(n, d + 1, d, size).candidates(Scheme::LpSampled) {
                let shape = candidate.plan.unwrap().design().labels.unwrap();
                let per_label = (d * shape.subpackets) as f64 / shape.labels as f64;
                let empty = (-per_label).exp();
                assert!(shape.rows >= 4096 && shape.chance_taken() <= 0.79, "{shape:?}");
                assert!(1.0 - empty <= 0.83 && per_label * empty >= 0.3, "{shape:?}");
            }
        }
    }
}

#[test]
fn bytes_count_upload_and_padding() {
    // 135 sums of ⌈2^20 / 82⌉ bytes down and 240 indices of 7 bits up, for each of two servers.
    let plan = planner(2, 5, 2, MIB).plan(Scheme::LpEquality).unwrap();
    assert_eq!((plan.download_bytes(), plan.upload_bytes()), (2 * 135 * 12_788, 2 * 210));
}

#[test]
fn addition_only_rules_out_multiplication() {
    let planner = planner(2, 6, 4, MIB).addition_only(true);
    assert_eq!(auto(planner).design().scheme, Scheme::Lp);
    let refusal = planner.plan(Scheme::Mds).unwrap_err();
    assert!(matches!(refusal, Error::Unfit { reason: Unfit::Multiplies, .. }));
}

#[test]
fn a_forced_scheme_that_cannot_fit_names_those_that_do() {
    let refusal = planner(2, 64, 2, MIB).plan(Scheme::LpEquality).unwrap_err().to_string();
    assert!(refusal.contains("terms") && refusal.contains("auto chooses compact"), "{refusal}");
}

#[test]
fn mds_keeps_its_released_shape_to_256_messages_and_then_serves_32768() {
    let kind = |planner: Planner| Some(planner.plan(Scheme::Mds).ok()?.batch(0).footprint.kind);
    let released = Limits { shapes: Shapes::FIRST, ..Limits::default() };
    let (narrow, wide) = (Some(ShapeKind::Mds), Some(ShapeKind::WideMds));
    for (k, expected) in
        [(256, [narrow; 2]), (257, [wide, None]), (32768, [wide, None]), (32769, [None; 2])]
    {
        let planner = planner(2, k, k * 3 / 4, 64 << 10);
        assert_eq!([planner, planner.limits(released)].map(kind), expected, "K={k}");
    }
}

#[test]
fn a_large_demand_is_cut_into_batches_that_cover_it() {
    let plan = planner(3, 100_000, 600, MIB).plan(Scheme::Compact).unwrap();
    let slots: Vec<_> = plan.batches().map(|batch| batch.slots).collect();
    assert_eq!(slots, [0..256, 256..512, 512..600]);
    assert_eq!(plan.upload_bytes(), 3 * 600 * 100_000 * 2 / 8);
    assert_eq!(plan.download_bytes(), 3 * 600 * MIB / 2);
}

#[test]
fn plans_keep_within_each_limit() {
    let roomy = Limits { shapes: Shapes::FIRST, ..Limits::default() };
    let planner = planner(2, 8000, 10, MIB).limits(roomy);
    for (limits, batches) in [
        (Limits { query_bytes: 3000, ..roomy }, 4),
        (Limits { answer_bytes: 5 * MIB, ..roomy }, 2),
        (Limits { work_bytes: 8100 * MIB, ..roomy }, 10),
        (Limits { stripe_bytes: 4096, ..roomy }, 1),
    ] {
        assert!(auto(planner).admitted_by(&limits).is_err());
        let plan = auto(planner.limits(limits));
        assert_eq!((plan.admitted_by(&limits), plan.batches().count()), (Ok(()), batches));
    }
    let refusal = planner.limits(Limits { answer_bytes: 9, ..roomy }).plan(Scheme::Auto);
    assert!(refusal.unwrap_err().to_string().contains("no scheme fits"));
}

#[test]
fn forest_takes_as_few_passes_as_the_limits_allow() {
    let (roomy, planner) = (Limits::default(), planner(2, 8000, 10, MIB));
    for (limits, batches) in [
        (Limits { work_bytes: 8100 * MIB, ..roomy }, 1),
        (Limits { query_bytes: 3000, ..roomy }, 2),
        (Limits { answer_bytes: 3 * MIB, ..roomy }, 4),
    ] {
        let plan = planner.limits(limits).plan(Scheme::Forest).unwrap();
        assert_eq!((plan.admitted_by(&limits), plan.batches().count()), (Ok(()), batches));
    }
}

#[test]
fn tolerance_is_honoured_or_refused() {
    for (n, k, faults, scheme, servers) in [
        (7, 100, [2, 1, 1], Scheme::Threshold, 7),
        (3, 100, [2, 0, 0], Scheme::Xor, 3),
        (3, 2, [2, 0, 0], Scheme::All, 1),
        (5, 1, [2, 0, 1], Scheme::All, 2),
    ] {
        let planner = tolerant(n, k, MIB, faults).unwrap();
        let plan = auto(planner);
        assert_eq!((plan.design().scheme, plan.design().servers), (scheme, servers));
        for weak in [Scheme::Lp, Scheme::LpEquality, Scheme::Compact, Scheme::Mds] {
            assert!(planner.plan(weak).is_err());
        }
    }
    assert!(tolerant(4, 9, MIB, [1, 0, 1]).unwrap().plan(Scheme::Xor).is_err());
    let refusal = tolerant(5, 9, MIB, [2, 1, 1]).unwrap_err().to_string();
    assert!(refusal.contains("at least 6 servers"), "{refusal}");
}

#[test]
fn extreme_settings_give_a_plan_or_a_reason() {
    for n in [2, 3, 255] {
        for k in [1, 2, 23, 257, 2048, 1 << 21, 1 << 24, MAX_MESSAGES] {
            for d in [1, 2, k / 2, k - 1, k].into_iter().filter(|d| (1..=k).contains(d)) {
                for size in [1, MIB, MAX_MESSAGE_SIZE] {
                    match planner(n, k, d, size).plan(Scheme::Auto) {
                        Ok(plan) => {
                            assert!(plan.wire_rate() <= 1.0 || plan.wire_bytes() == u64::MAX)
                        }
                        Err(_) => assert_eq!(size, MAX_MESSAGE_SIZE, "N={n} K={k} D={d}"),
                    }
                }
            }
        }
    }
}

#[test]
fn scheme_names_round_trip() {
    for scheme in Scheme::every() {
        assert_eq!(scheme.name().parse::<Scheme>().unwrap(), scheme);
    }
    assert_eq!(Scheme::BanawanUlukus.name(), "banawan-ulukus");
    assert!("fast".parse::<Scheme>().is_err());
}

#[test]
fn no_query_holds_a_thread_for_a_whole_large_store() {
    let messages = 4096;
    let sums = vec![SumCount { terms: messages, count: 1 }];
    let sum_of_all = Shape::Lp { subpackets: 1, sums };
    for shape in [sum_of_all.clone(), Shape::Parity { rows: 1, inner: sum_of_all.into() }] {
        let footprint = shape.footprint(messages).unwrap();
        let admit =
            |block| Limits::default().admit(&footprint, &footprint.stripes(16 * MIB, block));
        assert!(matches!(admit(16 << 20), Err(Unfit::Limit { what: "work for one stripe", .. })));
        assert_eq!(admit(1 << 20), Ok(()));
    }
}

#[test]
fn a_refusal_suggests_no_scheme_that_cannot_be_solved() {
    let refusal = Design::exact(&Setting::new(2, 40_000, 1).unwrap(), Scheme::Grid).unwrap_err();
    let Error::Unfit { fitting, .. } = refusal else { panic!("{refusal}") };
    assert_eq!(fitting[0], Scheme::Compact);
}
