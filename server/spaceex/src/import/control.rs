//! What a jump may not change: a `const`, and a variable whose controller does not assign it too.
//!
//! SpaceEx adds `x' == x` to such a jump, so that it is disabled wherever it would change `x`.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_logic::Relation;
use itertools::Itertools;

use super::system::{Edge, Kind, System};
use crate::expr::{Expr, Id};
use crate::message::Warnings;

/// For a label and a variable, the automata that assign it on some edge with that label.
type Assigners = BTreeMap<(Id, Id), BTreeSet<usize>>;

pub(super) fn enforce(system: &mut System, warnings: &mut Warnings) {
    let mut assigners = Assigners::new();
    for (index, automaton) in system.automata.iter().enumerate() {
        for edge in &automaton.edges {
            for key in edge.label.into_iter().cartesian_product(Vec::from_iter(edge.assigned())) {
                assigners.entry(key).or_default().insert(index);
            }
        }
    }
    for index in 0..system.automata.len() {
        let mut edges = std::mem::take(&mut system.automata[index].edges);
        for edge in &mut edges {
            let assigned = edge.assigned();
            for &id in &assigned {
                if let Some(cause) = why_fixed(system, &assigners, index, edge.label, id)
                    && forbid_change(edge, id)
                {
                    let name = system.dotted_name(id);
                    let message = format!("this transition is disabled where it changes `{name}`");
                    warnings.insert(edge.place.says(format!("{message}, {cause}")));
                }
            }
            let Some(label) = edge.label else { continue };
            for (&(_, id), others) in assigners.range((label, 0)..(label + 1, 0)) {
                if !assigned.contains(&id)
                    && others.len() > 1
                    && system.symbols[id].controllers.contains(&index)
                    && why_fixed(system, &assigners, index, edge.label, id).is_none()
                {
                    let (next, now) = (Expr::Primed(id), Expr::Variable(id));
                    edge.updates.push(Expr::compare(next, Relation::Eq, now));
                    warnings.insert(edge.place.says(format!(
                        "this transition keeps `{}`, so it cannot join one that changes it",
                        system.dotted_name(id)
                    )));
                }
            }
        }
        system.automata[index].edges = edges;
    }
}

/// Why no jump of an automaton with this label can change a variable.
fn why_fixed(
    system: &System,
    assigners: &Assigners,
    automaton: usize,
    label: Option<Id>,
    id: Id,
) -> Option<String> {
    let instance = |index: usize| &system.instances[system.automata[index].instance];
    let declares = |index, label| instance(index).params.values().contains(&Expr::Variable(label));
    let takes_part =
        |&&index: &&usize| index == automaton || label.is_some_and(|label| declares(index, label));
    let assigns =
        |&&index: &&usize| label.is_none_or(|label| assigners[&(label, id)].contains(&index));
    let controllers = &system.symbols[id].controllers;
    let mut moving = controllers.iter().filter(takes_part).peekable();
    if system.symbols[id].kind == Kind::Steady {
        Some("which is a `const`".into())
    } else if moving.peek().is_none() {
        let name = &instance(*controllers.first()?).name;
        Some(format!("which only another automaton controls, `{name}`"))
    } else {
        let name = &instance(*moving.find(|index| !assigns(index))?).name;
        Some(format!("which `{name}` controls, and keeps on this label"))
    }
}

/// Makes a guard of what the edge asks of a next value. Says whether that asks anything.
fn forbid_change(edge: &mut Edge, id: Id) -> bool {
    let kept = |node: &Expr| (*node == Expr::Primed(id)).then_some(Expr::Variable(id));
    let (mut guard, mut is_restricted) = (vec![edge.guard.clone()], false);
    for written in std::mem::take(&mut edge.updates) {
        let update = written.replace(&kept);
        if !written.primed().contains(&id) {
            edge.updates.push(written);
        } else if update.as_equation().is_none_or(|(left, right)| left != right) {
            is_restricted = true;
            if update.primed().is_empty() { guard.push(update) } else { edge.updates.push(update) }
        }
    }
    edge.guard = Expr::all(guard);
    is_restricted
}
