//! A window of decoded text that slides over the file.

use encoding_rs::Encoding;

use crate::account::{Account, LineKind};
use crate::decode::{Decoder, Fault, Stop};
use crate::line::{line_breaks, line_end, past_line_break};
use crate::name::{is_blank, trim};
use crate::notes::{Notes, Topic};
use crate::source::Source;
use crate::{Error, Options, sniff};

const BREAKS: [char; 2] = ['\r', '\n'];
const CHUNK: usize = 64 << 10;
/// How far past the first byte that is not UTF-8 we look before choosing an encoding.
const EVIDENCE_BYTES: usize = 1 << 20;

/// The text not yet consumed, and the line where it starts.
pub(crate) struct Text {
    pub(crate) source: Source,
    raw: Vec<u8>,
    file_ended: bool,
    decoder: Decoder,
    /// Held back until the text before it is used up, so that errors come in file order.
    fault: Option<Fault>,
    window: String,
    start: usize,
    pub(crate) line: u64,
    pub(crate) limit: usize,
    pub(crate) notes: Notes,
    pub(crate) account: Account,
}

impl Text {
    pub(crate) fn new(source: Source, options: &Options) -> Result<Self, Error> {
        let mut text = Self {
            source,
            raw: Vec::with_capacity(2 * CHUNK),
            file_ended: false,
            decoder: Decoder::new(None),
            fault: None,
            window: String::new(),
            start: 0,
            line: 1,
            limit: options.max_record_bytes,
            notes: Notes::default(),
            account: Account::default(),
        };
        text.read_chunk()?;
        sniff::check_signature(&text.raw)?;
        let stated = options.encoding.map(|encoding| encoding.0);
        let known = match Encoding::for_bom(&text.raw) {
            Some((marked, length)) => {
                text.raw.drain(..length);
                if stated.is_some_and(|stated| stated != marked) {
                    text.notes.add(Topic::Encoding, || {
                        format!(
                            "the file is marked as {}, which overrides --encoding",
                            marked.name()
                        )
                    });
                }
                Some(marked)
            }
            None => stated.or_else(|| sniff::unmarked_utf16(&text.raw)),
        };
        text.decoder = Decoder::new(known);
        text.decode_chunk()?;
        Ok(text)
    }

    pub(crate) fn rest(&self) -> &str {
        &self.window[self.start..]
    }

    /// Whether [`Self::rest`] runs to the end of the file.
    pub(crate) fn is_complete(&self) -> bool {
        self.file_ended && self.fault.is_none()
    }

    /// The whole lines of [`Self::rest`] that are not blank, trimmed.
    pub(crate) fn lines_ahead(&self) -> impl Iterator<Item = &str> + Clone {
        let rest = self.rest();
        let end = if self.is_complete() { rest.len() } else { rest.rfind(BREAKS).unwrap_or(0) };
        rest[..end].split(BREAKS).map(trim).filter(|line| !line.is_empty())
    }

    /// Consumes `bytes`, which end `lines` lines, and enters those in the account.
    pub(crate) fn advance(&mut self, bytes: usize, lines: u64, kind: LineKind) {
        self.start += bytes;
        self.line += lines;
        self.account.count(kind, lines);
    }

    /// Moves to the first line, not before `first`, that is not blank, and gives its length
    /// without and with its line break.
    pub(crate) fn skip_to(&mut self, first: u64) -> Result<Option<(usize, usize)>, Error> {
        while let Some((end, next)) = self.peek_line()? {
            if is_blank(&self.rest()[..end]) {
                self.advance(next, 1, LineKind::Blank);
            } else if self.line < first {
                self.advance(next, 1, LineKind::Title);
            } else {
                return Ok(Some((end, next)));
            }
        }
        Ok(None)
    }

    /// Widens the window to `bytes`, or as far as there is valid text.
    pub(crate) fn look_ahead(&mut self, bytes: usize) -> Result<(), Error> {
        if self.rest().len() >= bytes || self.file_ended || self.fault.is_some() {
            return Ok(());
        }
        self.window.drain(..self.start);
        self.start = 0;
        while self.window.len() < bytes && !self.file_ended && self.fault.is_none() {
            self.read_chunk()?;
            self.decode_chunk()?;
        }
        Ok(())
    }

    /// Widens the window for a record that does not end in it. Doubling keeps the cost of
    /// parsing the record again linear.
    pub(crate) fn grow(&mut self) -> Result<(), Error> {
        let held = self.rest().len();
        // The limit leaves out the line break, of which a CR may be held already.
        if held > self.limit.saturating_add(1) {
            return Err(self.too_large());
        }
        if let Some(fault) = &self.fault {
            return Err(fault.at(self.last_line()));
        }
        self.look_ahead((2 * held + 1).min(self.limit.saturating_add(2)))
    }

    /// The length of the next line without and with its line break, or `None` at the end.
    pub(crate) fn peek_line(&mut self) -> Result<Option<(usize, usize)>, Error> {
        loop {
            let rest = self.rest().as_bytes();
            let end = line_end(rest, 0);
            match past_line_break(rest, end, self.is_complete()) {
                None => self.grow()?,
                Some(0) => return Ok(None),
                Some(_) if end > self.limit => return Err(self.too_large()),
                Some(next) => return Ok(Some((end, next))),
            }
        }
    }

    /// Why the window holds no whole record.
    pub(crate) fn cannot_grow(&mut self) -> Error {
        self.grow().err().unwrap_or_else(|| self.too_large())
    }

    pub(crate) fn too_large(&self) -> Error {
        Error::RecordTooLarge { line: self.line, limit: self.limit }
    }

    fn last_line(&self) -> u64 {
        self.line + line_breaks(self.rest().as_bytes())
    }

    /// Reads a whole chunk, so that a pipe is decoded exactly as a file is.
    fn read_chunk(&mut self) -> Result<(), Error> {
        self.file_ended = self.source.read(CHUNK, &mut self.raw)? < CHUNK;
        Ok(())
    }

    fn decode_chunk(&mut self) -> Result<(), Error> {
        let (used, stop) = self.decoder.decode(&self.raw, self.file_ended, &mut self.window);
        self.raw.drain(..used);
        match stop {
            Stop::NeedsInput => {}
            Stop::Fault(fault) => self.fault = Some(fault),
            Stop::NotUtf8 => self.choose_encoding()?,
        }
        Ok(())
    }

    fn choose_encoding(&mut self) -> Result<(), Error> {
        while self.raw.len() < EVIDENCE_BYTES && !self.file_ended {
            self.read_chunk()?;
        }
        let line = self.last_line();
        let name = self.decoder.choose(&self.raw, line).name().replace("windows", "Windows");
        self.notes.add(Topic::Encoding, || {
            format!(
                "line {line} is not UTF-8, so the file is read as {name}; \
                 if that is wrong, set --encoding"
            )
        });
        self.decode_chunk()
    }
}
