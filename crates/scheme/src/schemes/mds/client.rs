//! The client's side: which subpackets go into which group, and solving the coded sums.

use abpir_kernel::Kernel;
use abpir_planner::{
    Code, MessageIndex, Shape,
    mds::{SEAL_BYTES, is_sealed},
};

use super::{Seal, coefficient};
use crate::{
    Answer, Query, Randomness, Subpacket,
    bits::Packed,
    blocks::{block, block_mut},
    client::{ClientSide, Demand},
    erasure::Restorer,
    matrix::Matrix,
    random::Permutations,
};

pub(crate) struct Client {
    wanted: Vec<MessageIndex>,
    unwanted: Vec<MessageIndex>,
    /// The subpacket of each wanted message, server and group, nested in that order.
    targets: Vec<Subpacket>,
    solution: Solution,
}

/// How the fresh subpackets of a group follow from its coded sums and its unwanted subpackets.
enum Solution {
    /// Each has a row, with a coefficient for each of those in that order.
    Narrow(Matrix),
    Wide(Box<Restorer>),
}

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let Demand { servers, messages, subpackets, wanted, .. } = *demand;
        let mut queries = vec![Packed::zeros(servers * messages, subpackets); servers];
        let mut permutations = Permutations::new(subpackets);
        let groups =
            || (0..servers).flat_map(|server| (0..servers).map(move |group| (server, group)));

        let mut targets = Vec::new();
        for message in wanted {
            let fresh = permutations.draw(subpackets, random);
            for ((server, group), subpacket) in groups().zip(fresh) {
                queries[server].set(group * messages + message.0, subpacket.0);
            }
            targets.extend(fresh);
        }
        let unwanted = demand.unwanted();
        for message in &unwanted {
            let of_server = permutations.draw(servers, random);
            for (server, group) in groups() {
                queries[server]
                    .set(group * messages + message.0, of_server[(server + group) % servers].0);
            }
        }

        let solution = if let Shape::WideMds { .. } = demand.shape {
            Solution::Wide(Restorer::new(Code { rows: messages, parity: wanted.len() }).into())
        } else {
            Solution::Narrow(solve_for_wanted(wanted, &unwanted))
        };
        let client = Self { wanted: wanted.to_vec(), unwanted, targets, solution };
        (queries.into_iter().map(Packed::into_query).collect(), client)
    }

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
            let first_sum = singles + (group - 1) * demand;
            let sums = &answers[server].1[first_sum * block_size..][..demand * block_size];
            let known = self.unwanted.iter().map(|k| (k.0, row(server + group, k.0)));
            match &mut self.solution {
                Solution::Narrow(matrix) => {
                    let inputs = Vec::from_iter(sums.chunks(block_size).chain(known.map(|k| k.1)));
                    for slot in 0..demand {
                        let terms = matrix.row(slot).iter().copied().zip(inputs.iter().copied());
                        kernel.mul_sum(block_mut(messages, target(slot), block_size), terms);
                    }
                }
                Solution::Wide(restorer) => {
                    let fresh = restorer.restore(known, sums);
                    for (slot, message) in self.wanted.iter().enumerate() {
                        block_mut(messages, target(slot), block_size)
                            .copy_from_slice(fresh.row(message.0));
                    }
                }
            }
            if is_sealed(singles, demand) {
                let mut blocks: Vec<_> = (0..singles).map(|k| row(server + group, k)).collect();
                for (slot, message) in self.wanted.iter().enumerate() {
                    blocks[message.0] = block(messages, target(slot), block_size);
                }
                let mut seal = Seal::default();
                blocks.into_iter().for_each(|block| seal.add(block));
                let seals = &answers[server].1[(singles + (servers - 1) * demand) * block_size..];
                sound &= block(seals, group - 1, SEAL_BYTES) == seal.finish();
            }
        }
        sound
    }
}

/// Solves "coded sums = C_wanted · fresh + C_unwanted · known" for the fresh subpackets.
fn solve_for_wanted(wanted: &[MessageIndex], unwanted: &[MessageIndex]) -> Matrix {
    let demand = wanted.len();
    let equation = |row: usize| {
        let entry = move |message: &MessageIndex| coefficient(demand, row, message.0);
        let sums = (0..demand).map(move |other| u8::from(other == row));
        wanted.iter().map(entry).chain(sums).chain(unwanted.iter().map(entry))
    };
    (0..demand).map(equation).collect::<Matrix>().solve(demand)
}
