//! The successors of a symbolic state: its flowpipe is checked against what is forbidden, and is
//! intersected with each guard.

mod continuous;
mod convergence;
mod crossing;
mod discrete;
mod labelling;
mod periodic;
mod schedule;

use hybrid_numerics::Step;
use indexmap::IndexMap;

use self::convergence::Convergence;
use self::labelling::Labelling;
pub use self::periodic::search_by_layers;
use super::tuning::{EMPTINESS_SPLITS, INSTANT};
use super::{Failure, Parallelotope, Result, Segment, State, Trial};

pub enum Successor {
    /// Through the jump with this index, or else on the Poincaré section.
    State(State, Option<usize>),
    /// The end of a flow that converges, with a guess at how far each dimension has yet to move.
    Converging(State, Vec<f64>),
}

/// What has jumped over a span of time, by the id of its new location and the index of the jump.
pub type Windows = IndexMap<(usize, usize), Vec<Segment>>;

pub struct Post<'a> {
    trial: &'a Trial<'a>,
    /// Those of the location. A flow that enters one at an equilibrium is not followed further.
    covers: &'a [Parallelotope],
    /// Whether states are checked against what is forbidden, and count towards the bounds.
    is_judging: bool,
    /// Whether what jumps over a span of time stays a symbolic state, with that span in its remainder.
    blurs_windows: bool,
    convergence: Convergence,
    pub successors: Vec<Successor>,
    pub windows: Windows,
}

impl<'a> Post<'a> {
    pub fn new(trial: &'a Trial<'a>, covers: &'a [Parallelotope]) -> Self {
        let (blurs_windows, convergence, successors, windows) = Default::default();
        Self { trial, covers, is_judging: true, blurs_windows, convergence, successors, windows }
    }

    /// Follows a state through its location, and adds its successors.
    pub fn expand(&mut self, state: State) -> Result<()> {
        self.convergence = Convergence::default();
        let mut next = Some(state);
        while let Some(state) = next {
            self.visit_instant(&state)?;
            let waiting = Some(state).filter(|it| !it.is_still()).and_then(|it| it.able_to_wait());
            next = waiting.map_or(Ok(None), |state| self.flow(state))?;
        }
        Ok(())
    }

    fn judge(&self, state: &State, labels: &Labelling) -> Result<()> {
        if self.is_judging {
            if let Some((cause, met)) = labels.first_forbidden(self.trial.accuracy.search_splits) {
                return Err(Failure::at(cause, state, &labels.values.ranges, &met.constraints));
            }
            self.trial.extrema.borrow_mut().observe(&labels.segment, &labels.values.ranges);
        }
        Ok(())
    }

    fn visit_instant(&mut self, state: &State) -> Result<()> {
        self.trial.spend(1)?;
        let labels = Labelling::at_instant(state);
        self.judge(state, &labels)?;
        for (index, jump) in state.location.jumps.iter().enumerate() {
            let Some(met) = labels.meeting(&jump.guard, EMPTINESS_SPLITS) else { continue };
            let mut leaving =
                State { constraints: met.constraints, facts: met.facts, ..state.clone() };
            leaving.history.is_faithful &= jump.guard.is_certain(&leaving.facts.signs);
            if leaving.facts.signs != state.facts.signs {
                leaving.project(&labels.values);
                leaving.history.is_faithful &= leaving.constraints.len() > state.constraints.len();
            }
            self.leave(leaving, index)?;
        }
        Ok(())
    }

    /// `state` is where the integration step starts.
    fn visit_step(&mut self, state: &State, labels: &Labelling, step: &Step) -> Result<()> {
        self.judge(state, labels)?;
        let (dims, splits) = (state.location.slots.len(), self.trial.accuracy.search_splits / 2);
        for (index, jump) in state.location.jumps.iter().enumerate() {
            let Some(mut segment) = labels.meeting(&jump.guard, splits) else { continue };
            segment.facts.narrow(&state.location.atoms);
            let Some(times) = segment.contract_time() else { continue };
            if times.width() <= INSTANT || self.blurs_windows {
                let set = step.at((times + 1.0) * 0.5 * step.duration).first_states(dims);
                let mut leaving = State { set, facts: segment.facts, ..state.clone() };
                leaving.history.is_faithful = false;
                leaving.admitted().map_or(Ok(()), |leaving| self.leave(leaving, index))?;
            } else {
                segment.project(&labels.values);
                if let Some(it) =
                    segment.jump(jump, &[], self.trial)?.and_then(Segment::within_invariant)
                {
                    self.windows.entry((it.location.id, index)).or_default().push(it);
                }
            }
        }
        Ok(())
    }

    fn leave(&mut self, state: State, jump: usize) -> Result<()> {
        let arrived = state.jump(&state.location.jumps[jump], &[], self.trial)?;
        let new = arrived.filter(|it| !it.history.expanded_in.contains(&it.location.id));
        let admitted = new.and_then(State::admitted);
        self.successors.extend(admitted.map(|state| Successor::State(state, Some(jump))));
        Ok(())
    }
}
