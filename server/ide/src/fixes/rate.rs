//! `unconstrained-flow`: the variable gets a rate, or a type that needs none.

use hybrid_model::Diagnostic;
use hybrid_syntax::ast::{Expr, ExprKind, Span, StatementKind};

use super::{Fix, Site};
use crate::edit::Edit;
use crate::tree::{Node, statement_at};

pub(super) fn give(site: Site, diagnostic: &Diagnostic) -> Option<Vec<Fix>> {
    let declared = diagnostic.related.first()?.0;
    let (name, place) = (site.slice(declared), site.slice(diagnostic.span));
    let is_kin =
        |kind: &StatementKind| matches!(kind, StatementKind::Flow(_) | StatementKind::Init(_));
    let rates = ["0", "any"].into_iter().filter_map(|rate| {
        let text = format!("flow der({name}) == {rate};");
        let edits = site.add_to_place(diagnostic.span, is_kin, &text)?;
        Some(Fix::new(format!("Add `{text}` to `{place}`"), edits))
    });
    Some(rates.chain(make_discrete(site, declared)).collect())
}

/// Only where nothing in the block, and nothing nested in it, can move the variable.
fn make_discrete(site: Site, declared: Span) -> Option<Fix> {
    let (item, name) = (site.home.item, site.slice(declared));
    let moves = Node::Item(item).descendants().any(|node| match node {
        Node::Expr(Expr { kind: ExprKind::Der(path), .. }) => site.slice(path.span) == name,
        Node::Statement(statement) => {
            matches!(&statement.kind, StatementKind::Define(all) if all.iter().any(|it| it.0.name == name))
        }
        _ => matches!(node, Node::System(_)),
    });
    let statement = statement_at(item, declared).filter(|_| !moves)?;
    let StatementKind::Variables(variables) = &statement.kind else { return None };
    let ty = variables.ty.span;
    let edits = match &variables.names[..] {
        [_] => vec![Edit::replace(site.home, ty, "discrete real")],
        several => {
            let spans: Vec<_> = several.iter().map(|name| name.span).collect();
            let (role, rest) = (
                site.slice(statement.keyword),
                site.slice(Span { start: ty.end, ..statement.span }),
            );
            let own = format!("{role} {name}: discrete real{rest}");
            vec![site.remove_from_list(&spans, declared)?, site.after(statement, &own)]
        }
    };
    Some(Fix::new(format!("Make `{name}` a `discrete real`"), edits))
}
