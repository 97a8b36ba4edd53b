//! The continuous post: a flowpipe of validated steps. It ends when all runs are on one surface or at
//! one deadline, when the flow has converged, or when no run is left.

use std::sync::Arc;

use hybrid_core::Signs;
use hybrid_numerics::{Set, Stall, Step};

use super::crossing::Approach;
use super::schedule::Schedule;
use super::{Labelling, Post, Successor};
use crate::taylor::set::{State, cuts, is_infeasible};
use crate::taylor::tuning::{ESCAPED, MAX_HALVINGS, MAX_SHORTENINGS, step_work};
use crate::taylor::{Cause, Result, time};

impl Post<'_> {
    /// The states on the next surface or at the next deadline that all runs meet, if there is one.
    pub(super) fn flow(&mut self, mut state: State) -> Result<Option<State>> {
        let location = state.location.clone();
        if let Some(var) = location.escaping {
            return Err(state.failure(Cause::Escape(var)));
        }
        let Schedule { signs: fixed, mut deadline } = Schedule::new(&location, &state.facts.exact);
        state.begin_flow();
        // A periodic orbit comes back to a point of the section, but to no set at a fixed time. So a flow
        // that keeps turning is stopped there once in each turn, as if it jumped.
        let section = location.section.filter(|_| self.trial.accuracy.uses_sections);
        let began_on_section = section.is_some_and(|atom| state.facts.signs[atom] == Signs::ZERO)
            && state.history.visits.contains_key(&location.id);
        let mut limit = state.history.step_length.unwrap_or(1.0);
        let (mut shortenings, mut halvings, mut grazes) = (0, 0, 0u32);
        loop {
            let left = deadline.as_ref().map(|deadline| deadline.time_left);
            let step = self.integrate(&state, left.map_or(limit, |left| left.hi().min(limit)))?;
            let is_due = left.is_some_and(|left| step.duration >= left.hi());
            if !is_due && left.is_some_and(|left| step.duration >= left.lo()) {
                limit = 0.5 * step.duration;
                continue;
            }
            let Some(labels) = Labelling::over_step(&state, &step, &fixed) else {
                return Ok(None);
            };
            if labels.is_too_long(&state.facts.signs) && halvings < MAX_HALVINGS {
                (limit, halvings) = (0.5 * step.duration, halvings + 1);
                continue;
            }
            let is_turning = began_on_section || self.convergence.turns >= 2;
            let ahead = section.filter(|_| is_turning && labels.borders.is_empty());
            let ahead = ahead.map(|atom| (atom, Signs::POSITIVE)).filter(|&(atom, side)| {
                state.facts.signs[atom] == side && labels.values.signs(atom) != side
            });
            let borders = if ahead.is_some() { ahead.as_slice() } else { &labels.borders };
            // A border that was grazed is tried again ever more rarely.
            if grazes == 0 || (grazes >= 2 && grazes.is_power_of_two()) {
                let may_shorten = grazes == 0 && shortenings < MAX_SHORTENINGS;
                match self.approach(&state, &labels.values, borders, may_shorten) {
                    Some(Approach::Cross(border, passage)) => {
                        let mut arrived = self.cross(state, border, *passage)?;
                        let on_section = arrived.take_if(|_| ahead.is_some());
                        self.successors.extend(on_section.map(|it| Successor::State(it, None)));
                        return Ok(arrived);
                    }
                    Some(Approach::Shorten(share)) => {
                        (limit, shortenings) = (share * step.duration, shortenings + 1);
                        continue;
                    }
                    None => {}
                }
            }
            grazes = if borders.is_empty() { 0 } else { grazes + 1 };
            state.note_growth(&step);
            self.visit_step(&state, &labels, &step)?;
            self.convergence.note(step.duration, &labels.values);
            if let Some(deadline) = deadline.take_if(|_| is_due) {
                (state.facts.signs, state.facts.exact) =
                    (labels.segment.facts.signs, deadline.exact);
                fixed.iter().for_each(|&(atom, _)| state.facts.signs[atom] = Signs::DEFINED);
                state.history.step_length = Some(limit.max(step.next_limit));
                return Ok(state.end_flow(step.at(deadline.time_left)));
            }
            deadline.iter_mut().for_each(|it| it.time_left = it.time_left - step.duration);
            // Steps that were shortened before a border stay short until it is reached.
            let stays_short = shortenings > 0 && grazes == 0;
            limit = if stays_short { step.next_limit.min(step.duration) } else { step.next_limit };
            (shortenings, halvings) = (shortenings.saturating_sub(1), halvings.saturating_sub(1));
            let Some(next) = state.after_step(&labels, step.end) else { return Ok(None) };
            state = next;
            if let Some(section) = section {
                state.facts.signs[section] = labels.values.signs(section);
                self.convergence.note_side(state.facts.signs[section]);
            }
            let has_deadline = deadline.as_ref().is_some_and(|deadline| !deadline.is_horizon);
            if self.is_closed(&state, has_deadline)? {
                return Ok(None);
            }
        }
    }

    /// One validated step, no longer than `limit`.
    pub(super) fn integrate(&self, state: &State, limit: f64) -> Result<Step> {
        let (location, past) = (&state.location, &self.convergence);
        self.trial.spend(step_work(&state.set)).map_err(|cause| state.failure(cause))?;
        let sizes = past.hull.iter().map(|hull| hull.magnitude()).zip(location.tracked());
        let largest = sizes.filter(|it| *it.1 != time()).max_by(|a, b| a.0.total_cmp(&b.0));
        // Steps shrink without end on the way to the edge of a domain.
        let nearby = || self.forbidden_near(state, &vec![1e-5; location.slots.len()]);
        let cause = match location.field().step(&state.set, limit, self.trial.accuracy.tolerance) {
            Ok(_) if let Some((ESCAPED.., &var)) = largest => Cause::Escape(var),
            Ok(step) if step.duration == limit || step.duration > 1e-9 * past.elapsed => {
                return Ok(step);
            }
            _ if let Some(cause @ Cause::Undefined(_)) = nearby() => cause,
            Err(Stall::UnboundedRate(_)) => Cause::Stall,
            _ if let Some((1e6.., &var)) = largest => Cause::Escape(var),
            _ => Cause::Stall,
        };
        Err(state.failure(cause))
    }

    /// Something forbidden that the state might meet if it were wider by these pads.
    pub(super) fn forbidden_near(&self, state: &State, pads: &[f64]) -> Option<Cause> {
        let mut padded = State { set: state.padded(pads), ..state.clone() };
        let (values, splits) = (padded.evaluation(), self.trial.accuracy.search_splits);
        for (atom, signs) in (0..).zip(&mut padded.facts.signs).filter(|it| it.1.is_strict()) {
            *signs = *signs | values.signs(atom);
        }
        Some(self.is_judging.then(|| Labelling::at_instant(&padded).first_forbidden(splits))??.0)
    }
}

