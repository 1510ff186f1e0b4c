//! What a plan costs beside its bytes: work and the client's memory.
//!
//! Both are estimates from public values and the fixed constants here. Nothing is measured at run
//! time, so every client makes the same choice (SECURITY.md, rule 1).

use crate::{Batch, Plan};

/// Work is counted in bytes read from memory. Finding a block and calling the kernel for it costs
/// as much as reading so many…
const BLOCK_OVERHEAD: f64 = 256.0;

/// …writing one message's part of a stripe to the spool as much as this…
const WRITE_OVERHEAD: f64 = 16384.0;

/// …and drawing and checking one byte of a query as much as this.
const QUERY_BYTE: f64 = 128.0;

/// The client adds up about so many blocks to decode one.
const BLOCKS_TO_DECODE: f64 = 3.0;

impl Plan {
    /// The work of all servers and the client together, in bytes read from memory.
    pub fn work(&self) -> u64 {
        self.sum_over_batches(|batch| self.work_of(batch) as u64)
    }

    /// The client's memory for queries, stripes and the means to decode them.
    pub fn client_memory(&self) -> u64 {
        let batch = self.batch(0);
        let (servers, block_size) = (self.design().servers as u64, batch.stripes.block_size());
        // One stripe of each server is being decoded while the next arrives.
        let answers = 2 * servers * batch.footprint.stripe_bytes(block_size) as u64;
        let decoded = (batch.slots.len() * batch.footprint.subpackets) as u64 * block_size as u64;
        let queries = servers * batch.footprint.query_bytes;
        let completing = self.blocks_to_complete(&batch) * block_size as u64;
        answers + decoded + completing + queries + self.effort(&batch).schedule_bytes
    }

    /// The blocks that turn parity rows into answers: the held ones, the decoder's and the answers'.
    fn blocks_to_complete(&self, batch: &Batch) -> u64 {
        batch.footprint.parity_code().map_or(0, |code| {
            let held = self.setting().held() as u64 * batch.footprint.subpackets as u64;
            held + (code.decoding_blocks() + self.answers_needed() * code.rows) as u64
        })
    }

    fn work_of(&self, batch: &Batch) -> f64 {
        let (servers, stripes) = (self.design().servers as f64, batch.stripes.count() as f64);
        let slots = batch.slots.len() as f64;
        let decoding = BLOCKS_TO_DECODE * slots * batch.footprint.subpackets as f64;
        // Most of those terms come from the cache, several times as fast.
        let completing =
            batch.footprint.parity_code().map_or(0.0, |code| code.decoding_terms() as f64 / 4.0);
        let blocks = servers * (self.effort(batch).blocks_added + completing) + decoding;
        let over_all_stripes = batch.stripes.subpacket_size() as f64 + stripes * BLOCK_OVERHEAD;
        blocks * over_all_stripes
            + slots * stripes * WRITE_OVERHEAD
            + servers * batch.footprint.query_bytes as f64 * QUERY_BYTE
    }
}
