//! One linear form while time passes, and the part of a step in which it may be within bounds.

use hybrid_logic::Interval;
use hybrid_numerics::{Chord, Gauge, Reading, Region};

use super::location::Location;
use super::space::{Row, Space};

pub(super) enum Meter<'a> {
    /// Its rate is a constant, as a clock's is.
    Straight {
        start: Interval,
        rate: Interval,
    },
    Curved(Box<Gauge<'a>>),
}

impl<'a> Meter<'a> {
    /// The start and the rate of a form, if it is straight.
    pub fn straight(
        space: &Space,
        location: &Location,
        region: &Region,
        form: &Row,
    ) -> Option<(Interval, Interval)> {
        let radii = location.radii();
        let radius = |index: usize| {
            radii.iter().find(|(input, _)| *input == index).map(|(_, radius)| *radius)
        };
        let (inputs, own): (Row, Row) =
            form.iter().partition(|(index, _)| radius(*index).is_some());
        let rate = match location.rate_of(&own)?.as_slice() {
            [] => Interval::ZERO,
            [(column, rate)] if *column == space.one() => *rate,
            _ => return None,
        };
        let sway = inputs
            .iter()
            .map(|&(index, factor)| factor * Interval::symmetric(radius(index).unwrap_or(0.0)));
        Some((region.range(form) + sway.sum::<Interval>(), rate))
    }

    pub fn new(
        space: &Space,
        location: &'a Location,
        region: &Region,
        form: &Row,
        duration: f64,
    ) -> Self {
        match Self::straight(space, location, region, form) {
            Some((start, rate)) => Self::Straight { start, rate },
            None => Self::Curved(
                Gauge::new(&location.flow, form, region, &location.radii(), duration).into(),
            ),
        }
    }

    pub fn read(&self, time: f64, step: f64, allowed: f64) -> (Chord, Option<Reading>) {
        match self {
            Self::Straight { start, rate } => {
                let (from, to) =
                    (*start + *rate * time, *start + *rate * (Interval::point(time) + step));
                (Chord { from, to, margin: 0.0 }, None)
            }
            Self::Curved(gauge) => {
                let reading = gauge.read(step, allowed);
                (reading.chord, Some(reading))
            }
        }
    }

    pub fn now(&self, time: f64) -> Interval {
        if let Self::Curved(gauge) = self { gauge.value() } else { self.rest(time, time) }
    }

    /// The range from a time on, up to `limit`.
    pub fn rest(&self, time: f64, limit: f64) -> Interval {
        match self {
            Self::Straight { start, rate } => *start + *rate * Interval::new(time, limit.max(time)),
            Self::Curved(gauge) => gauge.value() + Interval::symmetric(gauge.ever_after()),
        }
    }
}

/// The shares of a step, from 0 to 1, at which the chord may be in the range.
pub(super) fn share(chord: &Chord, range: Interval) -> Option<Interval> {
    let ends = [chord.from, chord.to].map(|end| end + Interval::symmetric(chord.margin));
    let above = |level: f64, ends: [Interval; 2]| {
        if level == f64::NEG_INFINITY {
            return Some(Interval::new(0.0, 1.0));
        }
        let [first, last] = ends.map(|end| (end - level).hi());
        let crossing = Interval::point(first) / (Interval::point(first) - last);
        match (first >= 0.0, last >= 0.0) {
            (false, false) => None,
            (true, false) if first.is_finite() => Some(Interval::new(0.0, crossing.hi().min(1.0))),
            (false, true) if last.is_finite() => Some(Interval::new(crossing.lo().max(0.0), 1.0)),
            _ => Some(Interval::new(0.0, 1.0)),
        }
    };
    above(range.lo(), ends)?.intersect(above(-range.hi(), ends.map(|end| -end))?)
}

/// The values of a chord up to a share of its step.
pub(super) fn range_until(chord: &Chord, share: f64) -> Interval {
    let end = chord.from * (Interval::ONE - share) + chord.to * share;
    chord.from.hull(end) + Interval::symmetric(chord.margin)
}
