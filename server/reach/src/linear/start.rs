//! The initial states, as boxes of free variables of which the others are affine functions.

use std::collections::BTreeMap;
use std::rc::Rc;

use hybrid_logic::{
    Answer, Expr, Formula, Interval, Linear, Rational, Relation, Sort, Term, Valuation, Var,
    satisfy,
};
use hybrid_numerics::Region;
use itertools::Itertools;

use super::bounds::{Bounds, Case};
use super::location::Location;
use super::space::{Space, time};
use crate::analysis::ranges::{Ranges, enclosure};

const MOST_VALUATIONS: usize = 64;

#[derive(Clone)]
pub(super) struct Start {
    pub location: Rc<Location>,
    /// What a run must start in.
    pub condition: Formula,
    pub facts: Case,
    /// The relevant variables that are bounded and not solved for.
    pub free: Vec<(Var, Bounds)>,
    solved: BTreeMap<Var, Linear>,
    /// Whether conditions on several free variables cut the box.
    is_cut: bool,
    /// How often it was halved.
    pub splits: u32,
}

impl Start {
    pub fn all(space: &Space) -> Option<Vec<Self>> {
        let mut starts = Vec::new();
        for start in space.problem.system.starts().ok()? {
            for values in valuations(space, &start.condition)? {
                let location = space.location(&(start.control.clone(), values.clone()))?;
                let condition = start.condition.assign(&values);
                let is_about_reals =
                    |part: &&Formula| !part.mentions_any(|var| var.sort != Sort::Real);
                let about_reals =
                    Formula::all(condition.conjuncts().iter().filter(is_about_reals).cloned());
                for facts in space.cases(&about_reals)? {
                    starts.extend(Self::new(space, location.clone(), &condition, facts));
                }
            }
        }
        Some(starts)
    }

    /// `None` if it is empty.
    fn new(
        space: &Space,
        location: Rc<Location>,
        condition: &Formula,
        facts: Case,
    ) -> Option<Self> {
        let mut solved: BTreeMap<Var, Linear> = BTreeMap::new();
        let substituted = |form: &Linear, solved: &BTreeMap<Var, Linear>| {
            form.terms().iter().fold(Linear::from(form.constant.clone()), |sum, (var, factor)| {
                sum.plus_scaled(factor, solved.get(var).unwrap_or(&Linear::unknown(*var)))
            })
        };
        let has_range = |var: Var| {
            space
                .number(Linear::unknown(var))
                .and_then(|form| facts.bounds.get(&form))
                .is_some_and(|bounds| bounds.point().is_none())
        };
        for (form, level) in
            facts.bounds.iter().filter_map(|(form, bounds)| Some((*form, bounds.point()?)))
        {
            let zero = substituted(&(&space.form(form) - &level.clone().into()), &solved);
            let Some(var) =
                zero.terms().iter().map(|(var, _)| *var).min_by_key(|var| has_range(*var))
            else {
                continue;
            };
            let new = BTreeMap::from([(var, zero.solved_for(&var)?)]);
            solved
                .values_mut()
                .filter(|value| value.coefficient(&var).is_some())
                .for_each(|value| *value = substituted(value, &new));
            solved.extend(new);
        }
        let (mut sides, mut cuts): (BTreeMap<Var, Bounds>, _) = (BTreeMap::new(), Vec::new());
        for (form, bounds) in &facts.bounds {
            let form = substituted(&space.form(*form), &solved);
            for (limit, relation) in [
                (&bounds.lower, [Relation::Ge, Relation::Gt]),
                (&bounds.upper, [Relation::Le, Relation::Lt]),
            ] {
                let Some(limit) = limit else { continue };
                let atom = (&form - &limit.value.clone().into())
                    .compared(relation[usize::from(limit.is_strict)]);
                match (form.terms(), super::bounds::bounded_form(&atom, None)) {
                    _ if atom.is_false() => return None,
                    ([(var, _)], Some((_, more))) => drop(sides.insert(
                        *var,
                        sides.get(var).map_or(Some(more.clone()), |known| known.meet(&more))?,
                    )),
                    _ => cuts.push(atom),
                }
            }
        }
        let is_cut = facts.is_relaxed || !Formula::all(cuts.iter().cloned()).is_true();
        if is_cut {
            let ranges = Ranges(sides.iter().map(|(var, bounds)| (*var, bounds.hull())).collect());
            for (var, range) in ranges.within(&(Formula::all(cuts) & condition))?.0 {
                let ends = [(Relation::Ge, range.lo()), (Relation::Le, range.hi())];
                for (relation, end) in ends
                    .into_iter()
                    .filter(|_| var.sort == Sort::Real && !solved.contains_key(&var))
                {
                    let Some(end) = Rational::from_f64(end) else { continue };
                    let known = sides.entry(var).or_default();
                    *known = known.meet(&Bounds::of(relation, end))?;
                }
            }
        }
        let is_needed = |var: Var| {
            space.is_relevant(var)
                || solved.iter().any(|(other, value)| {
                    space.is_relevant(*other) && value.coefficient(&var).is_some()
                })
        };
        let free = sides
            .into_iter()
            .filter(|(var, bounds)| is_needed(*var) && bounds.hull().is_bounded())
            .collect();
        Some(Self {
            location,
            condition: condition.clone(),
            facts,
            free,
            solved,
            is_cut,
            splits: 0,
        })
    }

