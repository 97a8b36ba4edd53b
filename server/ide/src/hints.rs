//! Inlay hints: what the text implies and does not say.

use std::ops::Range;
use std::path::Path;

use hybrid_model::Workspace;
use hybrid_syntax::ast::{BlockKind, ExprKind, ItemKind, Span, SystemKind};
use itertools::Itertools;

use crate::constants;
use crate::declaration::Declaration;
use crate::names::{Home, Kind, Names, Symbol};
use crate::tree::{self, Node};

/// A block of so many lines has its name at its end.
const LONG_BLOCK: usize = 25;
const MAX_INPUTS: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hint {
    pub offset: usize,
    pub label: String,
    /// It names the argument after it. Other hints remark on what comes before them.
    pub is_parameter: bool,
}

/// Those in a range of bytes, in order.
pub fn hints(workspace: &mut Workspace, path: &Path, range: Range<usize>) -> Vec<Hint> {
    let names = Names::new(workspace);
    let (mut hints, mut ends, mut computations) = (Vec::new(), Vec::new(), Vec::new());
    for home in Home::touched(workspace, path, range.clone()) {
        let end = |span| home.range(span).end;
        let remark = free_inputs(&names, home).or_else(|| closing_name(home));
        hints.extend(remark.map(|label| Hint {
            offset: end(home.item.span()),
            label,
            is_parameter: false,
        }));
        for node in Node::Item(home.item).descendants() {
            hints.extend(parameter_names(&names, home, node));
            if let Some(constant) = constant(home, node)
                && let Some(computation) = constants::computation(&names, constant)
            {
                ends.push(end(node.span()));
                computations.push(computation);
            }
        }
    }
    let values = constants::values(workspace, path, &computations).into_iter().zip(ends);
    hints.extend(
        values.filter_map(|(label, offset)| {
            Some(Hint { offset, label: label?, is_parameter: false })
        }),
    );
    hints.retain(|hint| (range.start..=range.end).contains(&hint.offset));
    hints.sort_by_key(|hint| hint.offset);
    hints
}

fn constant<'a>(Home { item, .. }: Home<'a>, node: Node<'a>) -> Option<Declaration<'a>> {
    let symbol = match node {
        Node::Item(item) => Symbol::of_item(item),
        _ => Symbol::declared_by(node.statement()?).next(),
    };
    let symbol = symbol.filter(|symbol| symbol.kind == Kind::Constant)?;
    Some(Declaration { symbol, item, statement: node.statement() })
}

fn parameter_names<'a>(names: &Names<'a>, home: Home<'a>, node: Node) -> Vec<Hint> {
    let Some((name, arguments)) = node.call().filter(|call| !call.1.is_empty()) else {
        return vec![];
    };
    let Some(callee) = names.definition(home.path, name.name) else { return vec![] };
    // The name of a function says what its one argument is.
    if arguments.len() == 1 && matches!(node, Node::Expr(_)) {
        return vec![];
    }
    let pairs = tree::parameters(callee.item).iter().map(|it| it.name.name).zip(arguments);
    let unsaid = pairs.filter(|(name, argument)| {
        !matches!(argument.kind, ExprKind::Path(_))
            || !home.item.slice(argument.span).eq_ignore_ascii_case(name)
    });
    let hint = |(name, argument): (_, &hybrid_syntax::ast::Expr)| Hint {
        offset: home.range(with_parentheses(home, argument.span, node.span())).start,
        label: format!("{name}:"),
        is_parameter: true,
    };
    unsaid.map(hint).collect()
}

/// Starts at the `(` or `,` of the call, and not inside parentheses around the argument.
fn with_parentheses(Home { item, .. }: Home, argument: Span, call: Span) -> Span {
    let first = item.token_range(call).start as usize + 2;
    let before =
        item.tokens.get(first..item.token_range(argument).start as usize).unwrap_or_default();
    let opening = before.iter().rev().take_while(|token| item.slice(**token) == "(").last();
    opening.map_or(argument, |opening| opening.to(argument))
}

/// What nothing drives in a parallel composition, which is easy to miss.
fn free_inputs<'a>(names: &Names<'a>, home: Home<'a>) -> Option<String> {
    let ItemKind::System { body, .. } = &home.item.kind else { return None };
    Node::System(body).descendants().find(
        |node| matches!(node, Node::System(it) if matches!(it.kind, SystemKind::Parallel { .. })),
    )?;
    let interface = names.exports_of(home);
    let mut inputs = interface.ports().filter(|port| port.kind.is_input()).map(|port| port.name);
    let shown = inputs.by_ref().take(MAX_INPUTS).join(", ");
    let more = if inputs.next().is_some() { ", …" } else { "" };
    (!shown.is_empty()).then(|| format!("free inputs: {shown}{more}"))
}

fn closing_name(Home { item, .. }: Home) -> Option<String> {
    let (kind, name): (BlockKind, _) = (tree::block_kind(item)?, item.name?.name);
    let is_long = item.slice(item.span()).lines().count() >= LONG_BLOCK;
    (is_long && item.text.ends_with('}')).then(|| format!("{} {name}", Kind::Block(kind).keyword()))
}
