//! Tops up the blocks that a query takes to a public number of each length.
//!
//! Blocks of nearly the same stored length form a class. The *head* of a block is as long as the
//! shortest block of its class, and its *tail* is the rest. Each class has a budget of heads: those
//! that the query takes are read, and as many others as fill the budget. Every tail is read.
//!
//! If each of n blocks is taken with chance p, the budget is pn + 3.5·√n, or n if that is less.
//! That is the mean and at least seven standard deviations. By Hoeffding's inequality, a query
//! takes more with a chance below e^−24.5, or 2^−35. The inequality needs the blocks to be taken
//! independently, or to exclude each other as the subpackets of one message do. A query that does
//! take more is answered rightly, in more time.
//!
//! The classes, their budgets and the tails follow from the stored lengths alone. So every query
//! within budget gets runs of the same lengths in the same order.

/// A class spans a sixteenth of a doubling in length. Narrower classes would have shorter tails,
/// but each class needs a margin of its own.
const CLASSES_PER_DOUBLING: usize = 16;

/// So many blocks of one class are worth runs of their own even if all of them are read, since
/// reads of one length are faster to add.
const LARGE_CLASS: usize = 1024;

/// Collects blocks, and says which of their bytes to read.
pub(crate) struct Budget<'a> {
    chance: f64,
    classes: Vec<Class<'a>>,
    /// The blocks of the small classes whose budget is everything.
    mixed: Vec<Read<'a>>,
    tails: Vec<Read<'a>>,
}

/// Bytes of one block, which must be read at the same cost whether or not the query takes it.
#[derive(Clone, Copy)]
pub(crate) struct Read<'a> {
    /// The scheme's own number for the block.
    pub(crate) block: u32,
    pub(crate) taken: bool,
    pub(crate) bytes: &'a [u8],
}

/// Reads that start at the same place in their blocks. Their number and lengths are public.
pub(crate) struct Run<'a> {
    pub(crate) offset: usize,
    /// The length of the longest read.
    pub(crate) len: usize,
    pub(crate) reads: &'a [Read<'a>],
}

#[derive(Clone)]
struct Class<'a> {
    /// In the order of the store.
    reads: Vec<Read<'a>>,
    taken: usize,
    shortest: usize,
    longest: usize,
}

impl<'a> Budget<'a> {
    /// For blocks of up to `block_size` bytes, each of which an honest query takes with `chance`.
    pub(crate) fn new(block_size: usize, chance: f64) -> Self {
        let classes = vec![Class::EMPTY; class_of(block_size) + 1];
        Self { chance, classes, mixed: Vec::new(), tails: Vec::new() }
    }

    /// A budget that reads every block.
    pub(crate) fn everything(block_size: usize) -> Self {
        Self::new(block_size, 1.0)
    }

    /// Adds all that is stored of a block. Every block must be offered, taken or not.
    #[inline]
    pub(crate) fn offer(&mut self, read: Read<'a>) {
        if !read.bytes.is_empty() {
            self.classes[class_of(read.bytes.len())].push(read);
        }
    }

    /// Calls `add` with runs that hold each byte of each taken block once, and forgets the blocks.
    pub(crate) fn spend(&mut self, mut add: impl FnMut(Run<'_>)) {
        for class in self.classes.iter_mut().filter(|class| !class.reads.is_empty()) {
            let blocks = class.reads.len();
            let budget = budget(blocks, self.chance);
            if budget == blocks && blocks < LARGE_CLASS {
                self.mixed.extend(&class.reads);
            } else {
                class.cut_tails(&mut self.tails);
                class.top_up(budget);
                add(Run { offset: 0, len: class.shortest, reads: &class.reads });
                let longest_tail = class.longest - class.shortest;
                add(Run { offset: class.shortest, len: longest_tail, reads: &self.tails });
                self.tails.clear();
            }
            class.clear();
        }
        let len = self.mixed.iter().map(|read| read.bytes.len()).max().unwrap_or(0);
        add(Run { offset: 0, len, reads: &self.mixed });
        self.mixed.clear();
    }
}

impl<'a> Class<'a> {
    const EMPTY: Self = Self { reads: Vec::new(), taken: 0, shortest: usize::MAX, longest: 0 };

