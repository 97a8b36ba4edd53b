//! Witnesses for every value of some constants.
//!
//! One plan serves a whole box of values: its choices are relative to their bounds, and its flows end
//! at crossings, whenever those come. It is proposed at the corner of the box where it does worst.

use std::collections::VecDeque;

use hybrid_core::{Context, Parameter, Query};
use hybrid_logic::Var;
use itertools::Itertools;

use super::Falsifier;
use crate::CertifiedRun;
use crate::replay::Accuracy;
use crate::simulation::{Choices, Task, Trial, middle};
use crate::tuning::MOST_CORNERS;

/// `None` unless each constant lies between two numbers.
pub fn ranges(query: &Query, constants: &[Var]) -> Option<Vec<Parameter>> {
    let range = |&var: &Var| {
        let variable = query.system.variables().iter().find(|variable| variable.var == var)?;
        Parameter::within(var, variable.initial.as_ref()?)
    };
    constants.iter().map(range).collect()
}

/// One witness for all values in a box, with fixed work that grows with `effort`, from 1.
pub fn glance_over(
    query: &Query,
    sides: &[Parameter],
    effort: usize,
    context: &Context,
) -> Option<CertifiedRun> {
    let mut falsifier = Falsifier::new(query, sides, context)?;
    falsifier.simulator.tolerance = if effort == 1 { 1e-5 } else { 1e-7 };
    falsifier.cover(sides, None, effort).ok()
}

impl Falsifier<'_> {
    /// The error has choices that work for the middle of the box, if any were found.
    fn cover(
        &mut self,
        sides: &[Parameter],
        hint: Option<Choices>,
        effort: usize,
    ) -> Result<CertifiedRun, Option<Choices>> {
        let task = Task::exceed(60 * effort * effort);
        self.simulator.given = middle(sides);
        self.refuel(effort * effort);
        let hinted = hint.and_then(|choices| self.run(choices, task)).filter(Trial::holds);
        let first = hinted.or_else(|| self.sample(4 * effort, task)).ok_or(None)?;
        if let Some(run) = self.spread(&first, sides, task, effort) {
            return Ok(run);
        }
        self.simulator.given = middle(sides);
        let score = first.score();
        let best = if effort == 1 { self.flip(first).0 } else { self.climb(first) };
        let run = (best.score() > score).then(|| self.spread(&best, sides, task, effort));
        run.flatten().ok_or_else(|| best.holds().then_some(best.choices))
    }

    /// A witness for the whole box, with the choices of a run for its middle.
    fn spread(
        &mut self,
        best: &Trial,
        sides: &[Parameter],
        task: Task,
        effort: usize,
    ) -> Option<CertifiedRun> {
        best.holds().then_some(())?;
        let ends = sides.iter().map(|side| {
            [&side.from, &side.to]
                .into_iter()
                .dedup()
                .map(|it| (side.var, it.to_f64()))
                .collect_vec()
        });
        let mut corners = Vec::new();
        for corner in ends.multi_cartesian_product().take(MOST_CORNERS) {
            self.simulator.given.clone_from(&corner);
            corners.push((self.run(best.choices.clone(), task).filter(Trial::holds)?, corner));
        }
        let (worst, corner) =
            corners.into_iter().min_by(|a, b| a.0.margin().total_cmp(&b.0.margin()))?;
        self.simulator.given = corner;
        let early = self.run(best.choices.clone(), Task { enough: 0.7 * worst.margin(), ..task });
        let plans = early.iter().chain([&worst, best]).filter_map(Trial::proposal).dedup();
        let accuracies = Accuracy::ladder(sides).into_iter().take(effort);
        let mut tries = accuracies.cartesian_product(plans.collect_vec());
        tries.find_map(|(accuracy, plan)| self.replay(&plan, sides, accuracy))
    }

    /// Splits the box until each part has a witness, and gives the first.
    pub fn cover_in_parts(&mut self, whole: &[Parameter]) -> Option<CertifiedRun> {
        let (mut pending, mut first) = (VecDeque::from([(whole.to_vec(), None, 2)]), None);
        while let Some((part, hint, effort)) = pending.pop_front() {
            if self.simulator.context.should_stop() {
                return None;
            }
            match self.cover(&part, hint, effort) {
                Ok(run) => first = first.or(Some(run)),
                Err(None) => pending.push_front((part, None, (effort + 1).min(60))),
                Err(choices) => {
                    let halves = Parameter::bisect(&part, whole)?;
                    // A part that keeps failing is tried afresh now and then, as the hint may be the cause.
                    let hint = choices.filter(|_| !self.next_seed().is_multiple_of(4));
                    pending.extend(halves.map(|half| (half, hint.clone(), effort)));
                }
            }
        }
        first
    }
}
