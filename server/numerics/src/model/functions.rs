//! Functions of Taylor models: smooth ones by their series, and kinks by a line with an error.

use hybrid_logic::{Interval, Partial};

use super::TaylorModel;
use crate::rounding::above;

const MAX_TERMS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Elementary {
    Reciprocal,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
}

impl Elementary {
    pub fn of(self, argument: Interval) -> Partial {
        match self {
            Self::Reciprocal => Interval::ONE.divide(argument),
            Self::Sqrt => argument.sqrt(),
            Self::Exp => Partial::Total(argument.exp()),
            Self::Ln => argument.ln(),
            Self::Sin => Partial::Total(argument.sin()),
            Self::Cos => Partial::Total(argument.cos()),
        }
    }

    /// The coefficient of `δ^k` in `f(centre + δ)`, from the two before it. `k` is at least 1.
    fn next_coefficient(self, centre: f64, k: usize, [older, last]: [Interval; 2]) -> Interval {
        let k = k as f64;
        match self {
            Self::Reciprocal => -last / centre,
            Self::Sqrt => last * (1.5 - k) / k / centre,
            Self::Exp => last / k,
            Self::Ln if k == 1.0 => Interval::ONE / centre,
            Self::Ln => last * (1.0 - k) / k / centre,
            Self::Sin if k == 1.0 => Interval::point(centre).cos(),
            Self::Cos if k == 1.0 => -Interval::point(centre).sin(),
            Self::Sin | Self::Cos => -older / (k * (k - 1.0)),
        }
    }

    /// Bounds the terms from `δ^k` on, for `|δ| ≤ reach`, given that term's coefficient.
    fn tail(self, centre: f64, reach: f64, k: usize, coefficient: Interval) -> f64 {
        let power = (0..k).fold(1.0, |power, _| power * reach);
        let factor = match self {
            // Each term is smaller than the last by `reach / centre` at least.
            Self::Reciprocal | Self::Sqrt | Self::Ln => {
                let room = Interval::ONE - Interval::point(reach) / centre.abs();
                coefficient.magnitude() / room.lo().max(0.0)
            }
            Self::Exp => coefficient.magnitude() * Interval::point(reach).exp().hi(),
            Self::Sin | Self::Cos => (1..=k).fold(1.0, |inverse, factor| inverse / factor as f64),
        };
        above(above(power) * factor)
    }
}

impl TaylorModel {
    /// Encloses the function wherever it is defined, and tells whether that is everywhere.
    pub(crate) fn apply(&self, function: Elementary) -> (Self, bool) {
        let range = self.range();
        let values = function.of(range);
        let plain = values.where_defined().unwrap_or(Interval::ENTIRE);
        let total = values.total().is_some();
        let series = (total && range.is_bounded() && !range.is_point())
            .then(|| self.series(function))
            .flatten()
            .filter(|series| series.error < plain.radius());
        (series.unwrap_or_else(|| Self::constant(self.space, plain)), total)
    }

    /// Adds terms until the tail is small beside the error that truncation has already caused.
    fn series(&self, function: Elementary) -> Option<Self> {
        let centre = self.centre();
        let mut offset = self.clone();
        offset.coefficients[0] = 0.0;
        let reach = offset.range().magnitude();
        let value = function.of(Interval::point(centre)).total()?;
        let mut sum = Self::constant(self.space, value);
        let mut recent = [value, function.next_coefficient(centre, 1, [value; 2])];
        let mut power = offset.clone();
        for k in 2.. {
            sum.add_multiple(recent[1], &power);
            recent = [recent[1], function.next_coefficient(centre, k, recent)];
            let tail = function.tail(centre, reach, k, recent[1]);
            if tail <= 0.5 * sum.error || k == MAX_TERMS || tail.is_infinite() {
                return Some(sum.widened(tail));
            }
            power = &power * &offset;
        }
        None
    }

    /// The greater of two functions.
    pub(crate) fn max(&self, other: &Self) -> Self {
        let lead = (self.clone() - other).range();
        if lead.lo() >= 0.0 {
            return self.clone();
        } else if lead.hi() <= 0.0 {
            return other.clone();
        } else if !lead.is_bounded() {
            return Self::constant(self.space, self.range().max(other.range()));
        }
        // With `d = a - b`, `max(a, b) - (s a + (1 - s) b)` is `max((1 - s) d, -s d)`.
        let share = Interval::point(greater_share(lead));
        let rest = Interval::ONE - share;
        let gap = (rest * lead.hi()).max(-share * lead.lo()).hull(Interval::ZERO);
        let mut blend = Self::constant(self.space, gap);
        blend.add_multiple(share, self);
        blend.add_multiple(rest, other);
        blend
    }

    /// Encloses both functions.
    pub(crate) fn either(&self, other: &Self) -> Self {
        let mut mean = Self::zero(self.space, 1);
        mean.add_multiple(Interval::point(0.5), self);
        mean.add_multiple(Interval::point(0.5), other);
        mean.widened(0.5 * (self.clone() - other).range().magnitude())
    }
}

/// The weight of `a` in the line nearest to `max(a, b)`, where `a - b` ranges over `lead`.
pub(crate) fn greater_share(lead: Interval) -> f64 {
    let share = lead.hi() / (lead.hi() - lead.lo());
    if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) }
}
