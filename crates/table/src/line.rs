//! Line breaks: LF, CRLF and a lone CR.

/// The position of the first CR or LF at or after `from`, or else the length.
pub(crate) fn line_end(bytes: &[u8], from: usize) -> usize {
    memchr::memchr2(b'\n', b'\r', &bytes[from..]).map_or(bytes.len(), |at| from + at)
}

/// Where the next line starts after one that ends at `end`, or `None` if more text must tell.
pub(crate) fn past_line_break(bytes: &[u8], end: usize, complete: bool) -> Option<usize> {
    match bytes[end..] {
        [] | [b'\r'] => complete.then_some(bytes.len()),
        [b'\r', b'\n', ..] => Some(end + 2),
        _ => Some(end + 1),
    }
}

/// Counts each LF, CRLF and lone CR once.
pub(crate) fn line_breaks(bytes: &[u8]) -> u64 {
    memchr::memchr2_iter(b'\n', b'\r', bytes)
        .filter(|&at| !bytes[at..].starts_with(b"\r\n"))
        .count() as u64
}
