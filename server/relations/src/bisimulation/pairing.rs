//! Which variable of the right side is which of the left. Both sides work on one valuation.

use std::collections::BTreeMap;

use hybrid_core::{Role, Variable};
use hybrid_logic::Var;
use itertools::Itertools;

use crate::tuning::MOST_PAIRINGS;

/// The common name of each variable of the right side.
pub(super) type Pairing = BTreeMap<Var, Var>;

fn is_akin(own: &Variable, other: &Variable) -> bool {
    own.var.sort == other.var.sort
        && own.is_visible() == other.is_visible()
        && (own.role == Role::Constant) == (other.role == Role::Constant)
}

/// How many of the last words of their names are the same, where a flattening writes `_` for `.`.
fn likeness(own: &Variable, other: &Variable) -> usize {
    let words = |variable: &Variable| variable.var.name.as_str().rsplit(['.', '_', '#']);
    let shared = words(own).zip(words(other)).take_while(|(own, other)| own == other).count();
    let short = |variable: &Variable| {
        variable.var.name.as_str().rsplit('.').next().map_or(0, |it| it.split(['_', '#']).count())
    };
    if own.var == other.var {
        usize::MAX
    } else if shared >= short(own).max(short(other)) {
        shared
    } else {
        0
    }
}

/// Variables are paired by name where that is unambiguous, and otherwise in every way, first in the
/// order of declaration. Also says whether these are all the ways.
pub(super) fn pairings(left: &[Variable], right: &[Variable]) -> (Vec<Pairing>, bool) {
    let (mut left, mut right) = (left.iter().collect_vec(), right.iter().collect_vec());
    let mut named = Pairing::new();
    let best = |own: &Variable, others: &[&Variable]| {
        let scores =
            others.iter().map(|other| if is_akin(own, other) { likeness(own, other) } else { 0 });
        let top =
            scores.enumerate().filter(|(_, score)| *score > 0).max_set_by_key(|(_, score)| *score);
        top.into_iter().exactly_one().ok().map(|(index, _)| index)
    };
    while let Some((own, other)) = (0..left.len()).find_map(|own| {
        best(left[own], &right)
            .filter(|other| best(right[*other], &left) == Some(own))
            .map(|other| (own, other))
    }) {
        named.insert(right.remove(other).var, left.remove(own).var);
    }
    // Each way is a list with an entry for each of the right side's variables that was dealt with.
    let mut ways: Vec<Vec<Option<&Variable>>> = vec![Vec::new()];
    let mut are_all = true;
    for (index, own) in right.iter().enumerate() {
        let rivals = right[index..].iter().filter(|other| is_akin(own, other)).count();
        let extended = ways.iter().flat_map(|way| {
            let is_free = |other: &&&Variable| {
                is_akin(own, other) && !way.iter().flatten().any(|it| it.var == other.var)
            };
            let free = left.iter().filter(is_free).map(|other| Some(*other)).collect_vec();
            let alone = (free.len() < rivals).then_some(None);
            free.into_iter().chain(alone).map(|partner| [&way[..], &[partner]].concat())
        });
        ways = extended.take(MOST_PAIRINGS + 1).collect();
        are_all &= ways.len() <= MOST_PAIRINGS;
    }
    let pairing = |way: Vec<Option<&Variable>>| {
        let apart = |own: Var| Var::new(format!("{}#right", own.name).as_str(), own.sort);
        let rest = right
            .iter()
            .zip(way)
            .map(|(own, partner)| (own.var, partner.map_or(apart(own.var), |it| it.var)));
        named.clone().into_iter().chain(rest).collect()
    };
    (ways.into_iter().map(pairing).collect(), are_all)
}
