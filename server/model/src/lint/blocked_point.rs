//! `blocked-point`: a named point of a mode, where time cannot pass, with no edge to take.

use hybrid_core::Role;
use hybrid_logic::Formula;
use hybrid_syntax::ast::Span;

use super::enabled;
use crate::design::{Block, Mode, PointKind, Port, Unknowns};
use crate::{Code, Diagnostic, Report};

const DEFAULT_ENTRY: Port = Port { submode: None, point: None };

pub(super) fn check(block: &Block, mode: &Mode, unknowns: &Unknowns, report: &mut Report) {
    if mode.is_agent && mode.submodes.is_empty() {
        return;
    }
    for (port, span) in named_sources(mode) {
        let blocked =
            enabled::none_of(mode.edges_from(port).map(|edge| enabled::mode_edge(mode, edge)));
        let is_start = mode.is_agent && port.submode.is_none();
        let blocked = blocked.map(|blocked| {
            if is_start { initially(block, mode, &blocked) & blocked } else { blocked }
        });
        report.suspect(blocked, &block.variables, unknowns, || {
            let name = mode.port_name(port);
            let hint = match mode.edges_from(port).next() {
                Some(_) => format!("add `edge {name} -> … otherwise;`"),
                None if mode.submodes.is_empty() => {
                    "a mode without submodes is entered by its bare name, and needs no entry".into()
                }
                None => format!("add `edge {name} -> …;`"),
            };
            let message = format!(
                "control is stuck at `{name}`, where time cannot pass: no edge from it applies"
            );
            let fault = Diagnostic::error(Code::BlockedPoint, span, message).hint(hint);
            mode.edges_from(port).fold(fault, |fault, edge| {
                fault.related(edge.span, "this edge does not always apply")
            })
        });
    }
    check_fresh_default_entries(mode, report);
}

/// The mode's entries, and those exits of its submodes that some edge leads to.
fn named_sources(mode: &Mode) -> Vec<(Port, Span)> {
    let entries = mode.points.iter().filter(|point| point.kind == PointKind::Entry);
    let mut sources: Vec<_> = entries
        .map(|point| (Port { submode: None, point: Some(point.name) }, point.span))
        .collect();
    for (index, submode) in mode.submodes.iter().enumerate() {
        let Some((_, inner)) = submode.part.sole_mode() else { continue };
        let is_used = |point| {
            inner.edges.iter().any(|edge| edge.target == Port { submode: None, point: Some(point) })
        };
        let exits = inner.points.iter().filter(|point| is_used(point.name));
        let outside = exits.map(|exit| Some(submode.part.point_outside(exit.name)));
        sources.extend(outside.map(|point| (Port { submode: Some(index), point }, submode.span)));
    }
    sources
}

/// What an agent's first state meets, if `blocked` depends on the state.
fn initially(block: &Block, mode: &Mode, blocked: &Formula) -> Formula {
    if blocked.as_constant().is_some() {
        return true.into();
    }
    let own = block.variables.iter().filter(|variable| variable.role != Role::Constant);
    Formula::all(own.map(|variable| variable.start())) & &mode.initial
}

/// After a named entry no submode has a history, so a bare target needs a `default` edge.
fn check_fresh_default_entries(mode: &Mode, report: &mut Report) {
    for edge in mode
        .edges
        .iter()
        .filter(|edge| edge.source.submode.is_none() && edge.source.point.is_some())
    {
        let Port { submode: Some(index), point: None } = edge.target else { continue };
        let submode = &mode.submodes[index];
        let Some((block, inner)) = submode.part.sole_mode() else { continue };
        if !inner.submodes.is_empty() && inner.edges_from(DEFAULT_ENTRY).next().is_none() {
            let message = format!(
                "control is stuck at the default entry of `{}`, which has no history yet and no `default` edge",
                submode.name
            );
            let fault = Diagnostic::error(Code::BlockedPoint, edge.span, message)
                .related(block.span, "defined here");
            report.push(fault.hint("enter it by a named entry, or give it `edge default -> …;`"));
        }
    }
}
