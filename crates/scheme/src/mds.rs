//! The scheme of Banawan and Ulukus that reaches capacity when D ≥ K/2.
//!
//! A query is N groups, each naming one subpacket of every message. The server returns its first
//! group as it is. Each later group belongs to another server: it holds that server's subpacket for
//! an unwanted message and a fresh one for a wanted message, and is returned as D coded sums.
//!
//! When 2D < K, a liar could change more than D blocks of its first group so that the changes
//! cancel in the coded sums, unless one of those messages is wanted. So each coded group then comes
//! with a seal: a hash of its K blocks, all of which the client ends up knowing.

use abpir_kernel::{Kernel, gf256};
use abpir_planner::{MessageIndex, SEAL_BYTES, Stripe, Unfit, is_sealed};

use crate::{
    Answer, Answerer, Built, Decode, Fetch, Messages, Randomness, Subpacket, bits::Packed, block,
    block_mut, matrix::Matrix, random::Deck,
};

pub(crate) fn request(fetch: &Fetch<'_>, random: &mut impl Randomness) -> Built {
    let Fetch { servers, messages, subpackets, wanted } = *fetch;
    let mut queries = vec![Packed::zeros(servers * messages, subpackets); servers];
    let mut deck = Deck::new(subpackets);
    let groups = || (0..servers).flat_map(|server| (0..servers).map(move |group| (server, group)));

    let mut targets = Vec::new();
    for message in wanted {
        let fresh = deck.deal(subpackets, random);
        for ((server, group), subpacket) in groups().zip(fresh) {
            queries[server].set(group * messages + message.0, subpacket.0);
        }
        targets.extend(fresh);
    }
    let unwanted = fetch.unwanted();
    for message in &unwanted {
        let of_server = deck.deal(servers, random);
        for (server, group) in groups() {
            queries[server]
                .set(group * messages + message.0, of_server[(server + group) % servers].0);
        }
    }

    // Coded sums = C_wanted · fresh + C_unwanted · known, solved for the fresh subpackets.
    let demand = wanted.len();
    let unwanted_columns = &unwanted;
    let equation = |row: usize| {
        let entry = move |message: &MessageIndex| coefficient(demand, row, message.0);
        let sums = (0..demand).map(move |other| u8::from(other == row));
        wanted.iter().map(entry).chain(sums).chain(unwanted_columns.iter().map(entry))
    };
    let solution = (0..demand).map(equation).collect::<Matrix>().solve(demand);
    let decoder = Solver { wanted: wanted.to_vec(), unwanted, targets, solution };
    (queries.into_iter().map(Packed::into_bytes).collect(), Box::new(decoder))
}

/// An entry of the D×K matrix \[identity | Cauchy\], any D columns of which are independent. A full
/// Cauchy matrix would need K + D field elements; this needs K.
fn coefficient(demand: usize, row: usize, message: usize) -> u8 {
    match message < demand {
        true => u8::from(row == message),
        false => gf256::inverse(row as u8 ^ message as u8),
    }
}

fn seal<'a>(blocks: impl IntoIterator<Item = &'a [u8]>, block_size: usize) -> [u8; SEAL_BYTES] {
    let mut hasher = blake3::Hasher::new();
    for block in blocks {
        hasher.update(block).update(&vec![0; block_size - block.len()]);
    }
    hasher.finalize().into()
}

/// A query on the server.
pub(crate) struct Groups {
    messages: usize,
    demand: usize,
    indices: Packed,
    code: Matrix,
    servers: usize,
}

impl Groups {
    pub(crate) fn new(
        messages: usize,
        servers: usize,
        demand: usize,
        query: Vec<u8>,
    ) -> Result<Self, Unfit> {
        let indices = Packed::parse(query, servers * messages, servers * servers)?;
        let row = |row| (0..messages).map(move |message| coefficient(demand, row, message));
        Ok(Self { messages, demand, indices, code: (0..demand).map(row).collect(), servers })
    }
}

impl Answerer for Groups {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        let (kernel, &Self { messages, demand, servers, .. }) = (Kernel::best(), self);
        let group = |group: usize| -> Vec<&[u8]> {
            let subpacket = |k| Subpacket(self.indices.get(group * messages + k));
            (0..messages).map(|k| subpacket(k).of(store.message(MessageIndex(k)), stripe)).collect()
        };
        let (rows, seals) =
            answer.split_at_mut((messages + (servers - 1) * demand) * stripe.block_size);
        let (mut rows, mut seals) =
            (rows.chunks_mut(stripe.block_size), seals.chunks_mut(SEAL_BYTES));

        for (single, row) in group(0).into_iter().zip(&mut rows) {
            kernel.xor_sum(row, [single]);
        }
        for blocks in (1..servers).map(group) {
            for (index, row) in (0..demand).zip(&mut rows) {
                let terms = self.code.row(index).iter().copied().zip(blocks.iter().copied());
                kernel.mul_sum(row, terms.filter(|&(coefficient, _)| coefficient != 0));
            }
            if let Some(place) = seals.next() {
                place.copy_from_slice(&seal(blocks, stripe.block_size));
            }
        }
    }
}

struct Solver {
    wanted: Vec<MessageIndex>,
    unwanted: Vec<MessageIndex>,
    /// The subpacket of each wanted message, server and group, nested in that order.
    targets: Vec<Subpacket>,
    /// Each fresh subpacket in terms of a group's coded sums, then of its unwanted subpackets.
    solution: Matrix,
}

impl Decode for Solver {
    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        let (kernel, servers, demand) = (Kernel::best(), answers.len(), self.wanted.len());
        let (singles, subpackets) = (demand + self.unwanted.len(), servers * servers);
        let row = |server: usize, row: usize| block(answers[server % servers].1, row, block_size);
        let mut sound = true;

        for (server, group) in (0..subpackets).map(|i| (i / servers, i % servers)) {
            let target = |slot: usize| {
                slot * subpackets
                    + self.targets[slot * subpackets + server * servers + group].0 as usize
            };
            if group == 0 {
                for (slot, message) in self.wanted.iter().enumerate() {
                    block_mut(messages, target(slot), block_size)
                        .copy_from_slice(row(server, message.0));
                }
                continue;
            }
            let sums = (0..demand).map(|i| row(server, singles + (group - 1) * demand + i));
            let known = self.unwanted.iter().map(|message| row(server + group, message.0));
            let inputs: Vec<&[u8]> = sums.chain(known).collect();
            for slot in 0..demand {
                let terms = self.solution.row(slot).iter().copied().zip(inputs.iter().copied());
                kernel.mul_sum(block_mut(messages, target(slot), block_size), terms);
            }
            if is_sealed(singles, demand) {
                let mut blocks: Vec<_> = (0..singles).map(|k| row(server + group, k)).collect();
                for (slot, message) in self.wanted.iter().enumerate() {
                    blocks[message.0] = block(messages, target(slot), block_size);
                }
                let seals = &answers[server].1[(singles + (servers - 1) * demand) * block_size..];
                sound &= block(seals, group - 1, SEAL_BYTES) == seal(blocks, block_size);
            }
        }
        sound
    }
}
