//! An equation in an invariant defines a variable that has no rate there.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_logic::{Linear, Rational};

use super::system::{Automaton, Kind, System};
use crate::expr::{Expr, Id};

pub(super) fn define(system: &mut System) {
    let moved: Vec<_> = system.automata.iter().map(Automaton::moved).collect();
    let mut definers = BTreeMap::new();
    let mut reads: BTreeMap<Id, BTreeSet<Id>> = BTreeMap::new();
    for automaton in 0..system.automata.len() {
        for index in 0..system.automata[automaton].locations.len() {
            let location = &system.automata[automaton].locations[index];
            let (mut governed, mut kept, mut definitions) =
                (location.moved(), Vec::new(), Vec::new());
            for condition in &location.invariant {
                let is_output = |(id, value): &(Id, Expr)| {
                    let mut movers = (0..moved.len()).filter(|other| moved[*other].contains(id));
                    // `t == 0`, of a variable that has a rate elsewhere, is a test.
                    let is_test = location.stops_time() || system.value(value).is_some();
                    system.symbols[*id].kind == Kind::Continuous
                        && !governed.contains(id)
                        && movers.all(|mover| mover == automaton && !is_test)
                        && definers.get(id).is_none_or(|definer| *definer == automaton)
                        && !depends_on(&reads, value.variables(), *id)
                };
                let solutions = solutions(system, condition).filter(is_output);
                match solutions.min_by_key(|(id, _)| moved[automaton].contains(id)) {
                    Some((id, value)) => {
                        governed.insert(id);
                        definers.insert(id, automaton);
                        reads.entry(id).or_default().extend(value.variables());
                        definitions.push((id, value));
                    }
                    None => kept.push(condition.clone()),
                }
            }
            let location = &mut system.automata[automaton].locations[index];
            (location.invariant, location.definitions) = (kept, definitions);
        }
    }
}

fn depends_on(reads: &BTreeMap<Id, BTreeSet<Id>>, mut seen: BTreeSet<Id>, wanted: Id) -> bool {
    let mut pending: Vec<Id> = seen.iter().copied().collect();
    while let Some(id) = pending.pop() {
        pending.extend(reads.get(&id).into_iter().flatten().filter(|read| seen.insert(**read)));
    }
    seen.contains(&wanted)
}

/// The ways to solve an equation for one variable, the plainest first.
fn solutions(system: &System, condition: &Expr) -> impl Iterator<Item = (Id, Expr)> {
    let sides = condition
        .as_equation()
        .into_iter()
        .flat_map(|(left, right)| [(left, right), (right, left)]);
    let bare = sides.filter_map(|(side, value)| match side {
        Expr::Variable(id) => Some((*id, value.clone())),
        _ => None,
    });
    let difference = condition.as_equation().and_then(|(left, right)| {
        let leaf = |id| system.known(id).or_else(|| Some(Expr::symbol(id).into()));
        (left.term(&leaf)? - right.term(&leaf)?).linear()
    });
    let ids = condition.variables();
    let linear = ids.clone().into_iter().filter_map(move |id| {
        Some((id, written(&difference.as_ref()?.solved_for(&Expr::symbol(id))?, &ids)))
    });
    bare.chain(linear)
}

fn written(form: &Linear, ids: &BTreeSet<Id>) -> Expr {
    let times = |factor: &Rational, id: Id| match factor.abs() {
        size if size.is_one() => Expr::Variable(id),
        size => Expr::Product(vec![(false, Expr::Number(size)), (false, Expr::Variable(id))]),
    };
    let terms = ids.iter().filter_map(|&id| {
        let factor = form.coefficient(&Expr::symbol(id))?;
        Some((factor.is_negative(), times(factor, id)))
    });
    let mut parts: Vec<_> = terms.collect();
    if parts.is_empty() || !form.constant.is_zero() {
        parts.push((form.constant.is_negative(), Expr::Number(form.constant.abs())));
    }
    if let (true, first) = parts[0].clone() {
        parts[0] = (false, Expr::Negate(first.into()));
    }
    Expr::Sum(parts)
}
