//! Which facts survive the passing of time. A fact is `g <= 0` or `g < 0`, or is about what stands
//! still.
//!
//! Two rules are used, one after the other. If the rates are Lipschitz, a polyhedron is kept when no
//! `g` rises on its own face (Nagumo). And whatever the rates are, facts are kept when no `g` rises
//! in a thin layer outside its surface, given all else that is known to hold there. What the
//! flow's own conditions enforce needs neither. A `g` that is not defined everywhere, such as a
//! logarithm, is kept only while other facts keep the run where it is smooth.

use hybrid_core::{Flow, Role, Stay, Variable};
use hybrid_logic::{Formula, FormulaKind, Rational, Relation, Term, Var};
use itertools::Itertools;

use super::{Logic, surely};
use crate::analysis::algebra::closure;

struct Fact {
    formula: Formula,
    level: Term,
    is_strict: bool,
    slope: Term,
    /// Where the level or its slope is undefined, though the rates are not.
    gaps: Formula,
}

impl Fact {
    fn new(formula: Formula, flow: &Flow) -> Option<Self> {
        let FormulaKind::Compare(left, relation, right) = formula.kind() else { return None };
        let level = match relation {
            Relation::Lt | Relation::Le => left - right,
            Relation::Gt | Relation::Ge => right - left,
            Relation::Eq | Relation::Ne => return None,
        };
        let slope = level.derivative_along(&|var| flow.rate_of(var));
        // Multiplied out, what is conserved cancels.
        let slope = if level.linear().is_some() { slope } else { slope.polynomial().to_term() };
        let is_strict = matches!(relation, Relation::Lt | Relation::Gt);
        let hazards = [level.hazards(), level.time_derivative().hazards()].concat();
        let gaps = Formula::any(hazards.into_iter().map(|hazard| hazard.undefined_when));
        level.first_test().is_none().then_some(Self { formula, level, is_strict, slope, gaps })
    }

    fn rises(&self) -> Formula {
        self.slope.above(&Term::zero())
    }
}

/// Strikes out the facts that fail a test, which is given those that are left, until none does.
/// Returns those that were struck out.
fn sift(facts: &mut Vec<Fact>, passes: impl Fn(&Fact, &[Fact]) -> bool) -> Vec<Fact> {
    let (mut struck, mut index, mut passed) = (Vec::new(), 0, 0);
    while passed < facts.len() {
        index %= facts.len();
        if passes(&facts[index], facts) {
            (index, passed) = (index + 1, passed + 1);
        } else {
            struck.push(facts.remove(index));
            passed = 0;
        }
    }
    struck
}

pub(super) fn preserved(
    variables: &[Variable],
    stay: &Stay,
    facts: Vec<Formula>,
    logic: &Logic,
) -> Vec<Formula> {
    let Some(flow) = &stay.flow else { return facts };
    let is_input =
        |var: Var| variables.iter().any(|known| known.var == var && known.role == Role::Input);
    let moves = |var: Var| !is_input(var) && !flow.rate_of(var).is_zero() && var == var.now();
    let (moving, mut kept): (Vec<_>, Vec<_>) =
        facts.iter().cloned().partition(|fact| fact.mentions_any(moves));
    let domain = Formula::all(kept.clone())
        & &stay.invariant
        & &flow.throughout
        & &flow.before_end
        & &flow.constraint;
    if logic.excludes(&(&domain & Formula::all(moving.clone()))) {
        return facts;
    }
    let closed = (&stay.invariant & &flow.throughout).total_part();
    let enforced = logic.consequences(&closed, moving.clone(), surely);
    let is_lipschitz = |fact: &Fact| {
        fact.level.linear().is_some()
            && !fact.slope.is_partial()
            && fact.slope.first_test().is_none()
    };
    let (mut flat, mut rest): (Vec<_>, Vec<_>) =
        moving.into_iter().filter_map(|fact| Fact::new(fact, flow)).partition(is_lipschitz);

    // A face need not lie in the domain, so only what does not depend on the position is assumed.
    let anywhere =
        Formula::all(domain.conjuncts().iter().filter(|part| !part.mentions_any(moves)).cloned());
    rest.extend(sift(&mut flat, |fact, all| {
        let inside = Formula::all(all.iter().map(|fact| closure(&fact.formula)));
        logic.excludes(&(&anywhere & inside & fact.level.equals(&Term::zero()) & fact.rises()))
    }));
    kept.extend(flat.into_iter().map(|fact| fact.formula));

    let lasting = Formula::all(kept.clone()) & &closed;
    let (domain, thickness) = (domain & &lasting, Term::from(Rational::new(1, 1_000_000_000)));
    sift(&mut rest, |fact, all| {
        let near = |is_wanted: fn(&&Fact) -> bool| {
            Formula::all(all.iter().filter(is_wanted).map(|fact| fact.level.at_most(&thickness)))
        };
        // Only what holds up to the last instant, and is itself defined, can keep a run from a gap.
        let fenced = &lasting & near(|fact| fact.gaps.is_false());
        let in_layer =
            fact.level.at_least(&if fact.is_strict { -&thickness } else { Term::zero() });
        logic.excludes(&(fenced & &fact.gaps))
            && logic.excludes(&(&domain & near(|_| true) & in_layer & fact.rises()))
    });
    kept.extend(rest.into_iter().map(|fact| fact.formula));
    kept.into_iter().chain(enforced).unique().collect()
}
