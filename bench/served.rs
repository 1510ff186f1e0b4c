//! A packed store in the page cache, and one thread that answers from it.

use std::hint::black_box;

use abpir_kernel::{Kernel, Pool};
use abpir_planner::{MessageIndex, Plan, Planner, Scheme, Setting, Tolerance};
use abpir_scheme::{Messages, Random, Request, answerer, request};
use abpir_store::Store;

use crate::{
    medians,
    support::{Runs, World},
    time,
};

/// The baseline of a [`pass`](Served::pass).
pub(crate) const READ: &str = "streaming read";

pub(crate) struct Served(Store);

impl Messages for Served {
    fn message(&self, index: MessageIndex) -> &[u8] {
        self.0.message(index)
    }
}

impl Served {
    /// The store that `pack` makes with these flags.
    pub(crate) fn pack(world: &World, flags: &str) -> Self {
        world.tool(&format!("pack --out store {flags}")).succeeds();
        Self(Store::open(&world.path("store")).unwrap())
    }

    pub(crate) fn plan(
        &self,
        scheme: Scheme,
        servers: usize,
        demand: usize,
        [t, b, u]: [u8; 3],
    ) -> Plan {
        let (header, faults) = (
            self.0.header(),
            Tolerance::default().with_collusion(t).with_byzantine(b).with_stragglers(u),
        );
        let setting = Setting::with_tolerance(servers, header.messages(), demand, faults).unwrap();
        Planner::new(setting, header.message_size()).unwrap().plan(scheme).unwrap()
    }

    /// The time of one server's answer, and of the faster of two ways to read the store once.
    pub(crate) fn pass(&self, plan: &Plan) -> [f64; 2] {
        let data = self.messages().collect::<Vec<_>>();
        let mut sum = vec![0; data.iter().map(|message| message.len()).max().unwrap()];
        let fold = |message: &&[u8]| {
            message.as_chunks().0.iter().fold(0, |sum, &word| sum ^ u64::from_le_bytes(word))
        };
        // The kernel reads eight messages side by side, which keeps more loads in flight.
        let [ours, one, eight] = medians(|| {
            [
                self.answer(plan, &new_request(plan), 0, |_| {}),
                time(|| data.iter().map(fold).fold(0, |a, b| a ^ b)),
                time(|| Kernel::best().xor_add(black_box(&mut sum), data.iter().copied())),
            ]
        });
        [ours, one.min(eight)]
    }

    /// The time to check a query and compute each stripe of its answer, which `take` is shown.
    pub(crate) fn answer(
        &self,
        plan: &Plan,
        request: &Request,
        server: usize,
        mut take: impl FnMut(&[u8]),
    ) -> f64 {
        let (batch, query) = (plan.batches().next().unwrap(), request.queries[server].clone());
        // A server's buffers come from a pool, and are in memory after their first use.
        let len = batch.footprint.stripe_bytes(batch.stripes.block_size());
        let [mut sum, mut part] = [(); 2].map(|()| Pool::default().take(len));
        sum.iter_mut().chain(part.iter_mut()).for_each(|byte| *byte = 1);
        time(|| {
            let answerer = answerer(&batch.shape, self.0.header().messages(), query).unwrap();
            for stripe in batch.stripes.starting_at(0) {
                let len = batch.footprint.stripe_bytes(stripe.block_size);
                answerer.answer(self, stripe, 0, &mut sum[..len]);
                for index in 1..answerer.parts(stripe) {
                    answerer.answer(self, stripe, index, &mut part[..len]);
                    Kernel::best().xor_add(&mut sum[..len], [&part[..len]]);
                }
                take(black_box(&sum[..len]));
            }
        })
    }

    /// The stripes of both servers' answers.
    pub(crate) fn answers(&self, plan: &Plan, request: &Request) -> [Vec<Vec<u8>>; 2] {
        [0, 1].map(|server| {
            let mut stripes = Vec::new();
            self.answer(plan, request, server, |stripe| stripes.push(stripe.to_vec()));
            stripes
        })
    }

    pub(crate) fn messages(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.0.header().messages()).map(|index| self.message(MessageIndex(index)))
    }
}

pub(crate) fn new_request(plan: &Plan) -> Request {
    let wanted: Vec<_> = (0..plan.slots()).map(MessageIndex).collect();
    request(plan, &plan.batch(0), &wanted, &mut Random::from_seed(fresh_seed()))
}

/// Another at each call, so that no one query sets the figures.
fn fresh_seed() -> [u8; 32] {
    blake3::hash(format!("{:?}", std::time::Instant::now()).as_bytes()).into()
}
