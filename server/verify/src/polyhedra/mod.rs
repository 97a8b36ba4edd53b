//! Exact reachability for rates that are bounded by constants.

use crate::Context;
use crate::problem::{Finding, Reachability};

/// `None` if the system, or a part of it that is reached, is not of this class.
pub fn explore(_: &Reachability, _: &Context) -> Option<Finding> {
    None
}
