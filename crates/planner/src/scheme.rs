use std::{fmt, str::FromStr};

/// A way to retrieve messages privately.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Whichever scheme puts the fewest bytes on the wire.
    #[default]
    Auto,
    /// The best extreme ray of the linear program that fits.
    Lp,
    /// The best ray that meets every constraint with equality: Theorem 1 of Heidarzadeh, Wang and
    /// Sprintson.
    LpEquality,
    /// The ray whose longest sum spans all messages.
    BanawanUlukus,
    /// One digit per message and round, for stores of any size.
    Compact,
    /// Coded sums over GF(2^8), which reach capacity when half the messages or more are wanted.
    Mds,
    /// Download everything.
    All,
    /// An XOR sharing of the selection among one more server than may collude.
    Xor,
    /// A polynomial sharing that withstands colluding, lying and missing servers.
    Threshold,
}

/// A name that is no [`Scheme`].
#[derive(Debug, thiserror::Error)]
#[error("unknown scheme; choose one of {}", NAMES.map(|(_, name)| name).join(", "))]
#[non_exhaustive]
pub struct UnknownScheme;

const NAMES: [(Scheme, &str); 9] = [
    (Scheme::Auto, "auto"),
    (Scheme::Lp, "lp"),
    (Scheme::LpEquality, "lp-equality"),
    (Scheme::BanawanUlukus, "banawan-ulukus"),
    (Scheme::Compact, "compact"),
    (Scheme::Mds, "mds"),
    (Scheme::All, "all"),
    (Scheme::Xor, "xor"),
    (Scheme::Threshold, "threshold"),
];

impl Scheme {
    /// Every scheme, starting with [`Auto`](Self::Auto).
    pub fn every() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(scheme, _)| scheme)
    }

    /// The name used on the command line and in JSON.
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Scheme {
    type Err = UnknownScheme;

    fn from_str(name: &str) -> Result<Self, UnknownScheme> {
        Self::every().find(|s| s.name().eq_ignore_ascii_case(name.trim())).ok_or(UnknownScheme)
    }
}
