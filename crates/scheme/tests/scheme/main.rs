//! Both parties in memory. `suite.rs` runs the tests that every scheme must pass.

mod cases;
mod exhaustive;
mod faults;
mod labels;
mod round_trip;
mod shared;
mod short;
mod statistical;
mod suite;
mod validation;
mod work;

use abpir_planner::{
    Design, Labels, Limits, MessageIndex, Plan, Planner, Rate, Ray, Scheme, Setting, Stripe,
    Tolerance, lp_sampled,
};
use abpir_scheme::{
    Answer, Messages, Query, Quorum, Random, Randomness, Verdict, answerer, request,
};
use proptest::test_runner::{Config, RngSeed};
use rand::{Rng, SeedableRng, rngs::StdRng};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn random(seed: u64) -> Random {
    Random::new(StdRng::seed_from_u64(seed))
}

fn plan(scheme: Scheme, n: usize, k: usize, d: usize, size: u64) -> Plan {
    tolerant_plan(scheme, n, k, d, size, [1, 0, 0])
}

fn tolerant_plan(
    scheme: Scheme,
    n: usize,
    k: usize,
    d: usize,
    size: u64,
    [t, b, u]: [u8; 3],
) -> Plan {
    let tolerance = Tolerance::default().with_collusion(t).with_byzantine(b).with_stragglers(u);
    let setting = Setting::with_tolerance(n, k, d, tolerance).unwrap();
    Planner::new(setting, size).unwrap().plan(scheme).unwrap()
}

fn ray_plan(top: usize, n: usize, k: usize, d: usize, size: u64) -> Option<Plan> {
    let setting = Setting::new(n, k, d).unwrap();
    let ray = Ray::new(&setting, top)?;
    let (subpackets, rate) =
        (ray.subpackets.clone(), Rate::new(&ray.subpackets * d, &ray.sums * n));
    let design =
        Design { scheme: Scheme::Lp, servers: n, subpackets, rate, ray: Some(ray), labels: None };
    Plan::new(&setting, design, size, &Limits::default()).ok()
}

/// A plan of `lp-sampled` with these labels, however often they fail.
fn labels_plan(
    n: usize,
    k: usize,
    d: usize,
    size: u64,
    labels: impl FnOnce(&Setting) -> Labels,
) -> Plan {
    let setting = Setting::new(n, k, d).unwrap();
    let design = lp_sampled::design_of(&setting, labels(&setting));
    Plan::new(&setting, design, size, &Limits::default()).unwrap()
}

/// One with few rows, whose margins fail about once in 2^16 draws.
fn few_rows_plan(rows_each: usize, n: usize, k: usize, d: usize, size: u64) -> Plan {
    labels_plan(n, k, d, size, |setting| lp_sampled::labels_for(setting, rows_each, 1.0 / 65536.0))
}

/// The same plan with blocks so small that a short message has several stripes.
fn with_blocks_of(block_size: usize, plan: &Plan) -> Plan {
    let stripe_bytes = plan.batches().next().unwrap().footprint.stripe_bytes(block_size) as u64;
    let limits = Limits { stripe_bytes, ..Limits::default() };
    Plan::new(plan.setting(), plan.design().clone(), plan.message_size(), &limits).unwrap()
}

/// Every set of D among K messages.
fn every_demand(plan: &Plan) -> impl Iterator<Item = Vec<usize>> + use<> {
    let (k, d) = (plan.setting().messages(), plan.setting().demand());
    let sets = (0u32..1 << k).filter(move |set| set.count_ones() as usize == d);
    sets.map(move |set| (0..k).filter(|i| set >> i & 1 == 1).collect())
}

fn slots(plan: &Plan, wanted: &[usize]) -> Vec<MessageIndex> {
    match plan.decodes_every_message() {
        true => (0..plan.slots()).map(MessageIndex).collect(),
        false => wanted.iter().copied().map(MessageIndex).collect(),
    }
}

/// The encoded queries of the first batch.
fn queries(plan: &Plan, wanted: &[usize], random: &mut impl Randomness) -> Vec<Query> {
    request(plan, &plan.batches().next().unwrap(), &slots(plan, wanted), random).queries
}

#[derive(Clone)]
struct Store(Vec<Vec<u8>>);

