//! Masaccio components: entry conditions, the checks that rest on them, and their executions.

mod block;
mod compatibility;
mod effect;
mod entries;
mod liveness;
mod lower;
mod machine;
mod parallel;
mod tree;

pub(crate) use compatibility::check_refinement;
pub use effect::{Evolution, Jump};
pub(crate) use entries::entries_of;
pub use entries::{Condition, Entries, Kind};
pub use hybrid_core::rewrite as algebra;
pub(crate) use lower::lower;
pub use machine::{Clause, Machine, Move, Position};
