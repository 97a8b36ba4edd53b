//! The body of one automaton.

use std::collections::BTreeSet;

use hybrid_logic::Relation;
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::layout::{comment, statement, wrapped};
use super::plan::Plan;
use super::scope::Scope;
use crate::expr::{Expr, Id};
use crate::import::system::{Edge, Kind, Location};

pub(super) fn body(plan: &Plan, index: usize, scope: &Scope) -> String {
    let (automaton, names) = (&plan.system.automata[index], &plan.locations[index]);
    let is_own = |id: &Id| {
        plan.system.symbols[*id].kind == Kind::Continuous && plan.writers[*id].contains(&index)
    };
    let governed = automaton.governed();
    let own = plan.inside[automaton.instance].iter().copied().filter(is_own);
    let (sometimes_free, always_free): (Vec<_>, Vec<_>) = own.partition(|id| governed.contains(id));
    let everywhere = statement(2, "init", &conditions(&automaton.initial, scope))
        + &statement(2, "inv", &conditions(&automaton.invariant, scope))
        + &statement(2, "flow", &always_free.iter().map(|id| any_rate(*id, scope)).collect_vec());
    let locations = automaton.locations.iter().zip(names);
    let locations =
        locations.map(|(at, name)| location(at, name, &sometimes_free, scope)).collect();
    let edges = automaton.edges.iter().map(|one| edge(one, names, scope)).collect();
    let sections = [declarations(plan, index, scope), everywhere, locations, edges];
    format!(" {{\n{}}}\n", sections.iter().filter(|section| !section.is_empty()).join("\n"))
}

fn declarations(plan: &Plan, index: usize, scope: &Scope) -> String {
    let instance = plan.system.automata[index].instance;
    let declared = plan.system.instances[instance].params.values().flat_map(Expr::variables);
    let ids: IndexSet<Id> = declared.chain(plan.inside[instance].iter().copied()).collect();
    let mut groups: IndexMap<_, Vec<&str>> = IndexMap::new();
    for id in ids {
        let role = match plan.writers[id].as_slice() {
            writers if !writers.contains(&index) => (0, "input"),
            _ if plan.is_hidden_at(id, instance) => (3, "var"),
            [_] => (1, "output"),
            _ => (2, "shared"),
        };
        let group = match plan.system.symbols[id].kind {
            Kind::Label => ((4, "action"), ""),
            Kind::Continuous => (role, ": real"),
            Kind::Clock => (role, ": clock"),
            Kind::Steady => (role, ": discrete real"),
            Kind::Known(..) | Kind::Ranged(..) => continue,
        };
        groups.entry(group).or_default().push(scope.name(id));
    }
    groups.sort_keys();
    let line = |(((_, role), ty), names): (_, Vec<&str>)| {
        wrapped(2, &format!("{role} {}{ty};", names.join(", "))) + "\n"
    };
    groups.into_iter().map(line).collect()
}

fn any_rate(id: Id, scope: &Scope) -> String {
    format!("der({}) == any", scope.name(id))
}

/// Joins `x >= a` and a following `x <= b`.
fn conditions(parts: &[Expr], scope: &Scope) -> Vec<String> {
    let joined = parts.iter().cloned().coalesce(|first, second| {
        match (first.links().as_slice(), second.links().as_slice()) {
            ([(x, Relation::Ge, low)], [(same, Relation::Le, high)])
                if x == same && low == high =>
            {
                Ok(Expr::compare((*x).clone(), Relation::Eq, (*low).clone()))
            }
            ([(x, Relation::Ge, low)], [(same, Relation::Le, high)]) if x == same => {
                Ok(Expr::Compare([*low, *x, *high].map(Expr::clone).into(), vec![Relation::Le; 2]))
            }
            _ => Err((first, second)),
        }
    });
    joined.map(|part| part.written(scope)).collect()
}

fn location(at: &Location, name: &str, sometimes_free: &[Id], scope: &Scope) -> String {
    let mut flow = conditions(&at.flow, &scope.for_flows());
    if !at.stops_time() {
        let governed = at.governed();
        flow.extend(
            sometimes_free
                .iter()
                .filter(|id| !governed.contains(id))
                .map(|id| any_rate(*id, scope)),
        );
    }
    let definitions = at
        .definitions
        .iter()
        .map(|(id, value)| format!("{} = {}", scope.name(*id), value.written(scope)));
    let initial = match &at.initial {
        Expr::Truth(false) => String::new(),
        Expr::Truth(true) => "    init;\n".into(),
        condition => statement(4, "init", &conditions(&condition.clone().conjuncts(), scope)),
    };
    let body = initial
        + &statement(4, "inv", &conditions(&at.invariant, scope))
        + &statement(4, "define", &definitions.collect_vec())
        + &statement(4, "flow", &flow);
    let text = match body.lines().map(str::trim).join(" ") {
        line if line.is_empty() => format!("  location {name};\n"),
        line if line.len() + name.len() < 84 => format!("  location {name} {{ {line} }}\n"),
        _ => format!("  location {name} {{\n{body}  }}\n"),
    };
    comment(2, "///", &at.note) + &text
}

fn edge(edge: &Edge, locations: &[String], scope: &Scope) -> String {
    let mut text = format!("edge {} -> {}", locations[edge.source], locations[edge.target]);
    if edge.urgent {
        text += " urgent";
    }
    if let Some(label) = edge.label {
        text += &format!(" on {}", scope.name(label));
    }
    if edge.guard != Expr::Truth(true) {
        text += &format!(" when {}", edge.guard.written(scope));
    }
    let mut assigned = BTreeSet::new();
    let updates = edge.updates.iter().map(|update| match update.as_equation() {
        Some((Expr::Primed(id), value)) if value.primed().is_empty() && assigned.insert(*id) => {
            format!("{} := {}", scope.name(*id), value.written(scope))
        }
        _ => update.written(scope),
    });
    let released = edge.released.iter().map(|id| format!("{} := any", scope.name(*id)));
    text += &super::enclosed(" do ", updates.chain(released), ";");
    if !text.ends_with(';') {
        text.push(';');
    }
    comment(2, "//", &edge.note) + &wrapped(2, &text) + "\n"
}
