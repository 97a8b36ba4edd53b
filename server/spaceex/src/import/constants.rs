//! A `const` that `initially` gives a value or a range becomes a constant of the file.

use std::collections::BTreeMap;

use hybrid_logic::Relation;

use super::system::{Kind, System};
use crate::expr::Expr;

/// Returns the initial conditions that are left.
pub(super) fn settle(system: &mut System, initially: Vec<Expr>) -> Vec<Expr> {
    stop_rates(system);
    let open = |system: &System, expr: &Expr| match *expr {
        Expr::Variable(id) if system.symbols[id].kind == Kind::Steady => Some(id),
        _ => None,
    };
    let split = |condition: Expr| {
        let links = condition.links();
        if !links
            .iter()
            .any(|(left, _, right)| open(system, left).or(open(system, right)).is_some())
        {
            return vec![condition];
        }
        links
            .into_iter()
            .map(|(left, link, right)| Expr::compare(left.clone(), link, right.clone()))
            .collect()
    };
    let mut conditions: Vec<Expr> = initially.into_iter().flat_map(split).collect();
    // The condition as `constant relation bound`, with the number that the bound is.
    let as_bound = |system: &System, condition: &Expr| {
        let (left, relation, right) = *condition.links().first()?;
        [(left, relation, right), (right, relation.flipped(), left)].into_iter().find_map(
            |(subject, relation, bound)| {
                Some((open(system, subject)?, relation, bound.clone(), system.value(bound)?))
            },
        )
    };
    loop {
        let before = conditions.len();
        conditions.retain(|condition| {
            let Some((id, Relation::Eq, written, value)) = as_bound(system, condition) else {
                return true;
            };
            system.symbols[id].kind = Kind::Known(written, value);
            false
        });
        if conditions.len() == before {
            break;
        }
    }
    let (mut lower, mut upper) = (BTreeMap::new(), BTreeMap::new());
    for (index, condition) in conditions.iter().enumerate() {
        match as_bound(system, condition) {
            Some((id, Relation::Ge, written, value)) => lower.insert(id, (index, written, value)),
            Some((id, Relation::Le, written, value)) => upper.insert(id, (index, written, value)),
            _ => None,
        };
    }
    for (id, (first, from, low)) in lower {
        if let Some((second, to, high)) = upper.remove(&id).filter(|(.., high)| low <= *high) {
            system.symbols[id].kind =
                if low == high { Kind::Known(from, low) } else { Kind::Ranged(from, to) };
            (conditions[first], conditions[second]) = (Expr::Truth(true), Expr::Truth(true));
        }
    }
    Expr::all(conditions).conjuncts()
}

/// The rate of a `const` is 0, whatever a flow says.
fn stop_rates(system: &mut System) {
    let zero = Expr::Number(0.into());
    let stopped = |node: &Expr| match node {
        Expr::Primed(id) if system.symbols[*id].kind == Kind::Steady => Some(zero.clone()),
        _ => None,
    };
    for location in system.automata.iter_mut().flat_map(|automaton| &mut automaton.locations) {
        let flow = location.flow.iter().map(|part| part.replace(&stopped));
        location.flow = flow.filter(|part| part.as_equation() != Some((&zero, &zero))).collect();
    }
}
