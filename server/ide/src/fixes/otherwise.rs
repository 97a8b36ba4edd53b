//! `hidden-deadlock` and `blocked-point`: a step for the states that no other covers.

use hybrid_model::Diagnostic;
use hybrid_syntax::ast::{Guard, StatementKind, Transition, TransitionKind};
use itertools::Itertools;

use super::{Fix, Site};
use crate::names::{Kind, Names, Symbol};
use crate::tree::{Node, statement_at};

const MAX_TARGETS: usize = 5;

fn is_transition(kind: &StatementKind) -> bool {
    matches!(kind, StatementKind::Transition(_))
}

/// Adds a statement after the last step from `source`, unless one of them is `otherwise` already.
fn add<'a>(
    site: Site<'a>,
    owner: Node<'a>,
    source: &str,
    keyword: &str,
    target: &str,
) -> Option<Fix> {
    let leaves =
        |step: &Transition| step.sources.iter().any(|path| site.slice(path.span) == source);
    let steps = owner.body().iter().filter_map(|statement| site.transition(statement.span));
    let steps = steps.filter(|(_, step)| leaves(step)).collect_vec();
    let rivals = || steps.iter().filter(|(_, step)| step.kind != TransitionKind::Flow);
    if rivals().any(|(_, step)| matches!(step.guard, Some(Guard::Otherwise(_)))) {
        return None;
    }
    let guard = if keyword == "edge" && steps.is_empty() { "" } else { " otherwise" };
    let text = format!("{keyword} {source} -> {target}{guard};");
    let edit = match (steps.last(), owner.body().last()) {
        (Some(&(last, _)), _) | (None, Some(last)) => site.after(last, &text),
        _ => site.add(owner, is_transition, &text)?,
    };
    Some(Fix::new(format!("Add `{text}`"), [edit]))
}

pub(super) fn for_location<'a>(
    names: &Names<'a>,
    site: Site<'a>,
    diagnostic: &Diagnostic,
) -> Option<Vec<Fix>> {
    let used = names.occurrences(site.home).into_iter().find(|it| it.span == diagnostic.span);
    let declared = used?.symbol.origin;
    let site = Site::of(names, declared)?;
    // No step can start at an exit.
    statement_at(site.home.item, declared)
        .filter(|it| !matches!(it.kind, StatementKind::Exits(_)))?;
    let name = site.slice(declared);
    Some(vec![add(site, Node::Item(site.home.item), name, "jump", name)?.preferred()])
}

pub(super) fn for_point(site: Site, diagnostic: &Diagnostic) -> Option<Vec<Fix>> {
    if site.transition(diagnostic.span).is_some() {
        return None;
    }
    let point = diagnostic.message.split('`').nth(1)?;
    let owner = site.owner(diagnostic.span).unwrap_or(Node::Item(site.home.item));
    let steps = owner.body().iter().filter_map(|statement| site.transition(statement.span));
    let known = steps.map(|(_, step)| site.slice(step.target.span)).collect_vec();
    let places = owner.body().iter().flat_map(Symbol::declared_by);
    // A submode that is entered by a named entry may have no default one.
    let targets = places.filter(|it| matches!(it.kind, Kind::Submode | Kind::Exit)).map(|place| {
        let entered = known.iter().find(|target| target.split('.').next() == Some(&place.name));
        entered.copied().unwrap_or(place.name.as_str())
    });
    Some(
        targets
            .take(MAX_TARGETS)
            .filter_map(|target| add(site, owner, point, "edge", target))
            .collect(),
    )
}
