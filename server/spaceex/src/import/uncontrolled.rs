//! A variable that no automaton controls may change in every jump that does not assign it.
//!
//! Most are inputs with one range everywhere, or outputs that are defined everywhere. The language
//! treats those alike already. The others are released on each edge.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::system::{Automaton, Kind, Location, System};
use crate::expr::{Expr, Id};

pub(super) fn release(system: &mut System) {
    let written: BTreeSet<Id> = system.automata.iter().flat_map(Automaton::written).collect();
    let is_uncontrolled = |id: Id| {
        system.symbols[id].kind == Kind::Continuous && system.symbols[id].controllers.is_empty()
    };
    let is_steady = |id: Id| system.symbols[id].kind != Kind::Continuous && !written.contains(&id);
    let has_one_range = |id: Id, automaton: &Automaton| {
        let range = |at: &Location| -> Vec<Expr> {
            at.invariant.iter().filter(|part| part.variables().contains(&id)).cloned().collect()
        };
        let is_input =
            |read: Id| is_steady(read) || (is_uncontrolled(read) && !written.contains(&read));
        automaton.locations.iter().map(range).all_equal()
            && range(&automaton.locations[0]).iter().flat_map(Expr::variables).all(is_input)
    };
    let read_by_outputs: BTreeSet<Id> = (system.automata.iter().flat_map(|one| &one.locations))
        .flat_map(|at| &at.definitions)
        .filter(|(output, _)| is_bounded(system, *output))
        .flat_map(|(_, value)| value.variables())
        .collect();
    let needs_release = |&id: &Id| {
        let defines = |at: &Location| at.definitions.iter().any(|(output, _)| *output == id);
        let is_output = system.automata.iter().any(|one| one.locations.iter().all(defines));
        let is_input = !written.contains(&id)
            && !read_by_outputs.contains(&id)
            && system.automata.iter().all(|one| has_one_range(id, one));
        !is_output && !is_input
    };
    let uncontrolled = (0..system.symbols.len()).filter(|id| is_uncontrolled(*id));
    let mut released = uncontrolled.filter(needs_release).collect_vec();
    // An input that shares a condition with a released variable must be able to move with it.
    while let Some(tied) = invariants(system).map(Expr::variables).find_map(|ids| {
        let is_left =
            |id: &Id| is_uncontrolled(*id) && !written.contains(id) && !released.contains(id);
        ids.iter().copied().find(is_left).filter(|_| released.iter().any(|id| ids.contains(id)))
    }) {
        released.push(tied);
    }
    for edge in system.automata.iter_mut().flat_map(|automaton| &mut automaton.edges) {
        let assigned = edge.assigned();
        edge.released = released.iter().copied().filter(|id| !assigned.contains(id)).collect();
    }
}

fn invariants(system: &System) -> impl Iterator<Item = &Expr> {
    system.automata.iter().flat_map(|one| &one.locations).flat_map(|at| &at.invariant)
}

/// Whether an invariant, another output or an assignment could ask something of an output.
fn is_bounded(system: &System, output: Id) -> bool {
    let locations = system.automata.iter().flat_map(|one| &one.locations);
    let values = locations.flat_map(|at| &at.definitions).map(|(_, value)| value);
    invariants(system).chain(values).any(|part| part.variables().contains(&output))
        || system.automata.iter().any(|one| one.assigned().contains(&output))
}
