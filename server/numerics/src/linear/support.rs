//! The support function of the reachable set in one direction and its opposite, as time passes.
//!
//! After Le Guernic and Girard, "Reachability analysis of linear systems using support functions",
//! 2010. The support of `exp(A t) X` in a direction `l` is that of `X` in `exp(A' t) l`. So the form
//! moves backward along the flow, and is then applied to the set of the start. The worst an input
//! can do is its radius times the total variation of the form's coefficient for it.

use hybrid_logic::Interval;

use super::growth::Growth;
use super::solution::{Expansion, Solution};
use super::{Direction, LinearFlow};
use crate::rounding::{above, length, points, roundoff};
use crate::zonotope::{Row, Zonotope};

/// At a share `θ` of a step, a value is within `margin` of `(1 - θ) from + θ to`.
#[derive(Clone, Copy, Debug)]
pub struct Chord {
    pub from: Interval,
    pub to: Interval,
    pub margin: f64,
}

impl Chord {
    pub fn range(&self) -> Interval {
        self.from.hull(self.to) + Interval::symmetric(self.margin)
    }
}

/// A step that a support function may take.
pub struct SupportStep {
    pub chord: Chord,
    /// The part of the chord's excess that a shorter step would lessen.
    pub excess: f64,
    expansion: Expansion,
    variation: f64,
}

/// In scaled coordinates, and only those that the form can depend on.
pub struct SupportFunction<'a> {
    solution: Solution<'a>,
    /// Whether the form can come to depend on a coordinate.
    is_read: Vec<bool>,
    start: Zonotope,
    /// At least the magnitude of each coordinate, the inputs' radii included.
    sizes: Vec<f64>,
    size: f64,
    inputs: Vec<(usize, f64)>,
    /// What the inputs have added to the radius so far.
    variation: f64,
    value: Interval,
    decay: Option<Growth>,
    /// The errors of all steps, each shrunk at the rate of `decay` since.
    decayed_errors: f64,
}

impl<'a> SupportFunction<'a> {
    /// Each input is a frozen coordinate, which varies within a radius of its value in the set.
    /// The rounding errors are smallest up to `duration`.
    pub fn new(
        flow: &'a LinearFlow,
        form: &Row,
        set: &Zonotope,
        inputs: &[(usize, f64)],
        duration: f64,
    ) -> Self {
        let solution = Solution::new(flow, Direction::Backward, duration, form.iter().copied());
        let is_read = flow.dependents(Direction::Backward, form.iter().map(|(index, _)| *index));
        let scale = |index: usize, value: f64| {
            if is_read[index] { value / flow.scales[index] } else { 0.0 }
        };
        let start = set.scaled(flow.size, scale).without_zeros();
        let inputs = inputs.iter().filter(|(index, radius)| is_read[*index] && *radius > 0.0);
        let inputs: Vec<_> = inputs.map(|&(index, radius)| (index, scale(index, radius))).collect();
        let mut sizes = start.magnitudes();
        inputs.iter().for_each(|&(index, radius)| sizes[index] = above(sizes[index] + radius));
        let mut function = Self {
            variation: above(
                inputs.iter().map(|&(index, radius)| radius * solution.vector[index].abs()).sum(),
            ),
            start,
            size: length(&sizes),
            decayed_errors: solution.error(),
            solution,
            sizes,
            inputs,
            is_read,
            value: Interval::ZERO,
            decay: None,
        };
        function.value = function.applied(&function.solution.vector, function.variation);
        function
    }

    /// Looks for a proof that the form settles, which `ever_after` needs. `others` may have one.
    pub fn find_decay(&mut self, others: &[&Self]) {
        let covers = |other: &&&Self| {
            other.decay.is_some()
                && self.is_read.iter().zip(&other.is_read).all(|(own, theirs)| own <= theirs)
        };
        self.decay = match others.iter().find(covers) {
            Some(other) => other.decay,
            None => self.solution.flow.decay(&self.is_read),
        };
    }

    /// A time after which little changes, if the form settles.
    pub fn settling_time(&self) -> Option<f64> {
        self.decay.map(|decay| (decay.factor.ln() + 12.0) / -decay.rate)
    }

    fn applied(&self, form: &[f64], variation: f64) -> Interval {
        let ((middle, radius), count) = (self.start.support(form), self.start.generator_count());
        let size = form.iter().zip(&self.sizes).map(|(factor, size)| factor.abs() * size).sum();
        self.solution.flow.spend(form.len() * (count + 8));
        let rounding = roundoff(form.len() + count + 4, size);
        Interval::symmetric(above(radius + variation + rounding)) + middle
    }

