//! Telling comments from entries that happen to start like one.

use crate::name::trim;
use crate::options::{Comments, Options};

/// The markers that are recognised unasked.
const USUAL: [&str; 3] = ["#", "//", "!"];

/// What a file's comments start with.
#[derive(Clone, Debug)]
pub(crate) struct Marker {
    pub(crate) text: String,
    /// Whether the caller named it.
    pub(crate) is_stated: bool,
}

impl Marker {
    pub(crate) fn stated(options: &Options) -> Option<Self> {
        match &options.comments {
            Comments::Marked(text) => Some(Self { text: text.clone(), is_stated: true }),
            _ => None,
        }
    }

    pub(crate) fn guessed(text: &str) -> Self {
        Self { text: text.into(), is_stated: false }
    }

    /// The marker of the first plain comment among trimmed `lines`. A row such as `#####` counts
    /// only `at_top` of a file, since further down it may be a password.
    pub(crate) fn first<'a>(
        lines: impl Iterator<Item = &'a str>,
        mut at_top: bool,
    ) -> Option<Self> {
        for line in lines {
            let is_rule = |marker| line != marker && !line.contains(char::is_whitespace);
            let whole = plain_marker(line).filter(|&marker| at_top || !is_rule(marker));
            let after_entry = || {
                inline_marker(line).filter(|&marker| {
                    inline_start(line, marker).is_some_and(|at| is_plain(&line[at..], marker))
                })
            };
            if let Some(marker) = whole.or_else(after_entry) {
                return Some(Self::guessed(marker));
            }
            at_top &= leading_marker(line).is_some();
        }
        None
    }

    /// What follows the marker, if `line` starts with it.
    pub(crate) fn strip<'a>(&self, line: &'a str) -> Option<&'a str> {
        let rest = line.trim_start_matches(' ').strip_prefix(&self.text)?;
        Some(rest.trim_start_matches(&self.text).trim_start_matches([' ', '\t']))
    }

    /// Whether `line` of a table is a comment. Unless the marker was stated, `#ff0000` is not.
    pub(crate) fn hides_row(&self, line: &str) -> bool {
        let line = line.trim_start_matches(' ');
        if self.is_stated { line.starts_with(&self.text) } else { is_plain(line, &self.text) }
    }

    /// `line` without a comment that white space sets apart from the entry before it.
    pub(crate) fn cut<'a>(&self, line: &'a str) -> &'a str {
        inline_start(line, &self.text).map_or(line, |at| trim(&line[..at]))
    }
}

/// The usual marker that `line` starts with.
pub(crate) fn leading_marker(line: &str) -> Option<&'static str> {
    USUAL.into_iter().find(|marker| line.starts_with(marker))
}

/// The same, unless text follows the marker directly.
pub(crate) fn plain_marker(line: &str) -> Option<&'static str> {
    leading_marker(line).filter(|marker| is_plain(line, marker))
}

/// The usual marker that follows white space in `line`. Prose has too many `!` for that to count.
pub(crate) fn inline_marker(line: &str) -> Option<&'static str> {
    ["#", "//"].into_iter().find(|marker| inline_start(line, marker).is_some())
}

/// Whether `text` starts with `marker`, once or more, and then white space or nothing.
pub(crate) fn is_plain(text: &str, marker: &str) -> bool {
    let rest = text.trim_start_matches(|c| marker.contains(c));
    text.starts_with(marker) && rest.chars().next().is_none_or(char::is_whitespace)
}

fn inline_start(line: &str, marker: &str) -> Option<usize> {
    let mut starts = memchr::memchr2_iter(b' ', b'\t', line.as_bytes()).map(|at| at + 1);
    starts.find(|&at| line[at..].starts_with(marker))
}
