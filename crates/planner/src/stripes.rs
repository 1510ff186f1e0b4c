/// How a message is cut up: into stripes of L blocks, subpacket ℓ being block ℓ of every stripe.
///
/// The last stripe has shorter blocks and ends in virtual zeros, fewer than L symbols of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stripes {
    message_size: u64,
    subpackets: u64,
    block_size: u64,
    /// The bytes in a symbol. Every block holds a whole number of them.
    symbol: u64,
}

/// One stripe of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stripe {
    /// Where it starts in the message.
    pub offset: u64,
    /// The size of each of its blocks.
    pub block_size: usize,
    /// How many of its bytes belong to the message; the rest are virtual zeros.
    pub len: usize,
}

impl Stripes {
    /// Stripes of `subpackets` blocks of at most `block_size` bytes. Zeros count as 1.
    pub fn new(message_size: u64, subpackets: usize, block_size: usize) -> Self {
        let (message_size, subpackets) = (message_size.max(1), subpackets.max(1) as u64);
        let block_size = (block_size as u64).clamp(1, message_size.div_ceil(subpackets));
        Self { message_size, subpackets, block_size, symbol: 1 }
    }

    /// The same with each block size rounded up to whole symbols of so many `bytes`.
    pub(crate) fn of_symbols(self, bytes: usize) -> Self {
        let symbol = bytes as u64;
        Self { block_size: self.block_size.next_multiple_of(symbol), symbol, ..self }
    }

    /// The size of a block in every stripe but perhaps the last.
    pub fn block_size(&self) -> usize {
        usize::try_from(self.block_size).unwrap_or(usize::MAX)
    }

    /// The number of stripes.
    pub fn count(&self) -> u64 {
        self.message_size.div_ceil(self.subpackets * self.block_size)
    }

    /// The size of a subpacket: the block sizes of all stripes together.
    pub(crate) fn subpacket_size(&self) -> u64 {
        self.message_size.div_ceil(self.subpackets).next_multiple_of(self.symbol)
    }

    /// The stripe at `index`, which must be below [`count`](Self::count).
    pub fn get(&self, index: u64) -> Stripe {
        let full = self.subpackets * self.block_size;
        let offset = index * full;
        let len = full.min(self.message_size - offset);
        let block_size = len.div_ceil(self.subpackets).next_multiple_of(self.symbol);
        Stripe { offset, block_size: block_size as usize, len: len as usize }
    }

    /// The stripes from the one at `first` on.
    pub fn starting_at(self, first: u64) -> impl Iterator<Item = Stripe> {
        (first..self.count()).map(move |index| self.get(index))
    }
}
