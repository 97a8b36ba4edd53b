//! States from which no steps, with no time between them, lead to an aim.
//!
//! A state that seems trapped is followed forward. If it gets out, the steps that it took are
//! followed backward, which frees all states that can take them.

use std::collections::VecDeque;

use hybrid_core::{Control, Step, System};
use hybrid_logic::{
    Answer, Budget, Expr, Formula, FormulaKind, Rational, Relation, Sort, Term, Valuation, Value,
    Var, eliminate, entails, is_satisfiable, satisfy,
};
use rustc_hash::FxHashMap;

use super::tuning::{ARRIVALS, CONTROL_WORK, LESSONS};

/// Steps, each by its index among those of the control beside it, and where they end.
pub(crate) struct Way {
    steps: Vec<(Control, usize)>,
    end: Control,
}

/// A set of states for each control. It may mention variables that the system does not have.
pub(super) type ByControl<'a> = &'a dyn Fn(&Control) -> Option<Formula>;

pub(super) struct Traps<'a> {
    system: &'a dyn System,
    aim: ByControl<'a>,
    /// The states that are asked about.
    scope: ByControl<'a>,
    /// The states that are known to get out.
    free: FxHashMap<Control, Formula>,
    pub budget: &'a Budget,
}

impl<'a> Traps<'a> {
    pub fn new(
        system: &'a dyn System,
        aim: ByControl<'a>,
        scope: ByControl<'a>,
        budget: &'a Budget,
    ) -> Self {
        Self { system, aim, scope, free: FxHashMap::default(), budget }
    }

    fn free(&mut self, control: &Control) -> Option<Formula> {
        if !self.free.contains_key(control) {
            self.budget.spend(CONTROL_WORK).ok()?;
            self.free.insert(control.clone(), (self.aim)(control)?);
        }
        self.free.get(control).cloned()
    }

    /// Includes every trapped state of the control.
    pub fn suspects(&mut self, control: &Control) -> Option<Formula> {
        Some(!self.free(control)? & (self.scope)(control)?)
    }

    /// The values of a trapped state among these. `Some(None)` if there is none.
    pub fn find(&mut self, control: &Control, states: &Formula) -> Option<Option<Valuation>> {
        for _ in 0..LESSONS + self.system.steps(control).ok()?.len() {
            let suspects = self.suspects(control)? & states;
            let (point, values) = match satisfy(&suspects, self.budget) {
                Answer::Sat(values) => (exactly(&values), values),
                Answer::Near(values) => (around(&values) & suspects, values),
                Answer::Unsat => return Some(None),
                Answer::Undecided => return None,
            };
            if self.holds(control, &point)? {
                return Some(Some(values));
            }
        }
        None
    }

    /// Whether all these states are trapped. If not, some of them are suspects no more.
    pub fn holds(&mut self, control: &Control, states: &Formula) -> Option<bool> {
        let (system, budget) = (self.system, self.budget);
        let starts = vec![(control.clone(), states.clone())];
        let Some(way) = way_out(system, starts, &mut |it| self.free(it), budget)? else {
            return Some(true);
        };
        let mut freed = self.free(&way.end)?;
        for (source, index) in way.steps.iter().rev() {
            let step = &system.steps(source).ok()?[*index];
            let after = step.after(&(freed & &system.stay(&step.target).ok()?.invariant));
            let chosen = Vec::from_iter(step.chosen.iter().map(|var| var.next()));
            freed = eliminate(&chosen, &(&step.guard & &step.constraint & after), budget)?;
            let known = self.free(source)?;
            self.free.insert(source.clone(), known | &freed);
        }
        // A way that was found only by forgetting may be none.
        (!way.steps.is_empty() && is_satisfiable(&(states & freed), budget)?).then_some(false)
    }
}

/// A way that may lead from some of the states to the aim. `Some(None)` if there is certainly none.
pub(crate) fn way_out(
    system: &dyn System,
    starts: Vec<(Control, Formula)>,
    aim: &mut dyn FnMut(&Control) -> Option<Formula>,
    budget: &Budget,
) -> Option<Option<Way>> {
    let may_hold = |formula: Formula| is_satisfiable(&formula, budget) != Some(false);
    let mut pending = VecDeque::new();
    for (end, states) in starts {
        if may_hold(&states & aim(&end)?) {
            return Some(Some(Way { steps: Vec::new(), end }));
        }
        pending.push_back((Vec::new(), end, states));
    }
    let mut seen = FxHashMap::<Control, Vec<Formula>>::default();
    while let Some((steps, control, mut states)) = pending.pop_front() {
        let earlier = seen.entry(control.clone()).or_default();
        if !earlier.is_empty()
            && !is_satisfiable(&(&states & !Formula::any(earlier.iter().cloned())), budget)?
        {
            continue;
        }
        if let Some(last) = earlier.last().filter(|_| earlier.len() >= ARRIVALS) {
            let bounds = last.conjuncts().iter().flat_map(halves);
            let lasting = bounds.filter(|bound| entails(&states, bound, budget) == Some(true));
            let invariant = &system.stay(&control).ok()?.invariant;
            states = Formula::all(lasting) & invariant & !aim(&control)?;
        }
        earlier.push(states.clone());
        for (index, step) in system.steps(&control).ok()?.iter().enumerate() {
            budget.spend(100).ok()?;
            if !may_hold(&states & &step.guard) {
                continue;
            }
            let end = step.target.clone();
            let after = successors(&states, step, budget)? & &system.stay(&end).ok()?.invariant;
            let steps = [&steps[..], &[(control.clone(), index)]].concat();
            if may_hold(&after & aim(&end)?) {
                return Some(Some(Way { steps, end }));
            } else if may_hold(after.clone()) {
                pending.push_back((steps, end, after));
            }
        }
    }
    Some(None)
}

/// An equation as two bounds, of which one may outlast the other.
fn halves(formula: &Formula) -> Vec<Formula> {
    match formula.kind() {
        FormulaKind::Compare(left, Relation::Eq, right) => {
            vec![left.at_most(right), left.at_least(right)]
        }
        _ => vec![formula.clone()],
    }
}

fn successors(states: &Formula, step: &Step, budget: &Budget) -> Option<Formula> {
    let written: Vec<Var> =
        step.assignments.iter().map(|(var, _)| *var).chain(step.chosen.iter().copied()).collect();
    let assigned = step.assignments.iter().map(|(var, value)| value.equals(&var.next().into()));
    let relation = states & &step.guard & &step.constraint & Formula::all(assigned);
    Some(eliminate(&written, &relation, budget)?.map_vars(Var::now))
}

pub(super) fn exactly(values: &Valuation) -> Formula {
    Formula::all(values.iter().map(|(var, it)| Expr::from(*var).equals(&it.clone().into())))
}

/// A small box around estimates of the real values.
pub(super) fn around(values: &Valuation) -> Formula {
    Formula::all(values.iter().map(|(var, value)| match value {
        Value::Number(centre) if var.sort == Sort::Real => {
            let radius = (centre.abs() + Rational::ONE) / Rational::from(1_000_000);
            let value = Term::from(*var);
            value.at_least(&(centre - &radius).into()) & value.at_most(&(centre + &radius).into())
        }
        _ => Expr::from(*var).equals(&value.clone().into()),
    }))
}
