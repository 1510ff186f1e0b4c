//! Moving through JSON one mark or one value at a time, and counting its lines.

use serde::de::IgnoredAny;

use crate::Error;
use crate::account::LineKind;
use crate::limits::MAX_DEPTH;
use crate::line::line_breaks;
use crate::name::is_space;
use crate::text::Text;

#[derive(Debug, Default)]
pub(super) struct Cursor {
    /// What the current line has held so far.
    line_kind: Option<LineKind>,
}

impl Cursor {
    /// Consumes white space, and gives the byte after it.
    pub(super) fn peek(&mut self, text: &mut Text) -> Result<Option<u8>, Error> {
        loop {
            let rest = text.rest();
            let after = rest.trim_start_matches(is_space);
            let (spaces, next) = (rest.len() - after.len(), after.bytes().next());
            if next.is_some() || text.is_complete() {
                self.pass(text, spaces, LineKind::Blank);
                if next.is_none() {
                    self.end_line(text);
                }
                return Ok(next);
            }
            // An LF may follow.
            let held = usize::from(rest.ends_with('\r'));
            self.pass(text, spaces - held, LineKind::Blank);
            text.grow()?;
        }
    }

    /// Consumes `mark` if it is next.
    pub(super) fn take(&mut self, text: &mut Text, mark: u8) -> Result<bool, Error> {
        let is_next = self.peek(text)? == Some(mark);
        if is_next {
            self.pass(text, 1, LineKind::Framing);
        }
        Ok(is_next)
    }

    /// Consumes `mark`, or fails with `reason`.
    pub(super) fn expect(&mut self, text: &mut Text, mark: u8, reason: &str) -> Result<(), Error> {
        if self.take(text, mark)? {
            return Ok(());
        }
        let reason = if text.rest().is_empty() { "the file is cut short" } else { reason };
        Err(Error::InvalidJson { line: text.line, reason: reason.into() })
    }

    /// Brings the whole of the next value to the start of `text`, and gives its length.
    pub(super) fn value(&mut self, text: &mut Text) -> Result<usize, Error> {
        self.peek(text)?;
        loop {
            let held = text.rest().len();
            // A value or an error at the very end of the window may look different with more text.
            let is_all = text.is_complete() || held > text.limit.saturating_add(1);
            match value_length(text.rest()) {
                Ok(length) if length > text.limit => return Err(text.too_large()),
                Ok(length) if length < held || is_all => {
                    check_depth(&text.rest()[..length], text.line)?;
                    return Ok(length);
                }
                Err(cause) if is_all && cause.is_eof() && !text.is_complete() => {
                    check_depth(text.rest(), text.line)?;
                    return Err(text.too_large());
                }
                Err(cause) if is_all => return Err(Error::invalid_json(text.line, &cause)),
                _ => text.grow()?,
            }
        }
    }

    /// Consumes `bytes` of the given kind.
    pub(super) fn pass(&mut self, text: &mut Text, bytes: usize, kind: LineKind) {
        let passed = &text.rest().as_bytes()[..bytes];
        let Some(&last) = passed.last() else { return };
        let breaks = line_breaks(passed);
        self.line_kind = self.line_kind.max(Some(kind));
        if breaks > 0 {
            self.end_line(text);
            self.line_kind = (!matches!(last, b'\r' | b'\n')).then_some(kind);
        }
        text.advance(bytes, breaks.saturating_sub(1), kind);
    }

    fn end_line(&mut self, text: &mut Text) {
        if let Some(kind) = self.line_kind.take() {
            text.advance(0, 1, kind);
        }
    }
}

/// The length of the JSON value that `text` starts with.
pub(super) fn value_length(text: &str) -> serde_json::Result<usize> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    // Only the parser can make its error for a text without a value.
    values.next().unwrap_or_else(|| serde_json::from_str(""))?;
    Ok(values.byte_offset())
}

/// `value` without the white space between its parts.
pub(super) fn compact(value: &str) -> String {
    let is_kept = |&(c, in_string): &(char, bool)| in_string || !c.is_ascii_whitespace();
    characters(value).filter(is_kept).map(|(c, _)| c).collect()
}

fn check_depth(value: &str, line: u64) -> Result<(), Error> {
    if memchr::memchr2_iter(b'[', b'{', value.as_bytes()).nth(MAX_DEPTH).is_none() {
        return Ok(());
    }
    let mut depth = 0usize;
    for character in characters(value) {
        match character {
            ('[' | '{', false) if depth == MAX_DEPTH => return Err(Error::TooDeep { line }),
            ('[' | '{', false) => depth += 1,
            (']' | '}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// Each character of `value`, and whether a string is open after it.
fn characters(value: &str) -> impl Iterator<Item = (char, bool)> {
    let (mut in_string, mut is_escaped) = (false, false);
    value.chars().map(move |c| {
        in_string ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        (c, in_string)
    })
}
