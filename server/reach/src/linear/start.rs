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
use super::explore::State;
use super::location::Location;
use super::space::{Space, time};
use super::survey::is_real;
use super::tuning::MOST_VALUATIONS;
use crate::analysis::ranges::Ranges;

type Solved = BTreeMap<Var, Linear>;

#[derive(Clone)]
pub(super) struct Start {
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

impl Start {
    pub fn all(space: &Space) -> Option<Vec<Self>> {
        let mut boxes = Vec::new();
        for start in space.problem.system.starts().ok()? {
            for values in valuations(space, &start.condition)? {
                let condition = start.condition.assign(&values);
                let location = space.location(&(start.control.clone(), values))?;
                let parts =
                    condition.conjuncts().iter().filter(|it| !it.mentions_any(|it| !is_real(it)));
                for facts in space.cases(&Formula::all(parts.cloned()))? {
                    boxes.extend(Self::new(space, location.clone(), condition.clone(), facts));
                }
            }
        }
        Some(boxes)
    }

    /// `None` if it is empty.
    fn new(space: &Space, location: Rc<Location>, condition: Formula, facts: Case) -> Option<Self> {
        let (solved, mut sides, mut cuts) = (solve(space, &facts), BTreeMap::new(), Vec::new());
        let narrow = |sides: &mut BTreeMap<Var, Bounds>, var, more: Bounds| {
            let known = sides.entry(var).or_default();
            known.meet(&more).map(|both| *known = both)
        };
        for (form, bounds) in &facts.bounds {
            let form = substituted(&space.form(*form), &solved);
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
        let is_needed = |var: &Var| {
            space.is_relevant(*var)
                || solved
                    .iter()
                    .any(|(it, value)| space.is_relevant(*it) && value.coefficient(var).is_some())
        };
        sides.retain(|var, bounds| is_needed(var) && bounds.hull().is_bounded());
        Some(Self { location, condition, facts, free: Vec::from_iter(sides), solved, is_box })
    }

    /// The coordinates' slopes along a free variable.
    pub fn direction(&self, space: &Space, free: Var) -> Vec<Interval> {
        let slope = |var: &Var| match self.solved.get(var) {
            _ if !space.is_relevant(*var) => Interval::ZERO,
            Some(value) => value.coefficient(&free).map_or(Interval::ZERO, Interval::from),
            None => Interval::point(f64::from(*var == free)),
        };
        space.coordinates.iter().map(slope).chain([Interval::ZERO]).collect()
    }

    /// A relevant variable that is not bounded has an infinite side.
    pub fn state(&self, space: &Space) -> State {
        let middles =
            Ranges(self.free.iter().map(|(var, it)| (*var, it.hull().mid().into())).collect());
        let centre = |var: &Var| match self.solved.get(var) {
            _ if !space.is_relevant(*var) || *var == time() || *var != var.now() => Interval::ZERO,
            _ if self.location.stay.definitions.contains_key(var) => Interval::ZERO,
            Some(value) => middles.of(&value.to_term()),
            None => middles.get(*var),
        };
        let centre = space.coordinates.iter().map(centre).chain([Interval::ONE]);
        let mut set = Zonotope::from_box(&centre.collect_vec());
        for (var, bounds) in &self.free {
            let radius = bounds.hull().radius();
            set.add_generator(self.direction(space, *var).into_iter().map(|slope| slope * radius));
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
    pub fn point(&self, space: &Space, shares: &[f64]) -> Option<Valuation> {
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
        let Answer::Sat(others) = satisfy(&rest, &space.context.budget().portion(1_000_000)) else {
            return None;
        };
        values.extend(others);
        for known in space.problem.system.variables() {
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
fn solve(space: &Space, case: &Case) -> Solved {
    let has_range = |var: &Var| space.bounds_on(*var, case).is_some_and(|it| it.point().is_none());
    let mut solved = Solved::new();
    for (form, level) in case.bounds.iter().filter_map(|(form, it)| Some((*form, it.point()?))) {
        let zero = substituted(&(&space.form(form) - &level.clone().into()), &solved);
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
fn valuations(space: &Space, condition: &Formula) -> Option<Vec<Valuation>> {
    let variables = space.problem.system.variables().iter().map(|known| known.var);
    let discrete = variables.filter(|var| !is_real(*var) && space.is_relevant(*var)).collect_vec();
    let parts =
        condition.conjuncts().iter().filter(|it| it.mentions_any(|it| discrete.contains(&it)));
    let (mut rest, mut found) = (Formula::all(parts.cloned()), Vec::new());
    while found.len() <= MOST_VALUATIONS {
        let answer = satisfy(&rest, &space.context.budget().portion(1_000_000));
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
