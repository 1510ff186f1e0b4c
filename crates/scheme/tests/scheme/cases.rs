//! The plans in which the suite tests each scheme. The numbers are N, K, D and the message size,
//! after the top of a ray and before T, B and U.

use abpir_planner::{Labels, Plan, Scheme};

use crate::{
    few_rows_plan, holding, labels_plan, plan, ray_plan, suite::Cases, tolerant_plan, wide_plan,
    with_blocks_of,
};

pub(crate) struct Lp;

impl Cases for Lp {
    fn enumerable() -> Vec<Plan> {
        vec![
            ray_plan(1, 2, 4, 2, 1).unwrap(),
            ray_plan(1, 3, 3, 2, 1).unwrap(),
            holding(1, &ray_plan(1, 2, 3, 2, 1).unwrap()),
        ]
    }

    fn small() -> Vec<Plan> {
        vec![
            ray_plan(2, 2, 5, 2, 41).unwrap(),
            ray_plan(2, 3, 4, 1, 13).unwrap(),
            ray_plan(1, 2, 3, 1, 3).unwrap(),
            holding(2, &ray_plan(2, 2, 3, 2, 11).unwrap()),
            holding(1, &ray_plan(2, 2, 3, 1, 13).unwrap()),
        ]
    }

    fn sampled() -> Vec<Plan> {
        vec![ray_plan(2, 2, 15, 12, 1).unwrap(), ray_plan(3, 2, 7, 3, 1).unwrap()]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            ray_plan(2, 2, 5, 2, 30_001).unwrap(),
            ray_plan(1, 3, 4, 2, 999).unwrap(),
            holding(2, &ray_plan(2, 2, 5, 2, 30_001).unwrap()),
            with_blocks_of(3, &ray_plan(3, 3, 7, 2, 5000).unwrap()),
        ]
    }
}

pub(crate) struct LpEquality;

impl Cases for LpEquality {
    fn enumerable() -> Vec<Plan> {
        vec![plan(Scheme::LpEquality, 2, 2, 1, 1)]
    }

    fn small() -> Vec<Plan> {
        vec![plan(Scheme::LpEquality, 2, 5, 2, 83)]
    }

    fn sampled() -> Vec<Plan> {
        vec![plan(Scheme::LpEquality, 2, 5, 2, 1)]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            plan(Scheme::LpEquality, 2, 5, 2, 50_000),
            with_blocks_of(64, &plan(Scheme::LpEquality, 2, 5, 2, 20_000)),
        ]
    }
}

pub(crate) struct BanawanUlukus;

impl Cases for BanawanUlukus {
    fn enumerable() -> Vec<Plan> {
        let plan = plan(Scheme::BanawanUlukus, 2, 2, 1, 1);
        vec![holding(1, &plan), plan]
    }

    fn small() -> Vec<Plan> {
        vec![plan(Scheme::BanawanUlukus, 3, 3, 1, 28)]
    }

    fn sampled() -> Vec<Plan> {
        vec![plan(Scheme::BanawanUlukus, 3, 5, 2, 1)]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            plan(Scheme::BanawanUlukus, 3, 4, 1, 50_000),
            with_blocks_of(7, &plan(Scheme::BanawanUlukus, 2, 4, 2, 1000)),
        ]
    }
}

pub(crate) struct Compact;

impl Cases for Compact {
    fn enumerable() -> Vec<Plan> {
        let settings = [(2, 3, 1), (2, 4, 2), (3, 3, 1), (3, 3, 2), (5, 3, 1), (6, 2, 1)];
        settings.map(|(n, k, d)| plan(Scheme::Compact, n, k, d, 1)).into()
    }

    fn small() -> Vec<Plan> {
        vec![plan(Scheme::Compact, 2, 4, 2, 3), plan(Scheme::Compact, 4, 4, 2, 7)]
    }

    fn sampled() -> Vec<Plan> {
        vec![
            plan(Scheme::Compact, 2, 100, 3, 1),
            plan(Scheme::Compact, 3, 100, 3, 1),
            plan(Scheme::Compact, 5, 41, 2, 1),
        ]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            plan(Scheme::Compact, 2, 12, 1, 200_000),
            plan(Scheme::Compact, 3, 40, 5, 100_000),
            plan(Scheme::Compact, 2, 3000, 1, 2000),
            plan(Scheme::Compact, 2, 3000, 2, 2000),
            plan(Scheme::Compact, 2, 3000, 16, 600),
            plan(Scheme::Compact, 5, 1000, 3, 4001),
            plan(Scheme::Compact, 2, 70_000, 1, 9),
            with_blocks_of(256, &plan(Scheme::Compact, 3, 500, 2, 2000)),
        ]
    }
}

