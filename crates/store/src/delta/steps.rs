//! The steps of a delta, which walk through the entries of its base.

use std::io::{self, Write};

use abpir_format::layout::{Cursor, put_number};

use super::damaged;
use crate::Error;

/// A step is one number: its kind in the two lowest bits, and its argument above them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Takes so many entries of the base.
    Keep,
    /// Passes over so many.
    Skip,
    /// So many records follow; or the name of a file, and so many bytes of it.
    Add,
    /// The name of a file follows, whose bytes are those of the base's file with this id.
    Reuse,
}

pub(super) fn read(cursor: &mut Cursor<'_>) -> Result<Option<(Kind, u64)>, Error> {
    if cursor.0.is_empty() {
        return Ok(None);
    }
    let number = cursor.number().map_err(damaged)?;
    Ok(Some(([Kind::Keep, Kind::Skip, Kind::Add, Kind::Reuse][number as usize & 3], number >> 2)))
}

/// Writes steps, and joins those that keep or skip.
pub(super) struct Steps<W> {
    out: W,
    pending: (Kind, u64),
}

impl<W: Write> Steps<W> {
    pub(super) fn new(out: W) -> Self {
        Self { out, pending: (Kind::Keep, 0) }
    }

    /// Keeps or skips one entry.
    pub(super) fn pass(&mut self, kind: Kind) -> io::Result<()> {
        if self.pending.0 != kind {
            self.end_run()?;
        }
        self.pending = (kind, self.pending.1 + 1);
        Ok(())
    }

    /// Writes a step, and gives the place for what follows it.
    pub(super) fn start(&mut self, kind: Kind, argument: u64) -> io::Result<&mut W> {
        self.end_run()?;
        self.write(kind, argument)?;
        Ok(&mut self.out)
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.end_run()?;
        self.out.flush()
    }

    fn end_run(&mut self) -> io::Result<()> {
        match std::mem::replace(&mut self.pending, (Kind::Keep, 0)) {
            (_, 0) => Ok(()),
            (kind, count) => self.write(kind, count),
        }
    }

    fn write(&mut self, kind: Kind, argument: u64) -> io::Result<()> {
        let mut bytes = Vec::new();
        put_number(&mut bytes, argument << 2 | kind as u64);
        self.out.write_all(&bytes)
    }
}
