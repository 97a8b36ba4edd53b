//! Exact numbers, formulas, satisfiability, elimination and polyhedra.
//!
//! This crate knows nothing of the language, does no input or output, and never guesses: a question
//! that it cannot settle within its [`Budget`] is answered as undecided.

mod budget;
mod closure;
mod eliminate;
mod expr;
mod interval;
mod linear;
mod name;
mod pieces;
mod polyhedron;
mod polynomial;
mod rational;
mod simplify;
mod solve;
pub mod tape;

pub use budget::{Budget, Exhausted, Pacer};
pub use closure::closure;
pub use eliminate::{eliminate, eliminate_forall};
pub use expr::{
    EvalError, Expr, Formula, FormulaKind, Function, Hazard, Relation, Sort, Substitution, Term,
    TermKind, Valuation, Value, Var, Version,
};
pub use interval::{Interval, Partial, Truth};
pub use linear::Linear;
pub use name::Name;
pub use polyhedron::{Constraint, Motion, Polyhedron};
pub use rational::{ParseRationalError, Rational};
pub use simplify::{simplify, simplify_given};
pub use solve::{Answer, entails, independent, is_satisfiable, is_valid, satisfy};
