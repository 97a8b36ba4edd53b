//! Makes what it can of an item that does not parse.
//!
//! The item is cut into pieces: its header, and each statement. A piece is parsed alone, in the
//! smallest context in which it is valid. One that fails gives one error and is left out.

mod body;
mod habits;
mod message;
mod outline;

use std::ops::Range;

use tree_sitter::Tree;

use crate::ast::{Ident, ItemKind};
use crate::keywords::{self, ITEMS};
use crate::lexer::Token;
use crate::lower::{Lower, Window, parts};
use crate::parser;

pub(crate) use habits::DECIMAL_COMMA;

/// After so many errors in one item, more would not help.
const MAX_ERRORS: usize = 20;

/// `tokens` has no comments.
pub(crate) fn item(lower: &mut Lower, tokens: &[Token]) -> (Option<Ident>, ItemKind) {
    let keyword = outline::keyword(tokens);
    let is_block = keyword.and_then(keywords::block_kind).is_some();
    let header = if is_block { body::header_length(tokens) } else { tokens.len() };
    let piece = Piece { before: "", tokens: &tokens[..header], next: tokens.get(header) };
    let parsed = piece.parse_or_report(lower);
    let nodes = parsed.as_ref().map(|tree| parts(tree.root_node())).unwrap_or_default();
    let (name, mut kind) = match nodes[..] {
        [node] => lower.item(node),
        _ => outline::item(lower, piece.tokens, keyword),
    };
    if let ItemKind::Block(block) = &mut kind {
        block.body = body::block(lower, tokens, header);
    }
    if lower.errors.is_empty() && kind == ItemKind::Stray {
        let span = lower.span_of(extent(tokens));
        lower.error(span, format!("expected a definition, such as `{}`", ITEMS[0]), None);
    }
    (name, kind)
}

/// Tokens that should be one item or statement, or the header of one up to its `{`.
struct Piece<'a> {
    /// The context that they need.
    before: &'static str,
    tokens: &'a [Token<'a>],
    /// The token after them, in the same item.
    next: Option<&'a Token<'a>>,
}

impl Piece<'_> {
    /// The context and the first `count` tokens on one line, each at its own offset.
    fn line(&self, count: usize) -> String {
        let mut line = self.before.to_owned();
        let mut end = extent(self.tokens).start;
        for token in &self.tokens[..count] {
            line.extend(std::iter::repeat_n(' ', token.start - end));
            line.push_str(token.text);
            end = token.end();
        }
        line
    }

    fn parse(&self, lower: &mut Lower, ending: &str) -> Option<Tree> {
        let mut text = self.line(self.tokens.len()) + ending;
        let is_enum = self.tokens.first().is_some_and(|first| first.text == "enum");
        if text.ends_with('{') && !is_enum {
            text.push('}');
        }
        if !self.before.is_empty() {
            text.push('}');
        }
        lower.window = Window { skipped: self.before.len(), range: extent(self.tokens) };
        parser::parse(&text)
    }

    /// A piece that lacks only its last token is reported, and still has a tree.
    fn parse_or_report(&self, lower: &mut Lower) -> Option<Tree> {
        self.parse(lower, "").or_else(|| self.report(lower))
    }

    fn report(&self, lower: &mut Lower) -> Option<Tree> {
        if lower.errors.len() >= MAX_ERRORS {
            return None;
        }
        message::report(lower, self);
        self.parse(lower, ";").or_else(|| self.parse(lower, "{"))
    }
}

fn extent(tokens: &[Token]) -> Range<usize> {
    tokens.first().map_or(0, |first| first.start)..tokens.last().map_or(0, Token::end)
}
