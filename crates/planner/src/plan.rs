use std::ops::Range;

use crate::{
    Batch, ConcreteScheme, Design, Footprint, Limits, Setting, ShapeKind, Unfit, schemes::Effort,
    shape::check_addressable,
};

/// The answers of all servers to one stripe should be about this large, to stay in cache.
const STRIPE_TARGET: usize = 2 << 20;

/// Blocks below this size are read at a fraction of memory speed, so a stripe grows to allow it…
const FAST_BLOCK: usize = 2048;

/// …or this size, where each block read also means a visit to some row…
const FAST_SCATTERED_BLOCK: usize = 4096;

/// …or this one, where the client reads each from a file…
const FAST_HELD_BLOCK: usize = 8192;

/// …up to this size, which bounds the client's memory.
const STRIPE_CEILING: usize = 16 << 20;

/// The queries of one batch to all servers together, unless a single round is larger.
const UPLOAD_CEILING: u64 = 32 << 20;

/// Everything about a fetch that is public: its queries' shapes, its stripes and its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    setting: Setting,
    scheme: ConcreteScheme,
    design: Design,
    message_size: u64,
    first: Batch,
    last: Batch,
}

impl Plan {
    /// Runs `design` in the largest batches that `limits` admit.
    pub fn new(
        setting: &Setting,
        design: Design,
        message_size: u64,
        limits: &Limits,
    ) -> Result<Self, Unfit> {
        let batch = |slots: Range<usize>| {
            let shape = design.shape(setting, slots.clone())?;
            let footprint = shape.footprint(setting.messages)?;
            let block_size =
                block_size(&footprint, blocks_in_memory(setting, &design, &footprint), limits);
            let stripes = footprint.stripes(message_size, block_size);
            limits.admit(&footprint, &stripes)?;
            check_addressable(footprint.query_bytes.saturating_mul(design.servers as u64))?;
            Ok(Batch { slots, shape, footprint, stripes })
        };
        let scheme = design.concrete_scheme()?;
        let properties = scheme.properties();
        let held = design.parity.as_ref().map(|_| setting.held);
        let total = match properties.decodes_every_message {
            true => setting.messages - held.unwrap_or(0).saturating_sub(setting.demand),
            false => setting.demand,
        };
        let largest_batch = properties.largest_batch.filter(|_| held.is_none());
        let sizes = largest_batch.map_or(total..=total, |largest| 1..=largest);

        // A binary search for the largest batch that fits.
        let mut first = batch(0..*sizes.start())?;
        let mut too_many = total.min(*sizes.end()) + 1;
        while first.slots.end + 1 < too_many {
            let middle = first.slots.end.midpoint(too_many);
            match batch(0..middle) {
                Ok(larger) if larger.upload_bytes() * design.servers as u64 <= UPLOAD_CEILING => {
                    first = larger;
                }
                _ => too_many = middle,
            }
        }
        let last = batch((total - 1) / first.slots.len() * first.slots.len()..total)?;
        Ok(Self { setting: *setting, scheme, design, message_size, first, last })
    }

    /// The public values that the plan was made for.
    pub fn setting(&self) -> &Setting {
        &self.setting
    }

    /// The scheme that runs.
    pub fn scheme(&self) -> ConcreteScheme {
        self.scheme
    }

    /// The scheme, with its exact rate.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The size of a message.
    pub fn message_size(&self) -> u64 {
        self.message_size
    }

    /// How many right answers decode a stripe: those of all servers asked, less the redundancy.
    pub fn answers_needed(&self) -> usize {
        self.design.servers - self.setting.tolerance.redundancy()
    }

    /// Whether the answers are parity rows, which the client completes from what it holds. Such a
    /// plan has one batch.
    pub fn uses_held(&self) -> bool {
        self.design.parity.is_some()
    }

    /// Whether the client decodes every message, whatever it wants. If the plan
    /// [uses](Self::uses_held) held messages, it leaves out all but D of those.
    pub fn decodes_every_message(&self) -> bool {
        self.scheme.properties().decodes_every_message
    }

    /// How many messages the client decodes: D, or up to K if it
    /// [decodes every message](Self::decodes_every_message).
    pub fn slots(&self) -> usize {
        self.last.slots.end
    }

