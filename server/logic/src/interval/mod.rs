//! Outward-rounded intervals: the result of each operation contains every exact result.

mod arithmetic;
mod elementary;
#[allow(dead_code, reason = "only the tests use it where `hardware` is compiled")]
mod portable;
mod rounding;
#[cfg(test)]
mod tests;
mod truth;

cfg_select! {
    // Where `Cargo.toml` adds `inari`.
    any(
        all(target_arch = "x86_64", target_feature = "avx", target_feature = "fma"),
        target_arch = "aarch64"
    ) => {
        mod hardware;
        use hardware::{over_positive, sqrt};
    }
    _ => {
        use portable::{over_positive, sqrt};
    }
}

use std::fmt;

pub use truth::Truth;

use crate::Rational;

/// A closed, non-empty set of reals. An infinite end means that it is unbounded on that side.
#[derive(Clone, Copy, PartialEq, Default)]
pub struct Interval {
    lo: f64,
    hi: f64,
}

/// The values of an operation that is not defined everywhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Partial {
    /// It is defined for all the arguments.
    Total(Interval),
    /// It may be undefined for some. This encloses its values for the others.
    Partly(Interval),
    /// It is defined for none.
    Nowhere,
}

impl Partial {
    /// The values, if the operation is certainly defined for all the arguments.
    pub fn total(self) -> Option<Interval> {
        match self {
            Self::Total(values) => Some(values),
            Self::Partly(_) | Self::Nowhere => None,
        }
    }

    /// The values at those arguments for which the operation is defined.
    pub fn where_defined(self) -> Option<Interval> {
        match self {
            Self::Total(values) | Self::Partly(values) => Some(values),
            Self::Nowhere => None,
        }
    }

    /// Applies a further operation, which is total only if both are.
    pub fn and_then(self, operation: impl FnOnce(Interval) -> Self) -> Self {
        match self {
            Self::Total(values) => operation(values),
            Self::Partly(values) => {
                operation(values).where_defined().map_or(Self::Nowhere, Self::Partly)
            }
            Self::Nowhere => Self::Nowhere,
        }
    }

    pub fn map(self, operation: impl FnOnce(Interval) -> Interval) -> Self {
        self.and_then(|values| Self::Total(operation(values)))
    }
}

impl Interval {
    pub const ZERO: Self = Self { lo: 0.0, hi: 0.0 };
    pub const ONE: Self = Self { lo: 1.0, hi: 1.0 };
    /// `[-1, 1]`.
    pub const UNIT: Self = Self { lo: -1.0, hi: 1.0 };
    pub const NON_NEGATIVE: Self = Self { lo: 0.0, hi: f64::INFINITY };
    pub const ENTIRE: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };
    pub const PI: Self = Self { lo: std::f64::consts::PI, hi: std::f64::consts::PI.next_up() };

    /// Ends that describe no set, such as NaN after an overflow, give the whole line.
    #[inline]
    pub fn new(lo: f64, hi: f64) -> Self {
        if lo <= hi && lo < f64::INFINITY && hi > f64::NEG_INFINITY {
            Self { lo, hi }
        } else {
            Self::ENTIRE
        }
    }

    #[inline]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// `[-|radius|, |radius|]`.
    #[inline]
    pub fn symmetric(radius: f64) -> Self {
        Self::new(-radius.abs(), radius.abs())
    }

    #[inline]
    pub fn lo(self) -> f64 {
        self.lo
    }

    #[inline]
    pub fn hi(self) -> f64 {
        self.hi
    }

    /// A finite member, near the middle if there is one.
    #[inline]
    pub fn mid(self) -> f64 {
        let middle = if self.is_bounded() { 0.5 * self.lo + 0.5 * self.hi } else { 0.0 };
        middle.max(self.lo).min(self.hi)
    }

    /// At least the distance from `mid` to either end.
    #[inline]
    pub fn radius(self) -> f64 {
        (self - self.mid()).magnitude()
    }

    /// At least the distance between the ends.
    #[inline]
    pub fn width(self) -> f64 {
        rounding::add_up(self.hi, -self.lo)
    }

    /// The greatest absolute value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// The least absolute value.
    #[inline]
    pub fn mignitude(self) -> f64 {
        self.lo.max(-self.hi).max(0.0)
    }

    #[inline]
    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    #[inline]
    pub fn is_bounded(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// Whether `inner` is a subset.
    #[inline]
    pub fn encloses(self, inner: Self) -> bool {
        self.lo <= inner.lo && inner.hi <= self.hi
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    #[inline]
    pub fn intersect(self, other: Self) -> Option<Self> {
        let (lo, hi) = (self.lo.max(other.lo), self.hi.min(other.hi));
        (lo <= hi).then_some(Self { lo, hi })
    }

    /// The two halves, which share `mid`.
    pub fn bisect(self) -> (Self, Self) {
        let middle = self.mid();
        (Self { lo: self.lo, hi: middle }, Self { lo: middle, hi: self.hi })
    }

    pub fn less(self, other: Self) -> Truth {
        Truth::shown(self.hi < other.lo, self.lo >= other.hi)
    }

    pub fn at_most(self, other: Self) -> Truth {
        !other.less(self)
    }

    pub fn equals(self, other: Self) -> Truth {
        self.at_most(other) & other.at_most(self)
    }
}

impl From<f64> for Interval {
    fn from(value: f64) -> Self {
        Self::point(value)
    }
}

impl From<&Rational> for Interval {
    fn from(value: &Rational) -> Self {
        let (lo, hi) = value.to_f64_bounds();
        Self::new(lo, hi)
    }
}

impl fmt::Debug for Interval {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "[{:?}, {:?}]", self.lo + 0.0, self.hi + 0.0)
    }
}
