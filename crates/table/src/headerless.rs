//! Tables whose first row is data.

use std::cmp::Reverse;
use std::net::IpAddr;

use crate::banner::Banner;
use crate::list::shared_separator;
use crate::name::{KeyName, is_hash, is_number, trim};
use crate::sample::{Sample, SampleRow, samples};
use crate::text::Text;
use crate::{Error, Format, Options};

/// Chooses the delimiter that splits most rows alike. It consumes nothing.
pub(crate) fn find(
    text: &mut Text,
    options: &Options,
    hint: Option<Format>,
    banner: &Banner,
) -> Result<Sample, Error> {
    let mut samples = samples(text, options, hint, banner.row_comments())?;
    samples.sort_by_cached_key(|sample| Reverse(rows_alike(sample)));
    let line = text.line;
    let fit = rows_alike(&samples[0]);
    if let Some(rival) = samples.get(1).filter(|rival| fit > 0 && rows_alike(rival) == fit) {
        let delimiters = [samples[0].dialect.delimiter, rival.dialect.delimiter];
        return Err(Error::AmbiguousDelimiter { line, delimiters });
    }
    let sample = samples.swap_remove(0);
    if sample.rows.is_empty() {
        return Err(if text.is_complete() { Error::Empty } else { text.cannot_grow() });
    }
    if fit == 0 && options.delimiter.is_none() && options.format.is_none() {
        let values: Vec<_> = sample.rows.iter().map(|row| trim(row.record.get(0))).collect();
        if let Some(other @ (b':' | b' ')) = shared_separator(&values) {
            let delimiters = [sample.dialect.delimiter, other];
            return Err(Error::AmbiguousDelimiter { line, delimiters });
        }
    }
    Ok(sample)
}

/// The number of columns. The widest row is no guide: it may hold an unquoted delimiter, and
/// must then be refused.
pub(crate) fn width(sample: &Sample) -> usize {
    let fields = usual_length(sample);
    let rows = sample.rows.iter().filter(|row| row.record.len() == fields);
    rows.map(|row| row.record.width()).max().unwrap_or(1)
}

/// The number of fields that most rows have.
fn usual_length(sample: &Sample) -> usize {
    let lengths = || sample.rows.iter().map(|row| row.record.len());
    let rank = |&length: &usize| (lengths().filter(|&other| other == length).count(), length);
    lengths().max_by_key(rank).unwrap_or(1)
}

/// How many rows have the usual number of fields, or 0 if that is one.
fn rows_alike(sample: &Sample) -> usize {
    let usual = usual_length(sample);
    sample.rows.iter().filter(|row| usual > 1 && row.record.len() == usual).count()
}

/// Whether the first of `rows`, which holds the key's name, looks like the rows below it. To take
/// it for the header would then lose it.
pub(crate) fn is_data(rows: &[SampleRow], key: &KeyName) -> bool {
    let Some((first, below)) = rows.split_first() else { return false };
    let Some(column) = first.position(key) else { return false };
    let name = trim(first.record.get(column));
    let width = first.record.width();
    let most = |column: usize, test: &dyn Fn(&str) -> bool| {
        2 * below.iter().filter(|row| test(trim(row.record.get(column)))).count() > below.len()
    };
    if is_number(name) {
        let is_position = name.parse().is_ok_and(|number: usize| (1..=width).contains(&number));
        return is_position || width == 1 || most(column, &is_number);
    }
    let is_dotted = |text: &str| text.trim_matches('.').contains('.') && !text.contains(' ');
    let is_address = name.contains("://") || name.contains('@') && is_dotted(name);
    if is_address || is_hash(name) || name.parse::<IpAddr>().is_ok() {
        return true;
    }
    // `host.name` may well name a column, so it takes a second sign.
    let counts = |at| is_number(trim(first.record.get(at))) && most(at, &is_number);
    let punctuation = |text: &str| (is_dotted(text), text.contains('@'), text.contains('/'));
    is_dotted(name)
        && most(column, &|value| punctuation(value) == punctuation(name))
        && (width == 1 || (0..width).any(counts))
}
