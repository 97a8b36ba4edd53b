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

use self::convergence::Convergence;
use self::labelling::Labelling;
pub use self::periodic::search_by_layers;
use super::failure::Failure;
use super::set::{Facts, Parallelotope, Segment, SymbolicState, Tube};
use super::trial::Trial;
use super::tuning::{EMPTINESS_SPLITS, INSTANT};

pub enum Successor {
    /// Through the jump with this index, or else on the Poincaré section.
    State(SymbolicState, Option<usize>),
    /// Through the jump with this index, over a span of time. All are in one location.
    Window(Vec<Segment>, usize),
    /// The end of a flow that converges, with a guess at how far each dimension has yet to move.
    Converging(SymbolicState, Vec<f64>),
}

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
}

impl<'a> Post<'a> {
    pub fn new(trial: &'a Trial<'a>, covers: &'a [Parallelotope]) -> Self {
        let (convergence, successors) = Default::default();
        Self { trial, covers, is_judging: true, blurs_windows: false, convergence, successors }
    }

    /// Follows a state through its location, and adds its successors.
    pub fn expand(&mut self, state: SymbolicState) -> Result<(), Failure> {
        self.convergence = Convergence::default();
        let mut next = Some(state);
        while let Some(state) = next {
            self.visit_instant(&state)?;
            let waiting = Some(state).filter(|it| !it.is_still()).and_then(|it| it.able_to_wait());
            next = waiting.map_or(Ok(None), |state| self.flow(state))?;
        }
        Ok(())
    }

    fn judge(&self, state: &SymbolicState, labels: &Labelling) -> Result<(), Failure> {
        if self.is_judging {
            if let Some((cause, met)) = labels.first_forbidden(self.trial.accuracy.search_splits) {
                return Err(Failure::at(cause, state, &labels.values.ranges, &met));
            }
            let mut extrema = self.trial.extrema.borrow_mut();
            extrema.observe(&state.location, &labels.values, &labels.constraints);
        }
        Ok(())
    }

    fn visit_instant(&mut self, state: &SymbolicState) -> Result<(), Failure> {
        self.trial.spend(1)?;
        let labels = Labelling::at_instant(state);
        self.judge(state, &labels)?;
        for (index, jump) in state.location.jumps.iter().enumerate() {
            let Some((signs, constraints)) = labels.meeting(&jump.guard, EMPTINESS_SPLITS) else {
                continue;
            };
            let mut leaving = SymbolicState { constraints, ..state.clone() };
            leaving.history.is_faithful &= jump.guard.is_certain(&signs);
            if signs != state.facts.signs {
                leaving.facts.signs = signs;
                leaving.project(&labels.values);
                leaving.history.is_faithful &= leaving.constraints.len() > state.constraints.len();
            }
            self.leave(leaving, index)?;
        }
        Ok(())
    }

    /// `state` is where the integration step starts.
    fn visit_step(
        &mut self,
        state: &SymbolicState,
        labels: &Labelling,
        step: &Step,
    ) -> Result<(), Failure> {
        self.judge(state, labels)?;
        let (location, splits) = (&state.location, self.trial.accuracy.search_splits / 2);
        for (index, jump) in location.jumps.iter().enumerate() {
            let Some((signs, constraints)) = labels.meeting(&jump.guard, splits) else { continue };
            let tube = Tube::new(
                (labels.values.space, labels.values.models.clone()),
                location.slots.len(),
            );
            let mut segment =
                Segment::new(location, tube, constraints, Facts { signs, ..state.facts.clone() });
            segment.facts.narrow(&location.atoms);
            let Some(times) = segment.contract_time() else { continue };
            if times.width() <= INSTANT || self.blurs_windows {
                let set =
                    step.at((times + 1.0) * 0.5 * step.duration).first_states(location.slots.len());
                let mut leaving = SymbolicState { set, facts: segment.facts, ..state.clone() };
                leaving.history.is_faithful = false;
                leaving.admitted().map_or(Ok(()), |leaving| self.leave(leaving, index))?;
            } else {
                segment.project(&labels.values);
                self.leave_over_time(segment, index)?;
            }
        }
        Ok(())
    }

    fn leave(&mut self, state: SymbolicState, jump: usize) -> Result<(), Failure> {
        let arrived = state.jump(&state.location.jumps[jump], &[], self.trial)?;
        let new = arrived.filter(|it| !it.history.expanded_in.contains(&it.location.id));
        self.successors
            .extend(new.and_then(|it| Some(Successor::State(it.admitted()?, Some(jump)))));
        Ok(())
    }

    fn leave_over_time(&mut self, segment: Segment, jump: usize) -> Result<(), Failure> {
        let arrived = segment.jump(&segment.location.jumps[jump], &[], self.trial)?;
        let Some(arrived) = arrived.and_then(Segment::within_invariant) else { return Ok(()) };
        let key = (arrived.location.id, jump);
        let window = self.successors.iter_mut().find_map(|successor| match successor {
            Successor::Window(window, index) if (window[0].location.id, *index) == key => {
                Some(window)
            }
            _ => None,
        });
        match window {
            Some(window) => window.push(arrived),
            None => self.successors.push(Successor::Window(vec![arrived], jump)),
        }
        Ok(())
    }
}
