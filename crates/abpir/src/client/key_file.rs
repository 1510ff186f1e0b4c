//! The file of `get --keys-from`: one key to a line, as editors and spreadsheets save it.
//!
//! A key that is misread is absent, and on a blocklist that reads as "safe". So nothing is guessed:
//! text that is not Unicode is refused, and every line that is not blank is looked up whole.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use abpir_store::Escaped;
use anyhow::Result;
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{
    exit::usage,
    units::{number, size},
};

const MOST_BYTES: u64 = 128 << 20;
const MOST_KEYS: usize = 1_000_000;

/// The keys in the file at `path`, or on stdin for `-`.
pub(super) fn read(path: &Path) -> Result<Vec<String>> {
    let (name, bytes) = match path.as_os_str() == "-" {
        true => ("stdin".into(), read_bounded(io::stdin())),
        false => (Escaped(path.display()).to_string(), File::open(path).and_then(read_bounded)),
    };
    let bytes = bytes.map_err(|cause| usage(format!("cannot read {name}: {cause}")))?;
    keys_in(&bytes).map_err(|fault| usage(format!("{name} {fault}")))
}

/// Why `key`, which came from a line and is absent, may not be the key that was meant.
pub(super) fn doubt(key: &str) -> Option<&'static str> {
    if ["#", "//", "!"].iter().any(|marker| key.starts_with(marker)) {
        Some("looks like a comment")
    } else if key.starts_with(['"', '\'']) {
        Some("is in quotes")
    } else if key.contains([',', ';', '\t', ' ']) {
        Some("may hold several fields")
    } else {
        None
    }
}

fn read_bounded(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn keys_in(bytes: &[u8]) -> Result<Vec<String>, String> {
    if bytes.len() as u64 > MOST_BYTES {
        return Err(format!("is larger than {}; split it", size(MOST_BYTES)));
    }
    let text = decode(bytes).map_err(|line| {
        format!(
            "is not text in UTF-8 or UTF-16 at line {line}; save it as UTF-8, one key to a line"
        )
    })?;
    // Files that were joined have a byte-order mark at the start of each.
    let lines = text.split(['\n', '\r']).map(|line| line.trim_start_matches('\u{FEFF}').trim());
    let keys = lines.filter(|key| !key.is_empty());
    match keys.clone().count() {
        0 => Err("holds no key".into()),
        1..=MOST_KEYS => Ok(keys.map(String::from).collect()),
        _ => Err(format!("holds more than {} keys; split it", number(MOST_KEYS))),
    }
}

/// The text, or the number of the line in which it breaks off.
fn decode(bytes: &[u8]) -> Result<String, usize> {
    let mut decoder = encoding_without_mark(bytes).new_decoder();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    match (result, text.find('\0')) {
        (DecoderResult::InputEmpty, None) => Ok(text),
        (_, zero) => Err(text[..zero.unwrap_or(text.len())].matches('\n').count() + 1),
    }
}

/// UTF-16 shows in the zero byte of a first character from the Latin alphabets.
fn encoding_without_mark(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, _, ..] => UTF_16BE,
        _ => UTF_8,
    }
}
