//! Formulas in the form in which they cut polyhedra.

use std::rc::Rc;

use hybrid_core::rates::is_rate;
use hybrid_logic::{
    Budget, Constraint, Formula, FormulaKind, Polyhedron, Rational, Relation, Term,
};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::layout::Layout;
use super::{Halt, Result};
use crate::analysis::algebra::positive;

/// A conjunction. It holds at least where its formula is true.
#[derive(Clone, Default)]
pub(crate) struct Condition {
    pub state: Vec<Constraint>,
    /// On the rates of the axes.
    pub rates: Vec<Constraint>,
    /// One case of each must hold.
    pub choices: Vec<Vec<Rc<Condition>>>,
    /// Whether a nonlinear comparison was taken to be true.
    pub is_relaxed: bool,
}

impl Condition {
    fn any(mut cases: Vec<Rc<Self>>) -> Rc<Self> {
        cases.retain(|case| !case.is_false());
        match cases.iter().find(|case| case.is_true()) {
            Some(case) => case.clone(),
            None if cases.len() == 1 => cases.swap_remove(0),
            None => {
                let is_relaxed = cases.iter().any(|case| case.is_relaxed);
                Rc::new(Self { choices: vec![cases], is_relaxed, ..Self::default() })
            }
        }
    }

    pub fn add(&mut self, part: &Self) {
        self.state.extend_from_slice(&part.state);
        self.rates.extend_from_slice(&part.rates);
        self.choices.extend_from_slice(&part.choices);
        self.is_relaxed |= part.is_relaxed;
    }

    pub fn is_false(&self) -> bool {
        self.choices.iter().any(Vec::is_empty)
    }

    pub fn is_true(&self) -> bool {
        self.state.is_empty() && self.rates.is_empty() && self.choices.is_empty()
    }

    /// Whether it holds in all of the set, by the same cases.
    pub fn plainly_holds_in(&self, set: &Polyhedron) -> bool {
        !self.is_relaxed
            && self.state.iter().all(|bound| set.satisfies(bound))
            && self.choices.iter().all(|cases| cases.iter().any(|it| it.plainly_holds_in(set)))
    }

    /// The parts of the set in which it holds. They may overlap.
    pub fn restrict(&self, set: &Polyhedron, budget: &Budget) -> Result<Vec<Polyhedron>> {
        let mut parts =
            Vec::from_iter(if self.is_false() { None } else { set.meet(&self.state, budget)? });
        for cases in &self.choices {
            let mut finer = Vec::new();
            for (part, case) in itertools::iproduct!(&parts, cases) {
                for piece in case.restrict(part, budget)? {
                    budget.spend((finer.len() * piece.size() / 4) as u64)?;
                    keep_largest(&mut finer, piece);
                }
            }
            parts = finer;
        }
        Ok(parts)
    }
}

/// Adds a set unless another includes it, and drops those that it includes.
pub(crate) fn keep_largest(sets: &mut Vec<Polyhedron>, new: Polyhedron) {
    if !sets.iter().any(|set| set.includes(&new)) {
        sets.retain(|set| !new.includes(set));
        sets.push(new);
    }
}

/// A consequence of the formula, with `true` for each comparison whose gap is not kept.
pub(super) fn weakened(formula: &Formula, is_kept: &dyn Fn(&Term) -> bool) -> Formula {
    let formula = positive(formula);
    match (formula.kind(), formula.split_piece()) {
        (_, Some((test, yes, no))) => weakened(&Formula::ite(test, yes, no), is_kept),
        (FormulaKind::Compare(left, _, right), _) if !is_kept(&(left - right)) => true.into(),
        _ => formula.map_children(|part| weakened(part, is_kept)),
    }
}

/// Translates formulas without explicit variables, each once.
pub(crate) struct Compiler {
    pub layout: Layout,
    pub budget: Budget,
    /// The constraints on states that were met so far.
    pub seen: IndexSet<Constraint, FxBuildHasher>,
    /// Whether some condition holds in more places than its formula.
    pub has_relaxed: bool,
    known: FxHashMap<(Formula, bool), Rc<Condition>>,
}

