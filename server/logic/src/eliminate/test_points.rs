//! Eliminates a real whose coefficients are not constant, by virtual substitution.
//!
//! If the comparisons are affine in the variable and have a solution, then they have one far to the
//! left, at a root of one of them, or just right of a root (Loos and Weispfenning, "Applying linear
//! quantifier elimination").

use crate::polynomial::Polynomial;
use crate::{Formula, Relation, Sort, Term, Var};

/// `slope * var + rest relation 0`
struct Line {
    slope: Polynomial,
    rest: Polynomial,
    relation: Relation,
}

/// `None` unless all the comparisons are affine in `var`.
pub(super) fn eliminate(var: Var, comparisons: &[Formula]) -> Option<Formula> {
    if var.sort != Sort::Real {
        return None;
    }
    let (key, mut lines, mut others) = (Term::from(var), Vec::new(), Vec::new());
    for comparison in comparisons {
        if !comparison.mentions(var) {
            others.push(comparison.clone());
            continue;
        }
        let (form, relation) = comparison.against_zero()?;
        let (slope, rest) = form.affine_in(&key)?;
        if slope.mentions(var) || rest.mentions(var) {
            return None;
        }
        lines.push(Line { slope, rest, relation });
    }
    let far_left = lines.iter().map(|line| leading(&-&line.slope, &line.rest, line.relation));
    let mut cases = vec![Formula::all(far_left)];
    for root in &lines {
        for is_rising in [true, false] {
            let relation = if is_rising { root.relation } else { root.relation.flipped() };
            if matches!(relation, Relation::Le | Relation::Lt) {
                continue;
            }
            let sign = root.slope.compared(if is_rising { Relation::Gt } else { Relation::Lt });
            let tests = lines.iter().map(|line| at_root(line, root, is_rising));
            cases.push(Formula::all([sign].into_iter().chain(tests)));
        }
    }
    Some(Formula::all(others) & Formula::any(cases))
}

fn at_root(line: &Line, root: &Line, is_rising: bool) -> Formula {
    let scaled = &line.rest.times(&root.slope) - &line.slope.times(&root.rest);
    let value = if is_rising { scaled } else { -&scaled };
    match root.relation.holds(std::cmp::Ordering::Equal) {
        true => value.compared(line.relation),
        false => leading(&value, &line.slope, line.relation),
    }
}

/// Compares with zero a number that has the sign of `first` or, if that is zero, of `second`.
fn leading(first: &Polynomial, second: &Polynomial, relation: Relation) -> Formula {
    let decides = match relation {
        Relation::Eq => false.into(),
        Relation::Ne => first.compared(Relation::Ne),
        Relation::Lt | Relation::Le => first.compared(Relation::Lt),
        Relation::Gt | Relation::Ge => first.compared(Relation::Gt),
    };
    decides | (first.compared(Relation::Eq) & second.compared(relation))
}
