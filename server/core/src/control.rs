//! The discrete part of a state, and how a property names it.

use std::sync::Arc;

use hybrid_logic::{Name, Var};

/// Where control rests in each part. Only the system that made it can read it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Control(pub Arc<[u32]>);

/// The boolean that stands for `at(place)` in a property.
pub fn place_var(place: Name) -> Var {
    Var::bool(format!("at({place})").as_str())
}

/// The place that a variable of [`place_var`] stands for.
pub fn place_of(var: Var) -> Option<&'static str> {
    var.name.as_str().strip_prefix("at(")?.strip_suffix(')')
}
