use std::{
    fmt,
    time::{Duration, SystemTime},
};

/// A second from 1970 to 9999. It prints in UTC, as RFC 3339 has it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Date(u64);

impl Date {
    const LAST: u64 = 253_402_300_799;

    /// So many seconds after the start of 1970, or the last date if that is earlier.
    pub fn from_seconds(seconds: u64) -> Self {
        Self(seconds.min(Self::LAST))
    }

    /// The seconds since the start of 1970.
    pub fn seconds(self) -> u64 {
        self.0
    }

    /// The date that is `time` later.
    #[must_use]
    pub fn after(self, time: Duration) -> Self {
        Self::from_seconds(self.0.saturating_add(time.as_secs()))
    }
}

impl From<SystemTime> for Date {
    fn from(time: SystemTime) -> Self {
        Self(0).after(time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default())
    }
}

impl From<Date> for SystemTime {
    fn from(date: Date) -> Self {
        Self::UNIX_EPOCH + Duration::from_secs(date.0)
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        humantime::format_rfc3339_seconds((*self).into()).fmt(f)
    }
}
