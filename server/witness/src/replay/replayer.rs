//! Follows a run act by act, and shows at each that a run can do so.

use std::sync::Arc;

use hybrid_core::{Context, Control, Flow, Parameter, Query, Signs, Stay, System};
use hybrid_logic::{Budget, Expr, Formula, Rational, Substitution, Term, Var, Version};

use super::dynamics::{Dynamics, delay};
use super::flowpipe::{Flowpipe, Integrator};
use super::recorder::{Point, Recorder};
use super::state::State;
use super::truth::holds_inside;
use super::tube::TubeCheck;
use super::{Accuracy, CertifiedRun, Flaw};
use crate::floats::tidy;
use crate::plan::{Act, Pick, Plan, elapsed, in_time};
use crate::run::Move;
use crate::tuning::{ACT_WORK, FLOW_WORK};

/// What it has replayed so far is a run, for every value of the parameters. Each act takes it by
/// value, so none is left after a flaw.
pub struct Replayer<'a> {
    pub(super) system: &'a dyn System,
    pub(super) budget: Budget,
    pub(super) control: Control,
    pub(super) stay: Arc<Stay>,
    pub(super) state: State,
    pub(super) recorder: Recorder<'a>,
}

impl<'a> Replayer<'a> {
    /// At the start of a run with no parameters. A variable with no value is zero or false.
    pub fn new(
        system: &'a dyn System,
        control: &Control,
        values: Substitution,
        budget: Budget,
    ) -> Result<Self, Flaw> {
        Self::start(system, control, values, State::new(system, &[], Accuracy::QUICK), budget)
    }

    pub(super) fn start(
        system: &'a dyn System,
        control: &Control,
        mut values: Substitution,
        mut state: State,
        budget: Budget,
    ) -> Result<Self, Flaw> {
        values.retain(|var, _| *var != elapsed() && state.values.contains_key(var));
        state.require_valid(&values)?;
        state.assign(&values)?;
        let here = system.starts()?.into_iter().filter(|start| start.control == *control);
        state.require(&Formula::any(here.map(|it| it.condition)), "the initial condition")?;
        let (stay, recorder) = (system.stay(control)?, Recorder::new(system));
        state.require(&stay.invariant, "an invariant")?;
        let control = control.clone();
        Ok(Self { system, budget, control, stay, state, recorder }.record(Move::Start))
    }

    /// At the end of a plan.
    pub(crate) fn follow(
        query: &'a Query,
        plan: &Plan,
        parameters: &[Parameter],
        accuracy: Accuracy,
        context: &Context,
    ) -> Result<Self, Flaw> {
        let (system, mut values) = (&*query.system, in_order(&plan.picks));
        let start = Flaw::without(system.starts()?.into_iter().nth(plan.start), "the start")?;
        values.retain(|var, _| parameters.iter().all(|it| it.var != *var));
        let state = State::new(system, parameters, accuracy);
        let mut replayer = Self::start(system, &start.control, values, state, context.budget())?;
        replayer.recorder.share_samples(plan.acts.len());
        plan.acts.iter().try_fold(replayer, Self::act)
    }

    /// The run, if it has ended in the goal, and in time.
    pub fn finish(self, query: &Query) -> Result<CertifiedRun, Flaw> {
        Flaw::unless(std::ptr::addr_eq(self.system, &*query.system), "the system")?;
        self.state.require(&query.goal_in(&self.stay), "the goal")?;
        self.state.require(&in_time(query), "the horizon")?;
        Ok(self.certified())
    }

    /// Once the caller has shown that it ends in the goal, and in time.
    pub(super) fn certified(self) -> CertifiedRun {
        CertifiedRun { duration: self.bounds(&elapsed().into()), visits: self.recorder.visits }
    }

    /// The value of a term now, if it is a known number.
    pub fn number(&self, term: &Term) -> Option<Rational> {
        self.state.exactly(term).as_constant().cloned()
    }

    /// About the value that each variable has now.
    pub fn estimates(&self, vars: &[Var]) -> Vec<f64> {
        self.state.ranges(vars).into_iter().map(|it| it.mid()).collect()
    }

    pub(super) fn act(self, act: &Act) -> Result<Self, Flaw> {
        let (rates, branches, estimate, until) = match act {
            Act::Step { index, picks } => return self.step(*index, in_order(picks)),
            Act::Flow { rates, branches, duration, until } => (rates, branches, *duration, until),
        };
        let dynamics = self.dynamics(self.flow()?, in_order(rates), branches);
        let Some((level, is_rising)) = until else {
            return self.flow_for(&dynamics, &tidy(estimate));
        };
        let level = dynamics.specialised(level, &self.state);
        let before = Signs::POSITIVE.flipped_if(*is_rising);
        match dynamics.exact_crossing(&level, estimate, &self.state) {
            Some(duration) => self.flow_for(&dynamics, &duration),
            None => self.flow_to(&dynamics, &level, before, estimate),
        }
    }

