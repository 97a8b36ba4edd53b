//! Transcendental functions. `pxfm` rounds them to nearest, so the floats on each side enclose them.

use super::{Interval, Partial};

/// Encloses `function(argument)`. It is rational only at `exact.0`, where it equals `exact.1`.
fn value_at(function: fn(f64) -> f64, argument: f64, exact: (f64, f64)) -> Interval {
    if argument == exact.0 {
        return Interval::point(exact.1);
    }
    let nearest = function(argument);
    Interval::new(nearest.next_down(), nearest.next_up())
}

impl Interval {
    pub fn exp(self) -> Self {
        self.between_ends(pxfm::f_exp, (0.0, 1.0)).max(Self::ZERO)
    }

    pub fn ln(self) -> Partial {
        if self.hi <= 0.0 {
            return Partial::Nowhere;
        }
        let values = self.max(Self::ZERO).between_ends(pxfm::f_log, (1.0, 0.0));
        if self.lo > 0.0 { Partial::Total(values) } else { Partial::Partly(values) }
    }

    pub fn sin(self) -> Self {
        self.wave(pxfm::f_sin, 0.0, 0.5)
    }

    pub fn cos(self) -> Self {
        self.wave(pxfm::f_cos, 1.0, 0.0)
    }

    pub fn tan(self) -> Partial {
        if (self / Self::PI - 0.5).contains_integer() {
            return Partial::Partly(Self::ENTIRE);
        }
        Partial::Total(self.between_ends(pxfm::f_tan, (0.0, 0.0)))
    }

    /// A negative base needs a whole exponent, and a zero base one that is not negative.
    pub fn pow(self, exponent: Self) -> Partial {
        let whole = exponent.lo as i32;
        if exponent.is_point() && f64::from(whole) == exponent.lo {
            let power = self.powi(whole.unsigned_abs());
            return if whole >= 0 { Partial::Total(power) } else { Self::ONE.divide(power) };
        }
        if exponent == Self::point(0.5) {
            return self.sqrt();
        }
        if self.lo < 0.0 && exponent.contains_integer() {
            return Partial::Partly(Self::ENTIRE);
        }
        let of_positive = self.ln().map(|logarithm| (logarithm * exponent).exp());
        if !self.contains(0.0) {
            return of_positive;
        }
        let of_zero = if exponent.contains(0.0) { Self::new(0.0, 1.0) } else { Self::ZERO };
        let values = of_positive.where_defined().map_or(of_zero, |values| values.hull(of_zero));
        if self.lo >= 0.0 && exponent.lo >= 0.0 {
            Partial::Total(values)
        } else {
            Partial::Partly(values)
        }
    }

    fn between_ends(self, function: fn(f64) -> f64, exact: (f64, f64)) -> Self {
        let at_lo = value_at(function, self.lo, exact);
        if self.is_point() { at_lo } else { at_lo.hull(value_at(function, self.hi, exact)) }
    }

    /// A sine wave that peaks at `peak * pi`.
    fn wave(self, function: fn(f64) -> f64, at_zero: f64, peak: f64) -> Self {
        if !self.is_bounded() {
            return Self::UNIT;
        }
        let mut values = self.between_ends(function, (0.0, at_zero));
        if !self.is_point() {
            let turns = (self / Self::PI - peak) * 0.5;
            if turns.contains_integer() {
                values.hi = 1.0;
            }
            if (turns - 0.5).contains_integer() {
                values.lo = -1.0;
            }
        }
        values.max(-Self::ONE).min(Self::ONE)
    }

    fn contains_integer(self) -> bool {
        self.lo.ceil() <= self.hi
    }
}
