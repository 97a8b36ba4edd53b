//! The compiled query: its coordinates, the linear forms over them, and the location cache.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use hybrid_core::{Context, Control, Query};
use hybrid_logic::{
    Budget, Formula, FormulaKind, Interval, Linear, Relation, Term, Valuation, Var, Version,
};
use hybrid_witness::replay::Exponentials;
use indexmap::{IndexMap, IndexSet};
use itertools::iproduct;

use super::bounds::{Bounds, Case, bounded_form};
use super::class::{Class, is_real};
use super::location::Location;
use super::tuning::{MOST_CASES, PER_UNIT};
use crate::analysis::algebra::positive;
use crate::analysis::ranges::Ranges;

/// A linear form: coordinates, each with its coefficient.
pub(super) type Row = Vec<(usize, Interval)>;

/// A control, and the values of the relevant discrete variables.
pub(super) type Key = (Control, Valuation);

pub(super) struct LinearModel<'a> {
    pub query: &'a Query,
    pub context: &'a Context<'a>,
    class: &'a Class,
    /// The reals, the time, and the free part of each bounded rate. One more coordinate is always 1.
    pub coordinates: IndexSet<Var>,
    /// The forms that conditions bound, in the order of their numbers.
    forms: RefCell<IndexMap<Linear, Rc<Row>>>,
    locations: RefCell<BTreeMap<Key, Rc<Location>>>,
    /// The locations share them with the replays of witnesses.
    pub exponentials: Exponentials,
    work_left: Cell<u64>,
}

/// Counts the time up to the horizon. No declared variable has a blank in its name.
pub(super) fn time() -> Var {
    Var::real("total time")
}

impl<'a> LinearModel<'a> {
    pub fn new(query: &'a Query, class: &'a Class, work: u64, context: &'a Context<'a>) -> Self {
        let reals = query.system.variables().iter().map(|it| it.var).filter(|it| is_real(*it));
        let added = class.free_rates.iter().copied().chain(query.horizon.iter().map(|_| time()));
        let (coordinates, work_left) = (reals.chain(added).collect(), work.into());
        let (forms, locations, exponentials) = Default::default();
        Self { query, context, class, coordinates, forms, locations, exponentials, work_left }
    }

    /// The coordinate that is always 1.
    pub fn one(&self) -> usize {
        self.coordinates.len()
    }

    pub fn is_constant(&self, form: &Row) -> bool {
        form.iter().all(|(index, _)| *index == self.one())
    }

    pub fn is_relevant(&self, var: Var) -> bool {
        var == time() || self.class.relevant.contains(&var.now())
    }

    pub fn spend(&self, work: u64) {
        self.work_left.set(self.work_left.get().saturating_sub(work));
        self.context.charge(work / PER_UNIT);
    }

    /// For work that is charged in the units of the logic.
    pub fn with_budget<T>(&self, work: impl FnOnce(Budget) -> T) -> T {
        let budget = self.context.budget().portion(self.work_left.get() / PER_UNIT);
        let result = work(budget.clone());
        self.work_left.set(self.work_left.get().saturating_sub(budget.spent() * PER_UNIT));
        result
    }

    pub fn is_spent(&self) -> bool {
        self.work_left.get() == 0 || self.context.should_stop()
    }

    pub fn location(&self, key: &Key) -> Option<Rc<Location>> {
        if let Some(known) = self.locations.borrow().get(key) {
            return Some(known.clone());
        }
        let location = Rc::new(Location::new(self, key)?);
        self.spend(200_000);
        self.locations.borrow_mut().insert(key.clone(), location.clone());
        Some(location)
    }

    pub fn number(&self, form: Linear) -> Option<usize> {
        let row = self.linear_row(&form)?;
        Some(self.forms.borrow_mut().insert_full(form, row.into()).0)
    }

