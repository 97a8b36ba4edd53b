//! The coordinates of the states, the linear forms over them, and the locations found so far.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use hybrid_core::{Context, Control, Query};
use hybrid_logic::{
    Formula, FormulaKind, Interval, Linear, Relation, Sort, Term, Valuation, Var, Version,
};
use indexmap::{IndexMap, IndexSet};

use super::bounds::{Case, bounded_form};
use super::location::Location;
use super::survey::Survey;
use crate::analysis::algebra::positive;
use crate::analysis::ranges::{Ranges, enclosure};

const MOST_CASES: usize = 2_048;

pub(super) type Row = Vec<(usize, Interval)>;

/// A control, and the values of the relevant discrete variables.
pub(super) type Key = (Control, Valuation);

pub(super) struct Space<'a> {
    pub problem: &'a Query,
    pub context: &'a Context<'a>,
    survey: Survey,
    /// The reals, the time, and the free part of each bounded rate. One more coordinate is always 1.
    pub coordinates: IndexSet<Var>,
    forms: RefCell<IndexMap<Linear, Rc<Row>>>,
    locations: RefCell<BTreeMap<Key, Rc<Location>>>,
    work_left: Cell<u64>,
}

/// Counts the time up to the horizon. No variable of a model has a blank in its name.
pub(super) fn time() -> Var {
    Var::real("total time")
}

impl<'a> Space<'a> {
    pub fn new(problem: &'a Query, survey: Survey, work: u64, context: &'a Context<'a>) -> Self {
        let reals = problem
            .system
            .variables()
            .iter()
            .map(|known| known.var)
            .filter(|var| var.sort == Sort::Real);
        let added = survey
            .rated
            .iter()
            .map(|var| var.rate())
            .chain(problem.horizon.as_ref().map(|_| time()));
        Self {
            problem,
            context,
            coordinates: reals.chain(added).collect(),
            survey,
            forms: RefCell::default(),
            locations: RefCell::default(),
            work_left: Cell::new(work),
        }
    }

    /// The coordinate that is always 1.
    pub fn one(&self) -> usize {
        self.coordinates.len()
    }

    pub fn is_relevant(&self, var: Var) -> bool {
        var == time() || self.survey.relevant.contains(&var.now())
    }

    pub fn spend(&self, work: u64) {
        self.work_left.set(self.work_left.get().saturating_sub(work));
        self.context.charge(work / super::PER_UNIT);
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
        let mut forms = self.forms.borrow_mut();
        Some(forms.get_index_of(&form).unwrap_or_else(|| forms.insert_full(form, row.into()).0))
    }

    pub fn form(&self, number: usize) -> Linear {
        let forms = self.forms.borrow();
        forms
            .get_index(number)
            .map_or_else(|| hybrid_logic::Rational::ZERO.into(), |(form, _)| form.clone())
    }

    pub fn row(&self, number: usize) -> Rc<Row> {
        self.forms.borrow()[number].clone()
    }

    pub fn linear_row(&self, form: &Linear) -> Option<Row> {
        let terms = form
            .terms()
            .iter()
            .map(|(var, factor)| Some((self.coordinates.get_index_of(var)?, enclosure(factor))));
        terms
            .chain(
                (!form.constant.is_zero()).then(|| Some((self.one(), enclosure(&form.constant)))),
            )
            .collect()
    }

    /// The coefficients may be irrational, as in `pi * x`.
    pub fn term_row(&self, term: &Term) -> Option<Row> {
        if let Some(form) = term.linear() {
            return self.linear_row(&form);
        }
        let zero = |var: Var| Some(Term::zero().into()).filter(|_| var.sort == Sort::Real);
        let number = |term: Term| term.variables().is_empty().then(|| Ranges::default().of(&term));
        let slope = |var| {
            Some((self.coordinates.get_index_of(&var)?, number(term.partial_derivative(var))?))
        };
        term.variables()
            .into_iter()
            .map(slope)
            .chain([number(term.replace_vars(zero)).map(|at_zero| (self.one(), at_zero))])
            .collect()
    }

    /// Their union contains the formula. What mentions a next value is left out.
    pub fn cases(&self, formula: &Formula) -> Option<Vec<Case>> {
        self.split(&positive(formula))
    }

    /// Of the conjuncts that are linear comparisons. `None` if they contradict each other.
    pub fn convex(&self, formula: &Formula) -> Option<Case> {
        formula
            .conjuncts()
            .iter()
            .filter_map(|conjunct| self.atom(conjunct))
            .try_fold(Case::default(), |all, one| all.meet(&one))
    }

    fn atom(&self, atom: &Formula) -> Option<Case> {
        let (form, bounds) = bounded_form(atom, None)?;
        Some(Case { bounds: BTreeMap::from([(self.number(form)?, bounds)]), is_relaxed: false })
    }

    fn split(&self, formula: &Formula) -> Option<Vec<Case>> {
        let cases = match formula.kind() {
            _ if formula.is_false() => Vec::new(),
            _ if formula.is_true() => vec![Case::default()],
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
    let pairs = left.iter().flat_map(|one| right.iter().filter_map(|other| one.meet(other)));
    (left.len() * right.len() <= 4 * MOST_CASES).then(|| pairs.collect())
}
