//! What a part shows to the parts around it.

use hybrid_logic::Name;
use hybrid_syntax::ast::Span;
use indexmap::IndexMap;

pub use hybrid_syntax::ast::Direction;

use super::{Unknowns, Variable};

#[derive(Clone, Debug, Default)]
pub struct Interface {
    /// Inputs, outputs and shared variables, without their initial values.
    pub variables: IndexMap<Name, Variable>,
    pub actions: IndexMap<Name, Action>,
    /// A component's interface locations, or a mode's named points.
    pub points: IndexMap<Name, Point>,
    /// Between visible variables, through hidden ones too.
    pub dependencies: Vec<Dependency>,
    /// Those that come from outside its blocks.
    pub unknowns: Unknowns,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Action {
    pub name: Name,
    /// `None` for a rendezvous.
    pub direction: Option<Direction>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub name: Name,
    /// As declared. Where a composition joins an entry and an exit, the point is an entry.
    pub kind: PointKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PointKind {
    Entry,
    Exit,
    /// A component's `location`, which is in no interface.
    Hidden,
}

/// The value of `to` awaits that of `from`, or is defined by it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dependency {
    pub from: Name,
    pub to: Name,
    pub span: Span,
}

impl Interface {
    /// Whether it has a variable, an action or a point of this name.
    pub fn has(&self, name: Name) -> bool {
        self.variables.contains_key(&name)
            || self.actions.contains_key(&name)
            || self.points.contains_key(&name)
    }
}
