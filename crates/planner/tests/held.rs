//! Plans for a client that holds some of the messages.

use abpir_planner::{
    CLIENT_MEMORY, Design, Limits, Planner, Scheme, Setting, Shapes, Tolerance, UpperBound,
};

const MIB: u64 = 1 << 20;

fn setting(n: usize, k: usize, d: usize, m: usize) -> Setting {
    let setting = if n == 1 { Setting::with_one_server(k, d) } else { Setting::new(n, k, d) };
    setting.unwrap().holding(m).unwrap()
}

fn planner(n: usize, k: usize, d: usize, m: usize, size: u64) -> Planner {
    Planner::new(setting(n, k, d, m), size).unwrap()
}

#[test]
fn the_known_rates() {
    for (n, k, d, m, scheme, rate) in [
        (2, 5, 1, 2, Scheme::Auto, "4/7"),
        (2, 8, 2, 4, Scheme::Auto, "2/3"),
        (2, 7, 2, 2, Scheme::Lp, "478/787"),
        (2, 7, 2, 2, Scheme::BanawanUlukus, "99/163"),
        (3, 9, 2, 3, Scheme::Mds, "3/5"),
        (1, 9, 2, 4, Scheme::Auto, "2/5"),
    ] {
        let design = Design::exact(&setting(n, k, d, m), scheme).unwrap();
        assert_eq!(design.rate.to_string(), rate, "N={n} K={k} D={d} M={m}");
    }
}

#[test]
fn no_rate_exceeds_the_bound_and_none_falls_with_more_held() {
    for (n, k) in (1..=3).flat_map(|n| (1..=9).map(move |k| (n, k))) {
        for (d, scheme) in (1..=k).flat_map(|d| Scheme::every().map(move |scheme| (d, scheme))) {
            let designs = (0..k).filter_map(|m| {
                let setting = setting(n, k, d, m);
                let rate = Design::exact(&setting, scheme).ok()?.rate;
                assert!(rate <= UpperBound::new(&setting).rate, "{scheme} in {setting:?}");
                Some(rate)
            });
            assert!(Vec::from_iter(designs).is_sorted(), "{scheme}, N={n} K={k} D={d}");
        }
    }
}

#[test]
fn auto_weighs_what_is_held_against_the_schemes_that_ignore_it() {
    for (n, k, d, m, scheme, uses_held) in [
        (2, 1000, 10, 990, Scheme::All, true),
        (2, 1000, 10, 980, Scheme::Mds, true),
        (2, 7, 2, 2, Scheme::Lp, true),
        (2, 1000, 1, 500, Scheme::Compact, false),
        (1, 1000, 1, 500, Scheme::All, true),
    ] {
        let plan = planner(n, k, d, m, MIB).plan(Scheme::Auto).unwrap();
        assert_eq!((plan.design().scheme, plan.uses_held()), (scheme, uses_held), "K={k} M={m}");
    }
}

#[test]
fn parity_rows_give_way_to_released_servers_and_to_addition_only() {
    let planner = planner(2, 1000, 10, 990, MIB);
    assert_eq!(planner.plan(Scheme::Auto).unwrap().wire_bytes(), 10 * MIB);
    let released = Limits { shapes: Shapes::FIRST, ..Limits::default() };
    for planner in [planner.limits(released), planner.addition_only(true)] {
        assert!(!planner.plan(Scheme::Auto).unwrap().uses_held());
    }
}

#[test]
fn a_sync_costs_what_is_lacking_however_much_that_is() {
    for (n, k) in
        [1, 2].into_iter().flat_map(|n| [3, 1000, 2000, 2048, 5000, 32_768].map(|k| (n, k)))
    {
        for lacking in [1, k / 3, k / 2 + 1, k - 1] {
            let plan = planner(n, k, lacking, k - lacking, MIB).plan(Scheme::Auto).unwrap();
            assert_eq!(plan.wire_bytes(), lacking as u64 * MIB, "N={n} K={k} D={lacking}");
            assert!(plan.decodes_every_message() && plan.client_memory() <= CLIENT_MEMORY);
        }
    }
}

#[test]
fn a_tiny_limit_cannot_multiply_the_stripes_of_parity_rows() {
    let tiny = Limits { stripe_bytes: 2000, ..Limits::default() };
    let candidates = planner(2, 1000, 1, 999, MIB).limits(tiny).candidates(Scheme::Auto);
    assert!(candidates.iter().all(|candidate| !candidate.uses_held || candidate.plan.is_err()));
}

#[test]
fn one_server_gets_no_scheme_with_a_secret() {
    for scheme in Scheme::every().filter(|scheme| ![Scheme::Auto, Scheme::All].contains(scheme)) {
        assert!(planner(1, 8, 2, 3, MIB).plan(scheme).is_err(), "{scheme}");
        assert!(Design::exact(&setting(1, 8, 2, 3), scheme).is_err(), "{scheme}");
    }
}

#[test]
fn under_faults_only_all_uses_what_is_held() {
    let tolerance = Tolerance::default().with_collusion(2).with_byzantine(1);
    let setting = Setting::with_tolerance(5, 100, 2, tolerance).unwrap().holding(98).unwrap();
    let candidates = Planner::new(setting, MIB).unwrap().candidates(Scheme::Auto);
    let using_held = candidates.iter().filter(|candidate| candidate.uses_held);
    assert_eq!(Vec::from_iter(using_held.map(|candidate| candidate.scheme)), [Scheme::All]);
}

#[test]
fn the_clients_memory_is_bounded_at_any_size() {
    for (k, size) in [8, 1000, 30_000, 60_000, 1 << 20]
        .into_iter()
        .flat_map(|k| [1, MIB, 16 * MIB].map(|size| (k, size)))
    {
        for (d, m) in [(1, k - 1), (2, k / 2), (k / 4, k / 2), (k / 2, k / 2), (k, 1)] {
            let Ok(plan) = planner(2, k, d, m, size).plan(Scheme::Auto) else { continue };
            let is_coded = plan.uses_held() || plan.design().wide;
            assert!(
                !is_coded || plan.client_memory() <= CLIENT_MEMORY,
                "K={k} D={d} M={m} of {size}"
            );
        }
    }
    for size in [1, MIB, 1 << 30] {
        let plan = planner(2, 200, 2, 198, size).plan(Scheme::All).unwrap();
        assert!(plan.client_memory() <= CLIENT_MEMORY && (plan.uses_held() || size == 1));
    }
}
