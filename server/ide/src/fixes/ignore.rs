//! `input-not-enabled`: the action is ignored where no edge takes it.

use hybrid_model::Diagnostic;
use hybrid_syntax::ast::StatementKind;

use super::{Fix, Site};
use crate::edit::Edit;
use crate::names::Names;
use crate::tree::Node;

pub(super) fn add<'a>(
    names: &Names<'a>,
    site: Site<'a>,
    diagnostic: &Diagnostic,
) -> Option<Vec<Fix>> {
    let (declared, interface) = (diagnostic.related.first()?.0, names.exports_of(site.home));
    let action = interface.ports().find(|port| port.origin == declared)?.name;
    let (block, text) = (Node::Item(site.home.item), format!("ignore {action};"));
    let ignored = block.body().iter().rev().find_map(|statement| match &statement.kind {
        StatementKind::Ignore(actions) => actions.last(),
        _ => None,
    });
    let edit = match ignored {
        Some(last) => Edit::after(site.home, last.span, format!(", {action}")),
        None => site.add(block, |_| true, &text)?,
    };
    let everywhere = Fix::new(format!("Ignore `{action}` wherever no edge takes it"), [edit]);
    let is_location = site.home.item.name?.span != diagnostic.span;
    let here = site.add_to_place(diagnostic.span, |_| true, &text).filter(|_| is_location);
    let here = here.map(|edits| {
        Fix::new(format!("Ignore `{action}` in `{}`", site.slice(diagnostic.span)), edits)
    });
    Some([everywhere.preferred()].into_iter().chain(here).collect())
}
