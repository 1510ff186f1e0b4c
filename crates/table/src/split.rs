//! Splitting one record of delimited text into fields.
//!
//! General CSV parsers accept any quoting without a word. This one tells a quoted field from a
//! stray or unclosed quote, which otherwise takes the following rows into one value.

use memchr::{memchr, memchr_iter, memchr3, memrchr2};

use crate::Error;
use crate::line::{line_breaks, line_end, past_line_break};
use crate::record::Record;

/// How a file writes its records.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect {
    /// An ASCII character.
    pub(crate) delimiter: u8,
    /// Whether a field may start with a quote that is plain text, as in TSV.
    pub(crate) stray_quotes: bool,
    /// Whether lines end in a lone CR.
    pub(crate) cr_lines: bool,
    pub(crate) limit: usize,
}

/// The extent of a record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    /// The length with the final line break.
    pub(crate) bytes: usize,
    pub(crate) lines: u64,
    /// Whether an opening quote that did not close in its field was kept as text.
    pub(crate) stray_quote: bool,
}

enum Quote {
    ClosesAt(usize),
    /// Part of the value, as in `"Weird" Al`.
    Text,
    Stray,
    NeedsMore,
    Unclosed,
    Misplaced,
}

impl Dialect {
    /// Fills `record` from the start of `text`, which is on `line` and is `complete` if it runs
    /// to the end of the file. Gives `None` if more text is needed.
    pub(crate) fn split(
        &self,
        text: &str,
        complete: bool,
        line: u64,
        record: &mut Record,
    ) -> Result<Option<Split>, Error> {
        let bytes = text.as_bytes();
        let too_large = || Error::RecordTooLarge { line, limit: self.limit };
        let (mut start, mut breaks, mut stray_quote) = (0, 0, false);
        record.clear();
        loop {
            let mut close = None;
            let mut open = start;
            if bytes.get(start) == Some(&b'"') {
                let line = line + breaks;
                match self.quote(bytes, start, complete) {
                    Quote::ClosesAt(at) => close = Some(at),
                    Quote::Text => {}
                    Quote::Stray => stray_quote = true,
                    Quote::NeedsMore => return Ok(None),
                    Quote::Unclosed => return Err(Error::UnclosedQuote { line }),
                    Quote::Misplaced => return Err(Error::MisplacedQuote { line }),
                }
            } else if let Some(spaced) = self.quote_after_spaces(bytes, start) {
                match self.spaced_quote(bytes, spaced, complete) {
                    Quote::ClosesAt(at) => (open, close) = (spaced, Some(at)),
                    Quote::NeedsMore => return Ok(None),
                    _ => {}
                }
            }
            let end = self.field_end(bytes, close.unwrap_or(start));
            if end > self.limit {
                return Err(too_large());
            }
            match close {
                Some(close) => breaks += self.unquote(&text[open + 1..close], record),
                None => record.push(&text[start..end]),
            }
            if bytes.get(end) != Some(&self.delimiter) {
                let next = past_line_break(bytes, end, complete);
                return Ok(next.map(|bytes| Split { bytes, lines: breaks + 1, stray_quote }));
            }
            start = end + 1;
        }
    }

    fn field_end(&self, bytes: &[u8], from: usize) -> usize {
        memchr3(self.delimiter, b'\n', b'\r', &bytes[from..]).map_or(bytes.len(), |at| from + at)
    }

    /// Decides what the quote at `open`, the start of a field, means.
    fn quote(&self, bytes: &[u8], open: usize, complete: bool) -> Quote {
        let Some(close) = closing_quote(bytes, open) else {
            // Without a delimiter in it, an overlong stretch is one large value and not rows.
            let rows_follow =
                || bytes.len() > self.limit && bytes[open..].contains(&self.delimiter);
            return match complete {
                _ if self.stray_quotes && (complete || rows_follow()) => Quote::Stray,
                true => Quote::Unclosed,
                false => Quote::NeedsMore,
            };
        };
        let end = self.field_end(bytes, close);
        if end == bytes.len() && !complete {
            return Quote::NeedsMore;
        }
        if bytes[close + 1..end].iter().any(|&byte| byte != b' ') {
            return match self.field_end(bytes, open) > close {
                true => Quote::Text,
                false if self.stray_quotes => Quote::Stray,
                false => Quote::Misplaced,
            };
        }
        if self.stray_quotes && line_end(&bytes[..close], open) < close {
            if line_end(bytes, close) == bytes.len() && !complete {
                return Quote::NeedsMore;
            }
            if self.takes_in_a_row(bytes, open, close) {
                return Quote::Stray;
            }
        }
        Quote::ClosesAt(close)
    }

    /// The position of the quote in a field that starts like the second of `"a", "b"`.
    fn quote_after_spaces(&self, bytes: &[u8], start: usize) -> Option<usize> {
        let is_space = |byte: &&u8| matches!(byte, b' ' | b'\t') && **byte != self.delimiter;
        let open = start + bytes[start..].iter().take_while(is_space).count();
        (!self.stray_quotes && bytes.get(open) == Some(&b'"')).then_some(open)
    }

    /// A quote after spaces is text unless it plainly encloses the field.
    fn spaced_quote(&self, bytes: &[u8], open: usize, complete: bool) -> Quote {
        match (Self { stray_quotes: true, ..*self }).quote(bytes, open, complete) {
            Quote::ClosesAt(close) if close > self.limit => Quote::Text,
            meaning => meaning,
        }
    }

    /// Whether quotes on different lines are better read as two stray ones: there is a delimiter
    /// between them, and a later line has as many fields as the first, which has several.
    fn takes_in_a_row(&self, bytes: &[u8], open: usize, close: usize) -> bool {
        let start = memrchr2(b'\n', b'\r', &bytes[..open]).map_or(0, |at| at + 1);
        let mut counts = bytes[start..line_end(bytes, close)]
            .split(|byte| matches!(byte, b'\n' | b'\r'))
            .map(|line| memchr_iter(self.delimiter, line).count());
        let first = counts.next().unwrap_or(0);
        first > 0
            && bytes[open..close].contains(&self.delimiter)
            && counts.any(|count| count >= first)
    }

    /// Adds the field written as `inner` between quotes, and counts its line breaks.
    fn unquote(&self, inner: &str, record: &mut Record) -> u64 {
        if memchr3(b'"', b'\n', b'\r', inner.as_bytes()).is_none() {
            record.push(inner);
            return 0;
        }
        let written = inner.replace("\"\"", "\"");
        let mut value = written.replace("\r\n", "\n");
        if self.cr_lines {
            value = value.replace('\r', "\n");
        }
        match value == written {
            true => record.push(&value),
            false => record.push_changed(&value, written),
        }
        line_breaks(inner.as_bytes())
    }
}

/// The first quote after `open` that is not doubled.
fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut from = open + 1;
    loop {
        let at = from + memchr(b'"', &bytes[from..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        from = at + 2;
    }
}
