//! Witnesses for every value of some constants.
//!
//! One plan serves a whole box of values: its choices are relative to their bounds, and its flows end
//! at crossings, whenever those come. It is proposed at the corner of the box where it does worst.

use std::collections::VecDeque;

use hybrid_core::{Parameter, Query};
use hybrid_logic::{Rational, Var};
use itertools::Itertools;

use super::hunter::{Candidate, Hunter, Task};
use crate::CertifiedRun;
use crate::replay::{self, Accuracy};
use crate::simulation::Choices;

/// Beyond this many constants, only some corners are tried.
const MOST_CORNERS: usize = 16;

/// `None` unless each constant lies between two numbers.
pub fn ranges(problem: &Query, constants: &[Var]) -> Option<Vec<Parameter>> {
    let range = |&var: &Var| {
        let variable = problem.system.variables().iter().find(|variable| variable.var == var)?;
        Parameter::within(var, variable.initial.as_ref()?)
    };
    constants.iter().map(range).collect()
}

/// Why one plan does not serve a box.
pub(super) enum Miss {
    /// No run was found for its middle.
    Middle,
    /// These choices work for its middle.
    Elsewhere(Choices),
}

impl Hunter<'_> {
    /// `effort` starts at 1.
    pub(super) fn cover(
        &mut self,
        ranges: &[Parameter],
        hint: Option<Choices>,
        effort: usize,
    ) -> Result<CertifiedRun, Miss> {
        let middle = ranges.iter().map(|it| it.middle().from.to_f64()).collect_vec();
        let task = Task::exceed(60 * effort * effort);
        self.given.clone_from(&middle);
        self.refuel(effort * effort);
        let hinted = hint.and_then(|choices| self.run(choices, task)).filter(Candidate::holds);
        let mut best = hinted.or_else(|| self.sample(4 * effort, task)).ok_or(Miss::Middle)?;
        let mut is_improved = false;
        loop {
            let worst = if best.holds() { self.worst_corner(ranges, &best, task) } else { None };
            if let Some((corner, worst)) = worst.filter(|(_, worst)| worst.holds()) {
                let central = best.trial.proposal();
                let early = Task { enough: 0.7 * worst.margin(), ..task };
                self.given = corner;
                let plans = [
                    self.run(best.choices.clone(), early).and_then(|it| it.trial.proposal()),
                    worst.trial.proposal(),
                    central,
                ];
                let plans = plans.into_iter().flatten().dedup_by(|a, b| a == b);
                let tries = Accuracy::ladder(ranges)
                    .into_iter()
                    .take(effort)
                    .cartesian_product(plans.collect_vec());
                let mut runs = tries.map(|(accuracy, plan)| {
                    replay::certify(self.simulator.problem, &plan, ranges, accuracy, self.context)
                });
                if let Some(run) = runs.find_map(Result::ok) {
                    return Ok(run);
                }
            }
            let margin = best.trial.score();
            if !std::mem::replace(&mut is_improved, true) {
                self.given.clone_from(&middle);
                best = if effort == 1 { self.flip(best).0 } else { self.climb(best) };
            }
            if best.trial.score() <= margin {
                return Err(if best.holds() {
                    Miss::Elsewhere(best.choices)
                } else {
                    Miss::Middle
                });
            }
        }
    }

    /// The first corner at which the choices miss the goal, or else the one with the least margin.
    fn worst_corner(
        &mut self,
        ranges: &[Parameter],
        best: &Candidate,
        task: Task,
    ) -> Option<(Vec<f64>, Candidate)> {
        let ends = ranges.iter().map(|range| {
            [&range.from, &range.to].into_iter().dedup().map(Rational::to_f64).collect_vec()
        });
        let mut worst: Option<(Vec<f64>, Candidate)> = None;
        for corner in ends.multi_cartesian_product().take(MOST_CORNERS) {
            self.given.clone_from(&corner);
            let there = self.run(best.choices.clone(), task)?;
            if worst.as_ref().is_none_or(|(_, worst)| there.trial.score() < worst.trial.score()) {
                worst = Some((corner, there));
            }
            if worst.as_ref().is_some_and(|(_, worst)| !worst.holds()) {
                break;
            }
        }
        worst
    }

    /// Splits the box until each part has a witness, and gives the first.
    pub fn cover_in_parts(&mut self, whole: &[Parameter]) -> Option<CertifiedRun> {
        let (mut pending, mut first) = (VecDeque::from([(whole.to_vec(), None, 2)]), None);
        while let Some((part, hint, effort)) = pending.pop_front() {
            if self.context.should_stop() {
                return None;
            }
            match self.cover(&part, hint, effort) {
                Ok(run) => first = first.or(Some(run)),
                Err(Miss::Middle) => pending.push_front((part, None, (effort + 1).min(60))),
                Err(Miss::Elsewhere(choices)) => {
                    let halves = Parameter::bisect(&part, whole)?;
                    // A part that keeps failing is tried afresh now and then, as the hint may be the cause.
                    let hint = Some(choices).filter(|_| !self.next_seed().is_multiple_of(4));
                    pending.extend(halves.map(|half| (half, hint.clone(), effort)));
                }
            }
        }
        first
    }
}
