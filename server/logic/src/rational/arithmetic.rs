//! The four operations. Products of two machine words always fit in `i128`, so none can overflow.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::{Rational, Repr};

#[inline]
pub(super) fn gcd(left: i64, right: i64) -> i64 {
    let (mut left, mut right) = (left.abs(), right.abs());
    while right > 1 {
        (left, right) = (right, left % right);
    }
    if right == 1 { 1 } else { left }
}

#[inline]
fn add(left: &Rational, right: &Rational) -> Rational {
    match (&left.0, &right.0) {
        (Repr::Small(left, 1), Repr::Small(right, 1)) => {
            Rational::from_reduced(i128::from(*left) + i128::from(*right), 1)
        }
        _ => add_fractions(left, right),
    }
}

fn add_fractions(left: &Rational, right: &Rational) -> Rational {
    let (&Repr::Small(first, first_unit), &Repr::Small(second, second_unit)) = (&left.0, &right.0)
    else {
        return Rational::from_big(&*left.big() + &*right.big());
    };
    let shared = gcd(first_unit, second_unit);
    let top = i128::from(first) * i128::from(second_unit / shared)
        + i128::from(second) * i128::from(first_unit / shared);
    if top == 0 {
        return Rational::ZERO;
    }
    if shared == 1 {
        return Rational::from_reduced(top, i128::from(first_unit) * i128::from(second_unit));
    }
    // Only a factor of both denominators can still cancel.
    let common = gcd(shared, (top % i128::from(shared)) as i64);
    let bottom = i128::from(first_unit / shared) * i128::from(second_unit / common);
    Rational::from_reduced(top / i128::from(common), bottom)
}

#[inline]
fn subtract(left: &Rational, right: &Rational) -> Rational {
    add(left, &-right)
}

#[inline]
fn multiply(left: &Rational, right: &Rational) -> Rational {
    match (&left.0, &right.0) {
        (Repr::Small(left, 1), Repr::Small(right, 1)) => {
            Rational::from_reduced(i128::from(*left) * i128::from(*right), 1)
        }
        _ => multiply_fractions(left, right),
    }
}

fn multiply_fractions(left: &Rational, right: &Rational) -> Rational {
    let (&Repr::Small(first, first_unit), &Repr::Small(second, second_unit)) = (&left.0, &right.0)
    else {
        return Rational::from_big(&*left.big() * &*right.big());
    };
    let (down, up) = (gcd(first, second_unit), gcd(second, first_unit));
    Rational::from_reduced(
        i128::from(first / down) * i128::from(second / up),
        i128::from(first_unit / up) * i128::from(second_unit / down),
    )
}

/// Panics on a zero divisor, as integer division does; see `Rational::checked_div`.
fn divide(left: &Rational, right: &Rational) -> Rational {
    match right.0 {
        Repr::Small(top, bottom) if top != 0 => {
            multiply(left, &Rational(Repr::Small(bottom * top.signum(), top.abs())))
        }
        _ => Rational::from_big(&*left.big() / &*right.big()),
    }
}

/// Implements a binary operator for every mix of owned and borrowed operands.
macro_rules! operator {
    ($type:ty, $trait:ident, $method:ident, $function:expr) => {
        operator!($type, $trait, $method, $function, $type, $type);
        operator!($type, $trait, $method, $function, $type, &$type);
        operator!($type, $trait, $method, $function, &$type, $type);
        operator!($type, $trait, $method, $function, &$type, &$type);
    };
    ($type:ty, $trait:ident, $method:ident, $function:expr, $left:ty, $right:ty) => {
        impl $trait<$right> for $left {
            type Output = $type;
            #[inline]
            fn $method(self, other: $right) -> $type {
                let function: fn(&$type, &$type) -> $type = $function;
                function(&self, &other)
            }
        }
    };
}
pub(crate) use operator;

operator!(Rational, Add, add, add);
operator!(Rational, Sub, sub, subtract);
operator!(Rational, Mul, mul, multiply);
operator!(Rational, Div, div, divide);

macro_rules! assigning {
    ($trait:ident, $method:ident, $function:ident) => {
        impl<Other: std::borrow::Borrow<Rational>> $trait<Other> for Rational {
            #[inline]
            fn $method(&mut self, other: Other) {
                *self = $function(self, other.borrow());
            }
        }
    };
}
assigning!(AddAssign, add_assign, add);
assigning!(SubAssign, sub_assign, subtract);
assigning!(MulAssign, mul_assign, multiply);
assigning!(DivAssign, div_assign, divide);

impl Neg for &Rational {
    type Output = Rational;
    #[inline]
    fn neg(self) -> Rational {
        match &self.0 {
            Repr::Small(top, bottom) => Rational(Repr::Small(-top, *bottom)),
            Repr::Big(value) => Rational::from_big(-&**value),
        }
    }
}

impl Neg for Rational {
    type Output = Rational;
    #[inline]
    fn neg(self) -> Rational {
        -&self
    }
}

impl Sum for Rational {
    fn sum<Items: Iterator<Item = Self>>(items: Items) -> Self {
        items.fold(Self::ZERO, |total, item| total + item)
    }
}
