//! The scheme of Banawan and Ulukus that reaches capacity when D ≥ K/2.
//!
//! A query is N groups, each naming one subpacket of every message. The server returns its first
//! group as it is. Each later group belongs to another server: it holds that server's subpacket for
//! an unwanted message and a fresh one for a wanted message, and is returned as D coded sums.
//! The narrow code for those is a matrix over GF(2^8). The wide one takes the parity rows of the
//! erasure code, which is as good, since any D missing rows follow from D of them.
//!
//! When 2D < K, a liar could change more than D blocks of its first group so that the changes
//! cancel in the coded sums, unless one of those messages is wanted. So each coded group then comes
//! with a seal: a hash of its K blocks, all of which the client ends up knowing (SECURITY.md,
//! rule 7).

mod client;
mod server;

use abpir_kernel::gf256;
use abpir_planner::mds::SEAL_BYTES;

pub(crate) use client::Client;
pub(crate) use server::{Blocks, Server};

/// An entry of the narrow code: the D×K matrix \[identity | Cauchy\], any D columns of which are
/// independent. A full Cauchy matrix would need K + D field elements; this needs K.
fn coefficient(demand: usize, row: usize, message: usize) -> u8 {
    match message < demand {
        true => u8::from(row == message),
        false => gf256::inverse(row as u8 ^ message as u8),
    }
}

/// The hash of a group: of its blocks with their padding, in the order of their messages.
#[derive(Default)]
struct Seal(blake3::Hasher);

impl Seal {
    fn add(&mut self, block: &[u8]) {
        self.0.update(block);
    }

    fn finish(self) -> [u8; SEAL_BYTES] {
        self.0.finalize().into()
    }
}
