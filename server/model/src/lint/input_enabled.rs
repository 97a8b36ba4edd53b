//! `input-not-enabled`: an input action that some location or state refuses.

use hybrid_core::deep;
use hybrid_logic::Formula;

use super::enabled;
use crate::design::{Automaton, Block, Body, Direction, Part, Shape, Unknowns};
use crate::{Code, Diagnostic, Report};

pub(super) fn check(
    block: &Block,
    automaton: &Automaton,
    unknowns: &Unknowns,
    report: &mut Report,
) {
    for action in
        automaton.actions.values().filter(|action| action.direction == Some(Direction::Input))
    {
        for (index, location) in automaton.locations.iter().enumerate() {
            let nested = location.contains.as_ref();
            if location.ignored.iter().any(|(ignored, _)| *ignored == action.name)
                || nested.is_some_and(|part| part.interface.actions.contains_key(&action.name))
            {
                continue;
            }
            let edges = automaton.edges_from(index).filter(|edge| edge.action == Some(action.name));
            let has_edges = edges.clone().next().is_some();
            let waits = nested.is_some_and(|part| !is_always_final(part));
            let refused = match waits {
                true => Some(true.into()),
                false => enabled::none_of(edges.clone().map(|edge| enabled::edge(automaton, edge))),
            };
            let refused =
                refused.map(|refused: Formula| enabled::states_of(automaton, index) & refused);
            report.suspect(refused, &block.variables, unknowns, || {
                let until =
                    if waits && has_edges { " until its substructure is final" } else { "" };
                let place = location.name.unwrap_or(block.name);
                let message =
                    format!("`{place}` refuses the input action `{}`{until}", action.name);
                let fault = Diagnostic::error(Code::InputNotEnabled, location.span, message)
                    .related(action.span, "an input action must always be accepted")
                    .hint(format!("add an edge on it, or `ignore {};`", action.name));
                edges.fold(fault, |fault, edge| {
                    fault.related(edge.span, "this edge does not always take it")
                })
            });
        }
    }
}

fn is_always_final(part: &Part) -> bool {
    deep(|| match &part.shape {
        Shape::Block(block) => matches!(&block.body, Body::Automaton(automaton)
            if automaton.locations.iter().all(|at| at.terminal.is_true() && at.contains.iter().all(is_always_final))),
        shape => shape.children().iter().all(is_always_final),
    })
}
