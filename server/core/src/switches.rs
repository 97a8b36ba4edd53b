//! The comparisons that choose between the rates of a flow, and the surfaces on which they change.

use std::cmp::Ordering;

use hybrid_logic::{Formula, FormulaKind, Linear, Rational, Relation, Term, TermKind, Var};
use indexmap::IndexSet;

use crate::Flow;
use crate::rates::is_rate;

impl Flow {
    /// The variables that have a rate, then the loose ones.
    pub fn moving(&self) -> impl Iterator<Item = Var> {
        self.rates.iter().map(|(var, _)| *var).chain(self.loose.iter().copied())
    }

    pub fn moves(&self, var: Var) -> bool {
        self.loose.contains(&var) || self.rates.iter().any(|(moving, _)| *moving == var)
    }

    /// How fast a term changes. It mentions the rates of the loose variables.
    pub fn slope(&self, term: &Term) -> Term {
        term.derivative_along(&|var| self.rate_of(var))
    }

    /// The comparisons that choose between rates and may change while time passes, outermost first.
    pub fn switches(&self) -> Vec<Formula> {
        let mut found = IndexSet::new();
        self.map_tests(&mut |test| {
            found.extend(test.mentions_any(|var| self.moves(var)).then(|| test.clone()));
            test.clone()
        });
        Vec::from_iter(found)
    }

    /// The flow where one of its switches has this truth value. The same variables are listed.
    pub fn with_branch(&self, switch: &Formula, truth: bool) -> Self {
        let opposite = !switch;
        self.map_tests(&mut |test| match test {
            _ if test == switch => truth.into(),
            _ if *test == opposite => (!truth).into(),
            _ => test.clone(),
        })
    }

    /// Where the flow passes through the surface of one of these comparisons. A run is there only
    /// for single instants, so its rates there do not matter.
    pub fn crosses(&self, switches: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::any(switches.into_iter().filter_map(|switch| {
            let FormulaKind::Compare(left, _, right) = switch.kind() else { return None };
            let (level, zero) = (left - right, Term::zero());
            let slope = self.slope(&level);
            let crosses = left.equals(right) & !slope.equals(&zero);
            let is_known = level.first_test().is_none() && !slope.mentions_any(is_rate);
            (is_known && !crosses.is_partial()).then_some(crosses)
        }))
    }

    /// Replaces each comparison of values that chooses between rates.
    pub fn map_tests(&self, replace: &mut dyn FnMut(&Formula) -> Formula) -> Self {
        let rates = self.rates.iter().map(|(var, rate)| (*var, in_term(rate, replace))).collect();
        Self { rates, constraint: in_formula(&self.constraint, replace), ..self.clone() }
    }
}

type Replace<'a> = &'a mut dyn FnMut(&Formula) -> Formula;

fn in_term(term: &Term, replace: Replace) -> Term {
    match term.kind() {
        TermKind::Ite(test, then, otherwise) => {
            let test = in_formula(test, replace);
            Term::ite(test, in_term(then, replace), in_term(otherwise, replace))
        }
        _ if term.first_test().is_none() => term.clone(),
        _ => term.map_children(|child| in_term(child, replace), Formula::clone),
    }
}

fn in_formula(formula: &Formula, replace: Replace) -> Formula {
    match formula.kind() {
        FormulaKind::Compare(left, relation, right) if formula.mentions_any(is_rate) => {
            Formula::compare(in_term(left, replace), *relation, in_term(right, replace))
        }
        FormulaKind::Compare(..) => replace(formula),
        _ => formula.map_children(|part| in_formula(part, replace)),
    }
}

/// Where a switch changes: the states in which `level` is zero.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Surface {
    pub level: Term,
    /// The first monomial of the level that moves. Its coefficient is 1.
    lead: Term,
    /// All the variables of the flow that move.
    moving: Vec<Var>,
}

fn gap(test: &Formula) -> Option<(Linear<Term>, Relation)> {
    let FormulaKind::Compare(left, relation, right) = test.kind() else { return None };
    Some(((left - right).polynomial(), *relation))
}

/// The test as comparisons of smooth terms, each in the one spelling that its multiples share.
pub(super) fn plain(test: &Formula) -> Formula {
    in_formula(&test.split_pieces(), &mut |part| match gap(part) {
        Some((gap, relation)) if !part.is_partial() => gap.compared(relation),
        _ => part.clone(),
    })
}

impl Surface {
    pub fn all(flow: &Flow) -> Vec<Self> {
        let moving = Vec::from_iter(flow.rates.iter().map(|it| it.0).chain(flow.loose.clone()));
        let surface = |switch: &Formula| {
            let (gap, _) = gap(switch)?;
            let (lead, factor) =
                gap.terms().iter().find(|it| it.0.mentions_any(|var| flow.moves(var)))?;
            let level = gap.scaled(&(Rational::ONE / factor)).to_term();
            Some(Self { level, lead: lead.clone(), moving: moving.clone() })
        };
        let mut all = Vec::from_iter(flow.switches().iter().filter_map(surface));
        all.sort();
        all.dedup();
        all
    }

    pub fn is_met(&self) -> Formula {
        self.level.polynomial().compared(Relation::Eq)
    }

    /// What a test says just above the surface, just below it, or on it.
    fn test_at(&self, side: Ordering, test: &Formula) -> Option<Formula> {
        let (gap, relation) = gap(test)?;
        let factor = gap.coefficient(&self.lead)?;
        let offset = gap.plus_scaled(&-factor, &self.level.polynomial());
        let sign = if factor.is_negative() { side.reverse() } else { side };
        let (coincides, apart) = (offset.compared(Relation::Eq), offset.compared(relation));
        let is_parallel = !offset.to_term().mentions_any(|var| self.moving.contains(&var));
        is_parallel.then(|| Formula::ite(coincides, relation.holds(sign).into(), apart))
    }

    pub fn term_at(&self, side: Ordering, term: &Term) -> Term {
        in_term(term, &mut |test| self.test_at(side, test).unwrap_or_else(|| test.clone()))
    }

    pub fn flow_at(&self, side: Ordering, flow: &Flow) -> Flow {
        flow.map_tests(&mut |test| self.test_at(side, test).unwrap_or_else(|| test.clone()))
    }

    pub fn formula_at(&self, side: Ordering, formula: &Formula) -> Formula {
        in_formula(formula, &mut |test| self.test_at(side, test).unwrap_or_else(|| test.clone()))
    }
}
