//! The states of a replayed run as values to show. None of this is evidence.

use hybrid_core::{Control, Stay, System};
use hybrid_logic::{Expr, Rational, Sort, Valuation, Value, Var};
use hybrid_numerics::Set;
use hybrid_protocol::Sample;

use super::dynamics::{Dynamics, delay};
use super::flight::Flight;
use super::state::State;
use crate::layout::{Layout, Tape};
use crate::plan::elapsed;
use crate::run::{Move, Reading, Visit};

/// The samples for one flow, and for a whole run.
const SAMPLES: usize = 48;
const RUN_SAMPLES: usize = 2000;

pub(super) struct Story<'a> {
    system: &'a dyn System,
    layout: Layout,
    /// About this many samples show one flow.
    samples: usize,
    pub run: Vec<Visit>,
}

impl<'a> Story<'a> {
    pub fn new(system: &'a dyn System, acts: usize) -> Self {
        Self {
            system,
            layout: Layout::new(system.variables()),
            samples: SAMPLES.min(RUN_SAMPLES / acts.max(1)),
            run: Vec::new(),
        }
    }

    /// Flows that follow each other are told as one.
    pub fn add(&mut self, mut by: Move, control: &Control, stay: &Stay, state: &State) {
        let mut frame = self.frame(state, &state.set, true);
        let exact = state
            .values
            .keys()
            .filter_map(|&var| Some((var, state.plain(var)?.evaluate(&Valuation::new()).ok()?)));
        let exact = Valuation::from_iter(exact);
        let estimates = Vec::from_iter(self.tape(stay).run(&mut frame));
        let values = self.system.variables().iter().zip(estimates).map(|(variable, estimate)| {
            let reading = match (stay.value_of(variable.var).evaluate(&exact), variable.var.sort) {
                (Ok(value), _) => Reading::Exact(value),
                (_, Sort::Bool) => Reading::Exact(Value::from(estimate > 0.5)),
                _ => Reading::Near(estimate),
            };
            (variable.var, reading)
        });
        let values = values.collect();
        if let Move::Flow(later) = &mut by
            && let Some(last) = self.run.pop_if(|last| matches!(last.by, Move::Flow(_)))
        {
            let mut samples = last.into_samples();
            samples.append(later);
            *later = samples;
        }
        self.run.push(Visit {
            by,
            control: control.clone(),
            time: frame[self.layout.time],
            values,
        });
    }

    /// Runs for a whole range of parameters are not drawn.
    pub fn samples_of_flight(&self, flight: &Flight, stay: &Stay, start: &State) -> Vec<Sample> {
        let count = if start.signature.parameters.is_empty() && self.samples > 1 {
            flight.steps.len()
        } else {
            0
        };
        let parts = (self.samples / count.max(1)).max(3);
        let points = (1..count * parts)
            .step_by(1 + count * parts / (12 * self.samples).max(1))
            .map(|point| {
                let step = &flight.steps[point / parts];
                self.frame(
                    start,
                    &step.at((step.duration * (point % parts) as f64 / parts as f64).into()),
                    false,
                )
            });
        self.samples(points, stay)
    }

    pub fn samples_of_solution(
        &self,
        dynamics: &Dynamics,
        duration: &Rational,
        stay: &Stay,
        start: &State,
    ) -> Vec<Sample> {
        let is_straight = dynamics.rates.values().all(|rate| rate.as_constant().is_some());
        let count = if is_straight { 0 } else { self.samples };
        // The slot of the time stands in for the delay.
        let timed =
            |solution: &Expr| solution.map_vars(|var| if var == delay() { elapsed() } else { var });
        let tape = self.layout.tape(dynamics.solutions.values().map(timed));
        let first = self.frame(start, &start.set, true);
        let points = (1..count).map(|point| {
            let mut frame = first.clone();
            frame[self.layout.time] = duration.to_f64() * point as f64 / count as f64;
            let values = Vec::from_iter(tape.run(&mut frame));
            dynamics
                .solutions
                .keys()
                .zip(values)
                .for_each(|(var, it)| frame[self.layout.slot(*var)] = it);
            frame
        });
        self.samples(points, stay)
    }

    fn samples(&self, frames: impl Iterator<Item = Vec<f64>>, stay: &Stay) -> Vec<Sample> {
        let tape = self.tape(stay);
        let sample = |mut frame: Vec<f64>| {
            let time = frame[self.layout.slot(elapsed())];
            let values = self.system.variables().iter().zip(tape.run(&mut frame));
            let values = values
                .filter(|(variable, value)| variable.var.sort == Sort::Real && value.is_finite());
            Sample {
                time,
                values: values
                    .map(|(variable, value)| (variable.var.name.to_string(), value))
                    .collect(),
            }
        };
        frames.map(sample).collect()
    }

    fn tape(&self, stay: &Stay) -> Tape {
        self.layout.tape(self.system.variables().iter().map(|it| stay.value_of(it.var)))
    }

    /// The middle of the set, and the state's plain values: all of them, or those that the set lacks.
    fn frame(&self, state: &State, set: &Set, prefers_plain: bool) -> Vec<f64> {
        let mut frame = self.layout.frame();
        let plain =
            |var: Var| Some((var, estimate(&state.plain(var)?.evaluate(&Valuation::new()).ok()?)));
        let plain = || state.values.keys().copied().filter_map(plain);
        let enclosed = state
            .signature
            .variables()
            .into_iter()
            .zip(set.models())
            .map(|(var, it)| (var, it.centre()));
        for (var, value) in plain().chain(enclosed).chain(plain().filter(|_| prefers_plain)) {
            frame[self.layout.slot(var)] = value;
        }
        frame
    }
}

fn estimate(value: &Value) -> f64 {
    match value {
        Value::Number(number) => number.to_f64(),
        Value::Truth(truth) => f64::from(*truth),
    }
}