    /// The range now.
    pub fn value(&self) -> Interval {
        self.value + Interval::symmetric(above(self.solution.error() * self.size))
    }

    /// The step is a power of two that the flow can take. `allowed` is the excess that is aimed at.
    pub fn read(&self, step: f64, allowed: f64) -> SupportStep {
        let expansion = self.solution.expand(step, 1e-4 * allowed / self.size);
        let error = self.solution.error_within(step, expansion.error);
        let bend: f64 =
            (0..self.sizes.len()).map(|index| expansion.bend(index) * self.sizes[index]).sum();
        // Only the moving coordinates pass an error on to an input's coefficient.
        let passed_on =
            self.moving_error(expansion.moving_error).min(error) * self.solution.flow.norm * step;
        let (mut variation, mut uneven, mut waste) = (0.0, 0.0, 0.0);
        for &(index, radius) in &self.inputs {
            let (first, second) = (expansion.first[index], expansion.second[index]);
            let (last, rest) = (first + 2.0 * second, expansion.higher[index] + expansion.noise);
            let is_one_sided = first * last > 0.0 && first.abs().min(last.abs()) > above(rest);
            let own = if is_one_sided {
                (expansion.end[index] - self.solution.vector[index]).abs() + expansion.error
            } else {
                waste += radius * rest;
                absolute_mean(first, last) + expansion.higher[index] / 3.0 + expansion.noise
            };
            variation += radius * (own + passed_on);
            uneven += radius * (second.abs() / 2.0 + rest / 2.0);
        }
        let variation = (self.variation + above(variation)).next_up();
        let excess = bend + uneven + 2.0 * expansion.noise * self.size;
        // The error of the inputs' share is charged in full from the start of the step.
        let drift: f64 = self.inputs.iter().map(|(_, radius)| radius * passed_on).sum();
        let margin = above(excess + error * self.size + drift);
        let chord = Chord { from: self.value, to: self.applied(&expansion.end, variation), margin };
        SupportStep { chord, excess: excess + 30.0 * waste, expansion, variation }
    }

    pub fn take(&mut self, reading: SupportStep) {
        (self.value, self.variation) = (reading.chord.to, reading.variation);
        let left = self
            .decay
            .map_or(1.0, |it| (Interval::point(it.rate) * reading.expansion.time).exp().hi());
        self.decayed_errors = above(left * self.decayed_errors + reading.expansion.moving_error);
        self.solution.take(reading.expansion.time, reading.expansion.end, reading.expansion.error);
    }

    /// At least the error in the moving coordinates from now on, with that of one more step.
    fn moving_error(&self, more: f64) -> f64 {
        self.decay.map_or(f64::INFINITY, |decay| above(decay.factor * (self.decayed_errors + more)))
    }

    /// How far the value can ever move from its present range.
    pub fn ever_after(&self) -> f64 {
        let (Some(decay), flow) = (self.decay, self.solution.flow) else { return f64::INFINITY };
        let part = |vector: &[f64], frozen: bool| {
            let entries =
                vector.iter().zip(&flow.is_frozen).filter(|(_, is_frozen)| **is_frozen == frozen);
            length(&Vec::from_iter(entries.map(|(entry, _)| *entry)))
        };
        let form =
            part(&self.solution.vector, false) + self.moving_error(0.0).min(self.solution.error());
        let driven =
            flow.norm * part(&self.sizes, true) * (1 + self.inputs.len()) as f64 / -decay.rate;
        above(form * decay.factor * (2.0 * part(&self.sizes, false) + driven))
    }
}

/// The mean magnitude of a straight line between two values.
fn absolute_mean(first: f64, last: f64) -> f64 {
    let (a, b) = (first.abs(), last.abs());
    if (first < 0.0) == (last < 0.0) || a + b < 1e-140 {
        (a + b) / 2.0
    } else {
        (a * a + b * b) / (a + b) / 2.0
    }
}

impl LinearFlow {
    /// Estimates how the value of a form, some time later, depends on the coordinates now.
    pub fn pulled_back(&self, form: &[f64], time: f64) -> Vec<f64> {
        let entries = points(form).enumerate();
        let mut solution = Solution::new(self, Direction::Backward, 0.0, entries);
        let mut left = time;
        while left > 0.0 {
            let step = self.step_within(left, i32::MAX);
            solution.vector = self.moved(Direction::Backward, &solution.vector, step).0;
            left -= step;
        }
        solution.vector.iter().zip(&self.scales).map(|(entry, scale)| entry / scale).collect()
    }
}
