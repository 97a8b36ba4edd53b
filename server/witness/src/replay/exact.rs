//! Checks, in rationals, a run whose flows are straight lines.

use hybrid_core::{Control, Flow, Stay, System};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Rational, Sort, Substitution, Term, Valuation, Value, Var,
    is_satisfiable,
};

use super::straight::{holds_at, holds_inside};
use super::{CertifiedRun, Flaw};
use crate::run::{Move, Reading, Visit};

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

/// The run, if it exists. Whether it ends in a goal is for the caller to say.
pub fn exact(
    system: &dyn System,
    waypoints: &[Waypoint],
    budget: &Budget,
) -> Result<CertifiedRun, Flaw> {
    let mut run = Vec::new();
    let mut time = Rational::ZERO;
    for (index, point) in waypoints.iter().enumerate() {
        let stay = system.stay(&point.control)?;
        let checker = Checker { system, stay: &stay, point, budget };
        checker.state()?;
        let by = match (&point.by, index.checked_sub(1).map(|before| &waypoints[before])) {
            (Leg::Start, None) => checker.start().map(|()| Move::Start)?,
            (Leg::Step(step), Some(before)) => {
                checker.step(before, *step).map(|()| Move::Step(*step))?
            }
            (Leg::Delay(delay), Some(before)) => {
                time += delay;
                checker.delay(before, delay).map(|()| Move::Flow(Vec::new()))?
            }
            _ => return Err(Flaw::new("a run has one start, which comes first")),
        };
        let values = system.variables().iter().filter_map(|variable| {
            let value = stay.value_of(variable.var).evaluate(&point.values).ok()?;
            Some((variable.var, Reading::Exact(value)))
        });
        let (control, time) = (point.control.clone(), time.to_f64());
        run.push(Visit { by, control, time, values: values.collect() });
    }
    Ok(CertifiedRun { visits: run, duration: Some([time.clone(), time]) })
}

struct Checker<'a> {
    system: &'a dyn System,
    stay: &'a Stay,
    point: &'a Waypoint,
    budget: &'a Budget,
}

impl Checker<'_> {
    fn stored(&self) -> impl Iterator<Item = Var> {
        let all = self.system.variables().iter().map(|variable| variable.var);
        all.filter(|var| !self.stay.definitions.contains_key(var))
    }

    fn holds(&self, formula: &Formula, values: &Valuation, what: &str) -> Result<(), Flaw> {
        Flaw::unless(holds_at(formula, values, self.budget), what)
    }

    fn state(&self) -> Result<(), Flaw> {
        let fits = |var: Var| match (self.point.values.get(&var), var.sort) {
            (Some(Value::Truth(_)), Sort::Bool) | (Some(Value::Number(_)), Sort::Real) => true,
            (Some(Value::Number(number)), Sort::Int) => number.is_integer(),
            _ => false,
        };
        Flaw::unless(self.stored().all(fits), "the type of a variable")?;
        self.holds(&self.stay.invariant, &self.point.values, "the invariant")
    }

    fn start(&self) -> Result<(), Flaw> {
        let starts = self.system.starts()?;
        let mut here = starts.iter().filter(|start| start.control == self.point.control);
        let is_initial =
            here.any(|start| holds_at(&start.condition, &self.point.values, self.budget));
        Flaw::unless(is_initial, "the initial condition")
    }

    fn step(&self, before: &Waypoint, index: usize) -> Result<(), Flaw> {
        let steps = self.system.steps(&before.control)?;
        let step = steps.get(index).filter(|step| step.target == self.point.control);
        let step = step.ok_or_else(|| Flaw::new("no such step leads there"))?;
        let mut both = before.values.clone();
        both.extend(self.point.values.iter().map(|(var, value)| (var.next(), value.clone())));
        self.holds(&step.guard, &both, "the guard")?;
        self.holds(&step.constraint, &both, "the update")?;
        self.stored().try_for_each(|var| {
            self.holds(&step.next_value(var).equals(&var.next().into()), &both, "the update")
        })
    }

    fn delay(&self, before: &Waypoint, delay: &Rational) -> Result<(), Flaw> {
        let (from, to) = (&before.values, &self.point.values);
        Flaw::unless(before.control == self.point.control, "the control of a flow")?;
        if delay.is_zero() {
            return Flaw::unless(self.stored().all(|x| from.get(&x) == to.get(&x)), "the rate");
        }
        let flow = self.stay.flow.as_ref().filter(|_| delay.is_positive());
        let flow = flow.ok_or_else(|| Flaw::new("time cannot pass"))?;
        let time = Var::real("#time");
        let (mut line, mut slopes) = (Substitution::new(), Substitution::new());
        let mut rates = vec![flow.constraint.clone()];
        for var in self.stored() {
            match (&from[&var], &to[&var]) {
                (Value::Number(from), Value::Number(to)) => {
                    let rate = Term::from((to - from) / delay);
                    rates.push(flow.rate_of(var).equals(&var.rate().into()));
                    line.insert(var, (&rate * Term::from(time) + Term::from(from.clone())).into());
                    slopes.insert(var.rate(), rate.into());
                }
                (from, to) => {
                    Flaw::unless(from == to, "the rate")?;
                    line.insert(var, Expr::from(from.clone()));
                }
            }
        }
        let rates = Formula::all(rates);
        let followed = rates.substitute(&slopes).substitute(&line);
        let closed = (&self.stay.invariant & &flow.throughout).substitute(&line);
        let half_open = &closed & flow.before_end.substitute(&line);
        let at = |instant: &Rational| Valuation::from([(time, instant.clone().into())]);
        self.holds(&half_open, &at(&Rational::ZERO), "the flow")?;
        self.holds(&closed, &at(delay), "the flow")?;
        // On a switch the rates may be those of another branch, which at the start must lead this way.
        let departs = || &rates & leads_along(flow, &slopes);
        let allows = |rates: Formula, state| {
            !flow.switches().is_empty()
                && is_satisfiable(&rates.assign(state), self.budget) == Some(true)
        };
        let is_followed = |instant| holds_at(&followed, &at(instant), self.budget);
        Flaw::unless(is_followed(&Rational::ZERO) || allows(departs(), from), "the rate")?;
        Flaw::unless(is_followed(delay) || allows(rates, to), "the rate")?;
        let inside = half_open & followed.split_pieces();
        Flaw::unless(holds_inside(&inside, time, delay, self.budget), "the flow")
    }
}

/// That the rates leave each switch to the side that `slopes` do, if those leave it.
fn leads_along(flow: &Flow, slopes: &Substitution) -> Formula {
    Formula::all(flow.switches().iter().filter_map(|switch| {
        let FormulaKind::Compare(left, _, right) = switch.kind() else { return None };
        let (slope, zero) = ((left - right).time_derivative(), Term::zero());
        let taken = slope.substitute(slopes);
        Some(!left.equals(right) | taken.equals(&zero) | (taken * slope).above(&zero))
    }))
}
