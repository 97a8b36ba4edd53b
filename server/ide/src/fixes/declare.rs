//! Declares a name as its uses suggest.

use hybrid_syntax::ast::{
    BlockKind, Expr, ExprKind, Guard, Item, Role, Span, StatementKind, Update,
};

use super::{Fix, Site};
use crate::context::{Context, Expected, Member, Usage};
use crate::declaration::quote;
use crate::edit::Edit;
use crate::names::Names;
use crate::tree::{Node, statement_at};

fn is_variables(kind: &StatementKind) -> bool {
    matches!(kind, StatementKind::Variables(_))
}

fn fix<'a>(
    site: Site<'a>,
    owner: Node<'a>,
    is_kin: fn(&StatementKind) -> bool,
    text: String,
) -> Option<Fix> {
    let edit = site.add(owner, is_kin, &format!("{text};"))?;
    Some(Fix::new(format!("Declare `{text}`"), [edit]))
}

pub(super) fn at_use(site: Site, word: Span, context: &Context) -> Option<Vec<Fix>> {
    let (item, name) = (site.home.item, site.slice(word));
    let block = Node::Item(item);
    let all = |owner, is_kin, keywords: &[&str], ty: &str| {
        keywords
            .iter()
            .filter_map(|it| fix(site, owner, is_kin, format!("{it} {name}{ty}")))
            .collect::<Vec<_>>()
    };
    if !context.qualifiers.is_empty() || context.is_before_parenthesis {
        return None;
    }
    Some(match (&context.expected, context.block) {
        (Expected::Value(Usage::Constant) | Expected::Member(_, Member::Value), _) => {
            vec![constant(site, name)]
        }
        (Expected::Value(_) | Expected::Variable { .. }, Some(kind)) => {
            let Uses { ty, is_written } = Uses::of(item, name, kind);
            let roles: &[&str] = match (is_written, kind) {
                (_, BlockKind::Contract) => &["input", "output"],
                (true, _) => &["var", "output"],
                (false, _) => &["input", "var", "output"],
            };
            let mut fixes = all(block, is_variables, roles, &format!(": {ty}"));
            fixes.extend((!is_written && ty == "real").then(|| constant(site, name)));
            fixes
        }
        (Expected::Action, Some(BlockKind::Automaton)) => {
            let is_kin = |kind: &StatementKind| matches!(kind, StatementKind::Actions { .. });
            all(block, is_kin, &["action", "input action", "output action"], "")
        }
        (Expected::Endpoint { is_source }, Some(kind)) => {
            let point = if *is_source { "entry" } else { "exit" };
            let keywords: &[&str] = match kind {
                BlockKind::Automaton => &["location"],
                BlockKind::Component => &["location", point],
                BlockKind::Mode => &["submode", point],
                _ => &["submode"],
            };
            let is_kin = |kind: &StatementKind| {
                use StatementKind::{Entries, Exits, Locations, Submode};
                matches!(kind, Locations { .. } | Submode { .. } | Entries(_) | Exits(_))
            };
            all(site.owner(word)?, is_kin, keywords, "")
        }
        _ => Vec::new(),
    })
}

fn constant(site: Site, name: &str) -> Fix {
    let (start, ending) = (site.home.point(0), site.source.line_ending(site.home.offset));
    let edit = Edit::replace(site.home, start, format!("const {name} = 1;{ending}{ending}"));
    Fix::new(format!("Declare `const {name}`"), [edit])
}

/// A variable that the part at `system` declares at `declared`, and its parent lacks.
pub(super) fn for_nested(
    names: &Names,
    site: Site,
    system: Span,
    declared: Span,
) -> Option<Vec<Fix>> {
    let inner = names.home(declared)?.item;
    let StatementKind::Variables(variables) = &statement_at(inner, declared)?.kind else {
        return None;
    };
    let Node::System(part) =
        Node::around(site.home.item, system).find(|it| matches!(it, Node::System(_)))?
    else {
        return None;
    };
    let interface = names.exports(site.home, part);
    let name = interface.ports().find(|port| port.origin == declared)?.name;
    let roles: &[&str] = match variables.role {
        Role::Input => &["input", "var"],
        Role::Shared => &["shared", "var"],
        _ => &["output", "var"],
    };
    let ty = quote(inner, variables.ty.span);
    let block = Node::Item(site.home.item);
    roles
        .iter()
        .map(|role| fix(site, block, is_variables, format!("{role} {name}: {ty}")))
        .collect()
}

/// What a block's uses of a name say of it.
struct Uses {
    ty: &'static str,
    is_written: bool,
}

impl Uses {
    fn of(item: &Item, name: &str, block: BlockKind) -> Self {
        let is_it = |span| item.slice(span) == name;
        let names_it = |expr: &Expr| matches!(&expr.kind, ExprKind::Path(it) | ExprKind::Next(it) if is_it(it.span));
        let (mut is_event, mut is_truth, mut moves, mut is_assigned) = (false, false, false, false);
        for node in Node::Item(item).descendants() {
            match (node, node.statement().map(|statement| &statement.kind)) {
                (Node::Expr(expr), _) => match &expr.kind {
                    ExprKind::Der(path) => moves |= is_it(path.span),
                    ExprKind::Occurs(path) => is_event |= is_it(path.span),
                    ExprKind::And(all) | ExprKind::Or(all) => is_truth |= all.iter().any(names_it),
                    ExprKind::Not(inner) | ExprKind::If { condition: inner, .. } => {
                        is_truth |= names_it(inner)
                    }
                    ExprKind::Implies { premise, conclusion } => {
                        is_truth |= names_it(premise) || names_it(conclusion)
                    }
                    _ => {}
                },
                (_, Some(StatementKind::Transition(step))) => {
                    is_truth |= matches!(&step.guard, Some(Guard::When(guard)) if names_it(guard));
                    for update in &step.updates {
                        match update {
                            Update::Assign { target, value } if is_it(target.span) => {
                                (is_assigned, is_truth) = (true, is_truth || is_condition(value));
                            }
                            Update::Issue(target) if is_it(target.span) => {
                                (is_assigned, is_event) = (true, true)
                            }
                            _ => {}
                        }
                    }
                }
                (_, Some(StatementKind::Define(all))) => {
                    for (_, value) in all.iter().filter(|(target, _)| is_it(target.span)) {
                        (moves, is_truth) = (true, is_truth || is_condition(value));
                    }
                }
                (
                    _,
                    Some(
                        StatementKind::Invariant(all)
                        | StatementKind::Init(all)
                        | StatementKind::Final(all)
                        | StatementKind::Assume(all)
                        | StatementKind::Guarantee(all),
                    ),
                ) => {
                    is_truth |= all.iter().any(names_it);
                }
                _ => {}
            }
        }
        let ty = match () {
            () if is_event => "event",
            () if is_truth => "bool",
            () if is_assigned && !moves && block != BlockKind::Component => "discrete real",
            () => "real",
        };
        Self { ty, is_written: moves || is_assigned }
    }
}

fn is_condition(expr: &Expr) -> bool {
    use ExprKind::{And, Bool, Compare, Implies, In, Not, Occurs, Or};
    matches!(
        expr.kind,
        Bool(_) | Not(_) | And(_) | Or(_) | Compare { .. } | In { .. } | Implies { .. } | Occurs(_)
    )
}
