//! The algebraic operations. Each basic one gives the tightest interval, so exact results are points.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use super::rounding::{add_down, add_up, div_down, div_up, mul_down, mul_up};
use super::{Interval, Partial, over_positive, sqrt};

impl Neg for Interval {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self { lo: add_down(self.lo, other.lo), hi: add_up(self.hi, other.hi) }
    }
}

impl Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        if self.lo >= 0.0 {
            self.non_negative_times(other)
        } else if self.hi <= 0.0 {
            -(-self).non_negative_times(other)
        } else {
            Self {
                lo: mul_down(self.lo, other.hi).min(mul_down(self.hi, other.lo)),
                hi: mul_up(self.lo, other.lo).max(mul_up(self.hi, other.hi)),
            }
        }
    }
}

/// A divisor that contains zero gives the whole line. `Interval::divide` tells that case apart.
impl Div for Interval {
    type Output = Self;
    #[inline]
    fn div(self, divisor: Self) -> Self {
        if divisor.lo > 0.0 {
            over_positive(self, divisor)
        } else if divisor.hi < 0.0 {
            over_positive(-self, -divisor)
        } else {
            Self::ENTIRE
        }
    }
}

impl Interval {
    #[inline]
    fn non_negative_times(self, other: Self) -> Self {
        Self {
            lo: mul_down(if other.lo >= 0.0 { self.lo } else { self.hi }, other.lo),
            hi: mul_up(if other.hi >= 0.0 { self.hi } else { self.lo }, other.hi),
        }
    }

    pub fn divide(self, divisor: Self) -> Partial {
        if !divisor.contains(0.0) {
            return Partial::Total(self / divisor);
        }
        let reciprocal = match (divisor.lo == 0.0, divisor.hi == 0.0) {
            (true, true) => return Partial::Nowhere,
            (true, false) => Self { lo: div_down(1.0, divisor.hi), hi: f64::INFINITY },
            (false, true) => Self { lo: f64::NEG_INFINITY, hi: div_up(1.0, divisor.lo) },
            (false, false) => Self::ENTIRE,
        };
        Partial::Partly(self * reciprocal)
    }

    pub fn abs(self) -> Self {
        Self { lo: self.mignitude(), hi: self.magnitude() }
    }

    pub fn min(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.min(other.hi) }
    }

    pub fn max(self, other: Self) -> Self {
        Self { lo: self.lo.max(other.lo), hi: self.hi.max(other.hi) }
    }

    /// Tighter than a product, since both factors are the same number.
    #[inline]
    pub fn square(self) -> Self {
        let size = self.abs();
        size.non_negative_times(size)
    }

    /// A whole power, with `0^0 = 1`. See `pow` for negative ones.
    pub fn powi(self, exponent: u32) -> Self {
        let base = if exponent.is_multiple_of(2) { self.abs() } else { self };
        let power_of = |end: f64| (end.is_finite()).then(|| Self::point(end).by_squaring(exponent));
        match exponent {
            0 => Self::ONE,
            1 => self,
            2 => self.square(),
            _ => Self {
                lo: power_of(base.lo).map_or(base.lo, Self::lo),
                hi: power_of(base.hi).map_or(base.hi, Self::hi),
            },
        }
    }

    fn by_squaring(self, exponent: u32) -> Self {
        if exponent == 1 {
            return self;
        }
        let even_part = self.by_squaring(exponent / 2).square();
        if exponent.is_multiple_of(2) { even_part } else { even_part * self }
    }

    pub fn sqrt(self) -> Partial {
        if self.hi < 0.0 {
            return Partial::Nowhere;
        }
        let root = sqrt(self.max(Self::ZERO));
        if self.lo >= 0.0 { Partial::Total(root) } else { Partial::Partly(root) }
    }
}

macro_rules! with_float {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator<f64> for Interval {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::point(other))
            }
        }
    )*};
}
with_float!(Add add, Sub sub, Mul mul, Div div);

macro_rules! in_place {
    ($($operator:ident $method:ident $plain:ident),*) => {$(
        impl $operator for Interval {
            #[inline]
            fn $method(&mut self, other: Self) {
                *self = self.$plain(other);
            }
        }
    )*};
}
in_place!(AddAssign add_assign add, SubAssign sub_assign sub, MulAssign mul_assign mul);

impl Sum for Interval {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
