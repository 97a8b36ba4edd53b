//! Which facts survive the passing of time. A fact is `g <= 0` or `g < 0`, or is about what stands
//! still.
//!
//! Two rules are used, one after the other. If the rates are Lipschitz, a polyhedron is kept when no
//! `g` rises on its own face (Nagumo). And whatever the rates are, facts are kept when, in a thin
//! layer at its surface, no `g` rises faster than in proportion to `|g|`, given all else that is
//! known to hold there: by Grönwall's inequality it then keeps its sign. What the flow's own
//! conditions enforce needs neither. A `g` that is not defined everywhere, such as a logarithm, is
//! kept only while other facts keep the run where it is smooth.

use hybrid_core::Flow;
use hybrid_logic::{Formula, FormulaKind, Rational, Relation, Term, Var};

use super::houdini::Location;
use super::logic::{Logic, surely};
use crate::analysis::algebra::{closure, free_of};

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
        let slope = flow.slope(&level);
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

    /// The states of the layer in which the level rises too fast. Any factor would be sound.
    fn crosses(&self, thickness: &Term) -> Formula {
        let (zero, factor) = (Term::zero(), Term::from(if self.is_strict { -1000 } else { 1000 }));
        let layer = match self.is_strict {
            true => self.level.at_least(&-thickness) & self.level.at_most(&zero),
            false => self.level.at_least(&zero),
        };
        // For a curved level, the factor would only make the question harder.
        let is_fast = self.level.linear().map(|_| self.slope.above(&(factor * &self.level)));
        layer & self.rises() & Formula::all(is_fast)
    }
}

/// Drops the facts that fail a test, which is given those that are left, until none does.
/// Returns those that were dropped.
fn sift(facts: &mut Vec<Fact>, passes: impl Fn(&Fact, &[Fact]) -> bool) -> Vec<Fact> {
    let (mut dropped, mut index, mut passed) = (Vec::new(), 0, 0);
    while passed < facts.len() {
        index %= facts.len();
        if passes(&facts[index], facts) {
            (index, passed) = (index + 1, passed + 1);
        } else {
            dropped.push(facts.remove(index));
            passed = 0;
        }
    }
    dropped
}

pub(super) fn preserved(location: &Location, logic: &Logic) -> Vec<Formula> {
    let Location { stay, facts, stored, .. } = location;
    let Some(flow) = &stay.flow else { return facts.clone() };
    // To the facts, any other variable is a signal from outside.
    let moves = |var: Var| stored.contains(&var) && flow.moves(var);
    let (moving, mut kept): (Vec<_>, Vec<_>) =
        facts.iter().cloned().partition(|fact| fact.mentions_any(moves));
    let domain = Formula::all(kept.clone())
        & &stay.invariant
        & &flow.throughout
        & &flow.before_end
        & &flow.constraint;
    if logic.excludes(&(&domain & Formula::all(moving.clone()))) {
        return facts.clone();
    }
    let closed = (&stay.invariant & &flow.throughout).total_part();
    let is_lipschitz = |fact: &Fact| {
        fact.level.linear().is_some()
            && !fact.slope.is_partial()
            && fact.slope.first_test().is_none()
    };
    let (mut flat, mut rest): (Vec<_>, Vec<_>) =
        moving.iter().filter_map(|fact| Fact::new(fact.clone(), flow)).partition(is_lipschitz);

    // A face need not lie in the domain, so only what does not depend on the position is assumed.
    let anywhere = free_of(&domain, moves);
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
        logic.excludes(&(fenced & &fact.gaps))
            && logic.excludes(&(&domain & near(|_| true) & fact.crosses(&thickness)))
    });
    kept.extend(rest.into_iter().map(|fact| fact.formula));
    let doubtful = moving.into_iter().filter(|fact| !kept.contains(fact)).collect();
    [kept, logic.consequences(&lasting, doubtful, surely)].concat()
}
