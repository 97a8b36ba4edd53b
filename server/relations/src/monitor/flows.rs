//! How the threads follow a flow.
//!
//! At any instant the monitor may drop the states that cannot flow on, or a thread whose rates the
//! design then breaks, and must let time pass before anything else. Not doing so only helps the
//! specification, so the monitor fails on some run exactly if the threads cannot follow.

use hybrid_core::rates::is_rate;
use hybrid_core::{Flow, Stay, Step, Unsupported};
use hybrid_logic::{Formula, FormulaKind, Relation, Term, Var, closure};

use super::demands::Demands;
use super::{Monitor, Outgoing, Phase, State, Thread, is_own, timer, total_time};
use crate::execution::{Cursor, is_choice};
use crate::lasting::{Certainty, comparisons, lasts};

/// The rate of a variable, unless it is loose.
pub fn known_rate(flow: &Flow) -> impl Fn(Var) -> Option<Term> {
    |var| Some(flow.rate_of(var)).filter(|rate| !rate.mentions_any(is_rate))
}

/// Holds at least where a condition does for a while.
fn may_last(condition: &Formula, flow: &Flow) -> Formula {
    lasts(condition, &known_rate(flow), Certainty::Possibly)
}

/// Holds at least where time can pass.
fn may_flow(stay: &Stay) -> Formula {
    let Some(flow) = &stay.flow else { return false.into() };
    may_last(&(&stay.invariant & &flow.throughout & &flow.before_end), flow)
}

impl Monitor {
    /// The monitor's flow. Adds the steps that drop states.
    pub(super) fn follow_flow(
        &self,
        state: &State,
        stay: &Stay,
        mut demands: Vec<Demands>,
        out: &mut Outgoing,
    ) -> Result<Option<Flow>, Unsupported> {
        let Some(motion) = &stay.flow else { return Ok(None) };
        let (mut flow, throughout) = (motion.clone(), &stay.invariant & &motion.throughout);
        for (thread, demands) in state.threads.iter().zip(&mut demands) {
            carry(thread, demands, &mut flow);
            let on_states = &mut demands.on_states;
            on_states.closed = self.unmet(&on_states.closed, throughout.clone());
            on_states.half_open =
                self.unmet(&on_states.half_open, &throughout & &motion.before_end);
        }
        let clocks =
            [out.in_use.contains(&timer()).then(timer), self.settings.is_timed.then(total_time)];
        flow.rates.extend(clocks.into_iter().flatten().map(|var| (var, Term::one())));
        if state.phase == Phase::Reviewed {
            self.depart(state, stay, &flow, &demands, true.into(), out)?;
            return Ok(None);
        }
        let (pause, now) = (self.pause(state, stay, &flow, &demands)?, Term::from(timer()));
        if let Phase::Leaving(rates) = &state.phase {
            // The step that ends the phase drops what fails at this instant, or has just before.
            let cursors = demands.iter().map(|Demands { kept, on_states, on_choices, .. }| {
                let until_now = closure(&on_choices.half_open, &|var| flow.moves(var), &[]);
                kept.clone().and(&on_states.closed & &on_choices.closed & until_now)
            });
            let step = Step::silent(state.design.clone(), now.above(&Term::zero()));
            self.split(&self.executor(throughout), &step, cursors.collect(), Phase::Running, out)?;
            flow.constraint = &flow.constraint & rates;
            flow.before_end = &flow.before_end & (!pause | now.at_most(&Term::zero()));
            return Ok(Some(flow));
        }
        let executor = self.executor(&stay.invariant & may_flow(stay) & &motion.constraint);
        let (here, mut reasons) =
            (Step::silent(state.design.clone(), true.into()), vec![pause.clone()]);
        for (index, Demands { cursor, on_states, on_choices, on_rates, .. }) in
            demands.iter().enumerate()
        {
            let all = on_states.both() & on_choices.both() & Formula::all(on_rates.clone());
            self.watch(&executor, all.hazards(), &here, out);
            reasons.push(!may_last(&on_states.both(), &flow));
            reasons.push(
                self.somewhere(
                    is_choice,
                    &(!may_last(&on_choices.both(), &flow) & &cursor.condition),
                ),
            );
            reasons.push(
                self.may_fail_at_the_end(&(&on_states.closed & &on_choices.closed), &flow).into(),
            );
            for rates in on_rates.iter().flat_map(breaches).filter(|rates| executor.may_hold(rates))
            {
                let mut others = committed(state, &demands);
                others.remove(index);
                let step = Step::silent(state.design.clone(), !&pause);
                self.split(
                    &self.executor(stay.invariant.clone()),
                    &step,
                    others,
                    Phase::Leaving(rates),
                    out,
                )?;
            }
        }
        reasons.retain(|reason| executor.may_hold(reason));
        if !reasons.is_empty() {
            self.depart(state, stay, &flow, &demands, Formula::any(reasons), out)?;
        }
        flow.before_end = &flow.before_end & !pause;
        Ok(Some(flow))
    }

