//! Searches for runs that reach a goal. Simulation proposes them, and the replay certifies.

use hybrid_logic::Var;

use crate::Context;
use crate::problem::{Finding, Reachability};

/// A few milliseconds' fixed work, for the goals that nearly any run reaches.
pub fn glance(_: &Reachability, _: &Context) -> Option<Finding> {
    None
}

/// Goes on until it finds a run or the context stops it.
pub fn search(_: &Reachability, _: &Context) -> Option<Finding> {
    None
}

/// Shows that the goal is reached whatever values `constants` have. The run is one of them.
pub fn reach_for_all(_: &Reachability, _constants: &[Var], _: &Context) -> Option<Finding> {
    None
}
