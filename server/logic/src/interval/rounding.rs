//! Directed rounding without changing the processor's rounding mode.
//!
//! Each operation is done to nearest, the sign of its error is found exactly, and the result
//! steps one float outward only if it erred inward. For a sum the error comes from Knuth's
//! two-sum. For a product it comes from the integer product of the significands, whose low 64 bits
//! suffice because the high ones cancel. A quotient and a root are checked by multiplying back.
//! This needs no fused multiply-add, so it is as fast on every target.

const FRACTION_BITS: u32 = 52;
const EXPONENT_BIAS: i64 = 1075;

#[inline]
pub(super) fn add_down(left: f64, right: f64) -> f64 {
    -add_up(-left, -right)
}

#[inline]
pub(super) fn add_up(left: f64, right: f64) -> f64 {
    let sum = left + right;
    let right_part = sum - left;
    let error = (left - (sum - right_part)) + (right - right_part);
    if error.is_nan() {
        return sum.next_up();
    }
    step_up_if(sum, error > 0.0)
}

#[inline]
pub(super) fn mul_down(left: f64, right: f64) -> f64 {
    -mul_up(-left, right)
}

/// Zero times infinity is zero, since an infinite end stands for finite numbers.
#[inline]
pub(super) fn mul_up(left: f64, right: f64) -> f64 {
    let product = left * right;
    match product_excess(left, right, product) {
        Some(excess) => step_up_if(product, if product > 0.0 { excess > 0 } else { excess < 0 }),
        None if left == 0.0 || right == 0.0 => 0.0,
        None => above_keeping_sign(product),
    }
}

#[inline]
pub(super) fn div_down(dividend: f64, divisor: f64) -> f64 {
    -div_up(-dividend, divisor)
}

/// The divisor is not zero, and the two are not both infinite.
#[inline]
pub(super) fn div_up(dividend: f64, divisor: f64) -> f64 {
    let quotient = dividend / divisor;
    match product_excess(quotient, divisor, dividend) {
        Some(excess) => step_up_if(quotient, if quotient > 0.0 { excess < 0 } else { excess > 0 }),
        None if dividend == 0.0 || divisor.is_infinite() => 0.0,
        None => above_keeping_sign(quotient),
    }
}

/// The floats next below and above the root of a number that is not negative.
pub(super) fn sqrt_bounds(square: f64) -> (f64, f64) {
    let root = square.sqrt();
    match product_excess(root, root, square) {
        Some(0) => (root, root),
        Some(1..) => (root.next_down(), root),
        Some(_) => (root, root.next_up()),
        None if square == 0.0 => (0.0, 0.0),
        None => (root.next_down(), root.next_up()),
    }
}

/// Has the sign of `|left * right| - |near|`, where `near` is within a few floats of the product.
/// `None` unless all three are normal numbers.
#[inline]
fn product_excess(left: f64, right: f64, near: f64) -> Option<i64> {
    let (left_digits, left_exponent) = decompose(left)?;
    let (right_digits, right_exponent) = decompose(right)?;
    let (near_digits, near_exponent) = decompose(near)?;
    let shift = near_exponent - left_exponent - right_exponent + EXPONENT_BIAS;
    let product = left_digits.wrapping_mul(right_digits);
    Some(product.wrapping_sub(near_digits.wrapping_shl(shift as u32)) as i64)
}

#[inline]
fn decompose(number: f64) -> Option<(u64, i64)> {
    let bits = number.to_bits();
    let exponent = (bits >> FRACTION_BITS) & 0x7ff;
    let digits = (bits & ((1 << FRACTION_BITS) - 1)) | (1 << FRACTION_BITS);
    (exponent.wrapping_sub(1) < 0x7fe).then_some((digits, exponent as i64))
}

/// Free of branches, which would be mispredicted half the time. An inexact result is never zero.
#[inline]
fn step_up_if(number: f64, step: bool) -> f64 {
    let bits = number.to_bits() as i64;
    f64::from_bits(bits.wrapping_add(((bits >> 63) | 1) * i64::from(step)) as u64)
}

/// An upper bound after underflow or overflow. A negative result stays at or below zero.
#[cold]
fn above_keeping_sign(nearest: f64) -> f64 {
    if nearest == 0.0 && nearest.is_sign_negative() { 0.0 } else { nearest.next_up() }
}
