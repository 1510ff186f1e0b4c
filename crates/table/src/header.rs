//! Choosing the delimiter and the header row.

use std::cmp::Reverse;

use crate::account::LineKind;
use crate::banner::Banner;
use crate::headerless;
use crate::name::{KeyName, quoted, trim};
use crate::notes::Topic;
use crate::options::is_delimiter;
use crate::sample::{Sample, samples};
use crate::text::Text;
use crate::{Error, Format, Options};

/// Consumes `text` up to the end of the header, and gives a sample whose first row is the header.
/// `hint` is the format that the file's extension suggests.
pub(crate) fn find(
    text: &mut Text,
    options: &Options,
    hint: Option<Format>,
    key: &KeyName,
    banner: &Banner,
) -> Result<Sample, Error> {
    let mut samples = samples(text, options, hint, banner.row_comments())?;
    let is_first = options.header_line.is_some() || banner.holds_header;
    let header_of = |sample: &Sample| match is_first {
        true => sample.rows.first()?.position(key).map(|_| 0),
        false => sample.header(key),
    };
    let mut readings: Vec<_> = samples
        .iter()
        .enumerate()
        .filter_map(|(at, sample)| header_of(sample).map(|row| (at, row, sample.fit(row))))
        .collect();
    readings.sort_by_key(|&(.., fit)| Reverse(fit));
    let Some(&(best, header, fit @ (is_split, _))) = readings.first() else {
        return Err(no_header(text, samples, options, key));
    };

    let sample = &samples[best];
    let line = sample.rows[header].line;
    if !is_first && headerless::is_data(&sample.rows[header..], key) {
        return Err(Error::HeaderIsData { line, key: key.given.clone() });
    }
    let rival = if is_split {
        readings.get(1).filter(|other| other.2 == fit).map(|other| &samples[other.0])
    } else {
        let mut others =
            samples.iter().filter(|other| other.dialect.delimiter != sample.dialect.delimiter);
        others.find(|other| other.is_table_after(line))
    };
    if let Some(rival) = rival {
        let delimiters = [sample.dialect.delimiter, rival.dialect.delimiter];
        return Err(Error::AmbiguousDelimiter { line, delimiters });
    }
    if !is_first && let Some((first, second)) = sample.rivals(header, key) {
        return Err(Error::AmbiguousHeader {
            line: first.line,
            columns: first.names(),
            other: second.line,
            key: key.given.clone(),
        });
    }

    let mut sample = samples.swap_remove(best);
    consume_header(text, &mut sample, header);
    Ok(sample)
}

/// Consumes `text` up to the end of the row `header`, and drops the rows above it from `sample`.
fn consume_header(text: &mut Text, sample: &mut Sample, header: usize) {
    let titles: Vec<_> = sample.rows.drain(..header).collect();
    let header = &sample.rows[0];
    if let Some(title) = titles.first() {
        text.notes.add(Topic::Title, || {
            let separator = char::from(sample.dialect.delimiter).to_string();
            format!(
                "skipped the title {} above the header on line {}; if that is wrong, set \
                 --header-line or --no-header, or leave out --key for a plain list",
                quoted(&title.names().join(&separator)),
                header.line
            )
        });
    }
    text.advance(0, titles.iter().map(|row| row.next.1 - row.line).sum(), LineKind::Title);
    text.advance(0, header.comments_above, LineKind::Comment);
    text.advance(0, header.line - text.line, LineKind::Blank);
    text.advance(header.next.0, header.next.1 - header.line, LineKind::Header);
}

/// Consumes a spreadsheet's `sep=;` line, if one is next, and gives its delimiter.
pub(crate) fn declared_delimiter(text: &mut Text) -> Result<Option<u8>, Error> {
    let Some((end, next)) = text.peek_line()? else {
        return Ok(None);
    };
    let line = text.rest()[..end].trim_start_matches(['"', '\u{feff}']);
    let Some((word, [delimiter, padding @ ..])) = line.as_bytes().split_at_checked(4) else {
        return Ok(None);
    };
    let delimiter = *delimiter;
    let declares = word.eq_ignore_ascii_case(b"sep=")
        && is_delimiter(delimiter)
        && !delimiter.is_ascii_alphanumeric()
        && padding.iter().all(|byte| *byte == delimiter || b"\" ,;\t".contains(byte));
    if declares {
        text.advance(next, 1, LineKind::Header);
    }
    Ok(declares.then_some(delimiter))
}

/// Explains why no row names the key.
fn no_header(text: &mut Text, mut samples: Vec<Sample>, options: &Options, key: &KeyName) -> Error {
    if let Some(fault) = samples[0].fault.take() {
        return fault;
    }
    if samples.iter().any(|sample| sample.rows.is_empty()) {
        if text.is_complete() {
            return options
                .header_line
                .map_or(Error::Empty, |line| Error::HeaderLineOutOfRange { line });
        }
        if samples[0].rows.is_empty() {
            return text.cannot_grow();
        }
    }
    if options.header_line.is_some() {
        samples.iter_mut().for_each(|sample| sample.rows.truncate(1));
    }
    let likely = samples.iter().filter_map(Sample::likely_header);
    likely.min_by_key(|&(_, rank)| Reverse(rank)).map_or(Error::Empty, |(row, _)| {
        Error::KeyNotFound { line: row.line, key: trim(&key.given).into(), columns: row.names() }
    })
}
