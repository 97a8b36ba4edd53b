//! Sets of signs, and conditions on the signs of numbered terms.

use std::cmp::Ordering;
use std::ops::{BitAnd, BitOr};

use hybrid_logic::{Formula, Interval, Relation, Term};

/// The signs that a term may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Signs(u8);

impl Signs {
    pub const NONE: Self = Self(0);
    pub const NEGATIVE: Self = Self(1);
    pub const ZERO: Self = Self(2);
    pub const POSITIVE: Self = Self(4);
    pub const NOT_ZERO: Self = Self(5);
    pub const ANY: Self = Self(7);

    fn new([negative, zero, positive]: [bool; 3]) -> Self {
        Self(u8::from(negative) | u8::from(zero) << 1 | u8::from(positive) << 2)
    }

    pub fn of(range: Interval) -> Self {
        Self::new([range.lo() < 0.0, range.contains(0.0), range.hi() > 0.0])
    }

    pub fn exactly(sign: Ordering) -> Self {
        Self::new([sign.is_lt(), sign.is_eq(), sign.is_gt()])
    }

    /// The signs of `left - right` for which the relation holds.
    pub fn meeting(relation: Relation) -> Self {
        Self::new(
            [Ordering::Less, Ordering::Equal, Ordering::Greater].map(|sign| relation.holds(sign)),
        )
    }

    /// That a term has one of these signs.
    pub fn of_term(self, term: &Term) -> Formula {
        use Relation::{Eq, Ge, Gt, Le, Lt, Ne};
        let relation =
            [Eq, Ne, Lt, Le, Gt, Ge].into_iter().find(|&relation| Self::meeting(relation) == self);
        relation.map_or((self == Self::ANY).into(), |relation| {
            Formula::compare(term.clone(), relation, Term::zero())
        })
    }

    pub fn flipped_if(self, flip: bool) -> Self {
        if flip { Self(self.0 & 2 | self.0 >> 2 | (self.0 & 1) << 2) } else { self }
    }

    pub fn is_within(self, other: Self) -> bool {
        self & other == self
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
            Some(side) if self.is_within(side | Self::ZERO) => {
                if self == side || slope == side {
                    side
                } else {
                    side | Self::ZERO
                }
            }
            _ => Self::ANY,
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

/// A formula whose comparisons are the signs of atoms.
#[derive(Clone, Debug)]
pub(super) enum Condition {
    Sign(usize, Signs),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    pub fn constant(holds: bool) -> Self {
        if holds { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }

    pub fn is_possible(&self, signs: &[Signs]) -> bool {
        match self {
            Self::Sign(atom, allowed) => signs[*atom].meets(*allowed),
            Self::All(parts) => parts.iter().all(|part| part.is_possible(signs)),
            Self::Any(parts) => parts.iter().any(|part| part.is_possible(signs)),
        }
    }

    pub fn is_certain(&self, signs: &[Signs]) -> bool {
        match self {
            Self::Sign(atom, allowed) => signs[*atom].is_within(*allowed),
            Self::All(parts) => parts.iter().all(|part| part.is_certain(signs)),
            Self::Any(parts) => parts.iter().any(|part| part.is_certain(signs)),
        }
    }

    /// Adds the atoms of the disjunctions in which more than one part may be the one that holds.
    pub fn undecided(&self, signs: &[Signs], atoms: &mut Vec<usize>) {
        match self {
            _ if self.is_certain(signs) || !self.is_possible(signs) => {}
            Self::Sign(atom, _) => atoms.extend(Some(atom).filter(|atom| !atoms.contains(atom))),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.undecided(signs, atoms))
            }
        }
    }

    /// Removes signs that the condition rules out. `None` if it cannot hold.
    pub fn assume(&self, signs: &mut [Signs]) -> Option<()> {
        self.is_possible(signs).then_some(())?;
        self.propagate(signs)?;
        self.propagate(signs)
    }

    fn propagate(&self, signs: &mut [Signs]) -> Option<()> {
        match self {
            Self::Sign(atom, allowed) => {
                signs[*atom] = signs[*atom] & *allowed;
                (signs[*atom] != Signs::NONE).then_some(())
            }
            Self::All(parts) => parts.iter().try_for_each(|part| part.propagate(signs)),
            Self::Any(parts) => {
                let mut open = parts.iter().filter(|part| part.is_possible(signs));
                let (first, is_alone) = (open.next()?, open.next().is_none());
                if is_alone { first.propagate(signs) } else { Some(()) }
            }
        }
    }
}
