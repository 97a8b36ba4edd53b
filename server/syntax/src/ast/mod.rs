//! Owned, typed syntax. Parentheses and comments are gone; everything else keeps its span.

mod check;
mod expr;
mod item;
mod statement;
mod system;

pub use check::*;
pub use expr::*;
pub use item::*;
pub use statement::*;
pub use system::*;

pub use hybrid_logic::Name;
pub use hybrid_protocol::{ItemId, Span};

/// A name where it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

/// Names joined by dots: `x`, `Gear.Low`, `Control.Normal.Hold`. Never empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub segments: Vec<Ident>,
    pub span: Span,
}

/// `[low, high]`, ends included.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub low: Expr,
    pub high: Expr,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SyntaxError {
    pub span: Span,
    pub message: String,
    pub fix: Option<Fix>,
}

/// The edit that mends a syntax error.
#[derive(Clone, Debug, PartialEq)]
pub struct Fix {
    pub span: Span,
    pub replacement: String,
}

impl Fix {
    pub(crate) fn new(span: Span, replacement: impl Into<String>) -> Self {
        Self { span, replacement: replacement.into() }
    }
}
