//! The engines that prove and refute checks.
//!
//! Invariants: `proved` rests on exact or outward-rounded arithmetic, `refuted` on a replayed run,
//! and all else is `unknown` with a reason. Engines read the core and know no notation. The verdict
//! does not depend on the number of threads. Nothing here does input or output.

pub mod affine;
pub mod claims;
pub mod context;
pub mod contracts;
pub mod dominance;
pub mod falsifier;
mod gauss;
pub mod inclusion;
pub mod invariants;
mod job;
pub mod maps;
mod narrowed;
pub mod nonlinear;
pub mod obligations;
mod outline;
pub mod polyhedra;
pub mod portfolio;
pub mod problem;
pub mod property;
pub mod refinement;
pub mod replay;
pub mod run;
mod signs;
pub mod simulation;
mod timelock;
mod vacuity;
mod vectors;

pub use context::{Context, Host};
pub use job::run;
