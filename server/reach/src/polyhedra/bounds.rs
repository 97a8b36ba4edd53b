//! The ranges of the observed variables.

use std::collections::BTreeMap;

use hybrid_logic::{FormulaKind, Interval, Linear, Polyhedron, Term, Var};

use crate::analysis::ranges::Ranges;
use crate::automaton::{Automaton, Compiler, Result, State};

pub(super) fn observed<'a>(
    automaton: &mut Automaton,
    states: impl Iterator<Item = &'a State<Polyhedron>>,
) -> Result<BTreeMap<Var, Interval>> {
    let mut bounds = BTreeMap::<Var, Interval>::new();
    for (State { location, set }, var) in itertools::iproduct!(states, &automaton.query.observed) {
        let location = automaton.location(*location)?;
        let value = location.stay.value_of(*var).substitute(&location.values);
        if let Some(term) = value.as_term().filter(|_| location.stay.judged)
            && let Some(range) = range(term, set, &mut automaton.compiler)?
        {
            bounds.entry(*var).and_modify(|all| *all = all.hull(range)).or_insert(range);
        }
    }
    bounds.retain(|_, range| range.is_bounded());
    Ok(bounds)
}

/// Exact, and then rounded outward, if the term is piecewise affine. `None` if it has no value there.
fn range(term: &Term, set: &Polyhedron, compiler: &mut Compiler) -> Result<Option<Interval>> {
    if let Some(form) = compiler.layout.affine(term) {
        return Ok(Some(of_form(&form, set)));
    }
    let equation = Term::from(Var::real("#value")).equals(term);
    compiler.layout.require_tracked(&equation)?;
    let Some((test, then, otherwise)) = equation.split_piece() else {
        let sides = (0..set.dimension()).map(|axis| of_form(&Linear::unknown(axis), set));
        return Ok(Some(
            Ranges(compiler.layout.symbolic.iter().copied().zip(sides).collect()).of(term),
        ));
    };
    let mut ranges = Vec::new();
    for (test, case) in [(test.clone(), then), (!test, otherwise)] {
        let FormulaKind::Compare(_, _, piece) = case.kind() else {
            return Ok(Some(Interval::ENTIRE));
        };
        for part in compiler.condition(&test)?.restrict(set, &compiler.budget)? {
            ranges.extend(range(piece, &part, compiler)?);
        }
    }
    Ok(ranges.into_iter().reduce(Interval::hull))
}

fn of_form(form: &Linear<usize>, set: &Polyhedron) -> Interval {
    let least = |form| set.infimum(form).map_or(f64::NEG_INFINITY, |least| least.to_f64_bounds().0);
    Interval::new(least(form), -least(&-form))
}
