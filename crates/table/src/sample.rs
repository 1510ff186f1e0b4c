//! The first rows of a file as one delimiter would split them.

use std::cmp::Reverse;

use crate::comment::Marker;
use crate::limits::SAMPLE_BYTES;
use crate::line::{line_breaks, line_end, past_line_break};
use crate::name::{KeyName, trim};
use crate::record::Record;
use crate::split::Dialect;
use crate::text::Text;
use crate::{Error, Format, Options};

/// How many rows may be the header.
const HEADER_ROWS: usize = 30;
/// How many rows are sampled, which leaves 100 below any header.
pub(crate) const SAMPLE_ROWS: usize = HEADER_ROWS + 100;
/// How many rows that nothing sets apart may pass for the title of a single column.
const LIST_TITLE_ROWS: usize = 3;

pub(crate) struct Sample {
    pub(crate) dialect: Dialect,
    /// The rows that are not blank.
    pub(crate) rows: Vec<SampleRow>,
    /// What is wrong with the first row, if it cannot be split.
    pub(crate) fault: Option<Error>,
    /// Whether the text opens a Markdown code block, whose closing line is then no row.
    pub(crate) fenced: bool,
}

pub(crate) struct SampleRow {
    pub(crate) record: Record,
    pub(crate) line: u64,
    /// How many lines of the sample before this row are comments.
    pub(crate) comments_above: u64,
    /// The offset and the line of what follows the row.
    pub(crate) next: (usize, u64),
}

impl Sample {
    /// Splits the start of `text`. A line that cannot be split, as a title may not, is one field.
    pub(crate) fn take(text: &Text, dialect: Dialect, comments: Option<&Marker>) -> Self {
        let mut sample =
            Self { dialect, rows: Vec::new(), fault: None, fenced: text.rest().starts_with("```") };
        let (mut offset, mut line) = (0, text.line);
        let mut comments_above = 0;
        while offset < text.rest().len() && sample.rows.len() < SAMPLE_ROWS {
            let rest = &text.rest()[offset..];
            let end = line_end(rest.as_bytes(), 0);
            let whole_line = past_line_break(rest.as_bytes(), end, true).unwrap_or(end);
            if comments.is_some_and(|marker| marker.hides_row(&rest[..end])) {
                (offset, line, comments_above) =
                    (offset + whole_line, line + 1, comments_above + 1);
                continue;
            }
            let mut record = Record::default();
            let (bytes, lines) = match dialect.split(rest, text.is_complete(), line, &mut record) {
                Ok(Some(split)) => (split.bytes, split.lines),
                Ok(None) => break,
                Err(error) => {
                    if sample.rows.is_empty() {
                        sample.fault = Some(error);
                    }
                    record.clear();
                    record.push(&rest[..end]);
                    (whole_line, 1)
                }
            };
            let next = (offset + bytes, line + lines);
            if record.width() > 0 {
                sample.rows.push(SampleRow { record, line, comments_above, next });
            }
            (offset, line) = next;
        }
        sample
    }

    /// The first row that names the key, unless it is a title: prose just above another such
    /// row, or narrower than both a later such row and the rows below that.
    pub(crate) fn header(&self, key: &KeyName) -> Option<usize> {
        (0..self.rows.len().min(HEADER_ROWS))
            .filter(|&at| self.rows[at].position(key).is_some())
            .reduce(|first, later| {
                let width = self.rows[first].record.width();
                let below = &self.rows[later + 1..];
                let wider = below.iter().filter(|row| row.record.width() > width).count();
                let is_title = self.rows[later].record.width() > width && 2 * wider >= below.len();
                let is_caption = later == first + 1
                    && self.rows[first].is_prose()
                    && !self.rows[later].is_prose();
                if is_title || is_caption { later } else { first }
            })
    }

    /// Ranks this reading: whether the header is split at all, then how the rows below agree.
    pub(crate) fn fit(&self, header: usize) -> (bool, i64) {
        let fields = self.rows[header].record.len();
        let vote = |row: &SampleRow| match row.record.len() {
            same if same == fields => 1,
            1 => -1,
            _ => 0,
        };
        match fields {
            1 => (false, 0),
            _ => (true, self.rows[header + 1..].iter().map(vote).sum()),
        }
    }

