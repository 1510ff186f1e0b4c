//! The exact rates, checked by means that share nothing with the planner.

use abpir_planner::{Design, Error, Rate, Ray, Scheme, Setting, UpperBound, approximate};
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use num_bigint::BigUint;

fn design(n: usize, k: usize, d: usize, scheme: Scheme) -> Design {
    Design::exact(&Setting::new(n, k, d).unwrap(), scheme).unwrap()
}

fn rate(n: usize, k: usize, d: usize, scheme: Scheme) -> Rate {
    design(n, k, d, scheme).rate
}

fn bound(n: usize, k: usize, d: usize) -> UpperBound {
    UpperBound::new(&Setting::new(n, k, d).unwrap())
}

fn settings(servers: usize, messages: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    let of_size = |n, k| (1..=k).map(move |d| (n, k, d));
    (2..=servers).flat_map(move |n| (1..=messages).flat_map(move |k| of_size(n, k)))
}

#[test]
fn the_papers_example() {
    let ray = design(2, 5, 2, Scheme::LpEquality).ray.unwrap();
    let counts: Vec<_> = (1..=5).map(|s| ray.count(s).clone()).collect();
    assert_eq!(counts, [12u8, 5, 2, 1, 0].map(BigUint::from));
    assert_eq!((ray.subpackets, ray.sums), (82u8.into(), 135u8.into()));
    assert_eq!(rate(2, 5, 2, Scheme::Lp).to_string(), "82/135");
    assert_eq!(rate(2, 5, 2, Scheme::BanawanUlukus).to_string(), "17/28");
    assert_eq!(rate(3, 5, 2, Scheme::Lp).to_string(), "57/80");
    assert_eq!(rate(3, 5, 2, Scheme::BanawanUlukus).to_string(), "42/59");
}

#[test]
fn a_short_ray_beats_theorem_1() {
    let best = design(2, 15, 12, Scheme::Lp);
    assert_eq!(best.rate.to_string(), "82/95");
    assert_eq!((best.ray.unwrap().top(), best.subpackets), (2, 82u8.into()));
    assert_eq!(rate(2, 15, 12, Scheme::LpEquality).to_string(), "104613/121226");

    let beaten = |&(n, k, d): &_| rate(n, k, d, Scheme::Lp) > rate(n, k, d, Scheme::LpEquality);
    assert_eq!(settings(8, 24).filter(beaten).count(), 241);
}

#[test]
fn subpackets_explode_on_the_papers_rays() {
    for (k, subpackets) in [(8, 1352u32), (10, 15_760), (16, 24_963_200)] {
        assert_eq!(design(2, k, 2, Scheme::LpEquality).subpackets, subpackets.into());
    }
    let setting = Setting::new(2, 16, 2).unwrap();
    assert!(design(2, 16, 2, Scheme::Lp).runnable(&setting).is_err());
}

#[test]
fn a_general_lp_solver_finds_the_same_optimum() {
    let choose =
        |n: usize, k: usize| (0..k).map(|i| (n as f64 - i as f64) / (i + 1) as f64).product();
    for (n, k, d) in settings(5, 12).chain([(2, 15, 12)]) {
        // Maximise the useful sums among one sum in all. Variable s is the share of sums of size s.
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let useful = |s| 1.0 - f64::max(choose(k - d, s), 0.0) / choose(k, s);
        let shares: Vec<_> = (1..=k).map(|s| problem.add_var(useful(s), (0.0, 1.0))).collect();
        let count =
            |s: usize, factor: f64| (shares[s - 1], factor * choose(k, k / 2) / choose(k, s));
        problem.add_constraint(shares.iter().map(|&v| (v, 1.0)), ComparisonOp::Eq, 1.0);
        for j in 1..=k - d {
            let uses = (1..=d).map(|i| count(i + j, -choose(d, i)));
            problem.add_constraint(uses.chain([count(j, (n - 1) as f64)]), ComparisonOp::Ge, 0.0);
        }
        let optimum = problem.solve().unwrap().into_solution().unwrap().objective();
        let ours = approximate(&rate(n, k, d, Scheme::Lp));
        assert!((ours - optimum).abs() < 1e-6, "N={n} K={k} D={d}: {ours} against {optimum}");
    }
}

#[test]
fn one_message_reaches_the_sun_jafar_capacity() {
    for (n, k) in (2..=6).flat_map(|n| (1..=12).chain([300]).map(move |k| (n, k))) {
        let power = BigUint::from(n).pow(k as u32);
        let capacity = Rate::new(&power - &power / n, &power - 1u8);
        assert_eq!(rate(n, k, 1, Scheme::Lp), capacity);
    }
}

#[test]
fn the_bound_holds_and_is_met_when_demand_divides_messages() {
    for (n, k, d) in settings(5, 16) {
        let bound = bound(n, k, d).rate;
        for scheme in Scheme::every().filter(|&scheme| scheme != Scheme::Grid || n >= 3) {
            assert!(rate(n, k, d, scheme) <= bound, "{scheme} at N={n} K={k} D={d}");
        }
        assert_eq!(rate(n, k, d, Scheme::Lp) == bound, k % d == 0, "N={n} K={k} D={d}");
        assert_eq!(rate(n, k, d, Scheme::Mds) == bound, 2 * d >= k, "N={n} K={k} D={d}");
    }
}

#[test]
fn two_messages_beat_banawan_ulukus_exactly_for_odd_stores() {
    for (n, k) in (2..=6).flat_map(|n| (2..=40).map(move |k| (n, k))) {
        let better = rate(n, k, 2, Scheme::LpEquality) > rate(n, k, 2, Scheme::BanawanUlukus);
        assert_eq!(better, k % 2 == 1, "N={n} K={k}");
    }
}

#[test]
fn the_best_ray_is_the_best_of_all_rays_built_one_by_one() {
    for (n, k, d) in settings(4, 14) {
        let setting = Setting::new(n, k, d).unwrap();
        let rays = (1..=k).filter_map(|top| Ray::new(&setting, top));
        let best = rays.map(|ray| Rate::new(ray.subpackets * d, ray.sums * n)).max();
        assert_eq!(best, Some(rate(n, k, d, Scheme::Lp)));
    }
}

#[test]
fn huge_settings_build_no_huge_number() {
    let cut = bound(2, 1 << 24, 1);
    assert!(!cut.exact && cut.rate.denom().bits() <= 65);
    assert!(cut.rate > bound(2, 8192, 1).rate && approximate(&cut.rate) == 0.5);
    let exact = Design::exact(&Setting::new(2, 1 << 24, 2).unwrap(), Scheme::Lp);
    assert_eq!(exact, Err(Error::TooLargeToSolve));
}
