//! Numbers for people to read.

/// Six significant digits at most.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-4..1e9).contains(&rounded.abs()) {
        format!("{rounded:e}")
    } else {
        (rounded + 0.0).to_string()
    }
}

/// Rounded up if `sign` is 1, and down if it is -1. `None` for a hair beyond a short number, which
/// rounding would make look like a real excess.
fn outward(value: f64, sign: f64) -> Option<String> {
    let shown: f64 = short(value).parse().unwrap_or(value);
    let (excess, last_digit) =
        ((value - shown) * sign, 10_f64.powf(value.abs().log10().floor() - 5.0));
    if excess <= 0.0 {
        return Some(short(shown));
    }
    (excess > last_digit * 1e-7).then(|| short(shown + sign * last_digit))
}

/// `≤ 8.02` if `sign` is 1, and `≥ 5.49` if it is -1.
pub(crate) fn bound(value: f64, sign: f64) -> String {
    match outward(value, sign) {
        Some(rounded) => format!("{} {rounded}", if sign > 0.0 { '≤' } else { '≥' }),
        None => format!("≈ {}", short(value)),
    }
}

/// An interval that contains the given one.
pub(crate) fn enclosure([low, high]: [f64; 2]) -> String {
    let end = |value, sign| outward(value, sign).unwrap_or_else(|| format!("{value:?}"));
    format!("[{}, {}]", end(low, -1.0), end(high, 1.0))
}

pub(crate) fn seconds(seconds: f64) -> String {
    if seconds < 10.0 { format!("{seconds:.2} s") } else { format!("{seconds:.0} s") }
}

#[cfg(test)]
mod tests {
    use super::enclosure;

    #[test]
    fn bounds_are_rounded_outward() {
        assert_eq!(enclosure([5.4939999, 7.9807001]), "[5.49399, 7.98071]");
        assert_eq!(enclosure([-1.0000001, -0.99999999]), "[-1.00001, -0.999999]");
        assert_eq!(enclosure([0.0, 2.5]), "[0, 2.5]");
        assert_eq!(enclosure([1.9, 10.1_f64.next_up()]), "[1.9, 10.100000000000001]");
    }
}
