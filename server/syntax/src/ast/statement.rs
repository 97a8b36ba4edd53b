//! What stands inside a block. All kinds of block share these; the model says what is allowed where.

use super::{Bounds, Expr, Ident, Path, Span, SystemExpr};

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub kind: StatementKind,
    pub doc: Option<String>,
    pub span: Span,
    /// The first word.
    pub keyword: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StatementKind {
    Variables(Variables),
    Const {
        name: Ident,
        value: Value,
    },
    /// `action a;`, `input action a;`, `output action a;`
    Actions {
        direction: Option<Direction>,
        names: Vec<Ident>,
    },
    /// `location A, B;` has an empty body.
    Locations {
        names: Vec<Ident>,
        body: Vec<Statement>,
    },
    Entries(Vec<Ident>),
    Exits(Vec<Ident>),
    Submode {
        name: Ident,
        definition: Submode,
    },
    /// `edge …`, `jump …`, or a component's `flow a -> b …`
    Transition(Box<Transition>),
    /// `flow P, Q;`. Here and below, a comma means `and`.
    Flow(Vec<Expr>),
    Invariant(Vec<Expr>),
    /// Empty for `init;`.
    Init(Vec<Expr>),
    /// Empty for `final;`.
    Final(Vec<Expr>),
    /// `define y = e, z = f;`
    Define(Vec<(Ident, Expr)>),
    Contains(SystemExpr),
    Ignore(Vec<Ident>),
    Environment(SystemExpr),
    Assume(Vec<Expr>),
    Guarantee(Vec<Expr>),
}

/// `output x, y: real in [0, 1];`
#[derive(Clone, Debug, PartialEq)]
pub struct Variables {
    pub role: Role,
    pub names: Vec<Ident>,
    pub ty: Type,
    pub initial: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Input,
    Output,
    Shared,
    /// `var`
    Private,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Input,
    Output,
}

/// `= e` or `in [a, b]`
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Exactly(Expr),
    Within(Bounds),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TypeKind {
    Real,
    DiscreteReal,
    Clock,
    Bool,
    Int,
    Nat,
    Event,
    /// An enum, or a misspelling.
    Named(Ident),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Submode {
    /// `submode Fast = Ramp(2)[x := y];`
    Instance(SystemExpr),
    /// `submode Hold { … }`, or `submode Hold;`
    Inline(Vec<Statement>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub kind: TransitionKind,
    /// `A`, `Sub.finished`; `default` is a name like any other here.
    pub sources: Vec<Path>,
    pub target: Path,
    pub urgent: Option<Span>,
    pub action: Option<Ident>,
    pub guard: Option<Guard>,
    pub updates: Vec<Update>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransitionKind {
    Edge,
    Jump,
    Flow,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Guard {
    When(Expr),
    Otherwise(Span),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Update {
    /// `x := e`, where `e` may be `any`.
    Assign { target: Ident, value: Expr },
    /// `x!`
    Issue(Ident),
    /// `x' in [0, 1]`, `der(x) == 1`
    Predicate(Expr),
}
