//! Turns a forcing such as `sin(3 * t)` into a loop, by a phase that starts again after each period.
//!
//! The clock itself never comes back to a value, so no fixpoint could keep what depends on it. The
//! system with a phase has the runs of the original, and one more step in each period.

use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_core::{
    Control, Flow, Query, Role, Start, Stay, Step, System, Transform, Type, Unsupported, Variable,
};
use hybrid_logic::{Expr, Formula, FormulaKind, Function, Rational, Term, TermKind, Var};
use itertools::Itertools;

use crate::analysis::cone::controls;
use crate::analysis::ranges::Ranges;
use crate::taylor::tuning::MAX_TURNS;

struct Phased {
    variables: Vec<Variable>,
    clock: Var,
    /// The periods that pass in one unit of time.
    frequency: Term,
    /// Each angle that the clock drives, in terms of the phase.
    angles: BTreeMap<Term, Term>,
}

/// Counts periods, from 0 to 1.
fn phase() -> Var {
    Var::real("(phase)")
}

/// `None` unless one clock, which is never set, drives waves that have a common period.
pub fn with_phase(query: &Query) -> Option<Query> {
    let (system, mut angles) = (&query.system, Vec::new());
    let mut clocks = Vec::from_iter(system.variables().iter().map(|known| known.var));
    for control in controls(query).filter(|_| query.horizon.is_none())? {
        let (stay, steps) = (system.stay(&control).ok()?, system.steps(&control).ok()?);
        clocks.retain(|&var| {
            !stay.definitions.contains_key(&var)
                && stay.flow.iter().all(|flow| flow.rate_of(var) == Term::one())
                && steps.iter().all(|step| step.next_value(var) == Expr::from(var))
        });
        let rates = stay.flow.iter().flat_map(|flow| &flow.rates);
        rates.for_each(|(_, rate)| find_angles(rate, &mut angles));
    }
    let clock = clocks.into_iter().find(|&var| angles.iter().any(|angle| angle.mentions(var)))?;
    let speed = |angle: Term| (angle.partial_derivative(clock).polynomial().to_term(), angle);
    let mut speeds = angles.into_iter().unique().map(speed).collect_vec();
    speeds.retain(|(speed, _)| !speed.is_zero() && speed.variables().is_empty());
    let (first, _) = speeds.first()?;
    let ratios = speeds.iter().map(|(it, _)| (it / first).polynomial().as_constant().cloned());
    let (ratios, range) = (ratios.collect::<Option<Vec<_>>>()?, Ranges::default().of(first));
    (range.mignitude() > 0.0 && range.is_bounded()).then_some(())?;
    // Each speed is a whole multiple of `first * unit`, which is positive.
    let unit = ratios.iter().fold(Rational::ZERO, |common, ratio| common.gcd(ratio));
    let unit = if range.hi() < 0.0 { -unit } else { unit };
    let turn = Term::from(2) * Term::pi();
    let mut phased = BTreeMap::new();
    for ((_, angle), ratio) in speeds.iter().zip(ratios) {
        let turns = Some(ratio / &unit).filter(|turns| turns.abs() <= MAX_TURNS.into())?;
        let offset = angle.substitute(&[(clock, Term::zero().into())].into());
        phased.insert(angle.clone(), Term::from(turns) * &turn * Term::from(phase()) + offset);
    }
    let known = system.variables().iter().find(|known| known.var == clock)?;
    let (name, var) = (phase().name, phase());
    let added =
        Variable { name, var, ty: Type::Real, role: Role::Private, initial: None, ..*known };
    Some(query.transformed(Phased {
        variables: system.variables().iter().cloned().chain([added]).collect(),
        clock,
        frequency: (first * Term::from(unit) / turn).polynomial().to_term(),
        angles: phased,
    }))
}

/// The arguments of sines and cosines, unless they may be undefined or switch.
fn find_angles(term: &Term, found: &mut Vec<Term>) {
    match term.kind() {
        TermKind::Apply(Function::Sin | Function::Cos, angle)
            if angle.hazards().iter().all(|it| it.undefined_when.variables().is_empty())
                && angle.first_test().is_none() =>
        {
            found.push(angle.clone())
        }
        _ => term.children().for_each(|child| find_angles(child, found)),
    }
}

impl Phased {
    fn rewritten(&self, term: &Term) -> Term {
        match term.kind() {
            TermKind::Apply(function @ (Function::Sin | Function::Cos), angle)
                if let Some(phased) = self.angles.get(angle) =>
            {
                Term::apply(*function, phased.clone())
            }
            _ => term.map_children(|child| self.rewritten(child), Formula::clone),
        }
    }
}

impl Transform for Phased {
    fn variables<'a>(&'a self, _: &'a dyn System) -> &'a [Variable] {
        &self.variables
    }

    fn starts(&self, original: &dyn System) -> Result<Vec<Start>, Unsupported> {
        let in_step = Term::from(phase()).equals(&(&self.frequency * Term::from(self.clock)));
        let phased = |start: Start| Start { condition: start.condition & &in_step, ..start };
        Ok(original.starts()?.into_iter().map(phased).collect())
    }

    fn stay(&self, original: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let stay = original.stay(control)?;
        let phased = |flow: &Flow| {
            let flow = flow.map_tests(&mut |test| match test.kind() {
                FormulaKind::Compare(left, relation, right) => {
                    Formula::compare(self.rewritten(left), *relation, self.rewritten(right))
                }
                _ => test.clone(),
            });
            let rates = flow.rates.iter().map(|(var, rate)| (*var, self.rewritten(rate)));
            Flow {
                rates: rates.chain([(phase(), self.frequency.clone())]).collect(),
                before_end: &flow.before_end & Term::from(phase()).below(&Term::one()),
                ..flow.clone()
            }
        };
        Ok(Arc::new(Stay { flow: stay.flow.as_ref().map(phased), ..(*stay).clone() }))
    }

    fn steps(&self, original: &dyn System, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        let (value, one) = (Term::from(phase()), Term::one());
        let mut again = Step::silent(control.clone(), value.at_least(&one));
        (again.assignments, again.urgent) = (vec![(phase(), (value - one).into())], true);
        Ok(original.steps(control)?.iter().cloned().chain([again]).collect())
    }

    fn idle(&self, original: &dyn System, control: &Control) -> Vec<Var> {
        original.idle(control)
    }
}
