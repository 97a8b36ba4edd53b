//! Branch and bound for integer variables.
//!
//! Branching on single variables can run for ever along an unbounded face with no whole point. So
//! some rounds branch on a form that is constant on the face and has a fractional value there. It
//! is read off the Hermite normal form (Dillig, Dillig and Aiken, "Cuts from proofs").

use batsat::{Lit, SolverInterface, lbool};

use super::solver::Solver;
use crate::{Exhausted, Linear, Rational};

/// Forms with longer coefficients than this make the simplex slow and rarely help.
const MAX_COEFFICIENT_BITS: usize = 12;

impl Solver {
    /// Adds a case distinction that excludes the last model, if an integer is fractional in it.
    pub(super) fn branch_on_a_fraction(&mut self, round: usize) -> Result<bool, Exhausted> {
        let integers = self.integer_columns();
        let fractional = integers.iter().filter(|column| !self.theory.value(**column).is_integer());
        let fractional = Vec::from_iter(fractional.copied());
        if fractional.is_empty() {
            return Ok(false);
        }
        let across_face = if round % 3 == 2 { self.fractional_form(&integers)? } else { None };
        let column = match across_face {
            Some(form) => self.column_of_form(form),
            None => fractional[round / 3 % fractional.len()],
        };
        let limit = self.theory.value(column);
        for holds in [false, true] {
            self.upper_bound(column, &limit, false, true, holds);
        }
        Ok(true)
    }

    /// Literals that keep each integer within `radius` of zero.
    pub(super) fn confine_integers(&mut self, radius: usize) -> Vec<Lit> {
        let (radius, mut literals) = (Rational::from(radius), Vec::new());
        for column in self.integer_columns() {
            literals.push(self.upper_bound(column, &radius, false, true, true));
            literals.push(self.upper_bound(column, &-&radius, true, true, false));
        }
        literals
    }

    fn integer_columns(&self) -> Vec<usize> {
        let integers = self.monomials.iter().filter(|(monomial, _)| monomial.is_int_variable());
        integers.map(|(_, column)| *column).collect()
    }

    /// The forms that stand at a bound in the last model, those at both of their bounds first.
    fn tight_forms(&self) -> Vec<Linear<usize>> {
        let mut sides = std::collections::BTreeMap::<usize, [bool; 2]>::new();
        for literal in self.upper_bounds.values() {
            let Some(atom) = &self.theory.atoms[literal.var().idx() as usize] else { continue };
            let holds = self.sat.value_lit(*literal) == lbool::TRUE;
            let limit = if holds { &atom.at_most } else { &atom.at_least };
            let limit = &limit.real + &limit.epsilons * &self.theory.epsilon;
            if atom.needed[usize::from(holds)] && limit == self.theory.value(atom.column) {
                sides.entry(atom.column).or_default()[usize::from(holds)] = true;
            }
        }
        let mut tight = Vec::from_iter(sides);
        tight.sort_by_key(|(_, sides)| *sides != [true; 2]);
        let form_of = |column| match self.forms.iter().find(|(_, other)| **other == column) {
            Some((form, _)) => form.clone(),
            None => Linear::unknown(column),
        };
        tight.into_iter().map(|(column, _)| form_of(column)).collect()
    }

    fn fractional_form(&self, integers: &[usize]) -> Result<Option<Linear<usize>>, Exhausted> {
        let mut rows = without_reals(self.tight_forms(), integers);
        self.theory.budget.spend((rows.len() * integers.len() * integers.len()) as u64)?;
        // A basis of the whole forms. Each row is kept in its coordinates.
        let mut basis = Vec::from_iter(integers.iter().map(|column| Linear::unknown(*column)));
        let mut open = Vec::from_iter(0..integers.len());
        for current in 0..rows.len() {
            let Some(only) = reduce(&mut rows, current, &mut basis, &open) else { continue };
            open.retain(|index| *index != only);
            let form = &basis[only];
            if !form.value(|column| self.theory.value(*column)).is_integer() {
                let is_short = form.terms().iter().all(|it| it.1.bits() <= MAX_COEFFICIENT_BITS);
                let form = if form.terms()[0].1.is_negative() { -form } else { form.clone() };
                return Ok(is_short.then_some(form));
            }
        }
        Ok(None)
    }
}

/// The combinations of the forms in which only integers are left, as dense rows.
fn without_reals(mut forms: Vec<Linear<usize>>, integers: &[usize]) -> Vec<Vec<Rational>> {
    let mut rows = Vec::new();
    while !forms.is_empty() {
        let form = forms.remove(0);
        let Some((real, lead)) = form.terms().iter().find(|it| !integers.contains(&it.0)) else {
            let entry = |column| form.coefficient(column).cloned().unwrap_or_default();
            rows.push(integers.iter().map(entry).collect());
            continue;
        };
        for other in &mut forms {
            if let Some(factor) = other.coefficient(real) {
                *other = other.plus_scaled(&(-factor / lead), &form);
            }
        }
    }
    rows
}

/// Changes the basis by Euclid's algorithm until the current row uses one open coordinate at most.
fn reduce(
    rows: &mut [Vec<Rational>],
    current: usize,
    basis: &mut [Linear<usize>],
    open: &[usize],
) -> Option<usize> {
    loop {
        let used = Vec::from_iter(open.iter().copied().filter(|at| !rows[current][*at].is_zero()));
        let least = *used.iter().min_by_key(|at| rows[current][**at].abs())?;
        if used.len() == 1 {
            return Some(least);
        }
        for other in used.into_iter().filter(|other| *other != least) {
            let times = (&rows[current][other] / &rows[current][least]).floor();
            for row in rows.iter_mut() {
                row[other] = &row[other] - &times * &row[least];
            }
            basis[least] = basis[least].plus_scaled(&times, &basis[other]);
        }
    }
}
