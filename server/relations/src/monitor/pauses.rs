//! When a flow has to pause, so that the specification can take an unseen step.
//!
//! To prove, it pauses wherever such a step becomes possible or impossible, or the thread can flow
//! no further: the earliest and the latest instant stand for all. To refute, it does not go on
//! while such a step is possible, unless the instant makes no difference.
//!
//! The pauses of a proof must be finitely many in a finite time. Otherwise the monitor would never
//! see the rest of the design's flow.

use hybrid_core::{Control, Flow, Stay, Step, StepKind, Unsupported};
use hybrid_logic::{Formula, Relation, Sort, Term, Var};
use indexmap::IndexSet;
use itertools::Itertools;

use super::demands::Demands;
use super::flows::known_rate;
use super::{Monitor, State, Thread, is_own, timer};
use crate::execution::{Cursor, is_choice};
use crate::lasting::{comparisons, is_smooth};
use crate::tuning::MOST_UNSEEN_CONTROLS;

/// What unseen steps lead to from one control.
struct Unseen {
    /// Between the indices of controls.
    edges: Vec<(usize, usize)>,
    /// The two sides' difference, of each comparison in a guard or an invariant.
    gaps: Vec<Term>,
    flows: Vec<Flow>,
    only_resets: bool,
}

impl Monitor {
    /// Where the flow cannot go on without a step of the monitor.
    pub(super) fn pause(
        &self,
        state: &State,
        stay: &Stay,
        flow: &Flow,
        demands: &[Demands],
    ) -> Result<Formula, Unsupported> {
        let (executor, view) = (self.executor(stay.invariant.clone()), self.view(stay));
        let mut pauses = Vec::new();
        for (thread, Demands { cursor, on_states, .. }) in state.threads.iter().zip(demands) {
            for next in executor.unseen(cursor, &view)? {
                let enabled = self.somewhere(is_choice, &next.condition);
                if next.values == cursor.values && self.is_stood_for(&next, thread, state)? {
                    continue;
                } else if !self.errs_to_prove() {
                    pauses.push(enabled);
                } else if let Some(unseen) =
                    self.unseen_from(&thread.control)?.filter(Unseen::takes_time)
                {
                    // Each pause stores the bounds anew, and a moving condition could clip them ever closer.
                    let is_stored_anew = |var: Var| {
                        var == timer() || (is_own(&var.name) && thread.bounds.mentions(var))
                    };
                    let is_rectangular = unseen.gaps.iter().all(|gap| gap.variables().len() <= 1);
                    let crossings = crossings(&(enabled & on_states.both()), flow);
                    pauses.extend(
                        crossings.filter(|it| is_rectangular || !it.mentions_any(is_stored_anew)),
                    );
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
        let is_there = |other: &Thread| {
            other.control == next.control
                && (other.bounds.is_true() || other.bounds == thread.bounds)
                && other.values.iter().all(|(var, home)| thread.values.get(var) == Some(home))
        };
        let conditions = |control| {
            let Stay { invariant, definitions, flow, .. } =
                (*self.sides.specification.stay(control)?).clone();
            Ok((
                invariant,
                definitions,
                flow.map(|it| (it.rates, it.loose, it.constraint, it.throughout, it.before_end)),
            ))
        };
        Ok(state.threads.iter().any(is_there)
            && conditions(&thread.control)? == conditions(&next.control)?)
    }

    /// `None` if they lead to too many controls.
    fn unseen_from(&self, control: &Control) -> Result<Option<Unseen>, Unsupported> {
        let (mut controls, mut conditions) = (IndexSet::from([control.clone()]), Vec::new());
        let (mut edges, mut flows, mut only_resets) = (Vec::new(), Vec::new(), true);
        for index in 0..MOST_UNSEEN_CONTROLS {
            let Some(source) = controls.get_index(index).cloned() else {
                let gaps = conditions.iter().flat_map(comparisons).map(|(gap, _)| gap).collect();
                return Ok(Some(Unseen { edges, gaps, flows, only_resets }));
            };
            let (stay, steps) =
                (self.sides.specification.stay(&source)?, self.sides.specification.steps(&source)?);
            conditions.extend(
                stay.flow.iter().map(|flow| &stay.invariant & &flow.throughout & &flow.before_end),
            );
            flows.extend(stay.flow.clone());
            for step in steps.iter().filter(|step| step.kind == StepKind::Silent) {
                edges.push((index, controls.insert_full(step.target.clone()).0));
                conditions.push(&step.guard & &step.constraint);
                only_resets &= is_reset(step);
            }
        }
        Ok(None)
    }
}

impl Unseen {
    /// Whether finitely many pauses serve a finite time. That holds if the steps form no loop, or
    /// only reset variables that each keep one constant rate and are only compared with constants.
    fn takes_time(&self) -> bool {
        let is_clock = |var: Var| {
            let rate = self.flows.iter().map(|flow| flow.rate_of(var)).all_equal_value();
            rate.is_ok_and(|rate| rate.as_constant().is_some())
        };
        let is_timed = |gap: &Term| {
            let moving = gap
                .variables()
                .into_iter()
                .filter(|var| self.flows.iter().any(|it| it.moves(*var)));
            moving
                .at_most_one()
                .is_ok_and(|var| var.is_none_or(|var| is_clock(var) && gap.linear().is_some()))
        };
        (self.only_resets && self.gaps.iter().all(is_timed)) || !has_loop(self.edges.clone())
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
fn crossings<'a>(condition: &Formula, flow: &'a Flow) -> impl Iterator<Item = Formula> + use<'a> {
    let is_timer =
        |gap: &Term| gap.variables() == [timer()].into() && gap.polynomial().constant.is_zero();
    let gaps =
        comparisons(condition).into_iter().map(|(gap, _)| gap).filter(move |it| !is_timer(it));
    let gaps = gaps
        .filter(|gap| is_smooth(gap) && !gap.mentions_any(|var| known_rate(flow)(var).is_none()));
    gaps.map(|gap| {
        gap.polynomial().compared(Relation::Eq)
            & flow.slope(&gap).polynomial().compared(Relation::Ne)
    })
}
