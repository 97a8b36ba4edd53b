//! The initial states, as boxes of free variables of which the others are affine functions.

use std::collections::BTreeMap;
use std::rc::Rc;

use hybrid_logic::{
    Answer, Expr, Formula, Interval, Linear, Rational, Relation, Sort, Term, Valuation, Value, Var,
    satisfy,
};
use hybrid_numerics::Zonotope;
use itertools::Itertools;

use super::bounds::{Bounds, Case};
use super::class::is_real;
use super::explore::State;
use super::location::Location;
use super::model::{LinearModel, time};
use super::tuning::MOST_VALUATIONS;
use crate::analysis::algebra::{conjuncts_where, free_of};
use crate::analysis::ranges::Ranges;

type Solved = BTreeMap<Var, Linear>;

#[derive(Clone)]
pub(super) struct InitialBox {
    pub location: Rc<Location>,
    /// What a run must start in, and the case of it that this box covers.
    pub condition: Formula,
    facts: Case,
    /// The relevant variables that are bounded and not solved for.
    pub free: Vec<(Var, Bounds)>,
    solved: Solved,
    /// Whether no condition on several free variables cuts the box.
    pub is_box: bool,
}

impl InitialBox {
    pub fn all(model: &LinearModel) -> Option<Vec<Self>> {
        let mut boxes = Vec::new();
        for start in model.query.system.starts().ok()? {
            for values in valuations(model, &start.condition)? {
                let condition = start.condition.assign(&values);
                let location = model.location(&(start.control.clone(), values))?;
                for facts in model.cases(&free_of(&condition, |var| !is_real(var)))? {
                    boxes.extend(Self::new(model, location.clone(), condition.clone(), facts));
                }
            }
        }
        Some(boxes)
    }

    /// `None` if it is empty.
    fn new(
        model: &LinearModel,
        location: Rc<Location>,
        condition: Formula,
        facts: Case,
    ) -> Option<Self> {
        let (solved, mut sides, mut cuts) = (solve(model, &facts), BTreeMap::new(), Vec::new());
        let narrow = |sides: &mut BTreeMap<Var, Bounds>, var, more: Bounds| {
            let known = sides.entry(var).or_default();
            known.meet(&more).map(|both| *known = both)
        };
        for (form, bounds) in &facts.bounds {
            let form = substituted(&model.form(*form), &solved);
            match form.terms() {
                [] => bounds.contains(&form.constant).then_some(())?,
                [(var, factor)] => {
                    narrow(&mut sides, *var, bounds.preimage(factor, &form.constant))?
                }
                _ => cuts.push(bounds.formula(&form)),
            }
        }
        let is_box = !facts.is_relaxed && cuts.is_empty();
        if !is_box {
            let ranges = Ranges(sides.iter().map(|(var, bounds)| (*var, bounds.hull())).collect());
            let mut ranges = ranges.within(&(Formula::all(cuts) & &condition))?.0;
            ranges.retain(|var, _| is_real(*var) && !solved.contains_key(var));
            ranges
                .into_iter()
                .try_for_each(|(var, range)| narrow(&mut sides, var, range.into()))?;
        }
        let values = solved.iter().filter(|(var, _)| model.is_relevant(**var));
        let read = values.flat_map(|(_, value)| value.terms()).map(|(var, _)| *var).collect_vec();
        let is_needed = |var: &Var| model.is_relevant(*var) || read.contains(var);
        sides.retain(|var, bounds| is_needed(var) && bounds.hull().is_bounded());
        Some(Self { location, condition, facts, free: Vec::from_iter(sides), solved, is_box })
    }

    /// The coordinates' slopes along a free variable.
    pub fn direction(&self, model: &LinearModel, free: Var) -> Vec<Interval> {
        let slope = |var: &Var| match self.solved.get(var) {
            _ if !model.is_relevant(*var) => Interval::ZERO,
            Some(value) => value.coefficient(&free).map_or(Interval::ZERO, Interval::from),
            None => Interval::point(f64::from(*var == free)),
        };
        model.coordinates.iter().map(slope).chain([Interval::ZERO]).collect()
    }

