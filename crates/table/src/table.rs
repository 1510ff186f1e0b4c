//! An open file and its rows.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::notes::Topic;
use crate::reader::Reader;
use crate::record::Record;
use crate::source::Source;
use crate::text::Text;
use crate::{Account, Error, Format, Options};

/// A list, a hosts file, or a table in CSV, TSV or JSON, read one row at a time.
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
        if path.is_dir() {
            return Err(Error::Folder { path: path.into() });
        }
        let file = File::open(path).map_err(|cause| Error::Open { path: path.into(), cause })?;
        Self::from_reader(file, path, options)
    }

    /// Does the same for any stream. `path` names it in messages, and its extension breaks ties.
    ///
    /// # Errors
    ///
    /// As for [`Self::open`].
    pub fn from_reader(
        reader: impl Read + Send + 'static,
        path: &Path,
        options: &Options,
    ) -> Result<Self, Error> {
        options.check()?;
        let mut text = Text::new(Source::new(reader, path)?, options)?;
        let reader = Reader::open(&mut text, options.clone(), hint(path))?;
        Ok(Self { text, reader, record: Record::default(), failed: false })
    }

    /// The trimmed names of the columns, all different, or `None` for JSON objects. A list has
    /// one, and a composite key adds one at the end.
    pub fn columns(&self) -> Option<&[String]> {
        match &self.reader {
            Reader::Delimited(reader) => Some(&reader.columns.names),
            Reader::Json(reader) => reader.is_list().then_some(&reader.key_name),
            Reader::List(reader) => Some(&reader.columns),
        }
    }

    /// The position of the key among [`Row::fields`].
    pub fn key_index(&self) -> usize {
        match &self.reader {
            Reader::Delimited(reader) => reader.columns.key_index,
            Reader::Json(_) | Reader::List(_) => 0,
        }
    }

    /// The key's name as the header or the first JSON object spells it, trimmed.
    pub fn key_name(&self) -> &str {
        match &self.reader {
            Reader::Delimited(reader) => &reader.columns.names[reader.columns.key_index],
            Reader::Json(reader) => &reader.key_name[0],
            Reader::List(reader) => &reader.columns[0],
        }
    }

    /// Short remarks for the user on how the file was read. Reading rows can append a few, so
    /// look again after the last row.
    pub fn notes(&self) -> &[String] {
        self.text.notes.remarks()
    }

    /// Remarks like the [notes](Self::notes), on readings that could make a lookup miss.
    pub fn warnings(&self) -> &[String] {
        self.text.notes.warnings()
    }

    /// What became of each line so far.
    pub fn account(&self) -> Account {
        self.text.account
    }

    /// The number of bytes taken from the file so far, which runs a little ahead of the rows.
    pub fn bytes_read(&self) -> u64 {
        self.text.source.bytes_read()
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
        let line = self.reader.read(&mut self.text, &mut self.record);
        self.failed = line.is_err();
        let Some(line) = line? else {
            self.note_comments();
            return Ok(None);
        };
        Ok(Some(Row { line, record: &self.record, positions: self.reader.positions() }))
    }

    /// Says which marker was guessed, and how many lines it took.
    fn note_comments(&mut self) {
        let Some(marker) = self.reader.marker().filter(|marker| !marker.is_stated) else { return };
        let lines = self.text.account.comments;
        self.text.notes.add(Topic::Comments, || {
            format!(
                "{} starts a comment, so {lines} {} skipped; if that is wrong, set --comment or \
                 --no-comments",
                marker.text,
                if lines == 1 { "line is" } else { "lines are" }
            )
        });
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

    /// One field for each column. For JSON objects, two: the key (a string's content, or a number
    /// as written) and the object, as written in JSON Lines and otherwise without its spacing.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        self.positions.iter().map(|&at| self.record.get(at))
    }

    /// One of the [fields](Self::fields), which is empty if there are too few.
    pub fn field(&self, index: usize) -> &str {
        self.positions.get(index).map_or("", |&at| self.record.get(at))
    }
}

/// The format that the extension suggests, looking past that of a compressor.
fn hint(path: &Path) -> Option<Format> {
    let is_compressed = path.extension().is_some_and(|name| name == "gz" || name == "zst");
    let path = if is_compressed { Path::new(path.file_stem()?) } else { path };
    path.extension()?.to_str()?.parse().ok().filter(|format: &Format| !format.is_list())
}
