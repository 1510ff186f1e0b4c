//! Gives each heap a row and its pieces, so that the pieces can be decoded one by one.
//!
//! A heap is an *owner* if it holds a new piece, and *idle* otherwise. Every row has N − 1 owners,
//! and the server without one cancels their interference. Every other place in a heap takes a piece
//! that another server has given in an earlier row. Pieces are numbered in the order of decoding.

/// Which server has which piece in which row, and how they decode.
pub(super) struct Layout {
    /// For each server, the row of each piece, unless it leaves that piece out.
    pub(super) rows: Vec<Vec<Option<u32>>>,
    /// For each piece, where it is new.
    pub(super) origins: Vec<Origin>,
    /// In order: the first piece is in one of the two rows that give the second.
    pub(super) additions: Vec<(u32, u32)>,
}

#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) row: u32,
    /// The server that owns the piece, and the one that cancels.
    pub(super) servers: [u8; 2],
}

/// One server while the rows are being filled.
struct Share<'a> {
    /// The sizes of its owners that have no row yet. The smallest come first, since they need the
    /// fewest earlier pieces.
    owners: &'a [u32],
    /// The same for its idle heaps. They go into the last rows in which it cancels.
    idle: &'a [u32],
    /// The rows in which it cancels: so far, and in all.
    cancelled: usize,
    to_cancel: usize,
    /// Pieces that others have given, and that it has in no row yet.
    stock: Vec<u32>,
    /// The earlier pieces that it has in the current row.
    in_row: Vec<u32>,
}

impl Layout {
    /// For each server's `heaps`, by their sizes in ascending order. `None` if the draw is unlucky.
    pub(super) fn decodable(heaps: &[&[u32]], rows: usize, pieces: usize) -> Option<Self> {
        let mut shares = shares(heaps, rows, pieces)?;
        let mut layout = Self::empty(heaps.len(), pieces);
        for row in 0..rows as u32 {
            let canceller = next_canceller(&shares)?;
            for (server, share) in shares.iter_mut().enumerate() {
                share.fill_row(server == canceller)?;
                share
                    .in_row
                    .iter()
                    .for_each(|&piece| layout.rows[server][piece as usize] = Some(row));
            }
            for owner in (0..heaps.len()).filter(|&server| server != canceller) {
                let piece = layout.origins.len() as u32;
                layout.rows[owner][piece as usize] = Some(row);
                layout.origins.push(Origin { row, servers: [owner as u8, canceller as u8] });
                let earlier = shares[owner].in_row.iter().chain(&shares[canceller].in_row);
                layout.additions.extend(earlier.map(|&earlier| (earlier, piece)));
                let others = shares.iter_mut().enumerate().filter(|(server, _)| *server != owner);
                others.for_each(|(_, share)| share.stock.push(piece));
            }
        }
        Some(layout)
    }

    /// The heaps in the first rows. It decodes nothing, but its queries are as uniform as any.
    pub(super) fn any(heaps: &[&[u32]], pieces: usize) -> Self {
        let mut layout = Self::empty(heaps.len(), pieces);
        for (rows, sizes) in layout.rows.iter_mut().zip(heaps) {
            let places = sizes.iter().zip(0..).flat_map(|(&size, row)| (0..size).map(move |_| row));
            rows.iter_mut().zip(places).for_each(|(of_piece, row)| *of_piece = Some(row));
        }
        layout
    }

    fn empty(servers: usize, pieces: usize) -> Self {
        let (origins, additions) = (Vec::with_capacity(pieces), Vec::new());
        Self { rows: vec![vec![None; pieces]; servers], origins, additions }
    }
}

/// Makes one heap an owner for each piece. The largest stay idle, over all servers.
fn shares<'a>(heaps: &[&'a [u32]], rows: usize, pieces: usize) -> Option<Vec<Share<'a>>> {
    let mut owners = heaps.to_vec();
    let surplus = heaps.iter().map(|sizes| sizes.len()).sum::<usize>().checked_sub(pieces)?;
    for _ in 0..surplus {
        owners.iter_mut().max_by_key(|sizes| sizes.last().copied())?.split_off_last();
    }
    let share = |(owners, all): (&'a [u32], &&'a [u32])| Share {
        owners,
        idle: &all[owners.len()..],
        cancelled: 0,
        to_cancel: rows - owners.len(),
        stock: Vec::new(),
        in_row: Vec::new(),
    };
    Some(owners.into_iter().zip(heaps).map(share).collect())
}

/// The server that is furthest behind in cancelling, so that each does it in evenly spread rows.
fn next_canceller(shares: &[Share<'_>]) -> Option<usize> {
    // A server's next turn is due when (cancelled + ½) / to_cancel of the rows are done.
    let due = |one: &Share<'_>, other: &Share<'_>| {
        (2 * one.cancelled as u64 + 1) * other.to_cancel as u64
    };
    let candidates =
        shares.iter().enumerate().filter(|(_, share)| share.cancelled < share.to_cancel);
    candidates.min_by(|(_, a), (_, b)| due(a, b).cmp(&due(b, a))).map(|(server, _)| server)
}

impl Share<'_> {
    /// Takes its next heap, and earlier pieces for all its places but that of a new piece.
    fn fill_row(&mut self, cancels: bool) -> Option<()> {
        let earlier = if !cancels {
            self.owners.split_off_first()? - 1
        } else if self.to_cancel - self.cancelled > self.idle.len() {
            0
        } else {
            *self.idle.split_off_first()?
        };
        self.cancelled += usize::from(cancels);
        let kept = self.stock.len().checked_sub(earlier as usize)?;
        self.in_row.clear();
        self.in_row.extend(self.stock.drain(kept..));
        Some(())
    }
}