    /// What a case says of one variable.
    pub fn bounds_on<'c>(&self, var: Var, case: &'c Case) -> Option<&'c Bounds> {
        case.bounds.get(&self.number(Linear::unknown(var))?)
    }

    pub fn form(&self, number: usize) -> Linear {
        self.forms.borrow().keys()[number].clone()
    }

    pub fn row(&self, number: usize) -> Rc<Row> {
        self.forms.borrow()[number].clone()
    }

    pub fn linear_row(&self, form: &Linear) -> Option<Row> {
        let entry = |(var, factor): &(_, _)| {
            Some((self.coordinates.get_index_of(var)?, Interval::from(factor)))
        };
        let constant =
            (!form.constant.is_zero()).then(|| (self.one(), Interval::from(&form.constant)));
        form.terms().iter().map(entry).chain(constant.map(Some)).collect()
    }

    /// The coefficients may be irrational, as in `pi * x`.
    pub fn term_row(&self, term: &Term) -> Option<Row> {
        if let Some(form) = term.linear() {
            return self.linear_row(&form);
        }
        let at_zero = term.replace_vars(|var| is_real(var).then(|| Term::zero().into()));
        let number = |term: Term| term.variables().is_empty().then(|| Ranges::default().of(&term));
        let slope = |var| {
            Some((self.coordinates.get_index_of(&var)?, number(term.partial_derivative(var))?))
        };
        term.variables()
            .into_iter()
            .map(slope)
            .chain([Some((self.one(), number(at_zero)?))])
            .collect()
    }

    /// Their union contains the formula. What mentions a next value is left out.
    pub fn cases(&self, formula: &Formula) -> Option<Vec<Case>> {
        self.split(&positive(formula))
    }

    /// Of the conjuncts that are linear comparisons. `None` if they contradict each other.
    pub fn convex(&self, formula: &Formula) -> Option<Case> {
        let mut atoms = formula.conjuncts().iter().filter_map(|conjunct| self.atom(conjunct));
        atoms.try_fold(Case::default(), |all, one| all.meet(&one))
    }

    fn atom(&self, atom: &Formula) -> Option<Case> {
        let (form, bounds) = bounded_form(atom, None)?;
        Some(Case { bounds: BTreeMap::from([(self.number(form)?, bounds)]), is_relaxed: false })
    }

    fn split(&self, formula: &Formula) -> Option<Vec<Case>> {
        let cases = match formula.kind() {
            FormulaKind::Constant(holds) => Vec::from_iter(holds.then(Case::default)),
            FormulaKind::Or(parts) => {
                parts.iter().map(|part| self.split(part)).collect::<Option<Vec<_>>>()?.concat()
            }
            FormulaKind::And(parts) => {
                parts.iter().try_fold(vec![Case::default()], |cases, part| {
                    product(&cases, &self.split(part)?)
                })?
            }
            _ if formula.mentions_any(|var| var.version == Version::Next) => vec![Case::default()],
            FormulaKind::Compare(left, Relation::Ne, right) => {
                self.split(&(left.below(right) | left.above(right)))?
            }
            FormulaKind::Compare(left, relation, right)
                if let Some(gap) = (left - right).linear().filter(|gap| gap.terms().is_empty()) =>
            {
                Vec::from_iter(relation.holds(gap.constant.sign()).then(Case::default))
            }
            _ => match (self.atom(formula), formula.split_piece()) {
                (Some(case), _) => vec![case],
                (None, Some((test, then, otherwise)))
                    if formula.size() < 400 && !self.is_spent() =>
                {
                    self.cases(&Formula::ite(test, then, otherwise))?
                }
                _ => vec![Case { is_relaxed: true, ..Case::default() }],
            },
        };
        (cases.len() <= MOST_CASES).then_some(cases)
    }
}

pub(super) fn product(left: &[Case], right: &[Case]) -> Option<Vec<Case>> {
    let pairs = iproduct!(left, right).filter_map(|(one, other)| one.meet(other));
    (left.len() * right.len() <= 4 * MOST_CASES).then(|| pairs.collect())
}
