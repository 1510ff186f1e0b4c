//! Shares of a row and of a column, for three servers.
//!
//! The unit vectors of the wanted row and column are split as u₀ + u₁ + u₂ and v₀ + v₁ + v₂. Server
//! n gets shares n and n + 1 of both, and any two shares are uniform (SECURITY.md, rule 1). It takes
//! message (i, j) if u_n\[i\]·(v_n\[j\] + v_{n+1}\[j\]) + u_{n+1}\[i\]·v_n\[j\] is 1. Over the three
//! servers that is each of the nine products of shares once, so the selections add up to u\[i\]·v\[j\].
//!
//! For each round, a query holds u_n, u_{n+1}, v_n and v_{n+1}.

use abpir_planner::{
    Unfit,
    grid::{SERVERS, Sides},
};

use super::{compact, xor};
use crate::{
    Answer, Query, Randomness,
    bits::{BitWriter, MOST_BITS, Packed},
    client::{ClientSide, Demand},
    pass::tiles,
};

pub(crate) struct Client;

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let sides = Sides::new(demand.messages);
        let query_bits = demand.wanted.len() * sides.round_bits();
        let mut queries = [(); SERVERS].map(|()| BitWriter::with_capacity(query_bits));
        for wanted in demand.wanted {
            let row = shares_of_unit(sides.rows, wanted.0 / sides.columns, random);
            let column = shares_of_unit(sides.columns, wanted.0 % sides.columns, random);
            for (own, query) in queries.iter_mut().enumerate() {
                let next = (own + 1) % SERVERS;
                let shares = [&row[own], &row[next], &column[own], &column[next]];
                shares.into_iter().flatten().for_each(|&bit| query.push(bit.into(), 1));
            }
        }
        (queries.map(|query| Query(query.finish())).into(), Self)
    }

    fn decode(&mut self, _: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        xor::add_answers(answers, messages)
    }
}

/// Three vectors of `len` bits that are uniform, but for adding up to 1 at `one` and 0 elsewhere.
fn shares_of_unit(len: usize, one: usize, random: &mut impl Randomness) -> [Vec<bool>; SERVERS] {
    let [first, second]: [Vec<bool>; 2] =
        [(); 2].map(|()| (0..len).map(|_| random.below(2) == 1).collect());
    let third = (0..len).map(|at| first[at] ^ second[at] ^ (at == one)).collect();
    [first, second, third]
}

/// Expands a query of the right length.
///
/// Whole rows are taken or left out together, so the number of blocks taken strays far more than a
/// budget allows for. The server reads them all (rule 1).
pub(crate) fn server(
    messages: usize,
    rounds: usize,
    query: Vec<u8>,
) -> Result<compact::Server, Unfit> {
    let sides = Sides::new(messages);
    let query = Packed::parse(query, rounds * sides.round_bits(), 2)?;
    let cells = sides.rows * sides.columns;
    let mut bits = BitWriter::with_capacity(rounds * cells);
    for round in 0..rounds {
        expand_round(&query, round * sides.round_bits(), sides, &mut bits);
    }
    Ok(compact::Server::of_bits(messages, rounds, bits.finish(), cells).reading_every_block())
}

/// Appends a bit for each cell of the grid. It does not branch on the query (rule 1).
fn expand_round(
    query: &Packed,
    start: usize,
    Sides { rows, columns }: Sides,
    bits: &mut BitWriter,
) {
    let (own_row, next_row) = (start, start + rows);
    let (own_column, next_column) = (start + 2 * rows, start + 2 * rows + columns);
    let mask = |at: usize| u64::from(query.get(at)).wrapping_neg();
    for row in 0..rows {
        let (own_u, next_u) = (mask(own_row + row), mask(next_row + row));
        for tile in tiles(columns, MOST_BITS) {
            let own_v = query.bits_at(own_column + tile.start, tile.len());
            let next_v = query.bits_at(next_column + tile.start, tile.len());
            bits.push((own_u & (own_v ^ next_v)) ^ (next_u & own_v), tile.len());
        }
    }
}
