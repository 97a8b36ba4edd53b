//! Formulas as a user would write them, with the variants of enums in place of their indices.

use hybrid_logic::{Expr, Formula, FormulaKind, Relation, Sort, Term, TermKind, Var};

use crate::{Enumeration, Variable};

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
        let is_plain = |side: &Term| side.as_variable().is_some() || side.as_constant().is_some();
        let enumeration = self.enumeration_of(left).or(self.enumeration_of(right));
        let is_variant = |side: &Term| {
            is_plain(side)
                && (self.enumeration_of(side) == enumeration
                    || variant(side, enumeration).is_some())
        };
        let compares_variants = matches!(relation, Relation::Eq | Relation::Ne)
            && is_variant(left)
            && is_variant(right);
        let index = formula
            .variables()
            .into_iter()
            .find_map(|var| Some((var, self.enumeration_of(&var.into())?)));
        if let Some((var, enumeration)) = index.filter(|_| !compares_variants) {
            // Elimination leaves arithmetic on indices, which only a case for each variant can say.
            let case = |index: i64| {
                let value = Term::from(index);
                let there = formula.substitute(&[(var, value.clone().into())].into());
                (!there.is_false()).then(|| self.formula(&(Term::from(var).equals(&value) & there)))
            };
            return Formula::any((0..enumeration.variants.len() as i64).filter_map(case));
        }
        Formula::compare(self.term(left, enumeration), *relation, self.term(right, enumeration))
    }

    fn term(&self, term: &Term, enumeration: Option<&Enumeration>) -> Term {
        variant(term, enumeration).unwrap_or_else(|| {
            term.map_children(|child| self.term(child, enumeration), |test| self.formula(test))
        })
    }
}

fn variant(index: &Term, enumeration: Option<&Enumeration>) -> Option<Term> {
    let (enumeration, index) =
        (enumeration?, usize::try_from(index.as_constant()?.to_i64()?).ok()?);
    Some(
        Var::int(format!("{}.{}", enumeration.name, enumeration.variants.get(index)?).as_str())
            .into(),
    )
}
