//! The list of schemes.

use std::{fmt, str::FromStr};

/// Declares [`Scheme`] and [`ConcreteScheme`] from one list, so that neither can lack a scheme.
macro_rules! schemes {
    ($($(#[$doc:meta])+ $variant:ident, $name:literal;)+) => {
        /// A way to retrieve messages privately.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Scheme {
            /// Whichever scheme costs least: in bytes on the wire above all, and then in work.
            #[default]
            Auto,
            $($(#[$doc])+ $variant,)+
        }

        /// A scheme that can run: any [`Scheme`] but `Auto`.
        ///
        /// It is no part of the stable interface, so other crates can match it exhaustively. They
        /// do, and so stop compiling when a scheme is added that they do not handle.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum ConcreteScheme {
            $($(#[$doc])+ $variant,)+
        }

        impl Scheme {
            /// The name used on the command line and in JSON.
            pub fn name(self) -> &'static str {
                match self {
                    Self::Auto => "auto",
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl ConcreteScheme {
            /// The one that `scheme` names, or `None` if it leaves the choice to the planner.
            pub fn of(scheme: Scheme) -> Option<Self> {
                match scheme {
                    Scheme::Auto => None,
                    $(Scheme::$variant => Some(Self::$variant),)+
                }
            }

            /// Every scheme that can run.
            pub fn every() -> impl Iterator<Item = Self> {
                [$(Self::$variant),+].into_iter()
            }
        }

        #[doc(hidden)]
        impl From<ConcreteScheme> for Scheme {
            fn from(scheme: ConcreteScheme) -> Self {
                match scheme {
                    $(ConcreteScheme::$variant => Self::$variant,)+
                }
            }
        }
    };
}

// Each line holds the variant and its name.
schemes! {
    /// The best extreme ray of the linear program that fits.
    Lp, "lp";
    /// The best ray that meets every constraint with equality: Theorem 1 of Heidarzadeh, Wang and
    /// Sprintson.
    LpEquality, "lp-equality";
    /// The ray whose longest sum spans all messages.
    BanawanUlukus, "banawan-ulukus";
    /// One digit per message and round, for stores of any size.
    Compact, "compact";
    /// Coded sums, which reach capacity when half the messages or more are wanted.
    Mds, "mds";
    /// Download everything, or as much as the client lacks.
    All, "all";
    /// An XOR sharing of the selection among one more server than may collude.
    Xor, "xor";
    /// A polynomial sharing that withstands colluding, lying and missing servers.
    Threshold, "threshold";
    /// Any demand in one pass over the store, with one label for each subpacket.
    Forest, "forest";
    /// Nearly the optimum of the linear program for any number of messages, in less than one pass.
    /// It fails with a chance below 2^−40.
    LpSampled, "lp-sampled";
    /// Queries that grow with the square root of the store, for three servers or more.
    Grid, "grid";
    /// Queries that grow with the logarithm of the store. Alone among the schemes, its privacy
    /// rests on AES, so `Auto` takes it only if that is allowed.
    Dpf, "dpf";
}

/// A name that is no [`Scheme`].
#[derive(Debug, thiserror::Error)]
#[error(
    "unknown scheme; choose one of {}",
    Vec::from_iter(Scheme::every().map(Scheme::name)).join(", ")
)]
#[non_exhaustive]
pub struct UnknownScheme;

impl Scheme {
    /// Every scheme, starting with [`Auto`](Self::Auto).
    pub fn every() -> impl Iterator<Item = Self> {
        [Self::Auto].into_iter().chain(ConcreteScheme::every().map(Self::from))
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
