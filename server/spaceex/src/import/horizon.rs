//! `time-horizon` bounds each stay in a location.
//!
//! That is the total time if the system has no transition, or if its own clock ends every run by
//! then. Otherwise a clock, which every edge resets, is added.

use hybrid_logic::{Rational, Relation};

use super::system::{Automaton, Kind, Location, System};
use crate::expr::{Expr, Id};

/// Returns a warning if the check has no `within` to show the bound.
pub(super) fn bound(system: &mut System, horizon: Rational, initially: &[Expr]) -> Option<String> {
    let jumping: Vec<_> = system.automata.iter().filter(|one| !one.edges.is_empty()).collect();
    let mut ids = 0..system.symbols.len();
    if jumping.is_empty() || ids.any(|id| ends_runs_by(system, id, &horizon, initially)) {
        system.horizon = Some(horizon);
        return None;
    }
    let home = if let [only] = jumping.as_slice() { only.instance } else { 0 };
    let clock = system.add_symbol("stay", home, Kind::Clock);
    for automaton in system.automata.iter_mut().filter(|one| !one.edges.is_empty()) {
        let limit = Expr::Number(horizon.clone());
        automaton.invariant.push(Expr::compare(Expr::Variable(clock), Relation::Le, limit));
        for edge in &mut automaton.edges {
            edge.updates.push(Expr::compare(
                Expr::Primed(clock),
                Relation::Eq,
                Expr::Number(0.into()),
            ));
        }
    }
    let warning = format!(
        "the verdict is about the runs that stay in no location for longer than the time horizon, {horizon}"
    );
    system.stay_horizon = Some(horizon);
    Some(warning)
}

/// Whether a variable starts at 0, has rate 1, is never assigned, and must not pass the horizon.
fn ends_runs_by(system: &System, id: Id, horizon: &Rational, initially: &[Expr]) -> bool {
    let states = |conditions: &[Expr],
                  subject: Expr,
                  holds: &dyn Fn(Relation, Rational) -> bool| {
        let links = conditions.iter().flat_map(Expr::links);
        let mut turned = links
            .flat_map(|(left, link, right)| [(left, link, right), (right, link.flipped(), left)]);
        turned.any(|(left, link, right)| {
            *left == subject && system.value(right).is_some_and(|value| holds(link, value))
        })
    };
    let everywhere = |holds: &dyn Fn(&Location) -> bool| {
        system
            .automata
            .iter()
            .any(|one| one.locations.iter().all(|at| at.stops_time() || holds(at)))
    };
    let is_limit = |link, limit| matches!(link, Relation::Le | Relation::Lt) && limit <= *horizon;
    everywhere(&|at| {
        states(&at.flow, Expr::Primed(id), &|link, rate| link == Relation::Eq && rate.is_one())
    }) && everywhere(&|at| states(&at.invariant, Expr::Variable(id), &is_limit))
        && starts_at_zero(initially, &|conditions| {
            states(conditions, Expr::Variable(id), &|link, start| {
                link == Relation::Eq && start.is_zero()
            })
        })
        && !system.automata.iter().flat_map(Automaton::assigned).any(|assigned| assigned == id)
        && !(system.automata.iter().flat_map(|one| &one.locations).flat_map(|at| &at.definitions))
            .any(|(output, _)| *output == id)
}

/// Whether the conditions say so, or each case of one of them does.
fn starts_at_zero(conditions: &[Expr], says_so: &dyn Fn(&[Expr]) -> bool) -> bool {
    let in_each_case = |condition: &Expr| match condition {
        Expr::Or(cases) => cases.iter().all(|case| says_so(&case.clone().conjuncts())),
        _ => false,
    };
    says_so(conditions) || conditions.iter().any(in_each_case)
}