    /// Two rows that could each be the header, if the choice of `header` is open to doubt.
    pub(crate) fn rivals(&self, header: usize, key: &KeyName) -> Option<(&SampleRow, &SampleRow)> {
        let chosen = &self.rows[header];
        let filled = chosen.record.filled();
        // The key's name may be a mere value below the true header.
        let above = &self.rows[..header];
        let set_apart = above.last().is_some_and(|row| row.next.1 < chosen.line);
        let rival = above.iter().find(|row| {
            let is_prose = row.is_prose() && !chosen.is_prose();
            row.record.filled() >= filled && !is_prose
        });
        let allowed = match (set_apart, filled) {
            (true, _) | (_, 1) => LIST_TITLE_ROWS,
            _ => 0,
        };
        if let Some(rival) = rival
            && header > allowed
        {
            return Some((rival, chosen));
        }
        // A title as wide as the header may name the key too.
        let below = self.rows.get(header + 1)?;
        let moved = Some(below.position(key)?) != chosen.position(key);
        (moved || chosen.record.width() == 1).then_some((chosen, below))
    }

    /// The row that looks most like a header when none names the key, and its rank.
    pub(crate) fn likely_header(&self) -> Option<(&SampleRow, (bool, usize, usize))> {
        let alike = |fields| self.rows.iter().filter(|row| row.record.len() == fields).count();
        let rank = |row: &SampleRow| {
            let fields = row.record.len();
            (row.record.filled() > 1, alike(fields), fields)
        };
        let ranked = self.rows.iter().take(HEADER_ROWS).map(|row| (row, rank(row)));
        ranked.min_by_key(|&(_, rank)| Reverse(rank))
    }

    /// Whether the rows after `line` form a table of several columns.
    pub(crate) fn is_table_after(&self, line: u64) -> bool {
        let below = self.rows.iter().filter(|row| row.line > line);
        let counts: Vec<_> = below.map(|row| row.record.len()).collect();
        counts.len() > 1 && counts.iter().all(|&count| count > 1 && count == counts[0])
    }
}

impl SampleRow {
    /// The trimmed fields, without the blank ones at the end.
    pub(crate) fn names(&self) -> Vec<String> {
        let fields = self.record.fields().take(self.record.width());
        fields.map(|name| trim(name).into()).collect()
    }

    pub(crate) fn position(&self, key: &KeyName) -> Option<usize> {
        self.record.fields().position(|name| key.likeness(name).is_some())
    }

    /// Whether the row reads as a comment, a label or a sentence with commas.
    fn is_prose(&self) -> bool {
        let first = self.record.get(0);
        first.starts_with('#') || first.ends_with(':') || self.record.get(1).starts_with(' ')
    }
}

/// One sample for each possible delimiter, the preferred one first.
pub(crate) fn samples(
    text: &mut Text,
    options: &Options,
    hint: Option<Format>,
    comments: Option<&Marker>,
) -> Result<Vec<Sample>, Error> {
    text.look_ahead(SAMPLE_BYTES)?;
    if line_breaks(text.rest().as_bytes()) < SAMPLE_ROWS as u64 {
        // Rows this long leave no certainty that the window holds the header.
        let first = line_end(text.rest().as_bytes(), 0);
        let longest = text.limit.min(16 * SAMPLE_BYTES);
        text.look_ahead(first + longest + SAMPLE_BYTES)?;
    }
    let delimiters = match (options.delimiter, options.format, hint) {
        (Some(delimiter), ..) => vec![delimiter],
        (_, Some(Format::Tsv), _) => b"\t".to_vec(),
        (_, None, Some(Format::Tsv)) => b"\t,;|".to_vec(),
        _ => b",;\t|".to_vec(),
    };
    let bytes = text.rest().as_bytes();
    let cr_lines = matches!(bytes[line_end(bytes, 0)..], [b'\r', next, ..] if next != b'\n');
    let dialect = |delimiter| Dialect {
        delimiter,
        stray_quotes: options.format.map_or(delimiter == b'\t', |format| format == Format::Tsv),
        cr_lines,
        limit: text.limit,
    };
    Ok(delimiters
        .into_iter()
        .map(|delimiter| Sample::take(text, dialect(delimiter), comments))
        .collect())
}