pub(crate) struct Mds;

impl Cases for Mds {
    fn enumerable() -> Vec<Plan> {
        let narrow = [(2, 1), (3, 1), (3, 2)].map(|(k, d)| plan(Scheme::Mds, 2, k, d, 1));
        let others =
            [wide_plan(2, 3, 2, 1), holding(1, &narrow[1]), holding(1, &wide_plan(2, 2, 1, 1))];
        narrow.into_iter().chain(others).collect()
    }

    fn small() -> Vec<Plan> {
        vec![
            plan(Scheme::Mds, 2, 4, 2, 5),
            plan(Scheme::Mds, 3, 5, 1, 10),
            wide_plan(2, 4, 2, 5),
            wide_plan(3, 3, 1, 10),
            holding(2, &plan(Scheme::Mds, 2, 4, 2, 5)),
            holding(1, &plan(Scheme::Mds, 2, 3, 1, 5)),
            holding(2, &wide_plan(2, 3, 2, 5)),
        ]
    }

    fn sampled() -> Vec<Plan> {
        vec![plan(Scheme::Mds, 3, 20, 12, 1), plan(Scheme::Mds, 2, 300, 200, 1)]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            plan(Scheme::Mds, 2, 6, 4, 50_000),
            plan(Scheme::Mds, 4, 9, 2, 30_001),
            plan(Scheme::Mds, 2, 300, 160, 5001),
            with_blocks_of(64, &holding(4, &wide_plan(3, 7, 1, 2001))),
            with_blocks_of(64, &plan(Scheme::Mds, 3, 7, 1, 2000)),
        ]
    }
}

pub(crate) struct All;

impl Cases for All {
    fn enumerable() -> Vec<Plan> {
        let plan = plan(Scheme::All, 2, 4, 2, 1);
        vec![holding(2, &plan), plan]
    }

    fn small() -> Vec<Plan> {
        vec![
            plan(Scheme::All, 2, 4, 1, 3),
            holding(3, &plan(Scheme::All, 2, 5, 1, 3)),
            holding(1, &plan(Scheme::All, 2, 4, 2, 3)),
        ]
    }

    fn sampled() -> Vec<Plan> {
        vec![plan(Scheme::All, 2, 100, 3, 1)]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            plan(Scheme::All, 2, 12, 1, 50_000),
            holding(290, &plan(Scheme::All, 2, 300, 10, 5001)),
            with_blocks_of(64, &plan(Scheme::All, 2, 5, 2, 1000)),
        ]
    }
}

pub(crate) struct Xor;

impl Cases for Xor {
    fn enumerable() -> Vec<Plan> {
        vec![
            tolerant_plan(Scheme::Xor, 3, 3, 2, 1, [2, 0, 0]),
            tolerant_plan(Scheme::Xor, 5, 3, 1, 1, [3, 0, 0]),
        ]
    }

    fn small() -> Vec<Plan> {
        vec![tolerant_plan(Scheme::Xor, 3, 4, 2, 3, [2, 0, 0])]
    }

    fn sampled() -> Vec<Plan> {
        vec![tolerant_plan(Scheme::Xor, 3, 100, 3, 1, [2, 0, 0])]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            tolerant_plan(Scheme::Xor, 3, 12, 1, 50_000, [2, 0, 0]),
            tolerant_plan(Scheme::Xor, 3, 2000, 3, 1000, [2, 0, 0]),
        ]
    }
}

pub(crate) struct Threshold;

impl Cases for Threshold {
    fn enumerable() -> Vec<Plan> {
        vec![tolerant_plan(Scheme::Threshold, 3, 2, 1, 1, [1, 0, 1])]
    }

    fn small() -> Vec<Plan> {
        vec![tolerant_plan(Scheme::Threshold, 5, 4, 2, 7, [2, 0, 0])]
    }

    fn sampled() -> Vec<Plan> {
        vec![tolerant_plan(Scheme::Threshold, 7, 20, 2, 1, [2, 1, 1])]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            tolerant_plan(Scheme::Threshold, 7, 100, 1, 20_000, [2, 1, 1]),
            tolerant_plan(Scheme::Threshold, 4, 40, 3, 20_000, [1, 0, 1]),
        ]
    }
}

pub(crate) struct Forest;

