//! One digit for each message and round, after Tian, Sun and Chen.
//!
//! For a wanted message w the client draws u uniformly from Z_N^K. Server n gets u with n added at
//! w, which is as uniform as u (SECURITY.md, rule 1). It returns the XOR of subpacket u\[k\] of
//! every message k, where digit 0 means none. The server whose digit at w is 0 returns the
//! interference alone.
//!
//! A query holds the digits of all rounds for one message, then those for the next.

mod buckets;
mod server;
mod sums;

use abpir_kernel::Kernel;

pub(crate) use server::Server;

use crate::{
    Answer, Query, Randomness,
    bits::Packed,
    blocks::{block, block_mut},
    client::{ClientSide, Demand},
};

pub(crate) struct Client {
    /// For each round, the server whose digit at the wanted message is 0.
    interference_at: Vec<usize>,
}

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let servers = demand.servers as u32;
        let digits = random_digits(demand, random);
        let query_of = |server: u32| {
            let mut query = digits.clone();
            for at in wanted_positions(demand) {
                query.replace(at, (digits.get(at) + server) % servers);
            }
            query.into_query()
        };
        let server_with_zero = |at| ((servers - digits.get(at)) % servers) as usize;
        let interference_at = wanted_positions(demand).map(server_with_zero).collect();
        ((0..servers).map(query_of).collect(), Self { interference_at })
    }

    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        let servers = answers.len();
        for (round, &first) in self.interference_at.iter().enumerate() {
            let sum = |digit: usize| block(answers[(first + digit) % servers].1, round, block_size);
            for digit in 1..servers {
                let subpacket = block_mut(messages, round * (servers - 1) + digit - 1, block_size);
                Kernel::best().xor_sum(subpacket, [sum(digit), sum(0)]);
            }
        }
        true
    }
}

/// A uniform digit for each message and round.
pub(super) fn random_digits(demand: &Demand<'_>, random: &mut impl Randomness) -> Packed {
    let (count, base) = (demand.messages * demand.wanted.len(), demand.subpackets + 1);
    let mut digits = Packed::zeros(count, base);
    (0..count).for_each(|at| digits.set(at, random.below(base as u32)));
    digits
}

/// For each round, where the digit of its wanted message lies in a query.
pub(super) fn wanted_positions(demand: &Demand<'_>) -> impl Iterator<Item = usize> {
    let rounds = demand.wanted.len();
    demand.wanted.iter().enumerate().map(move |(round, message)| message.0 * rounds + round)
}
