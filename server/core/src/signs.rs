//! Sets of signs.

use std::cmp::Ordering;
use std::ops::{BitAnd, BitOr, Neg};

use hybrid_logic::{Formula, Interval, Relation, Term};

/// The signs that a term may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signs(u8);

impl Signs {
    pub const NONE: Self = Self(0);
    pub const NEGATIVE: Self = Self(1);
    pub const ZERO: Self = Self(2);
    pub const POSITIVE: Self = Self(4);
    pub const NOT_ZERO: Self = Self(5);
    pub const AT_LEAST_ZERO: Self = Self(6);
    pub const DEFINED: Self = Self(7);
    /// Any sign, or no value at all.
    pub const UNKNOWN: Self = Self(15);

    pub fn of(ordering: Ordering) -> Self {
        match ordering {
            Ordering::Less => Self::NEGATIVE,
            Ordering::Equal => Self::ZERO,
            Ordering::Greater => Self::POSITIVE,
        }
    }

    /// Zero within `band` of it.
    pub fn estimated(value: f64, band: f64) -> Self {
        let value = if value.abs() <= band { 0.0 } else { value };
        value.partial_cmp(&0.0).map_or(Self::UNKNOWN, Self::of)
    }

    pub fn within(range: Interval) -> Self {
        let [negative, zero, positive] =
            [range.lo() < 0.0, range.contains(0.0), range.hi() > 0.0].map(u8::from);
        Self(negative | zero << 1 | positive << 2)
    }

    pub fn meeting(relation: Relation) -> Self {
        let all = [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter();
        all.filter(|it| relation.holds(*it)).map(Self::of).fold(Self::NONE, Self::bitor)
    }

    pub fn among(self, allowed: Self) -> bool {
        self.0 & !allowed.0 == 0
    }

    pub fn is_one(self) -> bool {
        self.0.is_power_of_two()
    }

    /// That a term has one of these signs.
    pub fn of_term(self, term: &Term) -> Formula {
        use Relation::{Eq, Ge, Gt, Le, Lt, Ne};
        let relation =
            [Eq, Ne, Lt, Le, Gt, Ge].into_iter().find(|&relation| Self::meeting(relation) == self);
        relation.map_or((self == Self::DEFINED).into(), |relation| {
            Formula::compare(term.clone(), relation, Term::zero())
        })
    }

    pub fn flipped_if(self, flip: bool) -> Self {
        if flip { -self } else { self }
    }

    pub fn meets(self, other: Self) -> bool {
        self & other != Self::NONE
    }

    pub fn is_strict(self) -> bool {
        self == Self::NEGATIVE || self == Self::POSITIVE
    }

    /// The one strict sign that is possible, if the other is not.
    pub fn side(self) -> Option<Self> {
        Some(self & Self::NOT_ZERO).filter(|side| side.is_strict())
    }

    /// The signs at later times, if the derivative keeps within `slope` until then.
    pub fn later(self, slope: Self) -> Self {
        match slope.side() {
            _ if slope == Self::ZERO => self,
            Some(side) if self.among(side | Self::ZERO) => {
                if self == side || slope == side {
                    side
                } else {
                    side | Self::ZERO
                }
            }
            _ => Self::DEFINED,
        }
    }

    /// The signs of a continuous term for a short while, in which its derivative is within `slope`.
    pub fn just_after(self, slope: Self) -> Self {
        self & Self::NOT_ZERO
            | if self.meets(Self::ZERO) { Self::ZERO.later(slope) } else { Self::NONE }
    }
}

impl BitAnd for Signs {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Signs {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Neg for Signs {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0 & 10 | (self.0 & 1) << 2 | (self.0 & 4) >> 2)
    }
}
