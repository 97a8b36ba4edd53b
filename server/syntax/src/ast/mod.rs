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

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

pub use hybrid_logic::Name;

/// Identifies one text of one top-level item. It is unique in the process, and survives edits for
/// as long as that text (documentation included) is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ItemId(pub u64);

impl ItemId {
    pub(crate) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Bytes relative to the start of a top-level item, so that edits elsewhere do not move it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub item: ItemId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// A span that belongs to no item.
    pub const NOWHERE: Span = Span { item: ItemId(0), start: 0, end: 0 };

    /// From the start of this span to the end of `last`, which is in the same item.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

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
