//! The comments above a table, one of which may be its header.

use crate::account::LineKind;
use crate::comment::{Marker, leading_marker, plain_marker};
use crate::limits::SAMPLE_BYTES;
use crate::name::{KeyName, trim};
use crate::options::Comments;
use crate::text::Text;
use crate::{Error, Options};

/// What the comments above a table reveal.
#[derive(Debug)]
pub(crate) struct Banner {
    /// The marker that was stated or met.
    pub(crate) marker: Option<Marker>,
    /// Whether the text now starts with a header whose marker has been consumed.
    pub(crate) holds_header: bool,
    /// The last comment that has several fields, and its line.
    last_row: Option<(u64, Vec<String>)>,
    has_header: bool,
}

impl Banner {
    /// Consumes the comments at the start of `text`. `key` is a name that the header holds.
    pub(crate) fn skip(text: &mut Text, options: &Options, key: &KeyName) -> Result<Self, Error> {
        let has_header = options.has_header;
        let marker = Marker::stated(options);
        let mut banner = Self { marker, holds_header: false, last_row: None, has_header };
        if options.comments == Comments::Absent {
            return Ok(banner);
        }
        let names_key = |line: &str| has_header && names(line, key, options);
        let is_pinned = has_header && options.header_line.is_some();
        while let Some((end, next)) = text.skip_to(1)? {
            text.look_ahead(next + SAMPLE_BYTES)?;
            let line = &text.rest()[..end];
            let met = leading_marker(line.trim_start_matches(' ')).map(Marker::guessed);
            let Some(marker) = banner.marker.clone().or(met) else { break };
            let Some(content) = marker.strip(line) else { break };

            if names_key(content) && (is_pinned || !header_follows(text, &marker, names_key)) {
                // On its own, `# of items,name` is a header that starts with `#`.
                if banner.marker.is_some() || content.starts_with('"') || !names_key(line) {
                    text.advance(end - content.len(), 0, LineKind::Header);
                    (banner.marker, banner.holds_header) = (Some(marker), true);
                }
                break;
            }
            let is_header = is_pinned || names_key(line) && !names_key(content);
            if is_header || !banner.takes(line, &marker, options) {
                break;
            }
            if fields(content, options).nth(1).is_some() {
                let names = fields(content, options).map(String::from).collect();
                banner.last_row = Some((text.line, names));
            }
            banner.marker = Some(marker);
            text.advance(next, 1, LineKind::Comment);
        }
        Ok(banner)
    }

    /// The marker of comments among the rows. Below a header that is no comment they are data,
    /// unless the marker was stated.
    pub(crate) fn row_comments(&self) -> Option<&Marker> {
        self.marker
            .as_ref()
            .filter(|marker| marker.is_stated || self.holds_header || !self.has_header)
    }

    /// If the key was sought in vain below a comment that looks like the header, names its columns.
    pub(crate) fn explain(&self, error: Error) -> Error {
        match (error, &self.last_row) {
            (Error::KeyNotFound { key, columns, .. }, Some((line, names)))
                if names.len() == columns.len() && !names.iter().any(|name| name.contains(' ')) =>
            {
                Error::KeyNotFound { line: *line, key, columns: names.clone() }
            }
            (error, _) => error,
        }
    }

    /// Whether `line`, which starts with `marker` and is not the header, is a comment.
    fn takes(&self, line: &str, marker: &Marker, options: &Options) -> bool {
        // Above a header, `#Title` can be no row.
        let is_title = self.marker.is_some() || fields(line, options).nth(1).is_none();
        marker.is_stated || plain_marker(trim(line)).is_some() || self.has_header && is_title
    }
}

/// Whether a later comment names the key too, or the first line after the comments does.
fn header_follows(text: &Text, marker: &Marker, names_key: impl Fn(&str) -> bool) -> bool {
    for line in text.lines_ahead().skip(1) {
        if names_key(marker.strip(line).unwrap_or(line)) {
            return true;
        }
        if !marker.hides_row(line) {
            break;
        }
    }
    false
}

fn names(line: &str, key: &KeyName, options: &Options) -> bool {
    // A name may hold one of the other delimiters.
    let delimiters = options.delimiter.as_ref().map_or(&b",;\t|"[..], std::slice::from_ref);
    delimiters.iter().any(|delimiter| {
        let delimiter = char::from(*delimiter);
        line.split(delimiter).any(|name| key.likeness(unquoted(name)).is_some())
    })
}

/// The fields of `line`, roughly: the delimiter is not settled yet.
fn fields<'a>(line: &'a str, options: &Options) -> impl Iterator<Item = &'a str> {
    let stated = options.delimiter.map(char::from);
    line.split(move |c| stated.map_or(",;\t|".contains(c), |stated| c == stated)).map(unquoted)
}

fn unquoted(name: &str) -> &str {
    trim(name).trim_matches('"')
}
