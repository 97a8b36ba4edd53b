//! Formulas in the form in which they cut polyhedra.

use std::rc::Rc;

use hybrid_logic::{
    Budget, Constraint, Exhausted, Formula, FormulaKind, Linear, Polyhedron, Rational, Relation,
    Var, Version,
};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Halt;
use super::layout::Layout;

/// A conjunction. It holds at least where its formula is true.
#[derive(Clone, Default)]
pub(super) struct Condition {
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

    pub fn all(parts: impl IntoIterator<Item = Rc<Self>>) -> Rc<Self> {
        let mut all = Self::default();
        parts.into_iter().for_each(|part| all.add(&part));
        Rc::new(all)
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
    pub fn restrict(
        &self,
        set: &Polyhedron,
        budget: &Budget,
    ) -> Result<Vec<Polyhedron>, Exhausted> {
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
pub(super) fn keep_largest(sets: &mut Vec<Polyhedron>, new: Polyhedron) {
    if !sets.iter().any(|set| set.includes(&new)) {
        sets.retain(|set| !new.includes(set));
        sets.push(new);
    }
}

/// Translates formulas without explicit variables, each once.
pub(super) struct Compiler {
    pub layout: Layout,
    /// The constraints on states that were met so far.
    pub seen: IndexSet<Constraint, FxBuildHasher>,
    /// Whether some condition holds in more places than its formula.
    pub has_relaxed: bool,
    known: FxHashMap<(Formula, bool), Rc<Condition>>,
}

impl Compiler {
    pub fn new(layout: Layout) -> Self {
        Self { layout, seen: IndexSet::default(), has_relaxed: false, known: FxHashMap::default() }
    }

    pub fn condition(&mut self, formula: &Formula, budget: &Budget) -> Result<Rc<Condition>, Halt> {
        self.signed(formula, true, budget)
    }

    fn signed(
        &mut self,
        formula: &Formula,
        holds: bool,
        budget: &Budget,
    ) -> Result<Rc<Condition>, Halt> {
        let key = (formula.clone(), holds);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        budget.spend(20)?;
        let mut signed = |part: &Formula, holds| self.signed(part, holds, budget);
        let condition = match formula.kind() {
            FormulaKind::Constant(value) if *value == holds => Rc::default(),
            FormulaKind::Constant(_) => Condition::any(Vec::new()),
            FormulaKind::Variable(var) => return Err(Halt::Read(*var)),
            FormulaKind::Not(inner) => signed(inner, !holds)?,
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let parts =
                    parts.iter().map(|part| signed(part, holds)).collect::<Result<Vec<_>, _>>()?;
                let is_and = matches!(formula.kind(), FormulaKind::And(_));
                if is_and == holds { Condition::all(parts) } else { Condition::any(parts) }
            }
            FormulaKind::Iff(left, right) => signed(
                &Formula::ite(
                    left.clone(),
                    right.with_polarity(holds),
                    right.with_polarity(!holds),
                ),
                true,
            )?,
            FormulaKind::Compare(left, relation, right) => {
                match formula.with_polarity(holds).split_piece() {
                    Some((test, then, otherwise)) => {
                        signed(&Formula::ite(test, then, otherwise), true)?
                    }
                    None => self.comparison(
                        &(left - right),
                        if holds { *relation } else { relation.negated() },
                    )?,
                }
            }
        };
        self.known.insert(key, condition.clone());
        Ok(condition)
    }

    fn comparison(
        &mut self,
        term: &hybrid_logic::Term,
        relation: Relation,
    ) -> Result<Rc<Condition>, Halt> {
        if relation == Relation::Ne {
            let sides =
                [self.comparison(term, Relation::Lt)?, self.comparison(term, Relation::Gt)?];
            return Ok(Condition::any(sides.into()));
        }
        if let Some(open) = self.layout.explicit.iter().find(|var| term.mentions(**var)) {
            return Err(Halt::Read(*open));
        }
        let is_rate = |var: Var| var.version == Version::Rate;
        let (dimension, mut condition) = (self.layout.dimension(), Condition::default());
        if term.mentions_any(is_rate) {
            let form = self.layout.form(&term.polynomial(), |var| is_rate(var).then(|| var.now()));
            let form = form.filter(|_| !term.is_partial()).ok_or(Halt::OutOfClass)?;
            condition.rates.extend(Constraint::new(dimension, &form, relation));
        } else if let Some(form) = self.layout.affine(term) {
            let constraint = Constraint::new(dimension, &form, relation);
            let is_whole = self.layout.is_whole(&form) && form.as_constant().is_none();
            let constraints =
                constraint.map(|it| if is_whole { rounded(dimension, &it) } else { vec![it] });
            condition.state = constraints.unwrap_or_default();
            self.seen.extend(condition.state.iter().cloned());
        } else {
            (condition.is_relaxed, self.has_relaxed) = (true, true);
        }
        Ok(Rc::new(condition))
    }
}

/// The tightest closed bounds that have the same whole solutions.
fn rounded(dimension: usize, constraint: &Constraint) -> Vec<Constraint> {
    let round = |half: &Constraint| {
        let form: Linear<usize> = half.form();
        let mut form = form.scaled(&(Rational::ONE / form.content()));
        form.constant = if half.is_strict() {
            form.constant.ceil() - Rational::ONE
        } else {
            form.constant.floor()
        };
        Constraint::at_least_zero(dimension, &form)
    };
    constraint.halves().iter().map(round).collect()
}
