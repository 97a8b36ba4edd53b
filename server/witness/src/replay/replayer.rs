//! Follows a plan, and shows at each act that a run can do so.

use std::sync::Arc;

use hybrid_core::{Context, Control, Parameter, Query, Stay};
use hybrid_logic::{Expr, Rational, Substitution, Term, Valuation, Value};

use super::dynamics::{Dynamics, delay};
use super::flight::{Flight, Pilot};
use super::state::State;
use super::story::Story;
use super::straight::holds_inside;
use super::watch::Watch;
use super::{Accuracy, CertifiedRun, Flaw, Signs};
use crate::plan::{Act, Pick, Plan, elapsed, tidy};
use crate::run::Move;

const SOLVER_WORK: u64 = 100_000;

/// What it has replayed so far is a run, for every value of the parameters.
pub(super) struct Replayer<'a> {
    problem: &'a Query,
    accuracy: Accuracy,
    context: &'a Context<'a>,
    control: Control,
    pub stay: Arc<Stay>,
    pub state: State,
    story: Story<'a>,
}

impl<'a> Replayer<'a> {
    pub fn start(
        problem: &'a Query,
        plan: &Plan,
        parameters: &[Parameter],
        accuracy: Accuracy,
        context: &'a Context<'a>,
    ) -> Result<Self, Flaw> {
        let system = &*problem.system;
        let start = system
            .starts()?
            .into_iter()
            .nth(plan.start)
            .ok_or_else(|| Flaw::new("no such start"))?;
        let variables = system.variables().iter().map(|variable| variable.var).chain([elapsed()]);
        let mut state = State::new(variables, parameters, accuracy);
        let mut values = in_order(&plan.picks);
        values.retain(|var, _| *var != elapsed() && parameters.iter().all(|it| it.var != *var));
        state.assign(&values)?;
        state.require(&start.condition, "the initial condition")?;
        let (stay, story) = (system.stay(&start.control)?, Story::new(system, plan.acts.len()));
        let mut replayer =
            Self { problem, accuracy, context, control: start.control, stay, state, story };
        replayer.tell(Move::Start);
        Ok(replayer)
    }

    pub fn act(&mut self, act: &Act) -> Result<(), Flaw> {
        self.context.charge(1000);
        Flaw::unless(!self.context.should_stop(), "the time limit")?;
        match act {
            Act::Step { index, picks } => self.step(*index, picks),
            Act::Flow { rates, branches, duration, until } => {
                let flow = self.stay.flow.as_ref().ok_or_else(|| Flaw::new("time cannot pass"))?;
                let dynamics = Dynamics::new(&self.stay, flow, rates, branches, &self.state);
                let Some((level, is_rising)) = until else {
                    return self.flow_for(&dynamics, &tidy(*duration));
                };
                let level = dynamics.specialised(level, &self.state);
                match dynamics.exact_crossing(&level, *duration, &self.state) {
                    Some(duration) => self.flow_for(&dynamics, &duration),
                    None => self.flow_to(
                        &dynamics,
                        &level,
                        if *is_rising { Signs::NEGATIVE } else { Signs::POSITIVE },
                        *duration,
                    ),
                }
            }
        }
    }

    pub fn require_in_time(&self) -> Result<(), Flaw> {
        let in_time =
            self.problem.horizon.clone().map(|end| Term::from(elapsed()).at_most(&end.into()));
        in_time.iter().try_for_each(|in_time| self.state.require(in_time, "the horizon"))
    }

    pub fn into_run(self) -> CertifiedRun {
        CertifiedRun { duration: self.bounds(&elapsed().into()), visits: self.story.run }
    }

    fn tell(&mut self, by: Move) {
        self.story.add(by, &self.control, &self.stay, &self.state);
    }

    fn step(&mut self, index: usize, picks: &[Pick]) -> Result<(), Flaw> {
        let steps = self.problem.system.steps(&self.control)?;
        let step = steps.get(index).ok_or_else(|| Flaw::new("no such step"))?;
        let next = in_order(picks);
        self.state.require(&step.guard, "a guard")?;
        self.state.require(&step.constraint.substitute(&next), "an update")?;
        let changed = step.assignments.iter().map(|(var, _)| var).chain(&step.chosen);
        let changes = Substitution::from_iter(
            changed.map(|&var| (var, step.next_value(var).substitute(&next))),
        );
        Flaw::unless(step.chosen.iter().all(|var| next.contains_key(&var.next())), "a choice")?;
        self.state.assign(&changes)?;
        (self.control, self.stay) = (step.target.clone(), self.problem.system.stay(&step.target)?);
        self.state.require(&self.stay.invariant, "an invariant")?;
        self.tell(Move::Step(index));
        Ok(())
    }

