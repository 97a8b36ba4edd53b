//! Compositions of blocks.

use super::{Expr, Ident, Span};

#[derive(Clone, Debug, PartialEq)]
pub struct SystemExpr {
    pub kind: SystemKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SystemKind {
    /// `A`, `A(1, 2)`
    Instance { name: Ident, arguments: Vec<Expr> },
    /// `A || B |[a]| C`, grouped from the left; `rest` is not empty.
    Parallel { first: Box<SystemExpr>, rest: Vec<(ParallelOp, SystemExpr)> },
    /// `A + B + C`, each later part with the span of its `+`; `rest` is not empty.
    Serial { first: Box<SystemExpr>, rest: Vec<(Span, SystemExpr)> },
    /// `A[x := y]`
    Rename { inner: Box<SystemExpr>, renamings: Vec<Renaming> },
    /// `A \ {x, a}`
    Hide { inner: Box<SystemExpr>, names: Vec<Ident> },
    /// `A(1) as first`
    Alias { inner: Box<SystemExpr>, name: Ident },
    /// Text that did not parse. Its error is already reported.
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ParallelOp {
    /// The actions of `|[a, b]|`; none for `||`.
    pub synchronised: Option<Vec<Ident>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Renaming {
    pub from: Ident,
    pub to: Ident,
}
