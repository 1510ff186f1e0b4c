//! What the browser gives a fetch: randomness, and a spool in memory.

use std::{cell::Cell, mem, ops::Range};

use abpir_protocol::{ErrorKind, Host, Reason};
use wasm_bindgen::prelude::{JsValue, wasm_bindgen};

use crate::failure::Failure;

/// The most bytes that the fetches under way decode together, cover messages included.
pub(crate) const MOST_SPOOLED: u64 = 1 << 30;

thread_local! {
    static SPOOLED: Cell<u64> = const { Cell::new(0) };
}

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = crypto, js_name = getRandomValues, catch)]
    fn get_random_values(bytes: &mut [u8]) -> Result<(), JsValue>;
}

#[derive(Default)]
pub(crate) struct Browser {
    spool: Vec<u8>,
    /// The bytes decoded so far and in all.
    pub(crate) progress: [u64; 2],
}

impl Browser {
    pub(crate) fn bytes(&self, range: Range<u64>) -> &[u8] {
        &self.spool[range.start as usize..range.end as usize]
    }

    fn drop_spool(&mut self) {
        SPOOLED.set(SPOOLED.get() - mem::take(&mut self.spool).len() as u64);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.drop_spool();
    }
}

impl Host for Browser {
    type Error = Failure;

    fn random_seed(&mut self) -> Result<[u8; 32], Failure> {
        let mut seed = [0; 32];
        get_random_values(&mut seed).map_err(|_| {
            Failure::new(ErrorKind::Local, Reason::Io, "the browser gives no random numbers".into())
        })?;
        Ok(seed)
    }

    fn new_spool(&mut self, slots: usize, message_size: u64) -> Result<(), Failure> {
        let needed = message_size.saturating_mul(slots as u64);
        if needed > MOST_SPOOLED {
            let what = "the size of the fetch, cover messages included,";
            return Err(Failure::too_large(what, needed, MOST_SPOOLED));
        }
        self.drop_spool();
        let has_room = SPOOLED.get() + needed <= MOST_SPOOLED
            && self.spool.try_reserve_exact(needed as usize).is_ok();
        if !has_room {
            return Err(Failure::no_room(needed));
        }
        self.spool.resize(needed as usize, 0);
        SPOOLED.set(SPOOLED.get() + needed);
        Ok(())
    }

    fn write(&mut self, at: u64, bytes: &[u8]) -> Result<(), Failure> {
        self.spool[at as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<u8>, Failure> {
        Ok(self.bytes(range).into())
    }

    fn progress(&mut self, done: u64, total: u64) {
        self.progress = [done, total];
    }
}
