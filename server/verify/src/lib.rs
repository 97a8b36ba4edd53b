//! The engines that prove and refute checks.
//!
//! Invariants: `proved` rests on exact or outward-rounded arithmetic, `refuted` on a replayed run,
//! and all else is `unknown` with a reason. Engines read the core and know no notation. The verdict
//! does not depend on the number of threads. Nothing here does input or output.

mod boxes;
pub mod claims;
pub mod contracts;
pub mod dominance;
pub mod inclusion;
mod job;
pub mod maps;
mod moved;
pub mod obligations;
pub mod property;
pub mod refinement;
mod timelock;
mod vacuity;

pub use job::run;
pub use moved::*;
