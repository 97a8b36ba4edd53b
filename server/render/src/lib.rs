//! Verdicts and models as text, SVG and HTML.
//!
//! Invariants: these are pure functions; no meaning rests on colour alone; and a printed bound is
//! rounded outward, so that it is still a bound.

mod grid;
mod number;
pub mod text;
