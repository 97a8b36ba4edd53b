//! Exact fractions: two machine words while they fit, and arbitrary precision beyond.

mod arithmetic;
mod simplest;
mod text;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use dashu::base::{BitTest, Gcd, UnsignedAbs};
use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;

pub(crate) use arithmetic::operator;
pub use text::ParseRationalError;

/// Powers that would need more bits than this are not computed.
const MAX_POWER_BITS: usize = 1 << 16;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

/// Each number has one form: `Small` in lowest terms whenever that fits, never with `i64::MIN`.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64, i64),
    Big(Arc<RBig>),
}

impl Rational {
    pub const ZERO: Self = Self(Repr::Small(0, 1));
    pub const ONE: Self = Self(Repr::Small(1, 1));

    /// `numerator / denominator`. The denominator must not be zero.
    pub fn new(numerator: i64, denominator: i64) -> Self {
        Self::from(numerator) / Self::from(denominator)
    }

    fn from_big(value: RBig) -> Self {
        match (i64::try_from(value.numerator()), i64::try_from(value.denominator())) {
            (Ok(top), Ok(bottom)) if top != i64::MIN => Self(Repr::Small(top, bottom)),
            _ => Self(Repr::Big(Arc::new(value))),
        }
    }

    /// The fraction must be in lowest terms, with a positive denominator.
    #[inline]
    fn from_reduced(top: i128, bottom: i128) -> Self {
        match (i64::try_from(top), i64::try_from(bottom)) {
            (Ok(top), Ok(bottom)) if top != i64::MIN => Self(Repr::Small(top, bottom)),
            _ => Self::from_big(RBig::from_parts(top.into(), bottom.unsigned_abs().into())),
        }
    }

    fn big(&self) -> Cow<'_, RBig> {
        match &self.0 {
            Repr::Small(top, bottom) => {
                Cow::Owned(RBig::from_parts((*top).into(), bottom.unsigned_abs().into()))
            }
            Repr::Big(value) => Cow::Borrowed(value),
        }
    }

    /// The exact value of a finite float.
    pub fn from_f64(value: f64) -> Option<Self> {
        RBig::try_from(value).ok().map(Self::from_big)
    }

    /// The nearest float.
    pub fn to_f64(&self) -> f64 {
        const EXACT: i64 = 1 << 53;
        match self.0 {
            Repr::Small(top, bottom) if top.abs() <= EXACT && bottom <= EXACT => {
                top as f64 / bottom as f64
            }
            _ => self.big().to_f64().value(),
        }
    }

    /// The tightest floats below and above this number.
    pub fn to_f64_bounds(&self) -> (f64, f64) {
        let nearest = self.to_f64();
        if matches!(self.0, Repr::Small(top, 1) if top.abs() <= 1 << 53) {
            return (nearest, nearest);
        }
        let side = Self::from_f64(nearest).map_or(self.sign(), |exact| exact.cmp(self));
        match side {
            Ordering::Less => (nearest, nearest.next_up()),
            Ordering::Equal => (nearest, nearest),
            Ordering::Greater => (nearest.next_down(), nearest),
        }
    }

    /// The value, if it is an integer that fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(top, 1) => Some(top),
            _ => None,
        }
    }

    /// How this number compares with zero.
    #[inline]
    pub fn sign(&self) -> Ordering {
        match &self.0 {
            Repr::Small(top, _) => top.cmp(&0),
            Repr::Big(value) => value.numerator().cmp(&IBig::ZERO),
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    #[inline]
    pub fn is_one(&self) -> bool {
        matches!(self.0, Repr::Small(1, 1))
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        self.sign().is_gt()
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        self.sign().is_lt()
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small(_, bottom) => *bottom == 1,
            Repr::Big(value) => value.is_int(),
        }
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Repr::Small(top, bottom) => Self::from(top.div_euclid(*bottom)),
            Repr::Big(value) => Self::from_big(value.floor().into()),
        }
    }

    pub fn ceil(&self) -> Self {
        -(-self).floor()
    }

    pub fn denominator(&self) -> Self {
        match &self.0 {
            Repr::Small(_, bottom) => Self::from(*bottom),
            Repr::Big(value) => Self::from_big(value.denominator().clone().into()),
        }
    }

    /// The bits of the longer of numerator and denominator: a measure of the cost of arithmetic.
    pub fn bits(&self) -> usize {
        match &self.0 {
            Repr::Small(top, bottom) => 64 - top.abs().max(*bottom).leading_zeros() as usize,
            Repr::Big(value) => value.numerator().bit_len().max(value.denominator().bit_len()),
        }
    }

    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        (!divisor.is_zero()).then(|| self / divisor)
    }

    /// `None` for a negative power of zero, and for results too large to hold.
    pub fn pow(&self, exponent: i32) -> Option<Self> {
        let magnitude = exponent.unsigned_abs() as usize;
        if self.bits().saturating_sub(1).saturating_mul(magnitude) > MAX_POWER_BITS {
            return None;
        }
        let (top, bottom) = self.big().into_owned().into_parts();
        let power = Self::from_big(RBig::from_parts(top.pow(magnitude), bottom.pow(magnitude)));
        if exponent < 0 { Self::ONE.checked_div(&power) } else { Some(power) }
    }

    /// The root of this degree, if the number is not negative and the root is rational.
    pub fn exact_root(&self, degree: u32) -> Option<Self> {
        if self.is_negative() || degree == 0 {
            return None;
        }
        if self.is_zero() || self.is_one() {
            return Some(self.clone());
        }
        let degree = degree as usize;
        if degree > self.bits() {
            return None;
        }
        let root = |whole: UBig| Some(whole.nth_root(degree)).filter(|it| it.pow(degree) == whole);
        let (top, bottom) = self.big().into_owned().into_parts();
        Some(Self::from_big(RBig::from_parts(root(top.unsigned_abs())?.into(), root(bottom)?)))
    }

    /// The largest number of which both are whole multiples; zero only if both are.
    pub fn gcd(&self, other: &Self) -> Self {
        if let (Repr::Small(left, 1), Repr::Small(right, 1)) = (&self.0, &other.0) {
            return Self(Repr::Small(arithmetic::gcd(*left, *right), 1));
        }
        if self.is_zero() || other.is_zero() {
            return (self + other).abs();
        }
        let (left, right) = (self.big(), other.big());
        let top = left.numerator().gcd(right.numerator());
        let shared = left.denominator().gcd(right.denominator());
        let bottom = left.denominator() / shared * right.denominator();
        Self::from_big(RBig::from_parts(top.into(), bottom))
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::ZERO
    }
}

macro_rules! from_integer {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Rational {
            #[inline]
            fn from(value: $integer) -> Self {
                Self::from_reduced(value as i128, 1)
            }
        }
    )*};
}
from_integer!(i32, u32, i64, u64, usize);

impl From<i128> for Rational {
    #[inline]
    fn from(value: i128) -> Self {
        Self::from_reduced(value, 1)
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Small(left, left_unit), Repr::Small(right, right_unit)) => {
                let wide = |first: &i64, second: &i64| i128::from(*first) * i128::from(*second);
                wide(left, right_unit).cmp(&wide(right, left_unit))
            }
            _ => self.big().cmp(&other.big()),
        }
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
