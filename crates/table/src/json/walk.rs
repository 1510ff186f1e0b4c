//! Going from one record to the next: in a stream, in an array, or in an array within an object.

use super::cursor::Cursor;
use super::object::key_text;
use crate::Error;
use crate::account::LineKind;
use crate::comment::Marker;
use crate::name::{quoted, trim};
use crate::notes::Topic;
use crate::text::Text;

#[derive(Debug)]
pub(super) struct Walk {
    pub(super) cursor: Cursor,
    /// The members that lead to the array of records.
    within: Vec<String>,
    /// Whether the records are the elements of arrays.
    pub(super) has_arrays: bool,
    in_array: bool,
    /// Comments may stand between values, outside all brackets.
    pub(super) marker: Option<Marker>,
}

impl Walk {
    pub(super) fn new(text: &Text, within: Option<&str>, marker: Option<Marker>) -> Self {
        Self {
            cursor: Cursor::default(),
            within: within.iter().flat_map(|path| path.split('.')).map(String::from).collect(),
            has_arrays: within.is_some() || trim(text.rest()).starts_with('['),
            in_array: false,
            marker,
        }
    }

    /// Moves to the start of the next record, and tells whether there is one.
    pub(super) fn next(&mut self, text: &mut Text) -> Result<bool, Error> {
        loop {
            if self.in_array {
                if self.cursor.take(text, b',')? {
                    return Ok(true);
                }
                self.cursor.expect(text, b']', "expected `,` or `]`")?;
                self.leave(text)?;
            }
            if !self.skip_comments(text)? {
                return Ok(false);
            }
            if !self.has_arrays {
                return Ok(true);
            }
            self.enter(text)?;
            if self.cursor.peek(text)? != Some(b']') {
                return Ok(true);
            }
        }
    }

    /// Tells whether anything follows.
    fn skip_comments(&mut self, text: &mut Text) -> Result<bool, Error> {
        while let Some(next) = self.cursor.peek(text)? {
            let Some(marker) = self.marker.as_ref().filter(|_| !b"[{".contains(&next)) else {
                return Ok(true);
            };
            match text.peek_line()? {
                Some((end, _)) if text.rest().starts_with(&marker.text) => {
                    self.cursor.pass(text, end, LineKind::Comment);
                }
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    /// Consumes all up to the first element of the array.
    fn enter(&mut self, text: &mut Text) -> Result<(), Error> {
        let missing = |line| Error::NoArray { line, path: self.within.join(".") };
        for step in &self.within {
            if !self.cursor.take(text, b'{')? {
                return Err(missing(text.line));
            }
            while self.cursor.peek(text)? == Some(b'}') || !seek(&mut self.cursor, text, step)? {
                if self.cursor.peek(text)? == Some(b'}') {
                    return Err(missing(text.line));
                }
                self.cursor.expect(text, b',', "expected `,` or `}`")?;
            }
        }
        if !self.within.is_empty() && self.cursor.peek(text)? != Some(b'[') {
            return Err(missing(text.line));
        }
        self.in_array = true;
        self.cursor.expect(text, b'[', "trailing characters after the array")
    }

    /// Consumes the rest of the objects around the array.
    fn leave(&mut self, text: &mut Text) -> Result<(), Error> {
        for step in self.within.iter().rev() {
            while self.cursor.take(text, b',')? {
                if seek(&mut self.cursor, text, step)? {
                    return Err(Error::DuplicateColumn { line: text.line, name: step.clone() });
                }
            }
            self.cursor.expect(text, b'}', "expected `,` or `}`")?;
        }
        self.in_array = false;
        Ok(())
    }
}

/// Consumes the name of a member and tells whether it is `wanted`. If not, its value goes too.
fn seek(cursor: &mut Cursor, text: &mut Text, wanted: &str) -> Result<bool, Error> {
    let length = cursor.value(text)?;
    let line = text.line;
    let written = &text.rest()[..length];
    let name = key_text(written, line)?.filter(|_| written.starts_with('"'));
    let unnamed = || Error::InvalidJson { line, reason: "expected a name".into() };
    let name = name.ok_or_else(unnamed)?.into_owned();
    cursor.pass(text, length, LineKind::Framing);
    cursor.expect(text, b':', "expected `:`")?;
    if name == wanted {
        return Ok(true);
    }
    let length = cursor.value(text)?;
    if text.rest().starts_with('[') {
        text.notes.warn(Topic::SkippedArray, || {
            format!("line {line}: the array {} is outside --within, and not packed", quoted(&name))
        });
    }
    cursor.pass(text, length, LineKind::Framing);
    Ok(false)
}
