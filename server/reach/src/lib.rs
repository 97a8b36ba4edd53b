//! The engines that show a goal unreachable, and the scheduler that shares the work among them.
//!
//! Invariants: a proof rests on exact or outward-rounded arithmetic, and only an engine makes one.

pub mod abstraction;
pub mod analysis;
mod finding;
mod for_all;
pub mod invariants;
pub mod linear;
pub mod polyhedra;
pub mod portfolio;
#[allow(dead_code)]
mod search;
pub mod taylor;

pub use finding::Finding;
pub use for_all::reach_for_all;
