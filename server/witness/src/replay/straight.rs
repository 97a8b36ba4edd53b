//! Replays a run whose flows are straight lines. All its values are rationals.

use hybrid_core::{Control, Flow, System};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Rational, Substitution, Term, Valuation, Value, Var,
    is_satisfiable,
};

use super::state::State;
use super::{Accuracy, Flaw, Replayer};
use crate::run::{Move, Visit};

/// A state of a proposed run, and how the run comes to it.
#[derive(Clone, Debug)]
pub struct Waypoint {
    pub by: Leg,
    pub control: Control,
    /// Every variable that the control does not define.
    pub values: Valuation,
}

#[derive(Clone, Debug)]
pub enum Leg {
    Start,
    /// Time passes, and each variable moves at a constant rate.
    Delay(Rational),
    /// The step of this index, among those of the control before.
    Step(usize),
}

/// The visits of the run, if it exists. Whether it ends in a goal is for the caller to say.
pub fn exact(system: &dyn System, run: &[Waypoint], budget: &Budget) -> Result<Vec<Visit>, Flaw> {
    Ok(Replayer::through(system, run, budget)?.recorder.visits)
}

impl<'a> Replayer<'a> {
    pub(super) fn through(
        system: &'a dyn System,
        run: &[Waypoint],
        budget: &Budget,
    ) -> Result<Self, Flaw> {
        let mut replayer: Option<Self> = None;
        for Waypoint { by, control, values } in run {
            let named = |name: fn(Var) -> Var| {
                values.iter().map(|(var, it)| (name(*var), it.clone().into())).collect()
            };
            let there = match (by, replayer) {
                (Leg::Start, None) => {
                    let state = State::new(system, &[], Accuracy::EXACT);
                    Self::start(system, control, named(Var::now), state, budget.clone())
                }
                (Leg::Step(index), Some(before)) => before.step(*index, named(Var::next)),
                (Leg::Delay(delay), Some(before)) => before.line(delay, &named(Var::now)),
                _ => Flaw::without(None, "the one start of a run"),
            }?;
            let is_there = |(var, value): (&Var, &Value)| {
                there.stay.definitions.contains_key(var)
                    || there.state.values.get(var) == Some(&Expr::from(value.clone()))
            };
            Flaw::unless(there.control == *control && values.iter().all(is_there), "a waypoint")?;
            replayer = Some(there);
        }
        Flaw::without(replayer, "the start")
    }

    /// Lets time pass while each variable that can moves straight to its value in `to`.
    fn line(self, time: &Rational, to: &Substitution) -> Result<Self, Flaw> {
        if time.is_zero() {
            return Ok(self.record(Move::Flow(Vec::new())));
        }
        let (flow, from) = (self.flow()?, &self.state.values);
        let slope = |var: Var| {
            let [from, to] = [from, to].map(|values| Term::from(var).substitute(values));
            Some((var, Term::from((to - from).as_constant()? / time)))
        };
        let rates = Flaw::without(flow.moving().map(slope).collect(), "a waypoint")?;
        let line = Flow { rates, loose: Vec::new(), constraint: true.into(), ..flow.clone() };
        let own = flow.rates.iter().map(|(var, rate)| rate.equals(&var.rate().into()));
        let allowed = &flow.constraint & Formula::all(own);
        let slopes = line.rates.iter().map(|(var, rate)| (var.rate(), rate.clone().into()));
        let followed = allowed.substitute(&slopes.collect());
        // On a switch the rates may be those of another branch, which at the start must lead this way.
        let require_rates = |this: &Self, others: &dyn Fn() -> Formula| {
            let exist = || is_satisfiable(&others().substitute(&this.state.values), &this.budget);
            let switches = this.stay.flow.iter().flat_map(Flow::switches);
            this.state.require(&followed, "the rate").or_else(|_| {
                Flaw::unless(switches.count() > 0 && exist() == Some(true), "the rate")
            })
        };
        require_rates(&self, &|| &allowed & leads_along(flow, &line))?;
        let mut dynamics = self.dynamics(&line, Substitution::new(), &[]);
        dynamics.inside = &dynamics.inside & followed.split_pieces();
        let end = self.flow_for(&dynamics, time)?;
        require_rates(&end, &|| allowed.clone()).map(|()| end)
    }
}

/// That the rates leave each switch to the side that the line does, if that leaves it.
fn leads_along(flow: &Flow, line: &Flow) -> Formula {
    Formula::all(flow.switches().iter().filter_map(|switch| {
        let FormulaKind::Compare(left, _, right) = switch.kind() else { return None };
        let (level, zero) = (left - right, Term::zero());
        let (own, taken) = (flow.slope(&level), line.slope(&level));
        Some(!left.equals(right) | taken.equals(&zero) | (taken * own).above(&zero))
    }))
}
