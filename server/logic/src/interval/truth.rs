//! Truth that an enclosure may be too wide to decide.

use std::ops::{BitAnd, BitOr, Not};

/// Whether a statement holds over a set of values. Read it through `definitely` and `possibly`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Truth {
    False,
    Unknown,
    True,
}

impl Truth {
    /// From what was shown: that the statement always holds, or that it never does.
    pub fn shown(always: bool, never: bool) -> Self {
        match (always, never) {
            (true, _) => Self::True,
            (_, true) => Self::False,
            _ => Self::Unknown,
        }
    }

    pub fn definitely(self) -> bool {
        self == Self::True
    }

    pub fn possibly(self) -> bool {
        self != Self::False
    }
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        Self::shown(holds, !holds)
    }
}

impl Not for Truth {
    type Output = Self;
    fn not(self) -> Self {
        Self::shown(self == Self::False, self == Self::True)
    }
}

impl BitAnd for Truth {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        self.min(other)
    }
}

impl BitOr for Truth {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        self.max(other)
    }
}
