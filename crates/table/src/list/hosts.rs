//! The lines of a hosts file: an address, and the names that it stands for.

use std::net::IpAddr;

use crate::name::is_number;

/// The address that `line` starts with, and what follows it, if anything does.
pub(super) fn split_address(line: &str) -> Option<(IpAddr, &str)> {
    let (first, rest) = line.split_once(char::is_whitespace)?;
    let without_zone = first.split_once('%').map_or(first, |(address, _)| address);
    Some((without_zone.parse().ok()?, rest))
}

/// The names on `line`, which has no comment. Merged lists also have names without an address.
pub(super) fn names(line: &str) -> Option<impl Iterator<Item = &str>> {
    let names = match split_address(line) {
        Some((_, names)) => names,
        None if line.contains(char::is_whitespace) => return None,
        None => line,
    };
    names.split_whitespace().all(is_name).then(|| names.split_whitespace())
}

/// Whether `entries` are those of a hosts file, and not addresses with a remark after each.
pub(super) fn fit(entries: &[&str]) -> bool {
    let entries = entries.iter().map(|entry| without_comment(entry));
    let entries: Vec<_> = entries.filter(|entry| !entry.is_empty()).collect();
    let lines = entries.iter().filter(|line| names(line).is_some());
    let lines: Vec<_> = lines.filter_map(|line| split_address(line)).collect();
    let is_domain = |names: &str| names.contains('.') && names.contains(char::is_alphabetic);
    lines.iter().any(|(address, _)| address.is_loopback() || address.is_unspecified())
        || 2 * lines.len() > entries.len() && lines.iter().any(|(_, names)| is_domain(names))
}

/// In a hosts file, `#` starts a comment wherever it stands.
pub(super) fn without_comment(line: &str) -> &str {
    line.split_once('#').map_or(line, |(entry, _)| entry.trim_end())
}

fn is_name(word: &str) -> bool {
    let is_foreign = |c: char| c.is_control() || ",;|\"".contains(c);
    word.contains(char::is_alphanumeric) && !is_number(word) && !word.contains(is_foreign)
}
