//! Deals the conjuncts of `initially` out to the automata.
//!
//! One that concerns a single automaton goes to it. The others go to an added automaton,
//! `Initially`, so that the instances of one component stay alike.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_logic::Relation;
use indexmap::IndexMap;
use itertools::Itertools;

use super::system::{Automaton, Body, Instance, Kind, System};
use crate::expr::{Expr, Id};

pub(super) fn distribute(system: &mut System, initially: Vec<Expr>) {
    let used = system.automata.iter().map(|automaton| system.used_by(automaton)).collect_vec();
    let written = system.automata.iter().map(Automaton::written).collect_vec();
    let mut common = Vec::new();
    for condition in initially {
        let Some(index) = concerned(system, &condition, &used, &written) else {
            common.push(condition);
            continue;
        };
        let automaton = &mut system.automata[index];
        if condition.automata().is_empty() {
            automaton.initial.push(condition);
            continue;
        }
        for (here, location) in automaton.locations.iter_mut().enumerate() {
            let decided = condition.replace(&|node| match node {
                Expr::At(_, there) => Some(Expr::Truth(*there == here)),
                _ => None,
            });
            location.initial = Expr::all([location.initial.clone(), decided]);
        }
    }
    let common = without_locations(system, common);
    // A variable that only the configuration mentions needs an automaton to declare it.
    let is_orphan = |id: &Id| !system.is_constant(*id) && used.iter().all(|ids| !ids.contains(id));
    let orphans = system.forbidden.variables().into_iter().filter(is_orphan);
    let params: IndexMap<_, _> =
        orphans.map(|id| (system.dotted_name(id), Expr::Variable(id))).collect();
    let instance = system.instances.len();
    if let Body::Network(children) = &mut system.instances[0].body
        && !(common.is_empty() && params.is_empty())
    {
        children.push(instance);
        system.instances.push(Instance {
            name: "Initially".into(),
            component: "Initially".into(),
            note: vec!["The initial conditions that concern more than one automaton.".into()],
            parent: Some(0),
            params,
            body: Body::Automaton(system.automata.len()),
        });
        system.automata.push(Automaton { instance, initial: common, ..Automaton::default() });
    }
}

fn concerned(
    system: &System,
    condition: &Expr,
    used: &[BTreeSet<Id>],
    written: &[BTreeSet<Id>],
) -> Option<usize> {
    let mut ids = condition.variables();
    ids.retain(|id| !system.is_constant(*id));
    let asked = condition.automata();
    let fits = |&index: &usize| {
        let instance = system.automata[index].instance;
        let component = &system.instances[instance].component;
        let is_personal = !asked.is_empty()
            || ids.iter().any(|id| system.symbols[*id].home == instance)
            || system.instances.iter().filter(|other| other.component == *component).count() == 1;
        ids.is_subset(&used[index]) && asked.iter().all(|other| *other == index) && is_personal
    };
    (0..system.automata.len()).filter(fits).min_by_key(|index| ids.is_disjoint(&written[*index]))
}

/// Lets a variable tell the number of the initial location of each automaton that is asked for.
fn without_locations(system: &mut System, conditions: Vec<Expr>) -> Vec<Expr> {
    let is_numbered = |id, index: usize| {
        Expr::compare(Expr::Variable(id), Relation::Eq, Expr::Number((index + 1).into()))
    };
    let mut markers = BTreeMap::new();
    for automaton in conditions.iter().flat_map(Expr::automata).unique() {
        let id =
            system.add_symbol("first_location", system.automata[automaton].instance, Kind::Steady);
        system.symbols[id].controllers.push(automaton);
        for (index, location) in system.automata[automaton].locations.iter_mut().enumerate() {
            location.initial = Expr::all([location.initial.clone(), is_numbered(id, index)]);
        }
        markers.insert(automaton, id);
    }
    let numbered = |node: &Expr| match node {
        Expr::At(automaton, location) => Some(is_numbered(markers[automaton], *location)),
        _ => None,
    };
    conditions.iter().map(|condition| condition.replace(&numbered)).collect()
}