    /// A relevant variable that is not bounded has an infinite side.
    pub fn state(&self, model: &LinearModel) -> State {
        let middles =
            Ranges(self.free.iter().map(|(var, it)| (*var, it.hull().mid().into())).collect());
        let centre = |var: &Var| match self.solved.get(var) {
            _ if !model.is_relevant(*var) || *var == time() || *var != var.now() => Interval::ZERO,
            _ if self.location.stay.definitions.contains_key(var) => Interval::ZERO,
            Some(value) => middles.of(&value.to_term()),
            None => middles.get(*var),
        };
        let centre = model.coordinates.iter().map(centre).chain([Interval::ONE]);
        let mut set = Zonotope::from_box(&centre.collect_vec());
        for (var, bounds) in &self.free {
            let radius = bounds.hull().radius();
            set.add_generator(self.direction(model, *var).into_iter().map(|slope| slope * radius));
        }
        State { location: self.location.clone(), set, facts: self.facts.clone(), depth: 0 }
    }

    /// `None` if the side has no middle to be cut at.
    pub fn halves(&self, side: usize) -> Option<[Self; 2]> {
        let (bounds, mut halves) = (&self.free[side].1, [self.clone(), self.clone()]);
        for (half, relation) in halves.iter_mut().zip([Relation::Le, Relation::Ge]) {
            half.free[side].1 = bounds.meet(&Bounds::of(relation, bounds.member_at(0.0)?))?;
        }
        Some(halves)
    }

    /// An initial state, in which each free variable has a share, from -1 to 1, of its side.
    pub fn point(&self, model: &LinearModel, shares: &[f64]) -> Option<Valuation> {
        let mut values = self.location.key.1.clone();
        for ((var, bounds), share) in self.free.iter().zip(shares) {
            values.insert(*var, bounds.member_at(*share)?.into());
        }
        for (var, value) in &self.solved {
            values.extend(value.to_term().evaluate(&values).ok().map(|value| (*var, value.into())));
        }
        let inputs = self.location.inputs.iter();
        let open = inputs.filter(|it| it.var == it.var.now() && !values.contains_key(&it.var));
        let middles = open
            .filter_map(|it| Some(Term::from(it.var).equals(&it.bounds.member_at(0.0)?.into())));
        let rest = self.condition.assign(&values) & Formula::all(middles);
        let Answer::Sat(others) = satisfy(&rest, &model.context.budget().portion(1_000_000)) else {
            return None;
        };
        values.extend(others);
        for known in model.query.system.variables() {
            values.insert(known.var, value_or_default(&values, known.var));
        }
        (self.condition.evaluate(&values) == Ok(true)).then_some(values)
    }
}

fn substituted(form: &Linear, solved: &Solved) -> Linear {
    form.terms().iter().fold(form.constant.clone().into(), |sum, (var, factor)| {
        sum.plus_scaled(factor, solved.get(var).unwrap_or(&Linear::unknown(*var)))
    })
}

/// Solves the equations of a case, where it can for variables that have no range of their own.
fn solve(model: &LinearModel, case: &Case) -> Solved {
    let has_range = |var: &Var| model.bounds_on(*var, case).is_some_and(|it| it.point().is_none());
    let mut solved = Solved::new();
    for (form, level) in case.bounds.iter().filter_map(|(form, it)| Some((*form, it.point()?))) {
        let zero = substituted(&(&model.form(form) - &level.clone().into()), &solved);
        let Some(var) = zero.terms().iter().map(|(var, _)| *var).min_by_key(has_range) else {
            continue;
        };
        let new = Solved::from_iter(zero.solved_for(&var).map(|value| (var, value)));
        for value in solved.values_mut().filter(|value| value.coefficient(&var).is_some()) {
            *value = substituted(value, &new);
        }
        solved.extend(new);
    }
    solved
}

fn value_or_default(values: &Valuation, var: Var) -> Value {
    let default = || if var.sort == Sort::Bool { false.into() } else { Rational::ZERO.into() };
    values.get(&var).cloned().unwrap_or_else(default)
}

/// The initial values of the relevant discrete variables.
fn valuations(model: &LinearModel, condition: &Formula) -> Option<Vec<Valuation>> {
    let variables = model.query.system.variables().iter().map(|known| known.var);
    let discrete = variables.filter(|var| !is_real(*var) && model.is_relevant(*var)).collect_vec();
    let mut rest = conjuncts_where(condition, |it| it.mentions_any(|var| discrete.contains(&var)));
    let mut found = Vec::new();
    while found.len() <= MOST_VALUATIONS {
        let answer = satisfy(&rest, &model.context.budget().portion(1_000_000));
        if matches!(answer, Answer::Unsat) {
            return Some(found);
        }
        let example = answer.example()?;
        let values =
            Valuation::from_iter(discrete.iter().map(|&it| (it, value_or_default(example, it))));
        let same = values.iter().map(|(var, value)| Expr::from(*var).equals(&value.clone().into()));
        rest = rest & !Formula::all(same);
        found.push(values);
    }
    None
}