impl Cases for Forest {
    fn enumerable() -> Vec<Plan> {
        let settings = [(2, 3, 1), (2, 3, 2), (2, 4, 2), (3, 2, 1), (4, 2, 1)];
        settings.map(|(n, k, d)| plan(Scheme::Forest, n, k, d, 1)).into()
    }

    fn small() -> Vec<Plan> {
        vec![plan(Scheme::Forest, 2, 6, 4, 3), plan(Scheme::Forest, 4, 5, 3, 7)]
    }

    fn sampled() -> Vec<Plan> {
        vec![
            plan(Scheme::Forest, 2, 100, 15, 1),
            plan(Scheme::Forest, 2, 500, 200, 1),
            plan(Scheme::Forest, 3, 60, 20, 1),
        ]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            plan(Scheme::Forest, 2, 12, 3, 200_000),
            plan(Scheme::Forest, 2, 3000, 1, 2000),
            plan(Scheme::Forest, 2, 3000, 200, 2000),
            plan(Scheme::Forest, 4, 1000, 16, 4001),
            plan(Scheme::Forest, 2, 40_000, 5, 9),
            with_blocks_of(256, &plan(Scheme::Forest, 3, 500, 2, 2000)),
        ]
    }
}

pub(crate) struct LpSampled;

impl Cases for LpSampled {
    /// Many of their draws are unlucky, and those must be uniform too.
    fn enumerable() -> Vec<Plan> {
        let labels =
            |subpackets, labels, rows| move |_: &_| Labels { subpackets, labels, rows, sent: 1 };
        vec![
            labels_plan(2, 2, 1, 1, labels(2, 3, 2)),
            labels_plan(2, 3, 2, 1, labels(1, 3, 2)),
            labels_plan(3, 2, 1, 1, labels(2, 2, 1)),
        ]
    }

    fn small() -> Vec<Plan> {
        vec![few_rows_plan(100, 2, 3, 2, 99), few_rows_plan(150, 3, 3, 2, 299)]
    }

    fn sampled() -> Vec<Plan> {
        vec![few_rows_plan(50, 2, 6, 3, 1), few_rows_plan(40, 3, 4, 2, 1)]
    }

    fn workloads() -> Vec<Plan> {
        vec![
            plan(Scheme::LpSampled, 2, 12, 5, 50_000),
            few_rows_plan(200, 2, 10, 4, 400_000),
            with_blocks_of(8, &few_rows_plan(500, 3, 30, 10, 30_001)),
        ]
    }
}

pub(crate) struct Grid;

impl Cases for Grid {
    const FEWEST_SERVERS: usize = 3;

    fn enumerable() -> Vec<Plan> {
        let settings = [(3, 2, 1), (3, 3, 1), (3, 3, 2), (4, 6, 1), (3, 7, 1), (3, 11, 1)];
        settings.map(|(n, k, d)| plan(Scheme::Grid, n, k, d, 1)).into()
    }

    fn small() -> Vec<Plan> {
        vec![plan(Scheme::Grid, 3, 5, 2, 3), plan(Scheme::Grid, 4, 7, 1, 3)]
    }

    fn sampled() -> Vec<Plan> {
        vec![plan(Scheme::Grid, 3, 10_000, 1, 1), plan(Scheme::Grid, 3, 777, 3, 1)]
    }

    fn workloads() -> Vec<Plan> {
        short_workloads(Scheme::Grid)
    }
}

pub(crate) struct Dpf;

impl Cases for Dpf {
    fn enumerable() -> Vec<Plan> {
        Vec::new()
    }

    fn small() -> Vec<Plan> {
        vec![plan(Scheme::Dpf, 2, 5, 2, 3), plan(Scheme::Dpf, 3, 7, 1, 3)]
    }

    fn sampled() -> Vec<Plan> {
        vec![
            plan(Scheme::Dpf, 2, 100, 1, 1),
            plan(Scheme::Dpf, 2, 777, 3, 1),
            plan(Scheme::Dpf, 2, 1 << 22, 1, 1),
        ]
    }

    fn workloads() -> Vec<Plan> {
        short_workloads(Scheme::Dpf)
    }
}

fn short_workloads(scheme: Scheme) -> Vec<Plan> {
    vec![
        plan(scheme, 3, 12, 1, 200_000),
        plan(scheme, 3, 3000, 1, 2000),
        plan(scheme, 3, 3000, 2, 2000),
        plan(scheme, 3, 3000, 17, 600),
        plan(scheme, 3, 70_000, 1, 9),
        with_blocks_of(256, &plan(scheme, 3, 500, 2, 2000)),
    ]
}
