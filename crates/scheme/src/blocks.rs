//! Finding a block in a message or in an answer.

use abpir_planner::{MessageIndex, Stripe};

/// The messages that a server holds.
pub trait Messages {
    /// The bytes of a message. Zeros at its end may be left out.
    fn message(&self, index: MessageIndex) -> &[u8];
}

/// The position of a subpacket in its message, from 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Subpacket(pub(crate) u32);

impl Subpacket {
    /// Its block in `stripe`, without the zeros that the store leaves out.
    #[inline]
    pub(crate) fn of(self, message: &[u8], stripe: Stripe) -> &[u8] {
        let start = stripe.offset + u64::from(self.0) * stripe.block_size as u64;
        stored_range(message, start, stripe.block_size as u64)
    }
}

/// As many of the `len` bytes from `start` on as `message` has.
#[inline]
pub(crate) fn stored_range(message: &[u8], start: u64, len: u64) -> &[u8] {
    let rest = message.get(usize::try_from(start).unwrap_or(usize::MAX)..).unwrap_or_default();
    &rest[..len.min(rest.len() as u64) as usize]
}

/// The `index`th block of `bytes`.
#[inline]
pub(crate) fn block(bytes: &[u8], index: usize, block_size: usize) -> &[u8] {
    &bytes[index * block_size..][..block_size]
}

#[inline]
pub(crate) fn block_mut(bytes: &mut [u8], index: usize, block_size: usize) -> &mut [u8] {
    &mut bytes[index * block_size..][..block_size]
}
