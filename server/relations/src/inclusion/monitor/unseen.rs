//! When a flow has to pause, so that the specification can take an unseen step.
//!
//! To prove, it pauses wherever such a step becomes possible or impossible, or the thread can flow
//! no further: the earliest and the latest instant stand for all. To refute, it does not go on
//! while such a step is possible, unless the instant makes no difference.

use hybrid_core::{Control, Flow, Stay, Step, StepKind, Unsupported};
use hybrid_logic::{Formula, Sort, Term, Var};
use indexmap::IndexSet;

use super::course::Course;
use super::flows::known_rate;
use super::{Aim, Monitor, State, Thread};
use crate::inclusion::instant::{Cursor, is_choice};
use crate::inclusion::lasting::{is_smooth, on_comparisons};

/// Unseen steps among more controls than this are not examined.
const MAX_CONTROLS: usize = 200;

impl Monitor {
    /// Where the flow cannot go on without a step of the monitor.
    pub(super) fn pause(
        &self,
        state: &State,
        stay: &Stay,
        flow: &Flow,
        courses: &[Course],
    ) -> Result<Formula, Unsupported> {
        let (instant, view) = (self.instant(stay.invariant.clone()), self.view(stay));
        let mut pauses = Vec::new();
        for (thread, course) in state.threads.iter().zip(courses) {
            let own = self.cursor(thread, &view);
            for next in instant.unseen(&own, &view)? {
                let enabled = self.somewhere(is_choice, &next.condition);
                if next.values == own.values && self.is_stood_for(&next, thread, state)? {
                    continue;
                } else if self.settings.aim == Aim::Refute {
                    pauses.push(enabled);
                } else if self.takes_time(&thread.control)? {
                    pauses.extend(crossings(&(enabled & &course.closed & &course.open), flow));
                }
            }
        }
        Ok(Formula::any(pauses))
    }

    /// Whether a step that changes no value leads to a thread that is there, and flows the same.
    fn is_stood_for(
        &self,
        next: &Cursor,
        thread: &Thread,
        state: &State,
    ) -> Result<bool, Unsupported> {
        let specification = &self.sides.specification;
        let (old, new) = (specification.stay(&thread.control)?, specification.stay(&next.control)?);
        let is_there = |other: &Thread| {
            other.control == next.control
                && other.values.iter().all(|(var, home)| thread.values.get(var) == Some(home))
        };
        let conditions = |stay: &Stay| {
            let flow = stay
                .flow
                .clone()
                .map(|it| (it.rates, it.loose, it.constraint, it.throughout, it.before_end));
            (stay.invariant.clone(), stay.definitions.clone(), flow)
        };
        Ok(state.threads.iter().any(is_there) && conditions(&old) == conditions(&new))
    }

    /// Whether the pauses for unseen steps from a control are finitely many in a finite time. If not,
    /// the monitor would never see the rest of the design's flow.
    ///
    /// That holds if the steps form no loop, or only reset variables that each keep one constant
    /// rate and are only compared with constants.
    fn takes_time(&self, control: &Control) -> Result<bool, Unsupported> {
        let specification = &self.sides.specification;
        let (mut controls, mut edges) = (IndexSet::from([control.clone()]), Vec::new());
        let (mut conditions, mut flows, mut resets_only) = (Vec::new(), Vec::new(), true);
        for index in 0..MAX_CONTROLS {
            let Some(source) = controls.get_index(index).cloned() else {
                let is_clock = |var: Var| {
                    let rates = IndexSet::<Term>::from_iter(
                        flows.iter().map(|flow: &Flow| flow.rate_of(var)),
                    );
                    rates.len() <= 1 && rates.iter().all(|rate| rate.as_constant().is_some())
                };
                for condition in &conditions {
                    on_comparisons(condition, &mut |gap, relation| {
                        let moving = gap
                            .variables()
                            .into_iter()
                            .filter(|var| flows.iter().any(|it| !it.rate_of(*var).is_zero()));
                        let moving = Vec::from_iter(moving);
                        resets_only &= moving.is_empty()
                            || (moving.len() == 1 && is_clock(moving[0]) && gap.linear().is_some());
                        Formula::compare(gap, relation, Term::zero())
                    });
                }
                return Ok(resets_only || !has_loop(edges));
            };
            let stay = specification.stay(&source)?;
            conditions.extend(
                stay.flow.iter().map(|flow| &stay.invariant & &flow.throughout & &flow.before_end),
            );
            flows.extend(stay.flow.clone());
            for step in
                specification.steps(&source)?.iter().filter(|step| step.kind == StepKind::Silent)
            {
                edges.push((index, controls.insert_full(step.target.clone()).0));
                conditions.push(&step.guard & &step.constraint);
                resets_only &= is_reset(step);
            }
        }
        Ok(false)
    }
}

fn is_reset(step: &Step) -> bool {
    step.chosen.iter().all(|var| var.sort == Sort::Bool)
        && step
            .assignments
            .iter()
            .all(|(var, value)| var.sort == Sort::Bool || value.variables().is_empty())
}

fn has_loop(mut edges: Vec<(usize, usize)>) -> bool {
    loop {
        let sources = Vec::from_iter(edges.iter().map(|(source, _)| *source));
        edges.retain(|(_, target)| sources.contains(target));
        if edges.len() == sources.len() {
            return !edges.is_empty();
        }
    }
}

/// The states in which the two sides of a comparison of `condition` cross.
fn crossings(condition: &Formula, flow: &Flow) -> Vec<Formula> {
    let (mut found, rate_of, zero) = (Vec::new(), known_rate(flow), Term::zero());
    on_comparisons(condition, &mut |gap, relation| {
        if is_smooth(&gap) && !gap.mentions_any(|var| rate_of(var).is_none()) {
            let slope = gap.derivative_along(&|var| flow.rate_of(var)).polynomial();
            found.push(
                gap.polynomial().compared(hybrid_logic::Relation::Eq)
                    & slope.compared(hybrid_logic::Relation::Ne),
            );
        }
        Formula::compare(gap, relation, zero.clone())
    });
    found
}
