//! Where an edge is enabled, as far as its own block shows. `None` is a condition that could not be computed.

use hybrid_logic::{Budget, Expr, Formula, Substitution};

use crate::design::{Automaton, Edge, Guard, Mode, ModeEdge};

/// The invariant of a location, with its definitions as equations.
pub(super) fn states_of(automaton: &Automaton, location: usize) -> Formula {
    let levels = [&automaton.behaviour, &automaton.locations[location].behaviour];
    let defined = levels.iter().flat_map(|level| &level.definitions);
    let equations = defined.map(|definition| Expr::from(definition.var).equals(&definition.value));
    Formula::all(levels.iter().map(|level| level.invariant.clone()).chain(equations))
}

/// The invariant of a location, over the variables that it does not define.
fn invariant_of(automaton: &Automaton, location: usize) -> Formula {
    let levels = [&automaton.behaviour, &automaton.locations[location].behaviour];
    let defined = levels.iter().flat_map(|level| &level.definitions);
    let values: Substitution =
        defined.map(|definition| (definition.var, definition.value.clone())).collect();
    let mut invariant = &levels[0].invariant & &levels[1].invariant;
    // Bounded, because a circle of definitions is reported elsewhere and does not end.
    for _ in 0..values.len() {
        if invariant.size() > crate::limits::EXPRESSION_SIZE {
            break;
        }
        invariant = invariant.substitute(&values);
    }
    invariant
}

pub(super) fn edge(automaton: &Automaton, edge: &Edge) -> Option<Formula> {
    let own = |edge: &Edge| {
        let lands =
            edge.update.can_reach(&invariant_of(automaton, edge.target), &Budget::default())?;
        Some(edge.guard.condition() & lands)
    };
    let rivals = automaton.edges_from(edge.source).filter(|rival| rival.action == edge.action);
    unless_rivals(
        own(edge)?,
        &edge.guard,
        rivals.filter(|rival| rival.guard != Guard::Otherwise).map(own),
    )
}

pub(super) fn mode_edge(mode: &Mode, edge: &ModeEdge) -> Option<Formula> {
    let own = |edge: &ModeEdge| {
        Some(edge.guard.condition() & edge.update.can_reach(&true.into(), &Budget::default())?)
    };
    let rivals = mode.edges_from(edge.source).filter(|rival| rival.guard != Guard::Otherwise);
    unless_rivals(own(edge)?, &edge.guard, rivals.map(own))
}

fn unless_rivals(
    own: Formula,
    guard: &Guard,
    rivals: impl Iterator<Item = Option<Formula>>,
) -> Option<Formula> {
    match guard {
        Guard::When(_) => Some(own),
        Guard::Otherwise => Some(!Formula::any(rivals.collect::<Option<Vec<_>>>()?) & own),
    }
}

/// Where none of the edges is enabled.
pub(super) fn none_of(edges: impl Iterator<Item = Option<Formula>>) -> Option<Formula> {
    Some(!Formula::any(edges.collect::<Option<Vec<_>>>()?))
}
