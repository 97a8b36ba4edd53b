//! Lists the values that explicit variables can take.

use hybrid_logic::{
    Answer, Budget, Expr, Formula, FormulaKind, Relation, Sort, Term, Value, Var, is_satisfiable,
    satisfy,
};

use super::tuning::{MAX_CASES, MAX_INTEGER_VALUES, MAX_REAL_VALUES};
use super::{Halt, Result};

/// Values for the variables, and what is left of the formula with them.
pub(super) type Case = (Vec<Expr>, Formula);

/// The value that stands for any, where it does not matter.
pub(super) fn blank(var: Var) -> Expr {
    if var.sort == Sort::Bool { Formula::from(false).into() } else { Term::zero().into() }
}

/// All values of `vars` with which the formula may be true.
pub(super) fn cases(formula: &Formula, vars: &[Var], budget: &Budget) -> Result<Vec<Case>> {
    let (mut cases, mut symbolic) = (vec![(Vec::new(), formula.clone())], Vec::new());
    for var in vars {
        let options = cases.iter().map(|(_, rest)| values(rest, *var, budget));
        let Some(options) = options.collect::<Option<Vec<_>>>() else {
            budget.spend(1)?;
            symbolic.push(var.now());
            continue;
        };
        let mut finer = Vec::new();
        for ((chosen, rest), options) in cases.iter().zip(options) {
            for value in options {
                budget.spend(10 + rest.size().min(10_000) as u64)?;
                let value = Expr::from(value);
                let rest = rest.substitute(&[(*var, value.clone())].into());
                finer.extend((!rest.is_false()).then(|| ([&chosen[..], &[value]].concat(), rest)));
            }
        }
        if finer.len() > MAX_CASES / 16 && finer.len() > cases.len() && var.sort != Sort::Bool {
            symbolic.push(var.now());
        } else if finer.len() > MAX_CASES {
            return Err(Halt::Failed);
        } else {
            cases = finer;
        }
    }
    if symbolic.is_empty() { Ok(cases) } else { Err(Halt::Symbolic(symbolic)) }
}

/// `None` if there are too many.
fn values(formula: &Formula, var: Var, budget: &Budget) -> Option<Vec<Value>> {
    if var.sort == Sort::Bool {
        let is_possible = |value: &bool| {
            let literal = Formula::from(var).with_polarity(*value);
            let is_plain = !formula.mentions(var) || formula.conjuncts().contains(&literal);
            is_plain
                || is_satisfiable(&(formula & literal), &budget.portion(100_000)) != Some(false)
        };
        return Some([false, true].into_iter().filter(is_possible).map(Value::from).collect());
    }
    for conjunct in formula.conjuncts() {
        if let FormulaKind::Compare(left, Relation::Eq, right) = conjunct.kind()
            && left.as_variable() == Some(var)
            && let Some(value) =
                right.as_constant().filter(|it| var.sort == Sort::Real || it.is_integer())
        {
            return Some(vec![value.clone().into()]);
        }
    }
    let limit = if var.sort == Sort::Int { MAX_INTEGER_VALUES } else { MAX_REAL_VALUES };
    let (mut rest, mut found) = (formula.clone(), Vec::new());
    while found.len() <= limit {
        match satisfy(&rest, &budget.portion(500_000)) {
            Answer::Sat(solution) => {
                let value = solution.get(&var)?.as_number()?.clone();
                rest = rest & !Term::from(var).equals(&value.clone().into());
                found.push(value.into());
            }
            Answer::Unsat => return Some(found),
            Answer::Near(_) | Answer::Undecided => return None,
        }
    }
    None
}
