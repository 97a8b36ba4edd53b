//! One validated solution, whose inputs go straight from one value to the next on each step.

use std::collections::BTreeMap;

use hybrid_logic::Interval;

use super::course::{Course, Stride};
use super::dense::length;
use super::{LinearFlow, Row, Side};
use crate::rounding::{above, add_scaled, roundoff};

pub struct Trajectory<'a> {
    /// From the middle of the first box.
    course: Course<'a>,
    /// The radii of the first box.
    radii: Vec<f64>,
    /// At least the effect that they have by now, as a ball.
    doubt: Course<'a>,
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
    stride: Stride,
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
        let course = |side: fn(Interval) -> Interval| {
            Course::new(
                flow,
                Side::Forward,
                duration,
                state.iter().map(|value| side(*value)).enumerate(),
            )
        };
        Self {
            course: course(|value| Interval::point(value.mid())),
            doubt: course(|value| Interval::symmetric(value.radius())),
            radii: state.iter().map(|value| value.radius()).collect(),
            elapsed: Interval::ZERO,
            ramps: BTreeMap::new(),
        }
    }

    pub fn estimate(&self) -> Vec<f64> {
        self.course
            .vector
            .iter()
            .zip(&self.course.flow.scales)
            .map(|(entry, scale)| entry * scale)
            .collect()
    }

    /// A step of at most the flow's base step. Each input in `targets` goes to exactly that value.
    pub fn advance(&mut self, time: f64, targets: &[(usize, f64)]) -> Advance {
        let (flow, from) = (self.course.flow, self.course.vector.clone());
        let mut stride = self.course.stride(time, 1e-7 * length(&from));
        let mut bend: Vec<_> = (0..flow.size).map(|index| stride.bend(index)).collect();
        for &(index, target) in targets {
            let ramp = self
                .ramps
                .entry((index, time.to_bits()))
                .or_insert_with(|| Ramp::of(flow, index, time));
            let target = target / flow.scales[index];
            let (rise, size) = (target - from[index], target.abs() + from[index].abs());
            add_scaled(&mut stride.end, rise, &ramp.end);
            add_scaled(&mut bend, rise.abs(), &ramp.bend);
            stride.end[index] = target;
            let unsure = roundoff(4, size) + self.radii[index] / flow.scales[index];
            stride.error += rise.abs() * ramp.error
                + unsure * (2.0 + length(&ramp.end))
                + roundoff(1, length(&stride.end));
        }
        let end_ball = self.course.error_within(time, above(stride.error))
            + self.doubt.error_within(time, 0.0);
        let slope_ball = if targets.is_empty() {
            stride.noise + end_ball * flow.norm * time
        } else {
            f64::INFINITY
        };
        Advance {
            from,
            ball: 2.0 * (end_ball + stride.noise),
            stride,
            bend,
            end_ball,
            slope_ball,
            scales: flow.scales.clone(),
        }
    }

    pub fn take(&mut self, advance: Advance) {
        let Stride { time, end, error, .. } = advance.stride;
        self.course.take(time, end, above(error));
        self.doubt.take(time, Vec::new(), 0.0);
        self.elapsed += Interval::point(time);
    }

    /// Encloses the state now, and up to `later` after that, which is at most the base step.
    pub fn state(&self, later: f64) -> Vec<Interval> {
        let flow = self.course.flow;
        let stride = self.course.stride(later.max(1e-100), 0.0);
        let ball = self.course.error_within(stride.time, 0.0) + stride.noise;
        let mut radii: Vec<f64> = flow.ball(ball).collect();
        // A ball for the first box would grow by the same large factor in each leg of a run.
        let (map, errors) = flow.transition(self.elapsed.lo());
        map.add_absolute_product(&mut radii, 1.0, &self.radii);
        let drift = 2.0
            * flow.norm
            * (stride.time + self.elapsed.width())
            * self.doubt.error_within(stride.time, 0.0);
        let rest = drift
            + errors.iter().zip(&self.radii).map(|(error, radius)| error * radius).sum::<f64>();
        let sides =
            flow.ball(rest).zip(self.estimate()).enumerate().map(|(index, (rest, value))| {
                let way =
                    stride.first[index].abs() + stride.second[index].abs() + stride.higher[index];
                let radius = radii[index] + rest + way * flow.scales[index];
                Interval::symmetric(if radius == 0.0 { 0.0 } else { above(radius) }) + value
            });
        sides.collect()
    }
}

impl Ramp {
    /// At a share `θ` of the step it has added the integral up to `θ` of the input's own solution.
    fn of(flow: &LinearFlow, index: usize, time: f64) -> Self {
        let unit: Vec<_> = (0..flow.size).map(|other| f64::from(other == index)).collect();
        let terms = flow.terms(Side::Forward, &unit, time, 1e-18, 60);
        let mut ramp = Self { end: vec![0.0; flow.size], bend: vec![0.0; flow.size], error: 0.0 };
        for (order, term) in terms.iter().enumerate().rev() {
            let share = 1.0 / (order + 1) as f64;
            if order + 1 == terms.len() {
                ramp.error = flow.swell(time) * (term.length + term.error);
                continue;
            }
            add_scaled(&mut ramp.end, share, &term.vector);
            ramp.error += term.error + roundoff(3, length(&ramp.end) + term.length);
            if order > 0 {
                ramp.bend
                    .iter_mut()
                    .zip(&term.vector)
                    .for_each(|(bend, entry)| *bend += share * entry.abs());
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
        let [from, to] = [&self.from, &self.stride.end]
            .map(|end| self.applied(form, end, |index| self.bend[index] + self.ball));
        from.hull(to)
    }

    pub fn end(&self, form: &Row) -> Interval {
        self.applied(form, &self.stride.end, |_| self.end_ball)
    }

    /// The rate of a form throughout the step, times its duration. Unbounded while an input moves.
    pub fn slope(&self, form: &Row) -> Interval {
        let Stride { first, second, higher, .. } = &self.stride;
        let bent = self.applied(form, second, |_| 0.0) * Interval::new(0.0, 2.0);
        self.applied(form, first, |index| higher[index] + self.slope_ball) + bent
    }
}
