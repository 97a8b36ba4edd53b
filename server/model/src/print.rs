//! Formulas as a user would write them, with the variants of enums in place of their indices.

use hybrid_logic::{Expr, Formula, FormulaKind, Sort, Term, TermKind, Var};

use crate::design::{Enumeration, Variable};

pub fn formula(formula: &Formula, variables: &[Variable]) -> String {
    Printer { variables }.formula(formula).to_string()
}

/// The value that `target` is given.
pub fn value(target: Var, value: &Expr, variables: &[Variable]) -> String {
    let printer = Printer { variables };
    match value {
        Expr::Truth(formula) => printer.formula(formula).to_string(),
        Expr::Number(term) => {
            printer.term(term, printer.enumeration_of(&target.into())).to_string()
        }
    }
}

/// Turns each index into a symbol with the variant's name.
struct Printer<'a> {
    variables: &'a [Variable],
}

impl Printer<'_> {
    fn enumeration_of(&self, term: &Term) -> Option<&Enumeration> {
        match term.kind() {
            TermKind::Variable(var) if var.sort == Sort::Int => {
                let variable = self.variables.iter().find(|known| known.var == var.now())?;
                variable.ty.enumeration().map(|enumeration| &**enumeration)
            }
            TermKind::Ite(_, then, otherwise) => {
                self.enumeration_of(then).or(self.enumeration_of(otherwise))
            }
            _ => None,
        }
    }

    fn formula(&self, formula: &Formula) -> Formula {
        let FormulaKind::Compare(left, relation, right) = formula.kind() else {
            return formula.map_children(|part| self.formula(part));
        };
        let enumeration = self.enumeration_of(left).or(self.enumeration_of(right));
        Formula::compare(self.term(left, enumeration), *relation, self.term(right, enumeration))
    }

    fn term(&self, term: &Term, enumeration: Option<&Enumeration>) -> Term {
        let variant = || {
            let (enumeration, index) =
                (enumeration?, usize::try_from(term.as_constant()?.to_i64()?).ok()?);
            Some(
                Var::int(
                    format!("{}.{}", enumeration.name, enumeration.variants.get(index)?).as_str(),
                )
                .into(),
            )
        };
        variant().unwrap_or_else(|| {
            term.map_children(|child| self.term(child, enumeration), |test| self.formula(test))
        })
    }
}
