//! The topological closure of a formula, by its form.

use crate::{Formula, FormulaKind, Relation, Term, TermKind, Var};

/// Holds wherever the formula holds arbitrarily near, as the variables that `move` do. Nothing is
/// kept of the `rough` variables, whose values nearby say nothing of those here.
pub fn closure(formula: &Formula, moves: &dyn Fn(Var) -> bool, rough: &[Var]) -> Formula {
    Closure { moves, rough }.of(formula, true)
}

struct Closure<'a> {
    moves: &'a dyn Fn(Var) -> bool,
    rough: &'a [Var],
}

impl Closure<'_> {
    /// Of the formula if `positive`, and else of its negation.
    fn of(&self, formula: &Formula, positive: bool) -> Formula {
        match formula.kind() {
            FormulaKind::Not(inner) => self.of(inner, !positive),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let parts = parts.iter().map(|part| self.of(part, positive));
                if matches!(formula.kind(), FormulaKind::And(_)) == positive {
                    Formula::all(parts)
                } else {
                    Formula::any(parts)
                }
            }
            FormulaKind::Iff(left, right) => {
                let right = right.with_polarity(positive);
                self.of(&((left & &right) | (!left & !right)), true)
            }
            _ if formula.mentions_any(|var| self.rough.contains(&var)) => true.into(),
            FormulaKind::Compare(left, relation, right) if formula.mentions_any(self.moves) => {
                let weak = match if positive { *relation } else { relation.negated() } {
                    _ if !is_continuous(left) || !is_continuous(right) => return true.into(),
                    Relation::Ne => return true.into(),
                    Relation::Lt | Relation::Le => Relation::Le,
                    Relation::Gt | Relation::Ge => Relation::Ge,
                    Relation::Eq => Relation::Eq,
                };
                Formula::compare(left.clone(), weak, right.clone())
            }
            _ => formula.with_polarity(positive),
        }
    }
}

fn is_continuous(term: &Term) -> bool {
    !term.is_partial()
        && !matches!(term.kind(), TermKind::Ite(..))
        && term.children().all(is_continuous)
}
