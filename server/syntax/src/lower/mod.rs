//! From a tree without errors to the owned syntax.

mod expr;
mod item;
mod statement;
mod system;

use std::ops::Range;

use rustc_hash::FxHashSet;
use tree_sitter::Node;
use xxhash_rust::xxh3::Xxh3;

use crate::ast::{Fix, Ident, Item, ItemId, Name, Path, Span, SyntaxError};
use crate::lexer::{Token, documentation, tokenize};
use crate::{parser, recover};

/// How deep expressions, compositions and blocks may nest.
pub(crate) const MAX_DEPTH: usize = 200;

/// Parses the text of one item.
pub(crate) fn item(text: &str) -> Item {
    let all = tokenize(text);
    let tokens: Vec<Token> = all.iter().filter(|token| !token.is_comment()).copied().collect();
    let mut lower = Lower {
        id: ItemId::fresh(),
        text,
        tokens: &all,
        window: Window { skipped: 0, range: 0..text.len() },
        depth: 0,
        in_flow: false,
        errors: Vec::new(),
    };
    let tree = parser::parse(text);
    let nodes = tree.as_ref().map(|tree| parts(tree.root_node())).unwrap_or_default();
    let (name, kind) = match nodes[..] {
        [node] => lower.item(node),
        _ => recover::item(&mut lower, &tokens),
    };

    let mut hash = Xxh3::new();
    for token in &tokens {
        hash.update(token.text.as_bytes());
        hash.update(b"\n");
    }
    let words: FxHashSet<&str> =
        tokens.iter().filter(|token| token.is_word()).map(|token| token.text).collect();
    lower.errors.sort_by_key(|error| error.span);
    Item {
        id: lower.id,
        kind,
        name,
        doc: tokens.first().and_then(|first| documentation(&all, first.start)),
        text: text.to_owned(),
        broken: !lower.errors.is_empty(),
        tokens_hash: hash.digest128(),
        mentions: words.into_iter().map(Name::from).collect(),
        tokens: tokens.iter().map(|token| lower.span_of(token.range())).collect(),
        errors: lower.errors,
    }
}

/// The part of the item that the tree at hand was parsed from.
pub(crate) struct Window {
    /// How many bytes of made-up context came before it.
    pub skipped: usize,
    pub range: Range<usize>,
}

pub(crate) struct Lower<'a> {
    id: ItemId,
    pub text: &'a str,
    /// Comments included.
    tokens: &'a [Token<'a>],
    pub window: Window,
    pub depth: usize,
    in_flow: bool,
    pub errors: Vec<SyntaxError>,
}

impl<'a> Lower<'a> {
    pub fn span_of(&self, range: Range<usize>) -> Span {
        Span { item: self.id, start: range.start as u32, end: range.end as u32 }
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>, fix: Option<Fix>) {
        self.errors.push(SyntaxError { span, message: message.into(), fix });
    }

    pub fn refuse_depth(&mut self, span: Span) {
        let message =
            format!("this is nested more than {MAX_DEPTH} levels deep, which is the limit");
        if !self.errors.iter().any(|error| error.message == message) {
            self.error(span, message, None);
        }
    }

    fn span(&self, node: Node) -> Span {
        let Window { skipped, range } = &self.window;
        let place = |byte: usize| (range.start + byte.saturating_sub(*skipped)).min(range.end);
        self.span_of(place(node.start_byte())..place(node.end_byte()))
    }

    fn source(&self, node: Node) -> &'a str {
        self.text.get(self.span(node).range()).unwrap_or_default()
    }

    fn ident(&self, node: Node) -> Ident {
        Ident { name: Name::from(self.source(node)), span: self.span(node) }
    }

    fn idents(&self, node: Node, name: &str) -> Vec<Ident> {
        fields(node, name).into_iter().map(|node| self.ident(node)).collect()
    }

    fn path(&self, node: Node) -> Path {
        let segments = parts(node).into_iter().map(|node| self.ident(node)).collect();
        Path { segments, span: self.span(node) }
    }

    /// Lowers one level deeper, unless that is past the limit.
    fn nested<T>(&mut self, node: Node, lower: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth >= MAX_DEPTH {
            self.refuse_depth(self.span(first_token(node)));
            return None;
        }
        self.depth += 1;
        let lowered = lower(self);
        self.depth -= 1;
        Some(lowered)
    }
}

fn optional<'t>(node: Node<'t>, name: &str) -> Option<Node<'t>> {
    node.child_by_field_id(parser::field_id(name).get())
}

/// A child that the grammar requires.
pub(crate) fn field<'t>(node: Node<'t>, name: &str) -> Node<'t> {
    optional(node, name).expect("a tree without errors has every required field")
}

fn fields<'t>(node: Node<'t>, name: &str) -> Vec<Node<'t>> {
    node.children_by_field_id(parser::field_id(name), &mut node.walk()).collect()
}

/// The named children, without comments.
pub(crate) fn parts(node: Node) -> Vec<Node> {
    node.named_children(&mut node.walk()).filter(|child| !child.is_extra()).collect()
}

fn first_token(mut node: Node) -> Node {
    while let Some(child) = node.child(0) {
        node = child;
    }
    node
}

/// The operands of a chain that is grouped from the left: the first, then each operator with the next.
fn chain<'t>(
    node: Node<'t>,
    belongs: impl Fn(&str) -> bool,
) -> (Node<'t>, Vec<(Node<'t>, Node<'t>)>) {
    let (mut first, mut rest) = (node, Vec::new());
    while first.kind_id() == node.kind_id() && belongs(field(first, "operator").kind()) {
        rest.push((field(first, "operator"), field(first, "right")));
        first = field(first, "left");
    }
    rest.reverse();
    (first, rest)
}
