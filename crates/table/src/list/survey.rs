//! What the first lines of a file say about reading it as a list.

use crate::Error;
use crate::comment::Marker;
use crate::json::starts_like_json;
use crate::name::{is_hash, is_number};
use crate::text::Text;

const SURVEYED_ENTRIES: usize = 1000;

/// How the lines of a program's rules start, and what such a file is called.
const RULES: &[(&str, &str)] = &[
    ("||", "an Adblock filter list"),
    ("address=/", "a dnsmasq configuration"),
    ("server=/", "a dnsmasq configuration"),
    ("local=/", "a dnsmasq configuration"),
    ("zone \"", "a BIND configuration"),
    ("local-zone:", "an Unbound configuration"),
    ("local-data:", "an Unbound configuration"),
];

/// The first entries, without their comments.
pub(super) fn entries<'a>(text: &'a Text, marker: Option<&Marker>) -> Vec<&'a str> {
    let entry = |line: &'a str| match marker {
        Some(marker) if line.starts_with(&marker.text) => None,
        Some(marker) => Some(marker.cut(line)),
        None => Some(line),
    };
    text.lines_ahead().filter_map(entry).take(SURVEYED_ENTRIES).collect()
}

/// Refuses `entries` that nobody would look up as they are written.
pub(super) fn check(entries: &[&str]) -> Result<(), Error> {
    let Some(&first) = entries.first() else { return Ok(()) };
    let most = |test: &dyn Fn(&str) -> bool| is_most(entries, test);
    let start = first.to_ascii_lowercase();
    let kind = if ["<!doctype", "<html", "<?xml"].iter().any(|tag| start.starts_with(tag)) {
        Some("a web page or XML")
    } else if start.starts_with("[adblock") {
        Some(RULES[0].1)
    } else if most(&|entry| entry.split_whitespace().skip(1).any(|word| word == "CNAME")) {
        Some("a DNS zone")
    } else if starts_like_json(first) {
        Some("JSON below comments")
    } else {
        RULES.iter().find(|(start, _)| most(&|entry| entry.starts_with(start))).map(|rule| rule.1)
    };
    if let Some(kind) = kind {
        return Err(Error::NotAList { kind });
    }
    if let Some(separator) = shared_separator(entries) {
        let example = entries.iter().find(|entry| entry.contains(char::from(separator)));
        return Err(Error::TableWithoutKey {
            separator,
            example: (*example.unwrap_or(&first)).into(),
        });
    }
    Ok(())
}

/// The character that splits most of `entries` into columns.
pub(crate) fn shared_separator(entries: &[&str]) -> Option<u8> {
    let most = |test: &dyn Fn(&str) -> bool| is_most(entries, test);
    let delimiter = b"\t,;|".iter().find(|&&byte| most(&|entry| entry.contains(char::from(byte))));
    // `hash:count` and `user:password`, but no URL and no IPv6 address.
    let is_pair = |entry: &str| {
        entry.split_once(':').is_some_and(|(_, rest)| !rest.contains(':') && !rest.starts_with('/'))
    };
    // `12 word` and `hash name`, but no phrase.
    let is_figure = |word: &str| is_hash(word) || word.split(['.', '/']).all(is_number);
    let has_figure = |entry: &str| {
        entry.split_once(' ').is_some_and(|(first, _)| is_figure(first))
            || entry.rsplit_once(' ').is_some_and(|(_, last)| is_figure(last))
    };
    let colon = || most(&is_pair).then_some(b':');
    delimiter.copied().or_else(colon).or_else(|| most(&has_figure).then_some(b' '))
}

/// Whether the first entry is a bare word and none of the others is, as a header would be.
pub(super) fn starts_with_label(entries: &[&str]) -> bool {
    let is_label = |entry: &str| entry.chars().all(|c| c.is_alphabetic() || " _".contains(c));
    matches!(entries, [first, rest @ ..]
        if is_label(first) && !rest.is_empty() && !rest.iter().any(|entry| is_label(entry)))
}

/// Whether most of `entries` are in quotes.
pub(super) fn are_quoted(entries: &[&str]) -> bool {
    is_most(entries, &is_quoted)
}

pub(super) fn is_quoted(entry: &str) -> bool {
    entry.len() > 1 && entry.starts_with('"') && entry.ends_with('"')
}

fn is_most(entries: &[&str], test: &dyn Fn(&str) -> bool) -> bool {
    2 * entries.iter().filter(|entry| test(entry)).count() > entries.len()
}
