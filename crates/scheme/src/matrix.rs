//! Small matrices over GF(2^8).

use std::{hint::select_unpredictable, iter};

use abpir_kernel::{Kernel, gf256};

/// The nonzero field element at which a server's polynomials are evaluated.
pub(crate) fn point(server: usize) -> u8 {
    server as u8 + 1
}

/// 1, x, x², …
pub(crate) fn powers(x: u8) -> impl Iterator<Item = u8> {
    iter::successors(Some(1), move |&power| Some(gf256::mul(power, x)))
}

pub(crate) struct Matrix {
    rows: Vec<Vec<u8>>,
}

impl<Row: IntoIterator<Item = u8>> FromIterator<Row> for Matrix {
    fn from_iter<I: IntoIterator<Item = Row>>(rows: I) -> Self {
        Self { rows: rows.into_iter().map(Vec::from_iter).collect() }
    }
}

impl Matrix {
    /// The map from a polynomial's values at these distinct servers' points to its coefficients.
    pub(crate) fn interpolation(servers: impl ExactSizeIterator<Item = usize>) -> Self {
        let size = servers.len();
        let beside_identity = |(i, server)| {
            powers(point(server)).take(size).chain((0..size).map(move |j| u8::from(i == j)))
        };
        servers.enumerate().map(beside_identity).collect::<Self>().solve(size)
    }

    pub(crate) fn row(&self, index: usize) -> &[u8] {
        &self.rows[index]
    }

    /// Reads the matrix as \[A | B\], where A has `unknowns` columns, and returns an X with AX = B
    /// if there is one. Free unknowns are zero.
    ///
    /// A zero entry saves no work: the matrix may depend on what is wanted (SECURITY.md, rule 1).
    pub(crate) fn solve(mut self, unknowns: usize) -> Self {
        let (kernel, rows) = (Kernel::best(), &mut self.rows);
        let width = rows[0].len();
        let mut pivots = Vec::new();
        let mut scaled = vec![0; width];
        for column in 0..unknowns {
            let next = pivots.len();
            let earlier =
                |found, i: usize| select_unpredictable(rows[i][column] != 0, Some(i), found);
            let Some(found) = (next..rows.len()).rev().fold(None, earlier) else { continue };
            rows.swap(next, found);
            kernel.mul_sum(&mut scaled, [(gf256::inverse(rows[next][column]), &rows[next][..])]);
            for row in rows.iter_mut() {
                let factor = row[column];
                kernel.mul_add(row, [(factor, &scaled[..])]);
            }
            rows[next].copy_from_slice(&scaled);
            pivots.push(column);
        }
        let mut solution = vec![vec![0; width - unknowns]; unknowns];
        for (row, column) in rows.iter().zip(pivots) {
            solution[column].copy_from_slice(&row[unknowns..]);
        }
        Self { rows: solution }
    }
}
