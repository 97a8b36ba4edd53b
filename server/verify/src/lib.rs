//! Turns a claim into queries, and what the engines find into a verdict.
//!
//! Invariants: every verdict is made in `verdict`, from a proof or a certified run, and all else is
//! `unknown` with a reason. Nothing here does input or output.

mod boxes;
pub mod claims;
pub mod contracts;
pub mod dominance;
mod job;
pub mod maps;
mod moved;
mod premises;
pub mod property;
pub mod refinement;
mod timelock;
mod vacuity;
mod verdict;

pub use job::{run, run_checked};
pub use moved::*;
pub use verdict::Decision;
