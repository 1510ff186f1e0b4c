//! A window of decoded text that slides over the file.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use crate::decode::{Decoder, Fault, Stop};
use crate::notes::{Notes, Topic};
use crate::{Error, Options, sniff};

const CHUNK: usize = 64 << 10;

/// The text not yet consumed, and the line where it starts.
pub(crate) struct Text {
    file: File,
    path: PathBuf,
    raw: Vec<u8>,
    file_ended: bool,
    decoder: Decoder,
    /// Held back until the text before it is used up, so that errors come in file order.
    fault: Option<Fault>,
    window: String,
    start: usize,
    pub(crate) line: u64,
    pub(crate) limit: usize,
    pub(crate) bytes_read: u64,
    pub(crate) notes: Notes,
}

impl Text {
    pub(crate) fn open(path: &Path, options: &Options) -> Result<Self, Error> {
        if path.is_dir() {
            return Err(Error::Folder { path: path.into() });
        }
        let mut text = Self {
            file: File::open(path).map_err(|cause| Error::Open { path: path.into(), cause })?,
            path: path.into(),
            raw: Vec::with_capacity(2 * CHUNK),
            file_ended: false,
            decoder: Decoder::new(None),
            fault: None,
            window: String::new(),
            start: 0,
            line: 1,
            limit: options.max_record_bytes,
            bytes_read: 0,
            notes: Notes::default(),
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
        text.decode_chunk();
        Ok(text)
    }

    pub(crate) fn rest(&self) -> &str {
        &self.window[self.start..]
    }

    /// Whether [`Self::rest`] runs to the end of the file.
    pub(crate) fn is_complete(&self) -> bool {
        self.file_ended && self.fault.is_none()
    }

    pub(crate) fn advance(&mut self, bytes: usize, lines: u64) {
        self.start += bytes;
        self.line += lines;
    }

    /// Widens the window to `bytes`, or as far as there is valid text.
    pub(crate) fn look_ahead(&mut self, bytes: usize) -> Result<(), Error> {
        self.window.drain(..self.start);
        self.start = 0;
        while self.window.len() < bytes && !self.file_ended && self.fault.is_none() {
            self.read_chunk()?;
            self.decode_chunk();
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
        if let Some(fault) = self.fault {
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

    pub(crate) fn too_large(&self) -> Error {
        Error::RecordTooLarge { line: self.line, limit: self.limit }
    }

    fn last_line(&self) -> u64 {
        self.line + line_breaks(self.rest().as_bytes())
    }

    /// Reads a whole chunk, so that a pipe is decoded exactly as a file is.
    fn read_chunk(&mut self) -> Result<(), Error> {
        let read = (&self.file)
            .take(CHUNK as u64)
            .read_to_end(&mut self.raw)
            .map_err(|cause| Error::Read { path: self.path.clone(), cause })?;
        self.bytes_read += read as u64;
        self.file_ended = read < CHUNK;
        Ok(())
    }

    fn decode_chunk(&mut self) {
        let (used, stop) = self.decoder.decode(&self.raw, self.file_ended, &mut self.window);
        self.raw.drain(..used);
        match stop {
            Stop::NeedsInput => {}
            Stop::Fault(fault) => self.fault = Some(fault),
            Stop::TurnsWestern => {
                let line = self.last_line();
                self.notes.add(Topic::Encoding, || {
                    format!(
                        "line {line} is not UTF-8, so the file is read as Windows-1252; \
                         if that is wrong, set --encoding"
                    )
                });
                self.decode_chunk();
            }
        }
    }
}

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