    /// Takes the step of this index, with the next value of each variable that it chooses.
    pub fn step(mut self, index: usize, mut next: Substitution) -> Result<Self, Flaw> {
        self.charge(ACT_WORK)?;
        let steps = self.system.steps(&self.control)?;
        let step = Flaw::without(steps.get(index), "the step")?;
        next.retain(|var, _| var.version == Version::Next && step.chosen.contains(&var.now()));
        Flaw::unless(step.chosen.iter().all(|var| next.contains_key(&var.next())), "a choice")?;
        self.state.require_valid(&next)?;
        self.state.require(&step.guard, "a guard")?;
        self.state.require(&step.constraint.substitute(&next), "an update")?;
        let changes = step.changed().map(|var| (var, step.next_value(var).substitute(&next)));
        self.state.assign(&changes.collect())?;
        (self.control, self.stay) = (step.target.clone(), self.system.stay(&step.target)?);
        self.state.require(&self.stay.invariant, "an invariant")?;
        Ok(self.record(Move::Step(index)))
    }

    pub(super) fn charge(&self, work: u64) -> Result<(), Flaw> {
        Flaw::unless(self.budget.spend(work).is_ok(), "the time limit")
    }

    pub(super) fn flow(&self) -> Result<&Flow, Flaw> {
        self.charge(ACT_WORK)?;
        Flaw::without(self.stay.flow.as_ref(), "the passing of time")
    }

    pub(super) fn record(mut self, by: Move) -> Self {
        self.recorder.add(by, &self.control, &self.stay, &self.state);
        self
    }

    pub(super) fn flow_for(mut self, dynamics: &Dynamics, time: &Rational) -> Result<Self, Flaw> {
        if !time.is_positive() {
            return Flaw::without(time.is_zero().then_some(self), "the order of events");
        }
        self.state.require(&dynamics.open, "the start of a flow")?;
        let is_plain = |value: &&Expr| !value.mentions_any(|var| var != delay());
        let solution = |var| dynamics.solution(var, &self.state).filter(is_plain).cloned();
        let is_solved = dynamics.rates.keys().all(|&var| solution(var).is_some())
            && !dynamics.inside.mentions_any(|var| solution(var).is_none());
        let budget = self.budget.portion(FLOW_WORK);
        if is_solved && holds_inside(&dynamics.inside.replace_vars(solution), time, &budget) {
            let points = self.recorder.points_of_solution(dynamics, time.to_f64());
            let mut end = self.state.clone();
            end.assign(&dynamics.solutions_at(time.clone().into()))?;
            return self.arrive(dynamics, end, points);
        }
        self.state.track(&|var| dynamics.moves(var));
        let flowpipe = Integrator::new(&self, dynamics).run_for(time)?;
        self.follow_flowpipe(dynamics, flowpipe, Some(time), None)
    }

    /// Up to the first zero of `level`, which has the sign `before` until then.
    fn flow_to(
        mut self,
        dynamics: &Dynamics,
        level: &Term,
        before: Signs,
        estimate: f64,
    ) -> Result<Self, Flaw> {
        let at_start = self.state.signs(level);
        Flaw::unless(at_start.among(before | Signs::ZERO), "the side of a crossing")?;
        if at_start == Signs::ZERO {
            return Ok(self);
        }
        // A run that starts on the surface has no delay, and needs nothing of the flow.
        let on_surface = (at_start != before).then(|| level.equals(&Term::zero()));
        let starts = self.state.truth(&dynamics.open).definitely()
            || on_surface.is_some_and(|on| self.state.is_valid(&(on | &dynamics.open)));
        Flaw::unless(starts, "the start of a flow")?;
        self.state.track(&|var| dynamics.moves(var));
        let flowpipe = Integrator::new(&self, dynamics).run_to(level, before, estimate)?;
        self.follow_flowpipe(dynamics, flowpipe, None, Some((level, before)))
    }

    fn follow_flowpipe(
        self,
        dynamics: &Dynamics,
        flowpipe: Flowpipe,
        time: Option<&Rational>,
        crossing: Option<(&Term, Signs)>,
    ) -> Result<Self, Flaw> {
        let mut end = dynamics.end(self.state.clone(), time);
        end.set = flowpipe.end.clone();
        crossing.inspect(|(level, _)| end.learn_zero(level));
        let lasting =
            TubeCheck::new(dynamics, [&self.state, &end], crossing).holds_along(&flowpipe);
        end.learn_signs(&Flaw::without(lasting, "the condition of a flow")?);
        let points = self.recorder.points_of_flowpipe(&flowpipe, &self.state);
        self.arrive(dynamics, end, points)
    }

    /// Ends a flow whose condition has been shown to hold until just before `end`.
    pub(super) fn arrive(
        self,
        dynamics: &Dynamics,
        end: State,
        points: Vec<Point>,
    ) -> Result<Self, Flaw> {
        end.require(&dynamics.closed, "the end of a flow")?;
        let samples = self.recorder.samples(points, &self.stay, &self.state);
        Ok(Self { state: end, ..self }.record(Move::Flow(samples)))
    }
}

/// The picked values, none of which mentions another.
fn in_order(picks: &[Pick]) -> Substitution {
    let mut values = Substitution::new();
    for pick in picks {
        values.insert(pick.var, pick.value().substitute(&values));
    }
    values
}
