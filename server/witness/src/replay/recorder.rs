//! The states of a replayed run as values to show. Only the exact ones are evidence.

use hybrid_core::{Control, Stay, System};
use hybrid_logic::{Sort, Valuation, Var};
use hybrid_protocol::Sample;

use super::dynamics::Dynamics;
use super::flowpipe::Flowpipe;
use super::state::State;
use crate::layout::{Layout, Tape};
use crate::run::{Move, Reading, Visit};
use crate::tuning::{FLOW_SAMPLES, RUN_SAMPLES};

/// Estimates, inside a flow, of the variables that may differ from those at its start.
pub type Point = Vec<(Var, f64)>;

pub struct Recorder<'a> {
    system: &'a dyn System,
    layout: Layout,
    /// About this many samples show one flow.
    samples: usize,
    /// The variables that samples have.
    pub plotted: Vec<Var>,
    pub visits: Vec<Visit>,
}

impl<'a> Recorder<'a> {
    pub fn new(system: &'a dyn System) -> Self {
        let layout = Layout::new(system.variables());
        let reals = system.variables().iter().map(|it| it.var).filter(|it| it.sort == Sort::Real);
        Self { system, layout, samples: FLOW_SAMPLES, plotted: reals.collect(), visits: Vec::new() }
    }

    pub fn share_samples(&mut self, acts: usize) {
        self.samples = FLOW_SAMPLES.min(RUN_SAMPLES / acts.max(1));
    }

    /// An exact run has no estimates, and a visit at each corner of its flows.
    pub fn add(&mut self, by: Move, control: &Control, stay: &Stay, state: &State) {
        let (variables, mut frame) = (self.system.variables(), self.frame(state));
        let plain = |&var: &Var| Some((var, state.plain(var)?.evaluate(&Valuation::new()).ok()?));
        let exact = Valuation::from_iter(state.values.keys().filter_map(plain));
        let (time, mut estimates) = (frame[self.layout.time], None);
        let values = variables.iter().enumerate().filter_map(|(index, it)| {
            let estimate = || Vec::from_iter(self.layout.values(variables, stay).run(&mut frame));
            let reading = match stay.value_of(it.var).evaluate(&exact) {
                Ok(value) => Reading::Exact(value),
                Err(_) if state.accuracy.is_exact => return None,
                Err(_) => match estimates.get_or_insert_with(estimate)[index] {
                    estimate if it.var.sort == Sort::Bool => Reading::near(it, estimate)?,
                    estimate => Reading::Near(estimate),
                },
            };
            Some((it.var, reading))
        });
        let visit = Visit { by, control: control.clone(), time, values: values.collect() };
        match state.accuracy.is_exact {
            true => self.visits.push(visit),
            false => visit.append_to(&mut self.visits),
        }
    }

    /// Runs for a whole range of parameters are not drawn.
    pub fn points_of_flowpipe(&self, flowpipe: &Flowpipe, start: &State) -> Vec<Point> {
        let is_drawn = start.signature.parameters.is_empty() && self.samples > 1;
        let steps = if is_drawn { flowpipe.steps.len() } else { 0 };
        let parts = (self.samples / steps.max(1)).max(3);
        let point = |index: usize| {
            let step = &flowpipe.steps[index / parts];
            let set = step.at((step.duration * (index % parts) as f64 / parts as f64).into());
            let middles = set.bounds().into_iter().map(|it| it.mid());
            start.signature.states.iter().copied().zip(middles).collect()
        };
        let stride = 1 + steps * parts / (12 * self.samples).max(1);
        (1..steps * parts).step_by(stride).map(point).collect()
    }

    /// For closed forms that mention nothing but the delay. A straight line needs none.
    pub fn points_of_solution(&self, dynamics: &Dynamics, duration: f64) -> Vec<Point> {
        if dynamics.rates.values().all(|rate| rate.as_constant().is_some()) {
            return Vec::new();
        }
        let tape = Tape::new(dynamics.solutions.values().cloned(), 1, &|_| Some(0));
        let point = |index: usize| {
            let delay = &mut vec![duration * index as f64 / self.samples as f64];
            dynamics.solutions.keys().copied().zip(tape.run(delay)).collect()
        };
        (1..self.samples).map(point).collect()
    }

    pub fn samples(&self, points: Vec<Point>, stay: &Stay, start: &State) -> Vec<Sample> {
        let shown = if points.is_empty() { &[] } else { &self.plotted[..] };
        let tape = self.layout.tape(shown.iter().map(|&var| stay.value_of(var)));
        let mut frame = self.frame(start);
        let sample = |point: Point| {
            point.into_iter().for_each(|(var, value)| frame[self.layout.slot(var)] = value);
            let time = frame[self.layout.time];
            let values = shown.iter().zip(tape.run(&mut frame)).filter(|(_, it)| it.is_finite());
            Sample { time, values: values.map(|(var, it)| (var.name.to_string(), it)).collect() }
        };
        points.into_iter().map(sample).collect()
    }

    fn frame(&self, state: &State) -> Vec<f64> {
        let mut frame = self.layout.frame();
        let enclosed = state.signature.variables().into_iter().zip(state.set.models());
        enclosed.for_each(|(var, model)| frame[self.layout.slot(var)] = model.centre());
        for (&var, value) in &state.values {
            if let Ok(value) = value.evaluate(&Valuation::new()) {
                frame[self.layout.slot(var)] = Layout::float(&value);
            }
        }
        frame
    }
}
