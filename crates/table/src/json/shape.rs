//! Recognising JSON, and an object that holds the records instead of being one.

use super::cursor::value_length;
use super::object::{KeyPath, Object, key_text};
use crate::Error;
use crate::name::trim;

/// How deep in a wrapper the array is looked for.
const WRAPPER_DEPTH: usize = 3;

/// Whether `text` starts like a JSON object or an array, and not like a title or a column name
/// in brackets.
pub(crate) fn starts_like_json(text: &str) -> bool {
    let text = trim(text);
    let mut marks = text.bytes().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some(b'{'), None | Some(b'"' | b'\'' | b'}'))
            | (Some(b'['), None | Some(b'{' | b'[' | b']' | b'"'))
    ) || text.starts_with("[\n")
        || text.starts_with("[\r")
}

/// The refusal of an object that wraps arrays of records with `key`. It may be cut short.
pub(super) fn as_wrapper(object: &str, key: Option<&KeyPath>, line: u64) -> Option<Error> {
    let paths = arrays(object, key, WRAPPER_DEPTH);
    (!paths.is_empty()).then_some(Error::JsonWrapper { line, paths })
}

/// The refusal of an object whose members are the records. It may be cut short.
pub(super) fn as_map(object: &str, line: u64) -> Option<Error> {
    let members = members(object);
    let is_map = members.len() > 1 && members.iter().all(|(_, value)| value.starts_with('{'));
    is_map.then_some(Error::JsonMap { line })
}

fn arrays(object: &str, key: Option<&KeyPath>, depth: usize) -> Vec<String> {
    let mut paths = Vec::new();
    for (name, value) in members(object) {
        if value.strip_prefix('[').is_some_and(|rest| starts_with_record(rest.trim_start(), key)) {
            paths.push(name);
        } else if depth > 1 {
            paths.extend(arrays(value, key, depth - 1).iter().map(|path| format!("{name}.{path}")));
        }
    }
    paths
}

fn starts_with_record(text: &str, key: Option<&KeyPath>) -> bool {
    let Some(key) = key else { return text.starts_with(['"', '{']) };
    let first = value_length(text).ok().and_then(|length| Object::parse(&text[..length], 0).ok());
    first.is_some_and(|first| matches!(key.find(&first, 0), Ok(Some(_))))
}

/// The names and values of the object that `text` starts with. The last value may be cut short.
fn members(text: &str) -> Vec<(String, &str)> {
    let mut members = Vec::new();
    let mut next = text.strip_prefix('{');
    while let Some((name, value)) = next.and_then(member) {
        let length = value_length(value).unwrap_or(value.len());
        members.push((name, &value[..length]));
        next = value[length..].trim_start().strip_prefix(',');
    }
    members
}

/// The name that `text` starts with, and the text from its value on.
fn member(text: &str) -> Option<(String, &str)> {
    let (name, rest) = text.split_at(value_length(text).ok()?);
    let name = key_text(name.trim_start(), 0).ok()??;
    let value = rest.trim_start().strip_prefix(':')?.trim_start();
    (!value.is_empty()).then(|| (name.into(), value))
}
