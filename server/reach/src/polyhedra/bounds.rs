//! The range of a term over a set.

use hybrid_logic::{Budget, FormulaKind, Interval, Linear, Polyhedron, Term, Var};
use hybrid_numerics::Tape;

use super::Halt;
use super::condition::Compiler;

/// Exact, and then rounded outward, if the term is piecewise affine. `None` if it has no value there.
pub(super) fn range(
    term: &Term,
    set: &Polyhedron,
    compiler: &mut Compiler,
    budget: &Budget,
) -> Result<Option<Interval>, Halt> {
    if let Some(form) = compiler.layout.affine(term) {
        return Ok(Some(of_form(&form, set)));
    }
    let Some((test, then, otherwise)) = Term::from(Var::real("#value")).equals(term).split_piece()
    else {
        let axes =
            Vec::from_iter((0..set.dimension()).map(|axis| of_form(&Linear::unknown(axis), set)));
        return Ok(Tape::new(std::slice::from_ref(term), &compiler.layout.symbolic)
            .ranges(&axes)
            .pop());
    };
    let mut ranges = Vec::new();
    for (test, case) in [(test.clone(), then), (!test, otherwise)] {
        let FormulaKind::Compare(_, _, piece) = case.kind() else {
            return Ok(Some(Interval::ENTIRE));
        };
        for part in compiler.condition(&test, budget)?.restrict(set, budget)? {
            ranges.extend(range(piece, &part, compiler, budget)?);
        }
    }
    Ok(ranges.into_iter().reduce(Interval::hull))
}

fn of_form(form: &Linear<usize>, set: &Polyhedron) -> Interval {
    let least = |form| set.infimum(form).map_or(f64::NEG_INFINITY, |least| least.to_f64_bounds().0);
    Interval::new(least(form), -least(&-form))
}
