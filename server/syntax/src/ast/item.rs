//! Top-level definitions.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{
    Check, Expr, Ident, ItemId, Name, Span, Statement, SyntaxError, SystemExpr, Type, Value,
};

#[derive(Clone, Debug)]
pub struct Item {
    pub id: ItemId,
    pub kind: ItemKind,
    /// Imports have none, nor has text that broke before its name.
    pub name: Option<Ident>,
    pub doc: Option<String>,
    /// From its documentation to its last token. Spans index this.
    pub text: String,
    pub errors: Vec<SyntaxError>,
    /// It has a syntax error, so parts of `kind` may be missing and nothing may be proved of it.
    pub broken: bool,
    /// A hash of the tokens, which ignores layout and comments.
    pub tokens_hash: u128,
    /// Every identifier in it.
    pub mentions: FxHashSet<Name>,
    /// Every token but comments, in order.
    pub tokens: Vec<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ItemKind {
    /// `path` has no quotes; `span` covers them.
    Import {
        path: String,
        span: Span,
    },
    Const(Value),
    Function {
        parameters: Vec<Parameter>,
        body: Expr,
    },
    Enum {
        variants: Vec<Ident>,
    },
    System {
        parameters: Vec<Parameter>,
        body: SystemExpr,
    },
    Block(Block),
    /// A check that broke before its claim has `SystemKind::Error` and `ExprKind::Error` in it.
    Check(Box<Check>),
    /// Text that is no definition at all. It only carries its errors.
    Stray,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub kind: BlockKind,
    pub deterministic: Option<Span>,
    pub parameters: Vec<Parameter>,
    pub body: Vec<Statement>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BlockKind {
    Automaton,
    Mode,
    Agent,
    Component,
    Contract,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameter {
    pub name: Ident,
    pub ty: Option<Type>,
}

impl Item {
    /// From the first token to the last.
    pub fn span(&self) -> Span {
        let start = self.tokens.first().map_or(0, |token| token.start);
        Span { item: self.id, start, end: self.text.len() as u32 }
    }

    /// The text of a span of this item.
    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    /// The tokens that a span covers, without comments, and with one space for any gap.
    pub fn one_line(&self, span: Span) -> String {
        let covered = self.token_range(span);
        let (mut line, mut end) = (String::new(), u32::MAX);
        for token in &self.tokens[covered.start as usize..covered.end as usize] {
            line += if token.start > end { " " } else { "" };
            line += self.slice(*token);
            end = token.end;
        }
        line
    }

    /// The indices of the tokens that a span covers. They hold for any item with the same
    /// `tokens_hash`, so they locate a cached result after a change of layout.
    pub fn token_range(&self, span: Span) -> Range<u32> {
        let first = self.tokens.partition_point(|token| token.end <= span.start);
        let end = self.tokens.partition_point(|token| token.start < span.end);
        first as u32..end.max(first) as u32
    }
}
