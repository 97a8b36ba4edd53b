//! Turns a model into numbers that a person would pick.

use batsat::{Lit, SolverInterface};

use super::simplex::{Delta, Side};
use super::solver::{GateId, Solver};
use crate::{Budget, Formula, Rational, Sort, Valuation, Value, Var};

const MAX_DECIMALS: i32 = 9;
/// Beyond this much work, the remaining values stay as they are.
const ROUNDING_WORK: u64 = 100_000;

/// So many disjunctions at most are tried with their first case.
const MAX_PREFERENCES: usize = 48;
const PREFERENCE_WORK: u64 = 50_000;

impl Solver {
    /// A witness that meets the first case of each disjunction where it can, as a reader expects.
    pub fn plainest_witness(&mut self, root: GateId, formula: &Formula) -> Valuation {
        let choices = self.gates[root.0].inputs.iter().filter(|_| self.gates[root.0].needs_all);
        let choices = choices.chain([&root]).map(|id| &self.gates[id.0]);
        let choices = choices.filter(|gate| !gate.needs_all && gate.inputs.len() > 1);
        let firsts = Vec::from_iter(choices.map(|gate| gate.inputs[0]).take(MAX_PREFERENCES));
        let values = self.witness(root, formula);
        if firsts.is_empty() {
            return values;
        }
        let (mut kept, allowance) = (Vec::new(), self.theory.budget.spent() + PREFERENCE_WORK);
        for first in firsts {
            kept.push(first);
            if self.theory.budget.spent() > allowance || self.check(&kept) != Ok(true) {
                kept.pop();
            }
        }
        if self.check(&kept) == Ok(true) { self.witness(root, formula) } else { values }
    }

    /// Values for all variables of `formula`, whose gate `root` holds in the last model.
    ///
    /// The bounds that justify the gate describe a convex set, so if a variable can have few
    /// decimals, one of the two such numbers next to its present value will do.
    pub fn witness(&mut self, root: GateId, formula: &Formula) -> Valuation {
        let leaves = self.justify(root, |gate| gate.inputs.is_empty());
        let needed = Vec::from_iter(leaves.iter().map(|leaf| self.gates[leaf.0].literal));
        let columns = self.monomials.iter().filter_map(|(key, at)| Some((key.as_variable()?, *at)));
        let mut columns = Vec::from_iter(columns);
        columns.sort_by_key(|(var, _)| (var.sort, *var));
        let mut numbers = Vec::from_iter(columns.iter().map(|(_, at)| self.theory.value(*at)));

        self.theory.forget_bounds();
        if needed.iter().all(|literal| self.theory.tell(*literal).is_ok()) {
            self.round(&columns, &mut numbers);
        }
        let mut values: Valuation =
            columns.iter().zip(numbers).map(|((var, _), number)| (*var, number.into())).collect();
        for var in formula.variables() {
            values.entry(var).or_insert_with(|| match var.sort {
                Sort::Bool => self.booleans.get(&var).is_some_and(|it| needed.contains(it)).into(),
                Sort::Int | Sort::Real => Value::Number(Rational::ZERO),
            });
        }
        values
    }

    /// `numbers` is a solution before and after. Integers come first in `columns`.
    fn round(&mut self, columns: &[(Var, usize)], numbers: &mut [Rational]) {
        let budget = Budget::new(ROUNDING_WORK);
        for (index, (var, column)) in columns.iter().enumerate() {
            let present = numbers[index].clone();
            let mut is_fixed = false;
            for candidate in candidates(&present, var.sort) {
                let mark = self.theory.simplex.mark();
                if self.fix(*column, &candidate) && self.theory.simplex.check(&budget) == Ok(None) {
                    self.theory.epsilon = self.theory.simplex.epsilon();
                    let found = Vec::from_iter(columns.iter().map(|it| self.theory.value(it.1)));
                    let fits = |((var, _), number): (&(Var, usize), &Rational)| {
                        var.sort != Sort::Int || number.is_integer()
                    };
                    is_fixed = columns.iter().zip(&found).all(fits);
                    if is_fixed {
                        numbers.clone_from_slice(&found);
                        break;
                    }
                }
                self.theory.simplex.restore(mark);
            }
            if budget.spend(columns.len() as u64).is_err()
                || !(is_fixed || self.fix(*column, &present))
            {
                return;
            }
        }
    }

    fn fix(&mut self, column: usize, value: &Rational) -> bool {
        let (limit, reason) =
            (Delta::new(value.clone(), 0), Lit::new(self.sat.var_of_int(0), true));
        let mut bound = |side| self.theory.simplex.bound(column, side, &limit, reason).is_ok();
        bound(Side::Lower) && bound(Side::Upper)
    }
}

/// Simpler numbers near `present`, the simplest first.
fn candidates(present: &Rational, sort: Sort) -> Vec<Rational> {
    let mut found = Vec::new();
    if !present.is_zero() {
        found.push(Rational::ZERO);
    }
    let direction = if present.is_negative() { -Rational::ONE } else { Rational::ONE };
    let mut step = direction;
    for _ in 0..=MAX_DECIMALS {
        let steps = present / &step;
        if steps.is_integer() || sort == Sort::Int {
            break;
        }
        found.extend([steps.floor() * &step, steps.ceil() * &step]);
        step /= Rational::from(10);
    }
    found
}
