//! The range of one linear form over a region, as time passes and the inputs vary.
//!
//! The form moves backward along the flow, and is then applied to the region of the start. The
//! worst an input can do is its radius times the total variation of the form's coefficient for it.

use hybrid_logic::Interval;

use super::course::{Course, Stride};
use super::dense::length;
use super::growth::Growth;
use super::{LinearFlow, Region, Row, Side};
use crate::rounding::{above, dot, roundoff};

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

/// A step that a gauge may take.
pub struct Reading {
    pub chord: Chord,
    /// The part of the chord's excess that a shorter step would lessen.
    pub excess: f64,
    stride: Stride,
    variation: f64,
}

/// In scaled coordinates, and only those that the form can depend on.
pub struct Gauge<'a> {
    course: Course<'a>,
    support: Vec<bool>,
    centre: Vec<f64>,
    generators: Vec<Vec<f64>>,
    /// The radii of the generators that lie along an axis, added up.
    slack: Vec<f64>,
    /// At least the magnitude of each coordinate, the inputs' radii included.
    sizes: Vec<f64>,
    size: f64,
    inputs: Vec<(usize, f64)>,
    /// What the inputs have added to the radius so far.
    variation: f64,
    value: Interval,
    decay: Option<Growth>,
    /// The errors of all steps, each shrunk at the rate of `decay` since.
    fading: f64,
}

impl<'a> Gauge<'a> {
    /// Each input is a frozen coordinate, which varies within a radius of its value in the region.
    /// The rounding errors are smallest up to `duration`.
    pub fn new(
        flow: &'a LinearFlow,
        form: &Row,
        region: &Region,
        inputs: &[(usize, f64)],
        duration: f64,
    ) -> Self {
        let course = Course::new(flow, Side::Backward, duration, form.iter().copied());
        let support = flow.support(Side::Backward, form.iter().map(|(index, _)| *index));
        let scale = |index: usize, value: f64| {
            if support[index] { value / flow.scales[index] } else { 0.0 }
        };
        let scaled = |vector: &[f64]| {
            Vec::from_iter(vector.iter().enumerate().map(|(index, value)| scale(index, *value)))
        };
        let inputs = inputs.iter().filter(|(index, radius)| support[*index] && *radius > 0.0);
        let inputs: Vec<_> = inputs.map(|&(index, radius)| (index, scale(index, radius))).collect();
        let mut sizes = scaled(&Vec::from_iter(region.sides().iter().map(|side| side.magnitude())));
        inputs.iter().for_each(|&(index, radius)| sizes[index] = above(sizes[index] + radius));
        let generators = region.generators.iter().map(|generator| scaled(generator));
        let mut gauge = Self {
            variation: above(
                inputs.iter().map(|&(index, radius)| radius * course.vector[index].abs()).sum(),
            ),
            centre: scaled(&region.centre),
            generators: generators
                .filter(|generator| generator.iter().any(|entry| *entry != 0.0))
                .collect(),
            slack: scaled(&region.slack),
            size: length(&sizes),
            fading: course.error(),
            course,
            sizes,
            inputs,
            support,
            value: Interval::ZERO,
            decay: None,
        };
        gauge.value = gauge.applied(&gauge.course.vector, gauge.variation);
        gauge
    }

    /// Looks for a proof that the form settles, which [`Gauge::ever_after`] needs. `others` may have one.
    pub fn find_decay(&mut self, others: &[&Self]) {
        let covers = |other: &&&Self| {
            other.decay.is_some()
                && self.support.iter().zip(&other.support).all(|(own, theirs)| own <= theirs)
        };
        self.decay = match others.iter().find(covers) {
            Some(other) => other.decay,
            None => self.course.flow.decay(&self.support),
        };
    }

    /// A time after which little changes, if the form settles.
    pub fn settling_time(&self) -> Option<f64> {
        self.decay.map(|decay| (decay.factor.ln() + 12.0) / -decay.rate)
    }

