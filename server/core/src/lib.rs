//! The hybrid transition system that all notations lower to, the question that engines answer about
//! it, and the transforms of one question into another.
//!
//! Invariants: nothing here knows a notation, and nothing here decides a question.

mod condition;
pub mod context;
mod control;
mod fingerprint;
mod memo;
pub mod outline;
mod parameter;
pub mod print;
mod query;
pub mod rates;
pub mod rewrite;
mod signs;
mod slice;
mod sliding;
mod stack;
mod stay;
mod step;
pub mod switches;
mod system;
mod transform;
mod unsupported;
mod variable;

pub use condition::Condition;
pub use context::{Context, Host, Lane, MILLISECOND, Pace};
pub use control::{Control, place_of, place_var};
pub use fingerprint::Fingerprint;
pub use memo::Memo;
pub use parameter::{NumberBounds, Parameter};
pub use query::Query;
pub use signs::Signs;
pub use slice::Slice;
pub use stack::deep;
pub use stay::{Flow, Stay};
pub use step::{Origin, Step, StepKind};
pub use system::{Factor, Start, System, constant, ranges_of_constants};
pub use transform::{Transform, Transformed};
pub use unsupported::Unsupported;
pub use variable::{Enumeration, Role, Type, Variable};
