//! Steps of Gram and Schmidt's method. They round to nearest, so they serve only for guesses.

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

pub(crate) fn subtract_multiple(own: &mut [f64], factor: f64, other: &[f64]) {
    own.iter_mut().zip(other).for_each(|(own, part)| *own -= factor * part);
}