    fn flow_for(&mut self, dynamics: &Dynamics, duration: &Rational) -> Result<(), Flaw> {
        if !duration.is_positive() {
            return Flaw::unless(duration.is_zero(), "the order of events");
        }
        self.state.require(&dynamics.open, "the start of a flow")?;
        let is_plain = |value: &Expr| !value.mentions_any(|var| var != delay());
        let solution = |var| dynamics.solution(var, &self.state).filter(|it| is_plain(it));
        let is_solved = dynamics.rates.keys().all(|&var| solution(var).is_some())
            && !dynamics.inside.mentions_any(|var| solution(var).is_none());
        let budget = self.context.budget().portion(SOLVER_WORK);
        if is_solved
            && holds_inside(
                &dynamics.inside.replace_vars(|var| solution(var).cloned()),
                delay(),
                duration,
                &budget,
            )
        {
            let samples =
                self.story.samples_of_solution(dynamics, duration, &self.stay, &self.state);
            let at_end = Valuation::from([(delay(), Value::from(duration.clone()))]);
            self.state.assign(
                &dynamics.solutions.iter().map(|(var, it)| (*var, it.assign(&at_end))).collect(),
            )?;
            self.state.require(&dynamics.closed, "the end of a flow")?;
            self.tell(Move::Flow(samples));
            return Ok(());
        }
        self.state.track_too(&|var| dynamics.moves(var));
        let flight =
            Pilot::new(&self.state, dynamics, self.accuracy, self.context).fly_for(duration)?;
        self.land(dynamics, flight, duration.clone().into(), None)
    }

    fn flow_to(
        &mut self,
        dynamics: &Dynamics,
        level: &Term,
        before: Signs,
        estimate: f64,
    ) -> Result<(), Flaw> {
        let at_start = self.state.signs(level);
        Flaw::unless(at_start.among(before | Signs::ZERO), "the side of a crossing")?;
        if at_start == Signs::ZERO {
            return Ok(());
        }
        // A run that starts on the surface has no delay, and needs nothing of the flow.
        let on_surface = (at_start != before).then(|| level.equals(&Term::zero()));
        let starts = self.state.truth(&dynamics.open).definitely()
            || on_surface.is_some_and(|on| self.state.is_valid(&(on | &dynamics.open)));
        Flaw::unless(starts, "the start of a flow")?;
        self.state.track_too(&|var| dynamics.moves(var));
        let flight = Pilot::new(&self.state, dynamics, self.accuracy, self.context)
            .fly_to(level, before, estimate)?;
        let duration = self.state.symbol();
        self.land(dynamics, flight, duration, Some((level, before)))
    }

    fn land(
        &mut self,
        dynamics: &Dynamics,
        flight: Flight,
        duration: Term,
        crossing: Option<(&Term, Signs)>,
    ) -> Result<(), Flaw> {
        let mut end = self.state.clone();
        end.set = flight.end.clone();
        let at_end = Substitution::from([(delay(), duration.into())]);
        for &var in dynamics.rates.keys() {
            let value = match dynamics.solutions.get(&var).and_then(Expr::as_term) {
                Some(solution) => end.kept(solution.substitute(&at_end).polynomial().to_term()),
                None => end.symbol(),
            };
            end.values.insert(var, value.into());
        }
        crossing.inspect(|(level, _)| end.learn_zero(level));
        let lasting = Watch::new(dynamics, [&self.state, &end], crossing).holds_along(&flight);
        end.learn_signs(
            &lasting.ok_or_else(|| Flaw::new("the condition of a flow is not shown to hold"))?,
        );
        end.require(&dynamics.closed, "the end of a flow")?;
        let samples = self.story.samples_of_flight(&flight, &self.stay, &self.state);
        self.state = end;
        self.tell(Move::Flow(samples));
        Ok(())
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
