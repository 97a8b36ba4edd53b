//! Bounds on the rounding error of plain `f64` loops.
//!
//! A sum of `k` products, added in any order, errs by at most `k * EPSILON` times the sum of their
//! magnitudes. So a loop runs to nearest, and one bound afterwards covers all of it.

use hybrid_logic::Interval;

/// Far above all that underflow can lose, and far enough from it to keep arithmetic fast.
const UNDERFLOW: f64 = 1e-150;
const SLACK: f64 = 1.0 + 1.0 / (1u64 << 32) as f64;

/// At least the exact value of a non-negative result of under a million additions, multiplications
/// and divisions of non-negative numbers. NaN, left by an overflow, becomes infinity.
#[inline]
pub(crate) fn above(computed: f64) -> f64 {
    if computed.is_nan() { f64::INFINITY } else { computed * SLACK + UNDERFLOW }
}

/// The error of results that each took `operations` roundings, on terms of total size `magnitude`.
#[inline]
pub(crate) fn roundoff(operations: usize, magnitude: f64) -> f64 {
    operations as f64 * f64::EPSILON * magnitude
}

#[inline(always)]
pub(crate) fn norm(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for chunk in chunks {
        for (lane, value) in lanes.iter_mut().zip(chunk) {
            *lane += value.abs();
        }
    }
    rest.iter().fold((lanes[0] + lanes[1]) + (lanes[2] + lanes[3]), |sum, value| sum + value.abs())
}

/// `sum += factor * values`, over the shorter of the two.
#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, values: &[f64]) {
    for (total, value) in sum.iter_mut().zip(values) {
        *total += factor * value;
    }
}

/// `sum += factor * |values|`, over the shorter of the two.
#[inline]
pub(crate) fn add_magnitudes(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(total, value)| *total += factor * value.abs());
}

pub(crate) fn points(vector: &[f64]) -> impl Iterator<Item = Interval> + '_ {
    vector.iter().map(|entry| Interval::point(*entry))
}

/// At least the Euclidean norm.
pub(crate) fn length(vector: &[f64]) -> f64 {
    above(dot(vector, vector).sqrt())
}

/// Rounds to nearest.
#[inline]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((lefts, left_rest), (rights, right_rest)) =
        (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut lanes = [0.0; 4];
    for (left, right) in lefts.iter().zip(rights) {
        (0..4).for_each(|lane| lanes[lane] += left[lane] * right[lane]);
    }
    lanes.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}
