//! One digit for each message and round, after Tian, Sun and Chen.
//!
//! For a wanted message w the client draws u uniformly from Z_N^K. Server n gets u with n added at
//! w, which is as uniform as u, and returns the XOR of subpacket u\[k\] of every message k, where
//! digit 0 means none. The server whose digit at w is 0 returns the interference alone.
//!
//! With one subpacket the digits are bits, and any number of servers can share the selection by
//! XOR: all but the last get independent bits. That is the `xor` scheme, and for two servers it is
//! the same thing.

mod answer;

use abpir_kernel::Kernel;

pub(crate) use answer::Digits;

use crate::{Answer, Built, Decode, Fetch, Randomness, bits::Packed, block, block_mut};

pub(crate) fn request(fetch: &Fetch<'_>, random: &mut impl Randomness) -> Built {
    let (rounds, base) = (fetch.wanted.len(), fetch.subpackets as u32 + 1);
    let count = fetch.messages * rounds;
    let mut draw = || {
        let mut digits = Packed::zeros(count, base as usize);
        (0..count).for_each(|i| digits.set(i, random.below(base)));
        digits
    };
    let wanted_digits = || fetch.wanted.iter().enumerate().map(|(round, w)| w.0 * rounds + round);

    if fetch.subpackets == 1 {
        let mut last = Packed::zeros(count, 2);
        wanted_digits().for_each(|at| last.set(at, 1));
        let mut last = last.into_bytes();
        let mut queries: Vec<_> = (1..fetch.servers).map(|_| draw().into_bytes()).collect();
        Kernel::best().xor_add(&mut last, queries.iter().map(Vec::as_slice));
        queries.push(last);
        return (queries, Box::new(Shares));
    }

    let digits = draw();
    let shifted = |server: u32| {
        let mut query = digits.clone();
        wanted_digits().for_each(|at| query.replace(at, (digits.get(at) + server) % base));
        query.into_bytes()
    };
    let silent = wanted_digits().map(|at| ((base - digits.get(at)) % base) as usize).collect();
    ((0..base).map(shifted).collect(), Box::new(Shifts { silent }))
}

struct Shares;

impl Decode for Shares {
    fn decode(&mut self, _: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        Kernel::best().xor_sum(messages, answers.iter().map(|answer| answer.1));
        true
    }
}

struct Shifts {
    /// For each round, the server whose digit at the wanted message is 0.
    silent: Vec<usize>,
}

impl Decode for Shifts {
    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        let servers = answers.len();
        for (round, &silent) in self.silent.iter().enumerate() {
            let sum =
                |digit: usize| block(answers[(silent + digit) % servers].1, round, block_size);
            for digit in 1..servers {
                let subpacket = block_mut(messages, round * (servers - 1) + digit - 1, block_size);
                Kernel::best().xor_sum(subpacket, [sum(digit), sum(0)]);
            }
        }
        true
    }
}