    fn applied(&self, form: &[f64], variation: f64) -> Interval {
        let weighted =
            |weights: &[f64]| form.iter().zip(weights).map(|(a, b)| a.abs() * b).sum::<f64>();
        let spread: f64 = self.generators.iter().map(|generator| dot(form, generator).abs()).sum();
        let operations = form.len() + self.generators.len() + 4;
        self.course.flow.spend(form.len() * (self.generators.len() + 8));
        let radius = spread
            + weighted(&self.slack)
            + variation
            + roundoff(operations, weighted(&self.sizes));
        Interval::point(dot(form, &self.centre)) + Interval::symmetric(above(radius))
    }

    /// The range now.
    pub fn value(&self) -> Interval {
        self.value + Interval::symmetric(above(self.course.error() * self.size))
    }

    /// The step is a power of two that the flow can take. `allowed` is the excess that is aimed at.
    pub fn read(&self, step: f64, allowed: f64) -> Reading {
        let stride = self.course.stride(step, 1e-4 * allowed / self.size);
        let error = self.course.error_within(step, stride.error);
        let bend: f64 =
            (0..self.sizes.len()).map(|index| stride.bend(index) * self.sizes[index]).sum();
        // Only the moving coordinates pass an error on to an input's coefficient.
        let passed_on =
            self.moving_error(stride.moving_error).min(error) * self.course.flow.norm * step;
        let (mut variation, mut uneven, mut waste) = (0.0, 0.0, 0.0);
        for &(index, radius) in &self.inputs {
            let (first, second) = (stride.first[index], stride.second[index]);
            let (last, rest) = (first + 2.0 * second, stride.higher[index] + stride.noise);
            let is_one_sided = first * last > 0.0 && first.abs().min(last.abs()) > above(rest);
            let own = if is_one_sided {
                (stride.end[index] - self.course.vector[index]).abs() + stride.error
            } else {
                waste += radius * rest;
                absolute_mean(first, last) + stride.higher[index] / 3.0 + stride.noise
            };
            variation += radius * (own + passed_on);
            uneven += radius * (second.abs() / 2.0 + rest / 2.0);
        }
        let variation = (self.variation + above(variation)).next_up();
        let excess = bend + uneven + 2.0 * stride.noise * self.size;
        // The error of the inputs' share is charged in full from the start of the step.
        let drift: f64 = self.inputs.iter().map(|(_, radius)| radius * passed_on).sum();
        let margin = above(excess + error * self.size + drift);
        let chord = Chord { from: self.value, to: self.applied(&stride.end, variation), margin };
        Reading { chord, excess: excess + 30.0 * waste, stride, variation }
    }

    pub fn take(&mut self, reading: Reading) {
        (self.value, self.variation) = (reading.chord.to, reading.variation);
        let left = self
            .decay
            .map_or(1.0, |it| (Interval::point(it.rate) * reading.stride.time).exp().hi());
        self.fading = above(left * self.fading + reading.stride.moving_error);
        self.course.take(reading.stride.time, reading.stride.end, reading.stride.error);
    }

    /// At least the error in the moving coordinates from now on, with that of one more step.
    fn moving_error(&self, more: f64) -> f64 {
        self.decay.map_or(f64::INFINITY, |decay| above(decay.factor * (self.fading + more)))
    }

    /// How far the value can ever move from its present range.
    pub fn ever_after(&self) -> f64 {
        let (Some(decay), flow) = (self.decay, self.course.flow) else { return f64::INFINITY };
        let part = |vector: &[f64], frozen: bool| {
            let entries =
                vector.iter().zip(&flow.is_frozen).filter(|(_, is_frozen)| **is_frozen == frozen);
            length(&Vec::from_iter(entries.map(|(entry, _)| *entry)))
        };
        let form =
            part(&self.course.vector, false) + self.moving_error(0.0).min(self.course.error());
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
        let entries = form.iter().map(|entry| Interval::point(*entry)).enumerate();
        let mut course = Course::new(self, Side::Backward, 0.0, entries);
        let mut left = time;
        while left > 0.0 {
            let step = self.step_within(left, i32::MAX);
            course.vector = self.moved(Side::Backward, &course.vector, step).0;
            left -= step;
        }
        course.vector.iter().zip(&self.scales).map(|(entry, scale)| entry / scale).collect()
    }
}
