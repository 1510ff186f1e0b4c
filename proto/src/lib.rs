//! The gRPC contract `abpir.v1`, and its conversions to and from the planner's types.
//!
//! The contract is stable. This crate is internal to abpir and makes no such promise.

use std::fmt;

use abpir_planner::{Labels, Limits, Shape, Shapes, SumCount};
use prost::{Message, bytes::Bytes};

/// The generated messages, and with the feature `grpc` the client and the server.
#[allow(missing_docs, clippy::all)]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/abpir.v1.rs"));
}

/// The same for the contract between a front and its shards.
#[allow(missing_docs, clippy::all)]
pub mod shard {
    include!(concat!(env!("OUT_DIR"), "/abpir.shard.rs"));
}

use v1::{parity::Inner, query_header::Shape as WireShape};

/// The encoded `FileDescriptorSet` of the contract, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The metadata in which a front names the messages that it takes a shard to hold.
pub const MESSAGES_KEY: &str = "abpir-messages";

/// The most data in one chunk, in either direction.
pub const CHUNK_BYTES: usize = 1 << 20;

/// The most that a gRPC message holds beside its data.
pub const MAX_HEADER_BYTES: usize = 4096;

/// The largest gRPC message that either side accepts, but for the request of `AnswerWhole`.
pub const MAX_MESSAGE_BYTES: usize = CHUNK_BYTES + MAX_HEADER_BYTES;

/// The longest replica id, in bytes.
pub const MAX_REPLICA_ID_BYTES: usize = 128;

/// The name of the service, as health checks know it.
#[cfg(feature = "grpc")]
pub const SERVICE: &str = v1::pir_server::SERVICE_NAME;

impl From<Limits> for v1::Limits {
    fn from(limits: Limits) -> Self {
        let Limits { query_bytes, stripe_bytes, answer_bytes, work_bytes, shapes } = limits;
        Self { query_bytes, stripe_bytes, answer_bytes, work_bytes, shapes: shapes.0 }
    }
}

impl From<v1::Limits> for Limits {
    fn from(limits: v1::Limits) -> Self {
        let v1::Limits { query_bytes, stripe_bytes, answer_bytes, work_bytes, shapes } = limits;
        let shapes = Shapes(shapes | Shapes::FIRST.0);
        Self { query_bytes, stripe_bytes, answer_bytes, work_bytes, shapes }
    }
}

/// Every number of a shape that has a footprint fits in 32 bits.
impl From<&Shape> for WireShape {
    fn from(shape: &Shape) -> Self {
        let n = |value: usize| u32::try_from(value).unwrap_or(u32::MAX);
        let sum = |sum: &SumCount| v1::lp::SumCount { terms: n(sum.terms), count: n(sum.count) };
        match *shape {
            Shape::Lp { subpackets, ref sums } => {
                Self::Lp(v1::Lp { subpackets: n(subpackets), sums: sums.iter().map(sum).collect() })
            }
            Shape::Compact { subpackets, rounds } => {
                Self::Compact(v1::Compact { subpackets: n(subpackets), rounds: n(rounds) })
            }
            Shape::Mds { servers, demand } => {
                Self::Mds(v1::Mds { servers: n(servers), demand: n(demand) })
            }
            Shape::Labels(Labels { subpackets, labels, rows, sent }) => Self::Labels(v1::Labels {
                subpackets: n(subpackets),
                labels: n(labels),
                rows: n(rows),
                sent: n(sent),
            }),
            Shape::Grid { rounds } => Self::Grid(v1::Grid { rounds: n(rounds) }),
            Shape::Dpf { rounds } => Self::Dpf(v1::Dpf { rounds: n(rounds) }),
            Shape::All { first, count } => Self::All(v1::All { first: n(first), count: n(count) }),
            Shape::Threshold { subpackets, rounds } => {
                Self::Threshold(v1::Threshold { subpackets: n(subpackets), rounds: n(rounds) })
            }
            Shape::WideMds { servers, demand } => {
                Self::WideMds(v1::Mds { servers: n(servers), demand: n(demand) })
            }
            Shape::Parity { rows, ref inner } => {
                Self::Parity(v1::Parity { rows: n(rows), inner: as_inner(Self::from(&**inner)) })
            }
        }
    }
}

impl From<&WireShape> for Shape {
    fn from(shape: &WireShape) -> Self {
        let n = |value: u32| value as usize;
        let sum = |sum: &v1::lp::SumCount| SumCount { terms: n(sum.terms), count: n(sum.count) };
        match shape {
            WireShape::Lp(s) => {
                Self::Lp { subpackets: n(s.subpackets), sums: s.sums.iter().map(sum).collect() }
            }
            WireShape::Compact(s) => {
                Self::Compact { subpackets: n(s.subpackets), rounds: n(s.rounds) }
            }
            WireShape::Mds(s) => Self::Mds { servers: n(s.servers), demand: n(s.demand) },
            WireShape::Labels(s) => Self::Labels(Labels {
                subpackets: n(s.subpackets),
                labels: n(s.labels),
                rows: n(s.rows),
                sent: n(s.sent),
            }),
            WireShape::Grid(s) => Self::Grid { rounds: n(s.rounds) },
            WireShape::Dpf(s) => Self::Dpf { rounds: n(s.rounds) },
            WireShape::All(s) => Self::All { first: n(s.first), count: n(s.count) },
            WireShape::Threshold(s) => {
                Self::Threshold { subpackets: n(s.subpackets), rounds: n(s.rounds) }
            }
            WireShape::WideMds(s) => Self::WideMds { servers: n(s.servers), demand: n(s.demand) },
            WireShape::Parity(s) => {
                let inner = Self::from(&from_inner(s.inner.clone()));
                Self::Parity { rows: n(s.rows), inner: Box::new(inner) }
            }
        }
    }
}

fn as_inner(shape: WireShape) -> Option<Inner> {
    match shape {
        WireShape::Lp(s) => Some(Inner::Lp(s)),
        WireShape::Mds(s) => Some(Inner::Mds(s)),
        WireShape::All(s) => Some(Inner::All(s)),
        WireShape::WideMds(s) => Some(Inner::WideMds(s)),
        _ => None,
    }
}

/// One that is missing or unknown becomes an empty range, which has no footprint.
fn from_inner(inner: Option<Inner>) -> WireShape {
    match inner {
        Some(Inner::Lp(s)) => WireShape::Lp(s),
        Some(Inner::Mds(s)) => WireShape::Mds(s),
        Some(Inner::All(s)) => WireShape::All(s),
        Some(Inner::WideMds(s)) => WireShape::WideMds(s),
        None => WireShape::All(v1::All::default()),
    }
}

impl v1::WholeQuery {
    /// The query with this `header`, and `data` for its secret part.
    pub fn new(header: &v1::QueryHeader, data: Bytes) -> Self {
        Self { header: header.encode_to_vec().into(), data }
    }

    /// The same as the only chunk of a stream, unless its header is too long or garbled.
    pub fn into_chunk(self) -> Option<v1::QueryChunk> {
        let header = Some(&self.header[..]).filter(|header| header.len() <= MAX_HEADER_BYTES)?;
        Some(v1::QueryChunk { header: Some(Message::decode(header).ok()?), data: self.data })
    }
}

impl fmt::Debug for v1::WholeQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WholeQuery").finish_non_exhaustive()
    }
}

impl fmt::Debug for v1::QueryChunk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueryChunk").field("header", &self.header).finish_non_exhaustive()
    }
}

impl fmt::Debug for v1::Chunk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chunk").finish_non_exhaustive()
    }
}
