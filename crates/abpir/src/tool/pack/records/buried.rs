//! Keys in which a host name, an address or a hash is buried in other text.
//!
//! Blocklists are written for many programs, as `||a.example^`, `*.a.example` or `a.example REJECT`.
//! Packed like that, the name itself is absent, and no list of such spellings would be complete. So
//! this goes by what people look up instead.

use std::net::IpAddr;

/// The hex digits of MD5, the shortest hash that feeds have.
const HASH_DIGITS: usize = 32;

#[derive(Default)]
pub(super) struct Buried {
    /// Keys that are such a thing and nothing else.
    bare: u64,
    others: u64,
    pub(super) count: u64,
    first: Option<(u64, String)>,
}

impl Buried {
    pub(super) fn see(&mut self, line: u64, key: &str) {
        let key = key.trim();
        let mut words = key.split(|c| !is_in_name(c)).map(|word| word.trim_matches('.'));
        if key.len() < HASH_DIGITS && !key.contains('.') {
            self.others += 1;
        } else if is_sought(key) || is_whole_address(key) {
            self.bare += 1;
        } else if words.any(is_sought) {
            self.count += 1;
            self.first.get_or_insert_with(|| (line, key.chars().take(100).collect()));
        } else {
            self.others += 1;
        }
    }

    /// The first of them and its line, if this is a list of such things, and not of names or words.
    pub(super) fn example(&self) -> Option<&(u64, String)> {
        self.first.as_ref().filter(|_| self.bare + self.count > self.others)
    }
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "-._".contains(c) || !(c.is_ascii() || c.is_whitespace())
}

fn is_sought(word: &str) -> bool {
    let is_hash = word.len() >= HASH_DIGITS && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_host(word) || is_hash || word.parse::<IpAddr>().is_ok()
}

pub(super) fn is_host(word: &str) -> bool {
    let Some((_, top)) = word.rsplit_once('.') else { return false };
    let is_top = top.len() > 1 && top.starts_with(char::is_alphabetic);
    is_top && !word.starts_with('.') && word.chars().all(is_in_name)
}

/// A URL, a network or a mail address, which people do look up whole.
fn is_whole_address(key: &str) -> bool {
    let is_word = |text: &str| !text.is_empty() && text.chars().all(|c| is_in_name(c) || c == '+');
    let is_url = key.split_once("://").is_some_and(|(scheme, _)| is_word(scheme));
    let has_path = key.split_once('/').is_some_and(|(host, _)| is_sought(host));
    let is_mail =
        key.rsplit_once('@').is_some_and(|(user, host)| !user.is_empty() && is_host(host));
    (is_url || has_path || is_mail) && !key.contains(char::is_whitespace)
}