impl State {
    /// Keeps only what holds for the whole of a flow from here, but for the signs.
    pub(super) fn begin_flow(&mut self) {
        self.facts.pass_time(&self.location.rate_signs);
        (self.history.expanded_in, self.history.is_noisy) = (Vec::new(), false);
    }

    pub(super) fn end_flow(mut self, end: Set) -> Option<Self> {
        self.location.flowing.assume(&mut self.facts.signs)?;
        Self { set: end, ..self }.admitted()
    }

    /// The runs that go on from the end of a step. The symbols keep their meaning.
    pub(super) fn continued(mut self, labels: &Labelling, end: Set) -> Option<Self> {
        (self.set, self.facts.signs) = (end, labels.waiting.clone());
        self.history.is_faithful &= self.location.may_wait.is_certain(&labels.waiting);
        let compared = &labels.waiting[..self.location.atoms.compared];
        if labels.borders.is_empty() && compared.iter().all(|signs| signs.is_strict()) {
            return Some(self);
        }
        let (values, before) = (self.evaluation(), self.constraints.len());
        let inside = labels.borders.iter().map(|&(atom, side)| values.constraint(atom, side));
        self.constraints.extend(inside.filter(cuts));
        for (atom, signs) in self.facts.signs.iter_mut().enumerate() {
            *signs = Some(*signs & values.signs(atom)).filter(|signs| *signs != Signs::NONE)?;
        }
        (self.constraints.len() == before || !is_infeasible(&self.constraints)).then_some(self)
    }

    /// As `continued`, but contracted if a border has cut it.
    pub(super) fn after_step(self, labels: &Labelling, end: Set) -> Option<Self> {
        let state = self.continued(labels, end)?;
        if labels.borders.is_empty() { Some(state) } else { state.contracted() }
    }

    /// Remembers the step if the remainder grows more in it than in any before.
    fn note_growth(&mut self, step: &Step) {
        let tubes = step.tube[self.set.parameters().len()..].iter().enumerate();
        // A remainder that merely grows with the flow says little about its cause.
        let shares = tubes.map(|(dim, tube)| {
            let growth = step.end.errors()[dim] - 1.5 * self.set.errors()[dim];
            growth / (tube.centre().abs() + tube.range().width() + 1e-9)
        });
        let growth = shares.fold(0.0, f64::max);
        let worst = &mut self.history.worst_step;
        if worst.as_ref().is_none_or(|(most, ..)| growth > *most) {
            *worst = Some((growth, self.location.clone(), Arc::new(step.end.clone())));
        }
    }
}
