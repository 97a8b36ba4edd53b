//! The outline of a file, and the search for a name in all files.

use hybrid_model::Workspace;
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::{Item, ItemKind, Name, Span, Statement};
use itertools::Itertools;

use crate::declaration::{Declaration, quote};
use crate::names::{Kind, Symbol};
use crate::tree::Node;

const MAX_MATCHES: usize = 256;

#[derive(Clone, Debug)]
pub struct Outline {
    pub name: Name,
    pub kind: Kind,
    /// Such as `output: real`.
    pub detail: String,
    pub name_span: Span,
    /// Of all that declares it.
    pub span: Span,
    pub children: Vec<Outline>,
}

pub fn outline(source: &SourceFile) -> Vec<Outline> {
    source.items().iter().filter_map(|placed| of_item(&placed.item)).collect()
}

pub(crate) fn of_item(item: &Item) -> Option<Outline> {
    let mut children = of_body(item, Node::Item(item).body());
    children.extend(Symbol::variants_of(item).map(|it| entry(it, item, None, it.span)));
    Some(Outline { children, ..entry(Symbol::of_item(item)?, item, None, item.span()) })
}

fn of_body(item: &Item, body: &[Statement]) -> Vec<Outline> {
    let mut entries = Vec::new();
    for statement in body {
        let is_alone = Symbol::declared_by(statement).count() == 1;
        entries.extend(Symbol::declared_by(statement).map(|symbol| Outline {
            children: of_body(item, Node::Statement(statement).body()),
            ..entry(
                symbol,
                item,
                Some(statement),
                if is_alone { statement.span } else { symbol.span },
            )
        }));
    }
    entries
}

fn entry(symbol: Symbol, item: &Item, statement: Option<&Statement>, span: Span) -> Outline {
    let (Symbol { name, kind, .. }, declaration) =
        (symbol, Declaration { symbol, item, statement });
    let detail = match (&item.kind, declaration.ty()) {
        (ItemKind::Check(check), _) if !item.broken => quote(item, check.keyword),
        (_, Some(ty)) => format!("{}: {}", kind.keyword(), quote(item, ty.span)),
        _ => kind.keyword().into(),
    };
    Outline { name, kind, detail, name_span: symbol.span, span, children: Vec::new() }
}

/// The symbols whose names have the letters of `query` in order, the best first, each with the
/// name of what it is in. An empty query finds the definitions alone.
pub fn search(workspace: &Workspace, query: &str) -> Vec<(Outline, Option<Name>)> {
    let query = query.trim().to_lowercase();
    let outlines = workspace.files().flat_map(|(_, source)| outline(source));
    let mut all = outlines.map(|definition| (definition, None)).collect_vec();
    let mut next = 0;
    while let Some((parent, _)) = all.get_mut(next).filter(|_| !query.is_empty()) {
        let (name, children) = (parent.name, std::mem::take(&mut parent.children));
        all.extend(children.into_iter().map(|child| (child, Some(name))));
        next += 1;
    }
    let ranked = all.into_iter().filter_map(|found| Some((rank(&found.0.name, &query)?, found)));
    ranked.sorted_by_key(|(rank, _)| *rank).take(MAX_MATCHES).map(|(_, found)| found).collect()
}

fn rank(name: &str, query: &str) -> Option<[bool; 3]> {
    let name = name.to_lowercase();
    let mut letters = name.chars();
    let fits = query.chars().all(|wanted| letters.any(|letter| letter == wanted));
    fits.then(|| [name != query, !name.starts_with(query), !name.contains(query)])
}
