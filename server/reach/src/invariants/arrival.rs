//! Guesses that come from the first way into a location: what the flow conserves keeps the values that
//! it came with, and what held on entry still holds of the state as it was then.

use std::collections::BTreeMap;

use hybrid_core::rewrite::solve;
use hybrid_logic::{Expr, Formula, FormulaKind, Rational, Relation, Substitution, Term, Var};
use itertools::Itertools;

use super::integrals::conserved;
use super::levels::{greatest, simple, unrounded};
use super::tuning::{MAX_DEGREE, MAX_INTEGRALS, MAX_REWOUND, SLACK};
use crate::analysis::algebra::positive;
use crate::analysis::ranges::Ranges;

pub(super) struct Arrival<'a> {
    /// Of the variables that matter and move in the location.
    pub rates: &'a BTreeMap<Var, Term>,
    pub premise: &'a Formula,
    /// The value of a variable on entry, in the terms of the premise.
    pub entered: &'a dyn Fn(Var) -> Expr,
}

impl Arrival<'_> {
    pub fn guesses(&self) -> Vec<Formula> {
        let (ranges, solved) = (Ranges::default().within(self.premise), self.solved());
        let Some(ranges) = ranges else { return Vec::new() };
        let at_entry =
            |term: &Term| term.replace_vars(|var| Some((self.entered)(var))).substitute(&solved);
        let mut guesses = Vec::new();
        for integral in conserved(self.rates).into_iter().take(MAX_INTEGRALS) {
            let first = at_entry(&integral).polynomial().to_term();
            guesses.extend(self.ceilings(&first, &ranges).iter().map(|it| integral.at_most(it)));
            let floors = self.ceilings(&-first, &ranges);
            guesses.extend(floors.iter().map(|it| integral.at_least(&-it)));
        }
        let elapsed = self.rates.iter().find_map(|(&clock, rate)| {
            let pace = Rational::ONE.checked_div(rate.as_constant()?)?;
            let first = Some(at_entry(&clock.into())).filter(|it| it.as_constant().is_some())?;
            Some((Term::from(clock) - first) * Term::from(pace))
        });
        guesses.extend(elapsed.into_iter().flat_map(|elapsed| self.rewound(&elapsed)));
        guesses
    }

    fn is_kept(&self, var: Var) -> bool {
        var == var.now() && (self.entered)(var) == Expr::from(var)
    }

    fn is_steady(&self, var: Var) -> bool {
        self.is_kept(var) && !self.rates.contains_key(&var)
    }

    /// The equations of the premise, each solved for a variable that is not steady.
    fn solved(&self) -> Substitution {
        let premise = positive(self.premise);
        let gaps = premise.conjuncts().iter().filter_map(|part| match part.kind() {
            FormulaKind::Compare(left, relation, right) => {
                Some(((left - right).polynomial(), *relation))
            }
            _ => None,
        });
        let gaps = gaps.sorted_by_key(|(gap, _)| gap.terms().len()).collect_vec();
        let known = gaps.iter().map(|(gap, relation)| gap.compared(*relation)).collect_vec();
        let zeros = gaps.iter().filter(|(gap, relation)| {
            *relation == Relation::Eq
                || [Relation::Le, Relation::Ge].iter().all(|it| known.contains(&gap.compared(*it)))
        });
        let equations = Formula::all(zeros.map(|(gap, _)| gap.compared(Relation::Eq)));
        solve(&equations, |var| !self.is_steady(var)).0
    }

    /// Terms in the steady variables that `first` may never exceed within the ranges.
    fn ceilings(&self, first: &Term, ranges: &Ranges) -> Vec<Term> {
        let middle = Ranges(ranges.0.iter().map(|(&var, side)| (var, side.mid().into())).collect());
        let highest = |var: Var| {
            let (side, slope) = (ranges.get(var), middle.of(&first.partial_derivative(var)).mid());
            let end = if slope < 0.0 { side.lo() } else { side.hi() };
            Some((var, Term::from(unrounded(end)?).into()))
        };
        let varying = first.variables().into_iter().filter(|&var| !self.is_steady(var));
        let corner = varying.map(highest).collect::<Option<Substitution>>();
        let at_corner = corner.map(|corner| first.substitute(&corner).polynomial().to_term());
        if first.linear().is_some() || at_corner.as_ref() == Some(first) {
            return Vec::from_iter(at_corner);
        }
        let most = greatest(first, ranges).zip(greatest(&-first, ranges));
        let Some((most, slack)) = most.map(|(most, less)| (most, SLACK * (most + less))) else {
            return Vec::from_iter(at_corner);
        };
        let padded = |value: f64| simple(value + slack, slack / 2.0).map(Term::from);
        let roomy = match at_corner.as_ref().filter(|it| !it.variables().is_empty()) {
            Some(at_corner) => padded(0.0).map(|slack| at_corner + slack),
            None => None,
        };
        at_corner.into_iter().chain(roomy).chain(padded(most)).collect()
    }

    /// The comparisons of the premise, about the values that the variables had `elapsed` ago.
    fn rewound(&self, elapsed: &Term) -> Vec<Formula> {
        let rate_of = |var: Var| self.rates.get(&var).cloned().unwrap_or_else(Term::zero);
        let earlier = |var: Var| {
            let (mut slope, mut sum) = (Term::from(var), Term::zero());
            for order in 0..=MAX_DEGREE as i64 {
                sum = sum + &slope * (-elapsed).powi(order as i32);
                slope = slope.derivative_along(&rate_of) / Term::from(order + 1);
                slope = slope.polynomial().to_term();
            }
            slope.is_zero().then(|| (var, Expr::from(sum.polynomial().to_term())))
        };
        let kept = self.rates.keys().copied().filter(|&var| self.is_kept(var));
        let earlier = Substitution::from_iter(kept.filter_map(earlier));
        let is_known = |var: Var| self.is_steady(var) || earlier.contains_key(&var);
        let can_rewind = |part: &&Formula| {
            matches!(part.kind(), FormulaKind::Compare(..))
                && !part.mentions_any(|var| !is_known(var))
                && part.mentions_any(|var| earlier.contains_key(&var))
        };
        // The guard stands last in a premise.
        let premise = positive(self.premise);
        let parts = premise.conjuncts().iter().rev().filter(can_rewind).take(MAX_REWOUND);
        parts.map(|part| part.substitute(&earlier)).collect()
    }
}
