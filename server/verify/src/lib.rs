//! The engines that prove and refute checks.
//!
//! Invariants: `proved` rests on exact or outward-rounded arithmetic, `refuted` on a replayed run,
//! and all else is `unknown` with a reason. Engines read the core and know no notation. The verdict
//! does not depend on the number of threads. Nothing here does input or output.

pub mod context;
pub mod problem;
pub mod run;

pub use context::{Context, Host};
