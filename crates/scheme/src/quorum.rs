//! Deciding when a stripe has enough answers that agree, and who lied.
//!
//! The answers of a plan with redundancy are a Reed–Solomon word of dimension k = N − 2B − U. If
//! k + B of them lie on one polynomial then k honest ones do, so it is the right one. Without
//! redundancy k = N, and the quorum is simply everybody.
//!
//! The verdict depends on the errors in the answers alone, never on what is wanted.

use abpir_kernel::{Kernel, gf256};
use abpir_planner::Plan;

use crate::{
    Answer,
    matrix::{Matrix, point, powers},
};

/// The judge of one fetch's answers. It remembers the liars from stripe to stripe.
#[derive(Clone, Debug)]
pub struct Quorum {
    dimension: usize,
    byzantine: usize,
    liars: Vec<usize>,
}

/// What the answers to one stripe amount to so far.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict<'a> {
    /// These answers are right, and enough to decode.
    Agreed(Vec<Answer<'a>>),
    /// More answers are needed.
    TooFew,
    /// Some answers are wrong, and it takes more to tell which.
    Disputed,
}

impl Quorum {
    /// The quorum for the answers of `plan`.
    pub fn new(plan: &Plan) -> Self {
        let byzantine = plan.setting().tolerance().byzantine.into();
        Self { dimension: plan.answers_needed(), byzantine, liars: Vec::new() }
    }

    /// The same when only `liars` more servers may lie, the others being out of the fetch.
    #[must_use]
    pub fn tolerating(self, liars: usize) -> Self {
        Self { byzantine: liars, ..self }
    }

    /// How many answers, those of known liars aside, must agree.
    pub fn size(&self) -> usize {
        self.dimension + self.unknown_liars()
    }

    /// The servers caught lying, in the order in which they were caught.
    pub fn liars(&self) -> &[usize] {
        &self.liars
    }

    /// Judges the answers to one stripe, which must be equally long and in order of their servers.
    pub fn judge<'a>(&mut self, answers: &[Answer<'a>]) -> Verdict<'a> {
        let mut answers = answers.to_vec();
        loop {
            answers.retain(|(server, _)| !self.liars.contains(server));
            if answers.len() < self.size() {
                return Verdict::TooFew;
            }
            let (basis, others) = answers.split_at(self.dimension);
            let Some(column) = others.iter().find_map(|&other| first_difference(basis, other))
            else {
                return Verdict::Agreed(basis.to_vec());
            };
            let Some(liars) = self.locate(&answers, column) else { return Verdict::Disputed };
            self.liars.extend(liars);
        }
    }

    /// What `server` should answer, given answers that were agreed on.
    pub fn predict(agreed: &[Answer<'_>], server: usize) -> Vec<u8> {
        let lagrange = |own: usize| {
            let others = agreed.iter().filter(|other| other.0 != own).map(|other| point(other.0));
            let (above, below) = others.fold((1, 1), |(above, below), x| {
                (gf256::mul(above, point(server) ^ x), gf256::mul(below, point(own) ^ x))
            });
            gf256::mul(above, gf256::inverse(below))
        };
        let mut predicted = vec![0; agreed.first().map_or(0, |answer| answer.1.len())];
        Kernel::best()
            .mul_sum(&mut predicted, agreed.iter().map(|&(s, bytes)| (lagrange(s), bytes)));
        predicted
    }

    fn unknown_liars(&self) -> usize {
        self.byzantine.saturating_sub(self.liars.len())
    }

    /// Berlekamp–Welch on one byte of each answer: the servers off the polynomial that a quorum is
    /// on, if there is one.
    fn locate(&self, answers: &[Answer<'_>], column: usize) -> Option<Vec<usize>> {
        let errors = self.unknown_liars().min(answers.len() - self.size());
        let symbols: Vec<Answer<'_>> =
            answers.iter().map(|&(s, b)| (s, &b[column..=column])).collect();

        // Q(x) = y·E(x) at every point, for a monic E of degree `errors` that vanishes at the liars.
        let equation = |&(server, symbol): &Answer<'_>| {
            let (x, y) = (point(server), symbol[0]);
            let of_e = powers(x).take(errors + 1).map(move |power| gf256::mul(power, y));
            powers(x).take(self.dimension + errors).chain(of_e)
        };
        let solution =
            symbols.iter().map(equation).collect::<Matrix>().solve(self.dimension + 2 * errors);
        let locator = |server: usize| {
            let coefficients =
                (0..errors).rev().map(|i| solution.row(self.dimension + errors + i)[0]);
            coefficients
                .fold(1, |value, coefficient| gf256::mul(value, point(server)) ^ coefficient)
        };

        let trusted = symbols.iter().copied().filter(|&(server, _)| locator(server) != 0);
        let basis: Vec<_> = trusted.take(self.dimension).collect();
        let off = symbols.iter().filter(|&&symbol| first_difference(&basis, symbol).is_some());
        let liars: Vec<usize> = off.map(|symbol| symbol.0).collect();
        (1..=errors).contains(&liars.len()).then_some(liars)
    }
}

fn first_difference(basis: &[Answer<'_>], (server, bytes): Answer<'_>) -> Option<usize> {
    let predicted = Quorum::predict(basis, server);
    (predicted != bytes).then(|| predicted.iter().zip(bytes).take_while(|(a, b)| a == b).count())
}
