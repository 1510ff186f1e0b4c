//! Both parties in memory. `suite.rs` runs the tests that every scheme must pass.

mod cases;
mod exhaustive;
mod faults;
mod held;
mod labels;
mod round_trip;
mod shards;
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
    Answer, Completer, Messages, Query, Quorum, Random, Randomness, Verdict, answerer, request,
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
    let design = Design { ray: Some(ray), ..Design::new(Scheme::Lp, n, subpackets, rate) };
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

/// A plan of `mds` with the code over GF(2^16), however few the messages.
fn wide_plan(n: usize, k: usize, d: usize, size: u64) -> Plan {
    let narrow = plan(Scheme::Mds, n, k, d, size);
    let design = Design { wide: true, ..narrow.design().clone() };
    Plan::new(narrow.setting(), design, size, &Limits::default()).unwrap()
}

/// The same plan with parity rows, for a client that holds `m` messages.
fn holding(m: usize, plan: &Plan) -> Plan {
    let setting = plan.setting().holding(m).unwrap();
    let design = plan.design().using_held(&setting).unwrap();
    Plan::new(&setting, design, plan.message_size(), &Limits::default()).unwrap()
}

/// The same plan with blocks so small that a short message has several stripes.
fn with_blocks_of(block_size: usize, plan: &Plan) -> Plan {
    let (batch, messages) = (plan.batch(0), plan.setting().messages());
    let block_size = batch.footprint.stripes(u64::MAX >> 8, block_size).block_size();
    let stripe_bytes =
        batch.shape.inner_footprint(messages).unwrap().stripe_bytes(block_size) as u64;
    let limits = Limits { stripe_bytes, ..Limits::default() };
    Plan::new(plan.setting(), plan.design().clone(), plan.message_size(), &limits).unwrap()
}

/// What a client hides: the D messages that it wants, and then the M that it holds.
fn every_demand(plan: &Plan) -> impl Iterator<Item = Vec<usize>> + use<> {
    let (k, d, m) = (plan.setting().messages(), plan.setting().demand(), plan.setting().held());
    sets(k, d).flat_map(move |wanted| sets(k, m).map(move |held| [wanted.clone(), held].concat()))
}

/// Every set of `size` numbers below `bound`.
fn sets(bound: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    let sets = (0u32..1 << bound).filter(move |set| set.count_ones() as usize == size);
    sets.map(move |set| (0..bound).filter(|i| set >> i & 1 == 1).collect())
}

/// For each message, whether it is among those that follow the wanted ones in `secret`. If none
/// do, the last M are held.
fn is_held(plan: &Plan, secret: &[usize]) -> Vec<bool> {
    let (k, d, m) = (plan.setting().messages(), plan.setting().demand(), plan.setting().held());
    (0..k).map(|i| if secret.len() > d { secret[d..].contains(&i) } else { i >= k - m }).collect()
}

fn slots(plan: &Plan, secret: &[usize]) -> Vec<MessageIndex> {
    let wanted = &secret[..plan.setting().demand()];
    if !plan.decodes_every_message() {
        return wanted.iter().copied().map(MessageIndex).collect();
    }
    let (mut all, is_held) = (Vec::from_iter(0..plan.setting().messages()), is_held(plan, secret));
    all.sort_by_key(|message| is_held[*message] && !wanted.contains(message));
    all.into_iter().take(plan.slots()).map(MessageIndex).collect()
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

    /// What a client that holds some messages has of `stripe`.
    fn held(&self, is_held: &[bool], stripe: Stripe) -> Self {
        let part = |(message, &is_held): (&Vec<u8>, &bool)| {
            let len = if is_held { stripe.len } else { 0 };
            message.iter().skip(stripe.offset as usize).take(len).copied().collect()
        };
        Self(self.0.iter().zip(is_held).map(part).collect())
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
        let is_held = is_held(plan, wanted);
        let mut completer =
            plan.uses_held().then(|| Completer::new(&batch, &request.queries, &is_held));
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
            let whole = |&answer: &Answer<'_>| match &mut completer {
                Some(completer) => {
                    completer.complete(&store.held(&is_held, stripe), stripe, answer)
                }
                None => answer.1.to_vec(),
            };
            let wholes: Vec<Vec<u8>> = agreed.iter().map(whole).collect();
            let agreed =
                Vec::from_iter(agreed.iter().zip(&wholes).map(|(a, whole)| (a.0, &whole[..])));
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
