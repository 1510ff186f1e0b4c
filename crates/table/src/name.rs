//! Comparing column names, and showing a file's text in messages.

use unicode_normalization::UnicodeNormalization;

/// The name that the caller asked for.
#[derive(Debug)]
pub(crate) struct KeyName {
    pub(crate) given: String,
    folded: String,
}

/// How well a name matches, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likeness {
    Folded,
    Trimmed,
    Exact,
}

impl KeyName {
    pub(crate) fn new(given: &str) -> Self {
        Self { given: given.into(), folded: fold(given) }
    }

    pub(crate) fn likeness(&self, name: &str) -> Option<Likeness> {
        if is_blank(name) {
            None
        } else if name == self.given {
            Some(Likeness::Exact)
        } else if trim(name) == trim(&self.given) {
            Some(Likeness::Trimmed)
        } else if name.bytes().all(|byte| byte.is_ascii_graphic()) {
            name.eq_ignore_ascii_case(&self.folded).then_some(Likeness::Folded)
        } else {
            (fold(name) == self.folded).then_some(Likeness::Folded)
        }
    }

    /// The positions of the names that match best.
    pub(crate) fn best<'a>(&self, names: impl Iterator<Item = &'a str> + Clone) -> Vec<usize> {
        let ranks = names.map(|name| self.likeness(name));
        let best = ranks.clone().flatten().max();
        let is_best = |(at, rank)| (best.is_some() && rank == best).then_some(at);
        ranks.enumerate().filter_map(is_best).collect()
    }
}

/// The name of a list's one column, unless a header or the caller gives another.
pub(crate) const LIST_COLUMN: &str = "key";

/// What stands between the parts of a composite key, and between their names.
pub(crate) const KEY_SEPARATOR: &str = ":";

/// Removes white space, zero-width spaces, stray byte-order marks and the DOS end-of-file mark.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(is_space)
}

pub(crate) fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\x1a')
}

pub(crate) fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn is_hash(text: &str) -> bool {
    text.len() >= 16 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub(crate) fn is_blank(text: &str) -> bool {
    !text.as_bytes().first().is_some_and(u8::is_ascii_graphic) && trim(text).is_empty()
}

pub(crate) fn quoted(text: &str) -> String {
    shortened(text, 60)
}

/// Quotes and escapes at most `limit` characters of `text`.
pub(crate) fn shortened(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

pub(crate) fn listed(names: &[String]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quoted(name)).collect();
    match names.len() {
        0 => "no names".into(),
        1..=SHOWN => shown.join(", "),
        all => format!("{} and {} more", shown.join(", "), all - SHOWN),
    }
}

/// The trip through upper case makes `ß` equal `SS`.
fn fold(name: &str) -> String {
    let words: Vec<_> = trim(name).split_whitespace().collect();
    words.join(" ").to_uppercase().to_lowercase().nfc().collect()
}
