//! Formulas in SpaceEx's terms: comparisons of reals, joined by `&` and `|`.

use std::collections::BTreeMap;

use hybrid_core::Unsupported;
use hybrid_logic::{Formula, FormulaKind, Function, Relation, Term, TermKind, Var, Version};
use itertools::Itertools;

const MAX_CASES: usize = 4_096;
/// Of a formula with its `if`, `abs`, `min` and `max` written as cases.
const MAX_SIZE: usize = 1_000_000;
/// SpaceEx has no name for it.
pub(super) const PI: &str = "3.14159265358979323846";

/// Without truth variables, negations, `!=` or case distinctions in terms. A truth value is 0 or 1.
pub(super) fn plain(formula: &Formula) -> Result<Formula, Unsupported> {
    Plain { work: 0 }.of(formula, true)
}

struct Plain {
    work: usize,
}

impl Plain {
    fn of(&mut self, formula: &Formula, positive: bool) -> Result<Formula, Unsupported> {
        hybrid_core::deep(|| match formula.kind() {
            FormulaKind::Constant(truth) => Ok((*truth == positive).into()),
            FormulaKind::Variable(var) => Ok(number(*var).equals(&i64::from(positive).into())),
            FormulaKind::Not(inner) => self.of(inner, !positive),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let parts: Vec<_> =
                    parts.iter().map(|part| self.of(part, positive)).try_collect()?;
                let is_conjunction = matches!(formula.kind(), FormulaKind::And(_)) == positive;
                Ok(if is_conjunction { Formula::all(parts) } else { Formula::any(parts) })
            }
            FormulaKind::Iff(left, right) => self.cases(left, right, &!right, positive),
            FormulaKind::Compare(left, relation, right) => {
                self.work += formula.size();
                if self.work > MAX_SIZE {
                    return Err(too_many_cases());
                } else if let Some((test, then, otherwise)) = formula.split_piece() {
                    return self.cases(&test, &then, &otherwise, positive);
                }
                Ok(match if positive { *relation } else { relation.negated() } {
                    Relation::Ne => left.below(right) | left.above(right),
                    relation => Formula::compare(left.clone(), relation, right.clone()),
                })
            }
        })
    }

    fn cases(
        &mut self,
        test: &Formula,
        then: &Formula,
        otherwise: &Formula,
        positive: bool,
    ) -> Result<Formula, Unsupported> {
        let first = self.of(test, true)? & self.of(then, positive)?;
        Ok(first | (self.of(test, false)? & self.of(otherwise, positive)?))
    }
}

/// The number that stands for a variable of any sort.
pub(super) fn number(var: Var) -> Term {
    Var { sort: hybrid_logic::Sort::Real, ..var }.into()
}

fn too_many_cases() -> Unsupported {
    Unsupported("SpaceEx has no `if`, `abs`, `min` or `max`, and no `or` in a guard; written out, a condition here has too many cases".into())
}

/// The conjunctions whose disjunction a plain formula is.
pub(super) fn cases(formula: &Formula) -> Result<Vec<Formula>, Unsupported> {
    let all: Vec<Formula> = match formula.kind() {
        FormulaKind::Or(parts) => parts.iter().map(cases).flatten_ok().try_collect()?,
        FormulaKind::And(parts) => {
            let factors: Vec<_> = parts.iter().map(cases).try_collect()?;
            if factors.iter().map(Vec::len).fold(1, usize::saturating_mul) > MAX_CASES {
                return Err(too_many_cases());
            }
            factors.into_iter().multi_cartesian_product().map(Formula::all).collect()
        }
        _ => vec![formula.clone()],
    };
    Ok(all.into_iter().filter(|case| !case.is_false()).collect())
}

/// Writes a plain formula. Rates and next values are both primed.
pub(super) fn written(formula: &Formula, names: &BTreeMap<hybrid_logic::Name, String>) -> String {
    let renamed = |var: Var| {
        let plain =
            Var::new(names.get(&var.name).map_or(var.name.as_str(), String::as_str), var.sort);
        if matches!(var.version, Version::Rate | Version::Next) { plain.next() } else { plain }
    };
    let enclosed = |part: &Formula| match part.kind() {
        FormulaKind::And(_) | FormulaKind::Or(_) => format!("({})", written(part, names)),
        _ => written(part, names),
    };
    match formula.kind() {
        FormulaKind::And(parts) => parts.iter().map(enclosed).join(" & "),
        FormulaKind::Or(parts) => parts.iter().map(enclosed).join(" | "),
        FormulaKind::Compare(left, relation, right) => {
            let [left, right] = [left, right].map(|side| respelt(&side.map_vars(renamed)));
            format!("{left} {relation} {right}")
        }
        _ => formula.to_string(),
    }
}

/// Puts a symbol, named by the text that SpaceEx needs, in the place of what it would misread.
fn respelt(term: &Term) -> Term {
    let inner = hybrid_core::deep(|| term.map_children(respelt, Formula::clone));
    let text = match inner.kind() {
        TermKind::Pi => PI.into(),
        TermKind::Power(..) | TermKind::RealPower(..) => format!("({inner})"),
        TermKind::Apply(Function::Ln, argument) => format!("log({argument})"),
        _ => return inner,
    };
    Var::real(text.as_str()).into()
}