    #[inline]
    fn push(&mut self, read: Read<'a>) {
        self.taken += usize::from(read.taken);
        self.shortest = self.shortest.min(read.bytes.len());
        self.longest = self.longest.max(read.bytes.len());
        self.reads.push(read);
    }

    /// Leaves the heads here, and moves the rest of each block to `tails`.
    fn cut_tails(&mut self, tails: &mut Vec<Read<'a>>) {
        if self.shortest == self.longest {
            return;
        }
        for read in self.reads.iter_mut().filter(|read| read.bytes.len() > self.shortest) {
            let (head, tail) = read.bytes.split_at(self.shortest);
            read.bytes = head;
            tails.push(Read { bytes: tail, ..*read });
        }
    }

    /// Keeps the taken heads and the first of the others, `budget` in all. It does not branch on
    /// which are taken.
    fn top_up(&mut self, budget: usize) {
        let extra = budget.saturating_sub(self.taken);
        let (heads, mut kept, mut untaken) = (&mut self.reads[..], 0, 0);
        for index in 0..heads.len() {
            let head = heads[index];
            heads[kept] = head;
            kept += usize::from(head.taken | (untaken < extra));
            untaken += usize::from(!head.taken);
        }
        self.reads.truncate(kept);
    }

    /// Keeps the memory for the next blocks.
    fn clear(&mut self) {
        self.reads.clear();
        *self = Self { reads: std::mem::take(&mut self.reads), ..Self::EMPTY };
    }
}

/// How many of `blocks` blocks to read.
fn budget(blocks: usize, chance: f64) -> usize {
    let mean = chance * blocks as f64;
    let margin = abpir_planner::BUDGET_MARGIN * (blocks as f64).sqrt();
    blocks.min((mean + margin).ceil() as usize)
}

/// Lengths share a class if they agree in their leading bits. Longer ones have higher classes.
#[inline]
fn class_of(len: usize) -> usize {
    let dropped_bits = (len | CLASSES_PER_DOUBLING).ilog2() - CLASSES_PER_DOUBLING.ilog2();
    dropped_bits as usize * CLASSES_PER_DOUBLING + (len >> dropped_bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chance that more than `most` of `n` blocks are taken, by the binomial distribution.
    fn chance_of_more(most: usize, n: usize, p: f64) -> f64 {
        let mut log_of_exactly = n as f64 * (1.0 - p).ln();
        let mut total = 0.0;
        for k in 1..=n {
            log_of_exactly += ((n - k + 1) as f64 / k as f64 * p / (1.0 - p)).ln();
            total += if k > most { log_of_exactly.exp() } else { 0.0 };
        }
        total
    }

    #[test]
    fn an_honest_query_exceeds_the_budget_as_seldom_as_stated() {
        for p in [1.0 / 255.0, 0.2, 1.0 / 3.0, 0.5, 0.75, 0.99] {
            for n in (1..200).chain([1000, 1 << 16]) {
                assert!(chance_of_more(budget(n, p), n, p) < 2f64.powi(-35), "{n} at {p}");
            }
        }
    }

    #[test]
    fn the_budget_is_everything_for_few_blocks_and_little_over_the_mean_for_many() {
        assert_eq!([0, 12, 50, 1 << 14].map(|n| budget(n, 0.5)), [0, 12, 50, 8640]);
    }

    #[test]
    fn each_taken_byte_is_read_once_even_over_budget() {
        let bytes = [0; 1100];
        let len_of = |block: usize| [1024 + block % 64, 300, block][block % 3];
        for every in [1, 2, 1000] {
            let (mut budget, mut read_up_to) = (Budget::new(bytes.len(), 0.5), [0; 900]);
            for block in 0..900usize {
                let taken = block.is_multiple_of(every);
                budget.offer(Read { block: block as u32, taken, bytes: &bytes[..len_of(block)] });
            }
            budget.spend(|run| {
                for read in run.reads.iter().filter(|read| read.taken) {
                    assert_eq!(read_up_to[read.block as usize], run.offset);
                    read_up_to[read.block as usize] += read.bytes.len();
                }
            });
            assert!((0..900).step_by(every).all(|block| read_up_to[block] == len_of(block)));
        }
    }
}
