//! Sets of an automaton's states, as bits. No operation on them branches (rule 1).

use std::ops::{BitAnd, BitOr};

/// Each form of a glob takes a state to start in, and one for each `?`, class and plain byte.
pub(super) const MOST_STATES: usize = 256;

/// A state is in the set while the name so far matches a glob up to that state.
#[derive(Clone, Copy, Default)]
pub(in crate::secret) struct States(u128, u128);

impl States {
    /// The set of one state, if there are so many.
    pub(super) fn only(state: usize) -> Option<Self> {
        match state {
            0..128 => Some(Self(1 << state, 0)),
            128..MOST_STATES => Some(Self(0, 1 << (state - 128))),
            _ => None,
        }
    }

    /// Whether some state is in both.
    pub(in crate::secret) fn meets(self, other: Self) -> bool {
        let both = self & other;
        both.0 | both.1 != 0
    }

    /// The state after each of these.
    #[inline]
    pub(super) fn shifted(self) -> Self {
        Self(self.0 << 1, self.1 << 1 | self.0 >> 127)
    }
}

impl BitAnd for States {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0, self.1 & other.1)
    }
}

impl BitOr for States {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0, self.1 | other.1)
    }
}