    pub fn is_box(&self) -> bool {
        !self.is_cut
    }

    /// The coordinates' slopes along a free variable.
    pub fn direction(&self, space: &Space, free: Var) -> Vec<Interval> {
        let slope = |var: &Var| match self.solved.get(var) {
            _ if !space.is_relevant(*var) => Interval::ZERO,
            Some(value) => value.coefficient(&free).map_or(Interval::ZERO, enclosure),
            None => Interval::point(f64::from(*var == free)),
        };
        space.coordinates.iter().map(slope).chain([Interval::ZERO]).collect()
    }

    /// A relevant variable that is not bounded has an infinite side.
    pub fn region(&self, space: &Space) -> Region {
        let middles: BTreeMap<_, _> = self
            .free
            .iter()
            .map(|(var, bounds)| (*var, Interval::point(bounds.hull().mid())))
            .collect();
        let middle = |var: &Var| middles.get(var).copied().unwrap_or(Interval::ENTIRE);
        let centre = |var: &Var| match self.solved.get(var) {
            _ if !space.is_relevant(*var) || *var == time() || *var != var.now() => Interval::ZERO,
            _ if self.location.stay.definitions.contains_key(var) => Interval::ZERO,
            Some(value) => {
                value
                    .terms()
                    .iter()
                    .map(|(free, factor)| enclosure(factor) * middle(free))
                    .sum::<Interval>()
                    + enclosure(&value.constant)
            }
            None => middle(var),
        };
        let mut region = Region::from_box(
            &space.coordinates.iter().map(centre).chain([Interval::ONE]).collect_vec(),
        );
        for (var, bounds) in &self.free {
            region.add_generator(
                self.direction(space, *var).into_iter().map(|slope| slope * bounds.hull().radius()),
            );
        }
        region
    }

    pub fn halves(&self, side: usize) -> impl Iterator<Item = Self> + '_ {
        let middle = self.free[side].1.member_at(0.0);
        [Relation::Le, Relation::Ge].into_iter().filter_map(move |relation| {
            let mut half = Self { splits: self.splits + 1, ..self.clone() };
            if let Some(middle) = &middle {
                half.free[side].1 =
                    self.free[side].1.meet(&Bounds::of(relation, middle.clone()))?;
            }
            Some(half)
        })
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
        let open = self
            .location
            .inputs
            .iter()
            .filter(|input| input.var == input.var.now() && !values.contains_key(&input.var));
        let wishes: Vec<_> = open
            .filter_map(|input| {
                Some(Term::from(input.var).equals(&input.bounds.member_at(0.0)?.into()))
            })
            .collect();
        let rest = self.condition.assign(&values) & Formula::all(wishes);
        let Answer::Sat(others) = satisfy(&rest, &space.context.budget().portion(1_000_000)) else {
            return None;
        };
        values.extend(others);
        for var in space.problem.system.variables().iter().map(|known| known.var) {
            values.entry(var).or_insert_with(|| {
                if var.sort == Sort::Bool { false.into() } else { Rational::ZERO.into() }
            });
        }
        (self.condition.evaluate(&values) == Ok(true)).then_some(values)
    }
}

/// The initial values of the relevant discrete variables.
fn valuations(space: &Space, condition: &Formula) -> Option<Vec<Valuation>> {
    let variables = space.problem.system.variables().iter().map(|known| known.var);
    let discrete =
        variables.filter(|var| var.sort != Sort::Real && space.is_relevant(*var)).collect_vec();
    let about = condition
        .conjuncts()
        .iter()
        .filter(|part| part.mentions_any(|var| discrete.contains(&var)));
    let (mut rest, mut found) = (Formula::all(about.cloned()), Vec::new());
    while found.len() <= MOST_VALUATIONS {
        let answer = satisfy(&rest, &space.context.budget().portion(1_000_000));
        if matches!(answer, Answer::Unsat) {
            return Some(found);
        }
        let example = answer.example()?;
        let default =
            |var: Var| if var.sort == Sort::Bool { false.into() } else { Rational::ZERO.into() };
        let values: Valuation = discrete
            .iter()
            .map(|var| (*var, example.get(var).cloned().unwrap_or_else(|| default(*var))))
            .collect();
        rest = rest
            & !Formula::all(
                values.iter().map(|(var, value)| Expr::from(*var).equals(&value.clone().into())),
            );
        found.push(values);
    }
    None
}