    /// The batches, in the order in which they run. All but the last are equally large.
    pub fn batches(&self) -> impl Iterator<Item = Batch> + '_ {
        (0..self.slots().div_ceil(self.first.slots.len())).map(|index| self.batch(index))
    }

    /// The batch at `index` among [`batches`](Self::batches), or the last if there are fewer.
    pub fn batch(&self, index: usize) -> Batch {
        let size = self.first.slots.len();
        let first = index.saturating_mul(size);
        if first >= self.last.slots.start {
            return self.last.clone();
        }
        let slots = first..first + size;
        let shape = self.design.shape(&self.setting, slots.clone());
        let shape = shape.expect("the first batch is as large, and has a shape");
        Batch { slots, shape, ..self.first }
    }

    /// Whether a server with `limits` answers every query of the plan.
    pub fn admitted_by(&self, limits: &Limits) -> Result<(), Unfit> {
        [&self.first, &self.last].iter().try_for_each(|b| limits.admit(&b.footprint, &b.stripes))
    }

    /// The bytes of all queries to all servers, framing left out.
    pub fn upload_bytes(&self) -> u64 {
        self.total(Batch::upload_bytes)
    }

    /// The bytes of all answers from all servers, padding included and framing left out.
    pub fn download_bytes(&self) -> u64 {
        self.total(|batch| batch.footprint.answer_bytes(&batch.stripes))
    }

    /// Upload and download together.
    pub fn wire_bytes(&self) -> u64 {
        self.upload_bytes().saturating_add(self.download_bytes())
    }

    /// The stripes that all servers send together.
    pub fn stripe_count(&self) -> u64 {
        self.total(|batch| batch.stripes.count())
    }

    /// The D messages' bytes over [`wire_bytes`](Self::wire_bytes).
    pub fn wire_rate(&self) -> f64 {
        self.setting.demand as f64 * self.message_size as f64 / self.wire_bytes() as f64
    }

    pub(crate) fn effort(&self, batch: &Batch) -> Effort {
        self.scheme.planning().effort(&self.setting, &self.design, batch)
    }

    pub(crate) fn sum_over_batches(&self, of_batch: impl Fn(&Batch) -> u64) -> u64 {
        let full_batches = (self.last.slots.start / self.first.slots.len()) as u64;
        of_batch(&self.first).saturating_mul(full_batches).saturating_add(of_batch(&self.last))
    }

    fn total(&self, per_server: impl Fn(&Batch) -> u64) -> u64 {
        self.sum_over_batches(per_server).saturating_mul(self.design.servers as u64)
    }
}

/// The blocks of one stripe of all answers. The client needs up to four times as many, so where it
/// completes parity rows, a quarter of all that it then holds counts if that is more.
fn blocks_in_memory(setting: &Setting, design: &Design, footprint: &Footprint) -> usize {
    let answers = footprint.most_rows().saturating_mul(design.servers);
    let Some(code) = footprint.parity_code() else { return answers };
    let of_messages =
        (setting.held + setting.demand).max(setting.messages) as u64 * footprint.subpackets as u64;
    let all = 3 * answers as u64 + 2 * of_messages + code.decoding_blocks() as u64;
    answers.max(usize::try_from(all / 4).unwrap_or(usize::MAX))
}

fn block_size(footprint: &Footprint, blocks: usize, limits: &Limits) -> usize {
    let fast = match footprint.kind {
        ShapeKind::Labels => FAST_SCATTERED_BLOCK,
        ShapeKind::Parity => FAST_HELD_BLOCK,
        ShapeKind::Lp
        | ShapeKind::WideMds
        | ShapeKind::Compact
        | ShapeKind::Mds
        | ShapeKind::All
        | ShapeKind::Threshold
        | ShapeKind::Grid
        | ShapeKind::Dpf => FAST_BLOCK,
    };
    let wished = (STRIPE_TARGET / blocks).max(fast.min(STRIPE_CEILING / blocks));
    let room =
        limits.stripe_bytes.saturating_sub(footprint.trailer as u64) / footprint.most_rows() as u64;
    match room.min(wished as u64) as usize {
        tiny @ ..64 => tiny - tiny % footprint.kind.symbol_bytes(),
        size => 1 << size.ilog2(),
    }
}
