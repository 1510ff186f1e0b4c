//! The optimum of the linear program, sampled: in each row N − 1 servers hold one new wanted piece
//! each, and the last one cancels their interference.
//!
//! Each server's wanted pieces fall into heaps as uniform labels would put them. The client chooses
//! only the row of each heap and the pieces in it, and then renames both at random, so each server's
//! labels are uniform (SECURITY.md, rule 1). docs/proofs.md has the proof.
//!
//! A draw can be unlucky and leave no way to decode. The client never draws again, since the queries
//! that it kept would not be uniform. It sends them, and fails at the end like any failed check.

mod layout;

use abpir_planner::Labels;

use self::layout::Layout;
use super::labels::{Elimination, Positions, Row, piece_of, random_labels, shape_of};
use crate::{
    Answer, Query, Randomness,
    bits::Packed,
    client::{ClientSide, Demand},
    random::permutation,
};

pub(crate) struct Client {
    elimination: Elimination,
    /// For each server, the positions of its answer that hold a row. The rest must be zeros.
    filled: Vec<usize>,
    is_lucky: bool,
}

/// One server's labels for the wanted pieces, before it is settled which piece has which.
struct Draw {
    /// How many pieces each row that has any gets, in ascending order.
    heaps: Vec<u32>,
    /// The labels that name no row.
    left_out: Vec<u32>,
}

/// The true names of a layout's rows and pieces.
struct Renaming {
    rows: Vec<u32>,
    pieces: Vec<u32>,
}

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let (shape, pieces) = (shape_of(demand), demand.wanted.len() * demand.subpackets);
        let common = random_labels(demand, random);
        let draws: Vec<Draw> =
            (0..demand.servers).map(|_| Draw::new(shape, pieces, random)).collect();
        let names =
            Renaming { rows: permutation(shape.rows, random), pieces: permutation(pieces, random) };

        let heaps: Vec<&[u32]> = draws.iter().map(|draw| &draw.heaps[..]).collect();
        let arranged = Layout::decodable(&heaps, shape.rows, pieces);
        let is_arranged = arranged.is_some();
        let layout = arranged.unwrap_or_else(|| Layout::any(&heaps, pieces));

        let query_of = |(rows, draw)| names.query(demand, common.clone(), rows, draw);
        let queries: Vec<Packed> =
            layout.rows.iter().map(Vec::as_slice).zip(&draws).map(query_of).collect();
        let in_store = demand.messages * demand.subpackets;
        let positions: Vec<_> =
            queries.iter().map(|query| Positions::new(shape, query, in_store)).collect();

        let mut elimination = names.elimination(&layout, &positions);
        elimination.top_up(most_additions(shape, demand.servers, pieces));
        let filled: Vec<usize> = positions.iter().map(|positions| positions.filled).collect();
        let is_lucky = is_arranged & filled.iter().all(|&filled| filled <= shape.sent);
        (
            queries.into_iter().map(Packed::into_query).collect(),
            Self { elimination, filled, is_lucky },
        )
    }

    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        self.elimination.run(block_size, answers, messages);
        let mut is_sound = self.is_lucky;
        for ((_, answer), &filled) in answers.iter().zip(&self.filled) {
            is_sound &= is_zero_from(answer, filled * block_size);
        }
        is_sound
    }
}

/// Whether the padding rows are zeros. Their number goes by the labels, so all rows are read.
fn is_zero_from(answer: &[u8], start: usize) -> bool {
    let (rows, padding) = answer.split_at(start.min(answer.len()));
    let any_bits = |bytes: &[u8]| bytes.iter().fold(0, |bits, byte| bits | byte);
    std::hint::black_box(any_bits(rows));
    any_bits(padding) == 0
}

/// A public number of additions that a draw hardly ever exceeds.
///
/// Each wanted piece in a row is added once, unless it is the new one. Those in the heaps that hold no
/// new piece, of which there are a few times √(N·rows), are added N − 1 times.
fn most_additions(shape: Labels, servers: usize, pieces: usize) -> usize {
    let (draws, rows) = ((servers * pieces) as f64, (servers * shape.rows) as f64);
    let in_rows = draws * shape.chance_taken() + 3.5 * draws.sqrt();
    let repeated = 48.0 * (servers - 2) as f64 * rows.sqrt();
    ((in_rows + repeated) as usize).saturating_sub(pieces)
}

impl Draw {
    fn new(shape: Labels, pieces: usize, random: &mut impl Randomness) -> Self {
        let (mut heaps, mut left_out) = (vec![0; shape.rows], Vec::new());
        for label in (0..pieces).map(|_| random.below(shape.labels as u32)) {
            match heaps.get_mut(label as usize) {
                Some(heap) => *heap += 1,
                None => left_out.push(label),
            }
        }
        heaps.retain(|&size| size > 0);
        heaps.sort_unstable();
        Self { heaps, left_out }
    }
}

impl Renaming {
    /// One server's query: `common` with the wanted pieces in their `rows`, or else left out.
    fn query(
        &self,
        demand: &Demand<'_>,
        mut common: Packed,
        rows: &[Option<u32>],
        draw: &Draw,
    ) -> Packed {
        let mut left_out = draw.left_out.iter().copied();
        for (row, &piece) in rows.iter().zip(&self.pieces) {
            let label = row.map(|row| self.rows[row as usize]).or_else(|| left_out.next());
            let label = label.expect("a layout puts as many pieces in rows as were drawn for them");
            common.replace(piece_of(demand, piece as usize), label);
        }
        common
    }

    fn elimination(&self, layout: &Layout, positions: &[Positions]) -> Elimination {
        let mut elimination = Elimination::new(self.pieces.len());
        for (origin, &piece) in layout.origins.iter().zip(&self.pieces) {
            elimination.differences[piece as usize] = origin.servers.map(|server| {
                let (is_sent, position) =
                    positions[usize::from(server)].of(self.rows[origin.row as usize]);
                Row { server, is_sent, position }
            });
        }
        let name = |piece: u32| self.pieces[piece as usize];
        let additions = layout.additions.iter().map(|&(from, to)| (name(from), Some(name(to))));
        elimination.additions.extend(additions);
        elimination
    }
}
