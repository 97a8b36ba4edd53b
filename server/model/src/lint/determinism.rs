//! `entry-overlap` in a `deterministic` automaton, mode or agent.

use hybrid_logic::{Budget, Formula, is_satisfiable};
use hybrid_syntax::ast::Span;
use itertools::Itertools;

use super::enabled;
use crate::design::{Automaton, Block, Guard, Mode, Unknowns};
use crate::{Code, Diagnostic, Report};

pub(super) fn of_automaton(
    block: &Block,
    automaton: &Automaton,
    unknowns: &Unknowns,
    report: &mut Report,
) {
    for (index, location) in automaton.locations.iter().enumerate() {
        let edges = automaton.edges_from(index).collect_vec();
        for (first, second) in edges.iter().tuple_combinations() {
            if first.action != second.action || exclude(&first.guard, &second.guard) {
                continue;
            }
            let both = enabled::edge(automaton, first).zip(enabled::edge(automaton, second));
            let both =
                both.map(|(first, second)| enabled::states_of(automaton, index) & first & second);
            let on = first.action.map_or(String::new(), |action| format!(" on `{action}`"));
            let place = format!("`{}`{on}", location.name.unwrap_or(block.name));
            report.suspect(both, &block.variables, unknowns, || {
                overlap(block, &place, first.span, second.span)
            });
        }
    }
}

pub(super) fn of_mode(block: &Block, mode: &Mode, unknowns: &Unknowns, report: &mut Report) {
    for (first, second) in mode.edges.iter().tuple_combinations() {
        if first.source != second.source || exclude(&first.guard, &second.guard) {
            continue;
        }
        let both = enabled::mode_edge(mode, first).zip(enabled::mode_edge(mode, second));
        let place = format!("`{}`", mode.port_name(first.source));
        let both: Option<Formula> = both.map(|(first, second)| first & second);
        report.suspect(both, &block.variables, unknowns, || {
            overlap(block, &place, first.span, second.span)
        });
    }
}

/// Whether the guards alone show it, which needs no elimination.
fn exclude(first: &Guard, second: &Guard) -> bool {
    match (first, second) {
        (Guard::When(first), Guard::When(second)) => {
            is_satisfiable(&(first & second), &Budget::default()) == Some(false)
        }
        _ => first != second,
    }
}

fn overlap(block: &Block, place: &str, first: Span, second: Span) -> Diagnostic {
    let message =
        format!("`{}` is `deterministic`, but two edges from {place} both apply", block.name);
    Diagnostic::error(Code::EntryOverlap, second, message)
        .related(first, "the other edge")
        .hint("make the guards disjoint, or write `otherwise` for one of them")
}
