//! Runs: `simulation` computes them in floating point, the `falsifier` steers it toward a goal, and
//! `replay` certifies what it proposes.
//!
//! Invariant: only the replay makes a certified run, and it takes nothing on trust.

mod condition;
pub mod falsifier;
mod layout;
pub mod plan;
pub mod replay;
pub mod run;
pub mod simulation;

pub use replay::CertifiedRun;
pub use simulation::Sketch;
