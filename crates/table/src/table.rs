//! An open file and its rows.

use std::fmt;
use std::path::Path;

use crate::delimited::Delimited;
use crate::json::{JsonLines, starts_like_json};
use crate::name::{KeyName, is_blank};
use crate::record::Record;
use crate::text::Text;
use crate::{Error, Format, Options, header};

/// A CSV, TSV or JSON Lines file, read one row at a time.
pub struct Table {
    text: Text,
    reader: Reader,
    record: Record,
    failed: bool,
}

impl Table {
    /// Opens a file or a pipe and reads enough of it to find the key column.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, is not a table, lacks the key column, or can be read in
    /// two ways that `options` does not choose between.
    pub fn open(path: &Path, options: &Options) -> Result<Self, Error> {
        if options.delimiter.is_some_and(|byte| !header::is_delimiter(byte)) {
            return Err(Error::InvalidDelimiter);
        }
        if options.header_line == Some(0) {
            return Err(Error::HeaderLineOutOfRange { line: 0 });
        }
        let hint = path.extension().and_then(|name| name.to_str()?.parse().ok());
        let mut text = Text::open(path, options)?;
        let reader = Reader::new(&mut text, options.clone(), hint)?;
        Ok(Self { text, reader, record: Record::default(), failed: false })
    }

    /// The trimmed names of the columns, all different, or `None` for JSON Lines.
    pub fn columns(&self) -> Option<&[String]> {
        match &self.reader {
            Reader::Delimited(reader) => Some(&reader.columns),
            Reader::Json(_) => None,
        }
    }

    /// The position of the key among [`Row::fields`].
    pub fn key_index(&self) -> usize {
        match &self.reader {
            Reader::Delimited(reader) => reader.key_index,
            Reader::Json(_) => 0,
        }
    }

    /// The key's name as the header or the first JSON object spells it, trimmed.
    pub fn key_name(&self) -> &str {
        match &self.reader {
            Reader::Delimited(reader) => &reader.columns[reader.key_index],
            Reader::Json(reader) => &reader.key_name,
        }
    }

    /// Short remarks for the user on how the file was read. Reading rows can append a few, so
    /// look again after the last row.
    pub fn notes(&self) -> &[String] {
        self.text.notes.remarks()
    }

    /// The number of bytes taken from the file so far, which runs a little ahead of the rows.
    pub fn bytes_read(&self) -> u64 {
        self.text.bytes_read
    }

    /// Reads the next row, or gives `None` after the last.
    ///
    /// # Errors
    ///
    /// Fails if reading does, or if the row is malformed, is too large or has no key. An error
    /// ends the table: later calls give `None`.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>, Error> {
        if self.failed {
            return Ok(None);
        }
        let (text, record) = (&mut self.text, &mut self.record);
        let (line, positions) = match &self.reader {
            Reader::Delimited(reader) => (reader.read(text, record), &reader.positions[..]),
            Reader::Json(reader) => (reader.read(text, record), &[0, 1][..]),
        };
        self.failed = line.is_err();
        Ok(line?.map(|line| Row { line, record: &self.record, positions }))
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Table")
            .field("columns", &self.columns())
            .field("key_name", &self.key_name())
            .field("line", &self.text.line)
            .finish_non_exhaustive()
    }
}

/// One row of a [`Table`]. Its key is not blank.
#[derive(Debug)]
pub struct Row<'a> {
    line: u64,
    record: &'a Record,
    positions: &'a [usize],
}

impl Row<'_> {
    /// The line of the file where the row starts, counting from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// For CSV and TSV, one field for each column. For JSON Lines, two: the key (a string's
    /// content, or a number as written) and the line's object as written, trimmed.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        self.positions.iter().map(|&at| self.record.get(at))
    }
}

enum Reader {
    Delimited(Delimited),
    Json(JsonLines),
}

impl Reader {
    fn new(text: &mut Text, mut options: Options, hint: Option<Format>) -> Result<Self, Error> {
        let key = KeyName::new(&options.key_column);
        // An array saved on one line is over any limit, but its size is not what needs fixing.
        if options.format.is_none_or(|format| format == Format::JsonLines)
            && text.rest().starts_with("[{")
        {
            return Err(Error::JsonArray { line: 1 });
        }
        skip_to(text, None)?;
        if options.format != Some(Format::JsonLines) && options.header_line != Some(text.line) {
            options.delimiter = options.delimiter.or(header::declared_delimiter(text)?);
        }
        let end = skip_to(text, options.header_line)?;
        let line = text.line;
        let is_json = match options.format {
            Some(format) => format == Format::JsonLines,
            None => starts_like_json(text.rest()),
        };
        if is_json {
            return JsonLines::new(&text.rest()[..end], line, key).map(Self::Json);
        }
        match header::find(text, &options, hint, &key) {
            Ok(sample) => Delimited::new(&sample, &key, &mut text.notes).map(Self::Delimited),
            // The content fits neither format, so the extension picks the more useful message.
            Err(Error::KeyNotFound { columns, .. })
                if options.format.is_none()
                    && hint == Some(Format::JsonLines)
                    && (columns.len() == 1 || text.rest().contains('{')) =>
            {
                let end = skip_to(text, None)?;
                JsonLines::new(&text.rest()[..end], line, key).map(Self::Json)
            }
            Err(error) => Err(error),
        }
    }
}

/// Moves to the first line, not before `first`, that is not blank, and gives its length.
fn skip_to(text: &mut Text, first: Option<u64>) -> Result<usize, Error> {
    while let Some((end, next)) = text.peek_line()? {
        if text.line >= first.unwrap_or(1) && !is_blank(&text.rest()[..end]) {
            return Ok(end);
        }
        text.advance(next, 1);
    }
    Err(first.map_or(Error::Empty, |line| Error::HeaderLineOutOfRange { line }))
}
