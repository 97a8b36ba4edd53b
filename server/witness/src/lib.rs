//! Runs: `simulation` computes them in floating point, the `falsifier` steers it toward a goal, and
//! `replay` certifies what it proposes.
//!
//! Invariant: only the replay makes a certified run, and it takes nothing on trust.

mod atoms;
pub mod falsifier;
mod floats;
mod layout;
pub mod plan;
pub mod replay;
pub mod run;
pub mod simulation;
mod tuning;

pub use atoms::on_atoms;
pub use floats::rounded;
pub use replay::CertifiedRun;
pub use simulation::Sketch;
