//! What is shown of the word or the operator under the pointer.

mod interface;

use std::ops::Range;
use std::path::{Path, PathBuf};

use hybrid_model::Workspace;
use hybrid_syntax::ast::{BlockKind, Span, SystemExpr, SystemKind};
use itertools::Itertools;

use crate::context::{Context, Expected};
use crate::declaration::quote;
use crate::names::{Home, Kind, Names, Occurrence, Symbol, Wiring};
use crate::tree::{Node, covers};
use crate::{constants, vocabulary};

const MAX_PARTNERS: usize = 8;

#[derive(Clone, Debug)]
pub struct Hover {
    pub range: Range<usize>,
    pub markdown: String,
}

/// What syntax gives, and what is left to ask the elaborator.
#[derive(Default)]
struct Draft {
    code: String,
    paragraphs: Vec<String>,
    /// A constant's expression, and the file in which it is read.
    computation: Option<(PathBuf, String)>,
    /// The places to try, in turn, for a part that has entry conditions.
    parts: Vec<Span>,
}

pub fn hover(workspace: &mut Workspace, path: &Path, offset: usize) -> Option<Hover> {
    let (range, Draft { mut code, mut paragraphs, computation, parts }) =
        draft(workspace, path, offset)?;
    if let Some((path, text)) = computation
        && let Some(Some(value)) = constants::values(workspace, &path, &[text]).pop()
    {
        code = format!("{code}  // {value}");
    }
    let part = parts.into_iter().find_map(|span| workspace.part_at(span));
    paragraphs.extend(part.as_ref().and_then(interface::entry_conditions));
    let code = Some(code).filter(|code| !code.is_empty()).map(|code| fenced(&code));
    Some(Hover { range, markdown: code.into_iter().chain(paragraphs).join("\n\n") })
}

fn fenced(code: &str) -> String {
    format!("```hybrid\n{code}\n```")
}

fn draft(workspace: &Workspace, path: &Path, offset: usize) -> Option<(Range<usize>, Draft)> {
    let names = Names::new(workspace);
    let home = names.home_at(path, offset)?;
    let point = home.point(offset);
    let token =
        *home.item.tokens.iter().find(|token| covers(**token, point) && token.end > point.start)?;
    if let Some(found) = names.occurrence_at(path, offset).filter(|found| found.span == token) {
        return Some((home.range(token), of_symbol(&names, home, found)?));
    }
    if let Some(Node::System(system)) = Node::around(home.item, token).last()
        && !matches!(system.kind, SystemKind::Instance { .. } | SystemKind::Error)
    {
        let mut draft = Draft {
            code: crate::declaration::abridged(quote(home.item, system.span)),
            ..Draft::default()
        };
        draft.add_system(&names, home, system);
        return Some((home.range(system.span), draft));
    }
    let word = home.item.slice(token);
    let is_own_word = match Context::at(workspace.file(path)?, offset).expected {
        Expected::Item | Expected::Statement(_) | Expected::Keywords(_) | Expected::Type { .. } => {
            true
        }
        Expected::Endpoint { .. } => matches!(word, "default" | "start"),
        _ => matches!(word, "any" | "pi" | "as") || vocabulary::function(word).is_some(),
    };
    let meaning = vocabulary::meaning(word).filter(|_| is_own_word)?;
    Some((home.range(token), Draft { paragraphs: vec![meaning.into()], ..Draft::default() }))
}

fn of_symbol<'a>(names: &Names<'a>, home: Home<'a>, found: Occurrence) -> Option<Draft> {
    let symbol = found.symbol;
    let (declaration, origin) = (names.declaration(symbol)?, names.home(symbol.origin)?);
    let mut draft = Draft { code: declaration.summary(), ..Draft::default() };
    draft.paragraphs.extend(declaration.doc().map(String::from));
    match symbol.kind {
        Kind::Constant => {
            let computation = constants::computation(names, declaration);
            draft.computation = computation.map(|text| (origin.path.into(), text));
        }
        Kind::System | Kind::Block(_) => {
            let interface = names.exports_of(origin);
            if symbol.kind != Kind::Block(BlockKind::Contract) && interface::has_entries(&interface)
            {
                let written = Node::around(home.item, found.span).last();
                let instance =
                    written.filter(|node| node.call().is_some_and(|call| !call.1.is_empty()));
                draft.parts = instance.map(Node::span).into_iter().chain([symbol.span]).collect();
            }
            draft.paragraphs.extend(interface::declarations(names, &interface));
            draft.paragraphs.extend(interface::promises(origin.item));
        }
        Kind::Submode | Kind::Instance => {
            let node = Node::around(origin.item, symbol.origin).last()?;
            if let Some(Node::System(system)) =
                [node].into_iter().chain(node.children()).find(|it| matches!(it, Node::System(_)))
            {
                draft.add_system(names, origin, system);
            }
        }
        kind if kind.is_port() => draft.add_wiring(names, symbol, origin),
        _ => {}
    }
    Some(draft)
}

impl Draft {
    fn add_system<'a>(&mut self, names: &Names<'a>, home: Home<'a>, system: &SystemExpr) {
        let interface = names.exports(home, system);
        self.paragraphs.extend(interface::declarations(names, &interface));
        self.parts.extend(interface::has_entries(&interface).then_some(system.span));
    }

    fn add_wiring(&mut self, names: &Names, symbol: Symbol, origin: Home) {
        let wiring = Wiring::of(names.workspace, &[symbol.name]);
        let partners =
            wiring.partners(symbol).filter_map(|other| names.declaration(other)).collect_vec();
        if self.paragraphs.is_empty() {
            self.paragraphs.extend(partners.iter().find_map(|other| other.doc()).map(String::from));
        }
        let owner =
            |item: &hybrid_syntax::ast::Item| item.name.map(|name| format!("`{}`", name.name));
        let mut sentences = Vec::new();
        if symbol.span != symbol.origin {
            let old = origin.item.slice(symbol.origin);
            sentences.extend(
                owner(origin.item).map(|owner| format!("Renamed from `{old}` of {owner}.")),
            );
        }
        for phrase in ["Driven by", "Read by", "Also declared by"] {
            let fitting = partners
                .iter()
                .filter(|other| relation(symbol.kind, other.symbol.kind, other.item) == phrase);
            let mut owners = fitting.filter_map(|other| owner(other.item)).unique();
            let shown = owners.by_ref().take(MAX_PARTNERS).join(", ");
            match owners.count() {
                _ if shown.is_empty() => {}
                0 => sentences.push(format!("{phrase} {shown}.")),
                more => sentences.push(format!("{phrase} {shown} and {more} more.")),
            }
        }
        self.paragraphs.extend(Some(sentences.join(" ")).filter(|text| !text.is_empty()));
    }
}

/// How the declaration `other`, in `item`, stands to `own`.
fn relation(own: Kind, other: Kind, item: &hybrid_syntax::ast::Item) -> &'static str {
    match (own.is_input(), other.is_input()) {
        _ if crate::tree::block_kind(item) == Some(BlockKind::Contract) => "Also declared by",
        (_, true) => "Read by",
        (true, false) => "Driven by",
        (false, false) => "Also declared by",
    }
}
