//! Decoding by interference cancellation: one XOR for each subpacket.

use abpir_kernel::Kernel;

use crate::{Answer, blocks::block};

/// The steps that decode a stripe. They are the same for every server, turned by its number.
#[derive(Default)]
pub(super) struct Cancellation {
    /// Which block of the decoded messages each subpacket is, in the order in which they are used.
    pub(super) places: Vec<u32>,
    pub(super) steps: Vec<Step>,
    /// The already decoded terms of all steps, as positions in `places`.
    pub(super) decoded_terms: Vec<Reuse>,
    /// The rows that every server must answer alike.
    pub(super) shared_rows: Vec<u32>,
}

/// One sum of each server, and what to cancel from it.
pub(super) struct Step {
    pub(super) row: u32,
    /// Where in `places` the subpackets that it decodes start, one for each server.
    pub(super) position: u32,
    pub(super) decoded_terms: u32,
    /// The row that holds its unwanted part.
    pub(super) interference: Option<Reuse>,
}

/// A row or a decoded subpacket of the server `shift` places on.
#[derive(Clone, Copy)]
pub(super) struct Reuse {
    pub(super) at: u32,
    pub(super) shift: u8,
}

impl Cancellation {
    pub(super) fn decode(&self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) {
        let (kernel, servers) = (Kernel::best(), answers.len());
        let row = |server: usize, row: u32| block(answers[server].1, row as usize, block_size);
        let place_of = |position: usize| self.places[position] as usize;
        let mut decoded_terms = &self.decoded_terms[..];

        for step in &self.steps {
            let known;
            (known, decoded_terms) = decoded_terms.split_at(step.decoded_terms as usize);
            for server in 0..servers {
                let owner = |reuse: &Reuse| match server + usize::from(reuse.shift) {
                    past if past >= servers => past - servers,
                    owner => owner,
                };
                let place = place_of(step.position as usize + server);
                let (before, rest) = messages.split_at_mut(place * block_size);
                let (target, after) = rest.split_at_mut(block_size);
                let decoded =
                    known.iter().map(|term| match place_of(term.at as usize + owner(term)) {
                        other if other < place => block(before, other, block_size),
                        other => block(after, other - place - 1, block_size),
                    });
                let interference = step.interference.map(|sum| row(owner(&sum), sum.at));
                let sum = [row(server, step.row)].into_iter().chain(interference).chain(decoded);
                kernel.xor_sum(target, sum);
            }
        }
    }

    /// There is no early exit: where a lie first shows depends on what is wanted (SECURITY.md,
    /// rule 7).
    pub(super) fn shared_rows_agree(&self, block_size: usize, answers: &[Answer<'_>]) -> bool {
        let mut differences = 0;
        for &row in &self.shared_rows {
            let first = block(answers[0].1, row as usize, block_size);
            for (_, answer) in &answers[1..] {
                let pairs = block(answer, row as usize, block_size).iter().zip(first);
                differences |= pairs.fold(0, |all, (a, b)| all | (a ^ b));
            }
        }
        differences == 0
    }
}
