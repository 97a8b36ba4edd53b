//! Drops the parts of a formula that their context decides.
//!
//! A part of a conjunction matters only where the other parts hold, and a part of a disjunction
//! only where they fail (Dillig, Dillig and Aiken, "Small formulas for large programs").

use crate::solve::{GateId, Solver};
use crate::{Budget, Exhausted, Formula, FormulaKind};

/// An equivalent formula that is no larger. It is undefined in the same places.
pub fn simplify(formula: &Formula, budget: &Budget) -> Formula {
    simplify_given(formula, &true.into(), budget)
}

/// A formula that is no larger, and equivalent wherever `given` is true.
pub fn simplify_given(formula: &Formula, given: &Formula, budget: &Budget) -> Formula {
    if formula.as_constant().is_some() {
        return formula.clone();
    }
    let mut simplifier = Simplifier { solver: Solver::new(budget), context: Vec::new() };
    let simpler = simplifier.solver.require(given).and_then(|_| simplifier.formula(formula));
    simpler.unwrap_or_else(|Exhausted| formula.clone())
}

struct Simplifier {
    solver: Solver,
    context: Vec<GateId>,
}

impl Simplifier {
    fn formula(&mut self, formula: &Formula) -> Result<Formula, Exhausted> {
        match formula.kind() {
            FormulaKind::Not(inner) => Ok(!self.formula(inner)?),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let is_and = matches!(formula.kind(), FormulaKind::And(_));
                if !formula.is_partial() {
                    return self.junction(parts.clone(), is_and);
                }
                // An earlier part may guard a partial operation, so each stays on its own.
                let parts = parts.iter().map(|part| self.formula(part));
                Ok(Formula::junction(parts.collect::<Result<Vec<_>, _>>()?, is_and))
            }
            _ if formula.is_partial() => Ok(formula.clone()),
            _ if !self.is_possible(formula)? => Ok(false.into()),
            _ if !self.is_possible(&!formula)? => Ok(true.into()),
            FormulaKind::Iff(left, right) => {
                Ok(Formula::iff(self.formula(left)?, self.formula(right)?))
            }
            _ => Ok(tidied(formula)),
        }
    }

    fn is_possible(&mut self, formula: &Formula) -> Result<bool, Exhausted> {
        self.context.push(self.solver.holds(formula)?);
        let answer = self.solver.check(&self.context);
        self.context.pop();
        answer
    }

    fn junction(&mut self, mut parts: Vec<Formula>, is_and: bool) -> Result<Formula, Exhausted> {
        let outer = self.context.len();
        // Of two parts that say the same, the earlier one stays.
        for index in (0..parts.len()).rev() {
            for (_, other) in parts.iter().enumerate().filter(|(at, _)| *at != index) {
                self.context.push(self.solver.holds(&other.with_polarity(is_and))?);
            }
            let is_compound = parts[index].conjuncts().len() + parts[index].disjuncts().len() > 2;
            parts[index] =
                match is_compound && !self.is_possible(&parts[index].with_polarity(!is_and))? {
                    true => is_and.into(),
                    false => self.formula(&parts[index])?,
                };
            self.context.truncate(outer);
            match parts[index].as_constant() {
                Some(value) if value == is_and => drop(parts.remove(index)),
                Some(value) => return Ok(value.into()),
                None => {}
            }
        }
        Ok(Formula::junction(parts, is_and))
    }
}

/// A comparison with like terms collected, if that is shorter.
fn tidied(formula: &Formula) -> Formula {
    let collected =
        formula.against_zero().map(|(polynomial, relation)| polynomial.compared(relation));
    collected.filter(|it| it.size() < formula.size()).unwrap_or_else(|| formula.clone())
}
