//! Floats with few digits, and bisection.

use hybrid_logic::Rational;

/// To this many significant digits.
pub fn rounded(value: f64, digits: i32) -> f64 {
    if !value.is_normal() {
        return value;
    }
    let shift = digits - 1 - value.abs().log10().floor() as i32;
    let scale = 10f64.powi(shift.abs());
    if shift >= 0 { (value * scale).round() / scale } else { (value / scale).round() * scale }
}

/// The short decimal that a float stands for, but for its rounding errors.
pub fn tidy(value: f64) -> Rational {
    if value.fract() == 0.0 {
        return Rational::from_f64(value).unwrap_or_default();
    }
    format!("{value:.11e}").parse().unwrap_or_default()
}

/// With at most this many significant digits, and with an exponent if it is far from 1.
pub fn show(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    let is_plain = value == 0.0 || (1e-5..10f64.powi(digits as i32 + 3)).contains(&value.abs());
    if is_plain { (value + 0.0).to_string() } else { format!("{value:e}") }
}

/// Narrows a bracket at whose first end the test holds, and at whose second it does not.
pub fn bisect(mut ends: [f64; 2], rounds: usize, mut test: impl FnMut(f64) -> bool) -> [f64; 2] {
    for _ in 0..rounds {
        let middle = 0.5 * (ends[0] + ends[1]);
        ends[usize::from(!test(middle))] = middle;
    }
    ends
}