impl Store {
    /// Random messages, every third of them stored short as a real store would.
    fn new(plan: &Plan) -> Self {
        let (mut rng, size) = (StdRng::seed_from_u64(7), plan.message_size() as usize);
        let message = |k| {
            let mut bytes = vec![0; if k % 3 == 2 { rng.next_u32() as usize % size } else { size }];
            rng.fill_bytes(&mut bytes);
            bytes
        };
        Self((0..plan.setting().messages()).map(message).collect())
    }

    fn padded(&self, plan: &Plan, message: MessageIndex) -> Vec<u8> {
        let mut bytes = self.0[message.0].clone();
        bytes.resize(plan.message_size() as usize, 0);
        bytes
    }
}

impl Messages for Store {
    fn message(&self, index: MessageIndex) -> &[u8] {
        &self.0[index.0]
    }
}

/// What a client would report.
#[derive(Debug, PartialEq, Eq)]
struct Outcome {
    verified: bool,
    liars: Vec<usize>,
}

/// A whole fetch. `serve` gets a server's number, the stripe and the means to answer from any
/// store; it returns that server's answer, or `None` for silence.
fn fetch(
    plan: &Plan,
    wanted: &[usize],
    seed: u64,
    serve: impl FnMut(usize, Stripe, &dyn Fn(&Store) -> Vec<u8>) -> Option<Vec<u8>>,
) -> Outcome {
    fetch_from(&Store::new(plan), plan, wanted, seed, serve)
}

/// The same when the right messages are those of `store`.
fn fetch_from(
    store: &Store,
    plan: &Plan,
    wanted: &[usize],
    seed: u64,
    mut serve: impl FnMut(usize, Stripe, &dyn Fn(&Store) -> Vec<u8>) -> Option<Vec<u8>>,
) -> Outcome {
    let (slots, mut random, mut quorum) = (slots(plan, wanted), random(seed), Quorum::new(plan));
    let (mut messages, mut sound) = (vec![Vec::new(); slots.len()], true);
    for batch in plan.batches() {
        let mut request = request(plan, &batch, &slots, &mut random);
        let parse = |query| answerer(&batch.shape, plan.setting().messages(), query).unwrap();
        let servers: Vec<_> = request.queries.into_iter().map(parse).collect();
        for stripe in batch.stripes.starting_at(0) {
            let len = batch.footprint.stripe_bytes(stripe.block_size);
            let mut sent = Vec::new();
            for (number, server) in servers.iter().enumerate() {
                let honest = |store: &Store| {
                    let (mut whole, mut part) = (vec![0; len], vec![0xEE; len]);
                    for index in 0..server.parts(stripe) {
                        server.answer(store, stripe, index, &mut part);
                        whole.iter_mut().zip(&part).for_each(|(a, b)| *a ^= b);
                    }
                    whole
                };
                sent.extend(serve(number, stripe, &honest).map(|bytes| (number, bytes)));
            }
            let answers: Vec<Answer<'_>> = sent.iter().map(|(s, bytes)| (*s, &bytes[..])).collect();
            let Verdict::Agreed(agreed) = quorum.judge(&answers) else {
                return Outcome { verified: false, liars: Vec::new() };
            };
            let decoded = request.decoder.decode(stripe, &agreed);
            sound &= decoded.sound;
            for (message, bytes) in messages[batch.slots.clone()].iter_mut().zip(decoded.messages())
            {
                message.extend_from_slice(bytes);
            }
        }
    }
    let right =
        slots.iter().zip(&messages).all(|(&slot, bytes)| *bytes == store.padded(plan, slot));
    let mut liars = quorum.liars().to_vec();
    liars.sort_unstable();
    Outcome { verified: sound && right, liars }
}

/// Fetches from honest servers, and checks the result and the bytes against the plan.
fn assert_round_trip(plan: &Plan, wanted: &[usize], seed: u64) {
    let (store, mut downloaded) = (Store::new(plan), 0);
    let outcome = fetch(plan, wanted, seed, |_, _, honest| {
        let answer = honest(&store);
        downloaded += answer.len() as u64;
        Some(answer)
    });
    assert_eq!(outcome, Outcome { verified: true, liars: Vec::new() }, "{plan:?}");
    assert_eq!(downloaded, plan.download_bytes());
}