impl Compiler {
    pub(super) fn new(layout: Layout, budget: Budget) -> Self {
        let (seen, known) = Default::default();
        Self { layout, budget, seen, has_relaxed: false, known }
    }

    pub fn condition(&mut self, formula: &Formula) -> Result<Rc<Condition>> {
        self.layout.require_tracked(formula)?;
        self.signed(formula, true)
    }

    fn signed(&mut self, formula: &Formula, holds: bool) -> Result<Rc<Condition>> {
        let key = (formula.clone(), holds);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        self.budget.spend(20)?;
        let condition = match formula.kind() {
            FormulaKind::Constant(value) if *value == holds => Rc::default(),
            FormulaKind::Constant(_) => Condition::any(Vec::new()),
            FormulaKind::Variable(var) => return Err(Halt::Read(vec![*var])),
            FormulaKind::Not(inner) => self.signed(inner, !holds)?,
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let parts = parts.iter().map(|part| self.signed(part, holds));
                let (parts, mut all) = (parts.collect::<Result<Vec<_>>>()?, Condition::default());
                if matches!(formula.kind(), FormulaKind::And(_)) == holds {
                    parts.iter().for_each(|part| all.add(part));
                    Rc::new(all)
                } else {
                    Condition::any(parts)
                }
            }
            FormulaKind::Iff(left, right) => {
                let right = right.with_polarity(holds);
                self.signed(&Formula::ite(left.clone(), right.clone(), !right), true)?
            }
            FormulaKind::Compare(left, relation, right) => {
                let relation = if holds { *relation } else { relation.negated() };
                match formula.with_polarity(holds).split_piece() {
                    Some((test, yes, no)) => self.signed(&Formula::ite(test, yes, no), true)?,
                    None => self.comparison(&(left - right), relation)?,
                }
            }
        };
        self.known.insert(key, condition.clone());
        Ok(condition)
    }

    fn comparison(&mut self, term: &Term, relation: Relation) -> Result<Rc<Condition>> {
        if relation == Relation::Ne {
            let sides =
                [self.comparison(term, Relation::Lt)?, self.comparison(term, Relation::Gt)?];
            return Ok(Condition::any(sides.into()));
        } else if let Some(open) = self.layout.explicit.iter().find(|var| term.mentions(**var)) {
            return Err(Halt::Read(vec![*open]));
        }
        let (dimension, mut condition) = (self.layout.dimension(), Condition::default());
        if term.mentions_any(is_rate) {
            let form = self.layout.form(&term.polynomial(), |var| is_rate(var).then(|| var.now()));
            let form = form.filter(|_| !term.is_partial()).ok_or(Halt::Failed)?;
            condition.rates.extend(Constraint::new(dimension, &form, relation));
        } else if let Some(form) = self.layout.affine(term) {
            condition.state.extend(Constraint::new(dimension, &form, relation));
            if self.layout.is_whole(&form) && form.as_constant().is_none() {
                let halves = condition.state.iter().flat_map(Constraint::halves);
                condition.state = halves.map(|half| rounded(dimension, &half)).collect();
            }
            self.seen.extend(condition.state.iter().cloned());
        } else {
            (condition.is_relaxed, self.has_relaxed) = (true, true);
        }
        Ok(Rc::new(condition))
    }
}

/// The tightest closed inequality that has the same whole solutions.
fn rounded(dimension: usize, inequality: &Constraint) -> Constraint {
    let form = inequality.form();
    let mut form = form.scaled(&(Rational::ONE / form.content()));
    let is_strict = inequality.is_strict();
    form.constant =
        if is_strict { form.constant.ceil() - Rational::ONE } else { form.constant.floor() };
    Constraint::at_least_zero(dimension, &form)
}