    /// The conjuncts of a demand that do not follow from what is given.
    fn unmet(&self, demand: &Formula, given: Formula) -> Formula {
        let executor = self.executor(given);
        let parts =
            demand.conjuncts().iter().filter(|it| it.is_partial() || executor.may_hold(&!*it));
        Formula::all(parts.cloned())
    }

    /// The steps to those states that can flow on, after any unseen steps.
    fn depart(
        &self,
        state: &State,
        stay: &Stay,
        flow: &Flow,
        demands: &[Demands],
        guard: Formula,
        out: &mut Outgoing,
    ) -> Result<(), Unsupported> {
        let step = Step::silent(state.design.clone(), may_flow(stay) & guard);
        let (executor, mut cursors) = (
            self.executor(&stay.invariant & &step.guard),
            Vec::from_iter(demands.iter().map(|it| it.cursor.clone())),
        );
        if state.phase == Phase::Running
            && !self.close(&executor, &mut cursors, &self.view(stay))?
        {
            return Ok(());
        }
        cursors.splice(..demands.len(), committed(state, demands));
        let has_grown = cursors.len() > demands.len();
        for (index, cursor) in cursors.iter_mut().enumerate() {
            let flows = match demands.get(index) {
                Some(it) => may_last(&(it.on_states.both() & it.on_choices.both()), flow),
                None => may_flow(&*self.sides.specification.stay(&cursor.control)?)
                    .substitute(&cursor.values),
            };
            cursor.condition = &cursor.condition & flows;
            cursor.rates = cursor.rates.filter(|_| !has_grown);
        }
        let phase = if has_grown { Phase::Reviewed } else { Phase::Leaving(true.into()) };
        self.split(&executor, &step, cursors, phase, out)
    }

    /// Whether a condition may hold all along a flow of the design, but for its last instant.
    fn may_fail_at_the_end(&self, condition: &Formula, flow: &Flow) -> bool {
        let is_open = |(gap, relation): &(Term, Relation)| {
            gap.mentions_any(|var| flow.moves(var))
                && matches!(relation, Relation::Lt | Relation::Gt | Relation::Ne)
        };
        comparisons(condition).iter().any(is_open)
            && self.executor(true.into()).may_hold(&!condition)
    }
}

/// The states of the threads, with their guesses at rates. If those were guessed anew, a thread
/// that is dropped could come back.
fn committed(state: &State, demands: &[Demands]) -> Vec<Cursor> {
    let mut cursors = Vec::from_iter(demands.iter().map(|it| it.kept.clone()));
    cursors.iter_mut().zip(&state.threads).for_each(|(cursor, thread)| cursor.rates = thread.rates);
    cursors
}

/// Gives the thread's registers their rates, unless another that shares them has.
fn carry(thread: &Thread, demands: &Demands, flow: &mut Flow) {
    for (var, rate) in demands.rates.iter().flatten() {
        let home = thread.values[var].as_term().and_then(Term::as_variable);
        let Some(register) = home.filter(|it| is_own(&it.name) && !flow.moves(*it)) else {
            continue;
        };
        if rate.mentions_any(is_rate) {
            flow.loose.push(register);
            flow.constraint = &flow.constraint & Term::from(register.rate()).equals(rate);
        } else if !rate.is_zero() {
            flow.rates.push((register, rate.clone()));
        }
    }
}

/// The ways to break a demand on rates. Each is convex if the demand is a linear comparison.
fn breaches(demand: &Formula) -> Vec<Formula> {
    match demand.kind() {
        FormulaKind::Compare(left, Relation::Eq, right) => {
            vec![left.above(right), left.below(right)]
        }
        _ => vec![!demand],
    }
}
