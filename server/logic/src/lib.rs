//! Exact numbers, formulas, satisfiability, elimination and polyhedra.

mod interval;

pub use interval::{Interval, Partial, Truth};
