//! Sizes, durations and counts as people write and read them.

use std::{fmt::Display, time::Duration};

use bytesize::ByteSize;

pub(crate) fn parse_size(text: &str) -> Result<u64, &'static str> {
    let size = text.trim().parse::<ByteSize>().ok().map(|size| size.0).filter(|&bytes| bytes > 0);
    size.ok_or("write a size above zero, such as 1048576, 1MiB or \"1 MB\"")
}

/// A bare number is seconds.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let duration = match text.trim().parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text.trim()).ok(),
    };
    let allowed = Duration::from_millis(1)..=Duration::from_secs(24 * 60 * 60);
    duration
        .filter(|d| allowed.contains(d))
        .ok_or("write a time from 1ms to 24h, such as 20s or 500ms")
}

/// It needs a unit, since a bare 7 could as well mean days as seconds.
pub(crate) fn parse_validity(text: &str) -> Result<Duration, &'static str> {
    let allowed = Duration::from_secs(1)..=Duration::from_secs(3653 * 24 * 60 * 60);
    let duration = humantime::parse_duration(text.trim()).ok();
    duration.filter(|d| allowed.contains(d)).ok_or("write a time from 1s to 10y, such as 7d or 36h")
}

pub(crate) fn size(bytes: u64) -> String {
    ByteSize(bytes).display().iec().to_string()
}

/// A whole number with commas, or its order of magnitude if it is too long to read.
pub(crate) fn number(value: impl Display) -> String {
    let digits = value.to_string();
    if digits.len() > 15 {
        return format!("{}.{}e{}", &digits[..1], &digits[1..3], digits.len() - 1);
    }
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// "1 file", "2 files".
pub(crate) fn count(value: impl Display, noun: &str) -> String {
    let value = number(value);
    format!("{value} {noun}{}", if value == "1" { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_durations_read_as_people_write_them() {
        assert_eq!(
            ["1048576", "1MiB", "1 MB", "64kib"].map(parse_size),
            [1 << 20, 1 << 20, 1_000_000, 65_536].map(Ok)
        );
        assert!(["", "0", "-1", "1 parsec"].iter().all(|text| parse_size(text).is_err()));
        assert_eq!(["0.5", "500ms"].map(parse_duration), [Ok(Duration::from_millis(500)); 2]);
        assert!(["0", "nan", "1e300", "9y"].iter().all(|text| parse_duration(text).is_err()));
    }
}
