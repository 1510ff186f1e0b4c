//! The sizes that several readers and their errors share.

/// How far ahead a file is read to find out its form.
pub(crate) const SAMPLE_BYTES: usize = 256 << 10;

/// How deep arrays and objects may nest in one record.
pub(crate) const MAX_DEPTH: usize = 128;

/// Compressed input may give this many times its size.
pub(crate) const MAX_EXPANSION: u64 = 200;
