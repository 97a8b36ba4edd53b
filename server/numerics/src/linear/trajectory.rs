//! One validated solution, whose inputs go straight from one value to the next on each step.

use std::collections::BTreeMap;

use hybrid_logic::Interval;

use super::solution::{Expansion, Solution};
use super::{Direction, LinearFlow};
use crate::rounding::{above, add_magnitudes, add_scaled, length, roundoff};
use crate::zonotope::Row;

pub struct Trajectory<'a> {
    /// From the middle of the first box.
    solution: Solution<'a>,
    /// The radii of the first box.
    radii: Vec<f64>,
    /// At least the effect that they have by now, as a ball.
    spread: Solution<'a>,
    /// Encloses the time so far.
    elapsed: Interval,
    /// By input and step.
    ramps: BTreeMap<(usize, u64), Ramp>,
}

/// What an input adds on one step as it rises by 1, in scaled coordinates.
struct Ramp {
    end: Vec<f64>,
    bend: Vec<f64>,
    error: f64,
}

/// A step that a trajectory may take.
pub struct Advance {
    from: Vec<f64>,
    expansion: Expansion,
    /// At least the distance of each coordinate from its chord, but for `ball`.
    bend: Vec<f64>,
    ball: f64,
    /// The ball at the end, and what it does to the derivative throughout.
    end_ball: f64,
    slope_ball: f64,
    scales: Vec<f64>,
}

impl<'a> Trajectory<'a> {
    pub fn new(flow: &'a LinearFlow, state: &[Interval], duration: f64) -> Self {
        let solution = |side: fn(Interval) -> Interval| {
            let entries = state.iter().map(|value| side(*value)).enumerate();
            Solution::new(flow, Direction::Forward, duration, entries)
        };
        Self {
            solution: solution(|value| Interval::point(value.mid())),
            spread: solution(|value| Interval::symmetric(value.radius())),
            radii: state.iter().map(|value| value.radius()).collect(),
            elapsed: Interval::ZERO,
            ramps: BTreeMap::new(),
        }
    }

    pub fn estimate(&self) -> Vec<f64> {
        self.solution.flow.unscaled(&self.solution.vector)
    }

    /// A step of at most the flow's base step. Each input in `targets` goes to exactly that value.
    pub fn advance(&mut self, time: f64, targets: &[(usize, f64)]) -> Advance {
        let (flow, from) = (self.solution.flow, self.solution.vector.clone());
        let mut expansion = self.solution.expand(time, 1e-7 * length(&from));
        let mut bend: Vec<_> = (0..flow.size).map(|index| expansion.bend(index)).collect();
        for &(index, target) in targets {
            let ramp = self
                .ramps
                .entry((index, time.to_bits()))
                .or_insert_with(|| Ramp::of(flow, index, time));
            let target = target / flow.scales[index];
            let (rise, size) = (target - from[index], target.abs() + from[index].abs());
            add_scaled(&mut expansion.end, rise, &ramp.end);
            add_scaled(&mut bend, rise.abs(), &ramp.bend);
            expansion.end[index] = target;
            let unsure = roundoff(4, size) + self.radii[index] / flow.scales[index];
            expansion.error += rise.abs() * ramp.error
                + unsure * (2.0 + length(&ramp.end))
                + roundoff(1, length(&expansion.end));
        }
        let end_ball = self.solution.error_within(time, above(expansion.error))
            + self.spread.error_within(time, 0.0);
        let slope_ball = if targets.is_empty() {
            expansion.noise + end_ball * flow.norm * time
        } else {
            f64::INFINITY
        };
        Advance {
            from,
            ball: 2.0 * (end_ball + expansion.noise),
            expansion,
            bend,
            end_ball,
            slope_ball,
            scales: flow.scales.clone(),
        }
    }

    pub fn take(&mut self, advance: Advance) {
        let Expansion { time, end, error, .. } = advance.expansion;
        self.solution.take(time, end, above(error));
        self.spread.take(time, Vec::new(), 0.0);
        self.elapsed += Interval::point(time);
    }

    /// Encloses the state now, and up to `later` after that, which is at most the base step.
    pub fn state(&self, later: f64) -> Vec<Interval> {
        let flow = self.solution.flow;
        let expansion = self.solution.expand(later.max(1e-100), 0.0);
        let ball = self.solution.error_within(expansion.time, 0.0) + expansion.noise;
        let mut radii: Vec<f64> = flow.ball(ball).collect();
        // A ball for the first box would grow by the same large factor in each flow of a run.
        let (map, errors) = flow.transition(self.elapsed.lo());
        map.add_absolute_product(&mut radii, 1.0, &self.radii);
        let drift = 2.0
            * flow.norm
            * (expansion.time + self.elapsed.width())
            * self.spread.error_within(expansion.time, 0.0);
        let rest = drift
            + errors.iter().zip(&self.radii).map(|(error, radius)| error * radius).sum::<f64>();
        let sides =
            flow.ball(rest).zip(self.estimate()).enumerate().map(|(index, (rest, value))| {
                let path = expansion.first[index].abs()
                    + expansion.second[index].abs()
                    + expansion.higher[index];
                let radius = radii[index] + rest + path * flow.scales[index];
                Interval::symmetric(if radius == 0.0 { 0.0 } else { above(radius) }) + value
            });
        sides.collect()
    }
}

impl Ramp {
    /// At a share `θ` of the step it has added the integral up to `θ` of the input's own solution.
    fn of(flow: &LinearFlow, index: usize, time: f64) -> Self {
        let unit: Vec<_> = (0..flow.size).map(|other| f64::from(other == index)).collect();
        let terms = flow.terms(Direction::Forward, &unit, time, 1e-18, 60);
        let mut ramp = Self { end: vec![0.0; flow.size], bend: vec![0.0; flow.size], error: 0.0 };
        for (order, term) in terms.iter().enumerate().rev() {
            let share = 1.0 / (order + 1) as f64;
            if order + 1 == terms.len() {
                ramp.error = flow.norm_bound(time) * (term.length + term.error);
                continue;
            }
            add_scaled(&mut ramp.end, share, &term.vector);
            ramp.error += term.error + roundoff(3, length(&ramp.end) + term.length);
            if order > 0 {
                add_magnitudes(&mut ramp.bend, share, &term.vector);
            }
        }
        ramp
    }
}

impl Advance {
    fn applied(&self, form: &Row, vector: &[f64], radius: impl Fn(usize) -> f64) -> Interval {
        let side = |index: usize| {
            (Interval::symmetric(above(radius(index))) + vector[index]) * self.scales[index]
        };
        form.iter().map(|&(index, factor)| factor * side(index)).sum()
    }

    /// The values of a form throughout the step.
    pub fn range(&self, form: &Row) -> Interval {
        let [from, to] = [&self.from, &self.expansion.end]
            .map(|end| self.applied(form, end, |index| self.bend[index] + self.ball));
        from.hull(to)
    }

    pub fn end(&self, form: &Row) -> Interval {
        self.applied(form, &self.expansion.end, |_| self.end_ball)
    }

    /// The rate of a form throughout the step, times its duration. Unbounded while an input moves.
    pub fn slope(&self, form: &Row) -> Interval {
        let Expansion { first, second, higher, .. } = &self.expansion;
        let bent = self.applied(form, second, |_| 0.0) * Interval::new(0.0, 2.0);
        self.applied(form, first, |index| higher[index] + self.slope_ball) + bent
    }
}
