//! The engines that show a goal unreachable, and the scheduler that shares the work among them.
//!
//! Invariants: a proof rests on exact or outward-rounded arithmetic, and only an engine makes one.

mod analysis;
mod automaton;
mod engine;
mod finding;
mod for_all;
mod glance;
pub mod invariants;
pub mod linear;
pub mod polyhedra;
mod proof;
mod scheduler;
mod search;
mod stalls;
pub mod taylor;
pub mod zones;

pub use engine::{Attempt, Engine, Task, Wanted, allowance};
pub use finding::Finding;
pub use for_all::{reach_for_all, reach_throughout};
pub use proof::Proof;
pub use scheduler::slicing::extend;
pub use scheduler::{Scheduler, decide, decide_keeping, enclose, explore};
pub use stalls::{Explored, Stall, Stalls};
