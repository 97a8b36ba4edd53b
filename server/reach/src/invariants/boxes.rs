//! Guesses a box that no run leaves, by moving each side out until the rates there point inward.

use std::cell::Cell;

use hybrid_logic::{Formula, Interval, Rational, Term, Var};

use super::houdini::Location;
use super::levels::unrounded;
use super::tuning::{MAX_EVALUATIONS, OVERSHOOT};
use crate::analysis::algebra::closure;
use crate::analysis::ranges::Ranges;

/// A side that gets so far is taken to have no end.
const FAR: f64 = 1e9;

struct Growth {
    sides: Ranges,
    evaluations: Cell<u32>,
}

/// `start` has the variables that are to be bounded.
pub(super) fn guess(start: Ranges, locations: &[Location]) -> Vec<Formula> {
    let mut growth = Growth { sides: start, evaluations: Cell::new(0) };
    loop {
        let before = growth.sides.clone();
        for location in locations {
            growth.take_in(location);
            if growth.evaluations.get() > MAX_EVALUATIONS {
                return Vec::new();
            }
        }
        if growth.sides == before {
            break;
        }
    }
    let bounds = growth.sides.0.iter().flat_map(|(&var, side)| {
        let [lo, hi] = [side.lo(), side.hi()].map(|end| unrounded(end).map(Term::from));
        [lo.map(|lo| Term::from(var).at_least(&lo)), hi.map(|hi| Term::from(var).at_most(&hi))]
    });
    bounds.flatten().collect()
}

impl Growth {
    fn take_in(&mut self, location: &Location) {
        let flowing = location.stay.flow.iter().map(|it| &it.throughout & closure(&it.before_end));
        let flowing = Formula::all(flowing) & &location.given;
        for (var, rate) in location.stay.flow.iter().flat_map(|flow| &flow.rates) {
            let Some(&side) = self.sides.0.get(var) else { continue };
            let around = self.sides.with(*var, Interval::ENTIRE);
            let Some(around) = self.within(&around, &flowing) else { continue };
            let [lo, hi] = [-1.0, 1.0].map(|sign| self.stop(*var, rate, &around, side, sign));
            self.sides.set(*var, Interval::new(-lo, hi));
        }
        for var in location.stay.flow.iter().flat_map(|flow| &flow.loose) {
            self.sides.0.remove(var);
        }
        for step in location.steps.iter() {
            let taken = &location.given & &step.guard & &step.constraint;
            let Some(before) = self.within(&self.sides, &taken) else { continue };
            for (var, side) in &mut self.sides.0 {
                let Some(new) = step.next_value(*var).as_term().map(|it| before.of(it)) else {
                    continue;
                };
                let [lo, hi] = [-1.0, 1.0].map(|sign| {
                    let (old, new) = ((*side * sign).hi(), (new * sign).hi());
                    if new > old + 1e-12 * old.abs() { round_beyond(new, *side) } else { old }
                });
                *side = Interval::new(-lo, hi);
            }
        }
    }

    fn within(&self, ranges: &Ranges, formula: &Formula) -> Option<Ranges> {
        self.evaluations.set(self.evaluations.get() + 1 + formula.size() as u32 / 4);
        ranges.within(formula)
    }

    /// How far the variable, times `sign`, gets from its side while the others stay `around`.
    fn stop(&self, var: Var, rate: &Term, around: &Ranges, side: Interval, sign: f64) -> f64 {
        let (first, wall) = ((side * sign).hi(), (around.get(var) * sign).hi());
        let mut face = around.clone();
        let mut is_stopped = |at: f64| {
            self.evaluations.set(self.evaluations.get() + 1);
            face.set(var, (at * sign).into());
            at >= wall || (face.of(rate) * sign).hi() <= 1e-12 * at.abs()
        };
        if first.is_infinite() || is_stopped(first) {
            return first;
        }
        let scale = if side.is_bounded() { side.width() } else { first.abs() };
        let (mut inner, mut stride) = (first, OVERSHOOT * scale + 1e-9);
        while !is_stopped(inner + stride) {
            (inner, stride) = (inner + stride, 4.0 * stride);
            if stride > FAR {
                return f64::INFINITY;
            }
        }
        let mut outer = inner + stride;
        while outer - inner > 0.1 * OVERSHOOT * (outer - first + scale) + 1e-9 {
            let middle = inner.midpoint(outer);
            *(if is_stopped(middle) { &mut outer } else { &mut inner }) = middle;
        }
        let round = round_beyond(inner, side.hull((outer * sign).into()));
        if round > first && is_stopped(round) { round } else { round_beyond(outer, side) }
    }
}

fn round_beyond(end: f64, side: Interval) -> f64 {
    let room = OVERSHOOT * if side.is_bounded() { side.width() } else { end.abs() };
    let range = Rational::from_f64(end).zip(Rational::from_f64(end + room));
    let round = range.filter(|_| end < FAR).and_then(|(lo, hi)| Rational::simplest_in(lo..=hi));
    round.map_or(f64::INFINITY, |round| round.to_f64())
}
