//! Modes, and agents, which are modes at the top level.

use hybrid_logic::{Formula, Name};
use hybrid_syntax::ast::Span;

use super::{Behaviour, Guard, Part, Point, Update};

#[derive(Clone, Debug)]
pub struct Mode {
    pub is_agent: bool,
    /// The named entries and exits. An agent has `start` alone.
    pub points: Vec<Point>,
    /// An agent's `init`.
    pub initial: Formula,
    pub behaviour: Behaviour,
    pub submodes: Vec<Submode>,
    /// One for each source of an `edge` statement.
    pub edges: Vec<ModeEdge>,
}

#[derive(Clone, Debug)]
pub struct Submode {
    pub name: Name,
    pub span: Span,
    /// One mode, perhaps renamed. An inline one declares the variables that it sees.
    pub part: Part,
}

/// An end of an edge: a control point of the mode or of one of its submodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Port {
    /// `None` for the mode's own point.
    pub submode: Option<usize>,
    /// `None` for the default entry or exit.
    pub point: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct ModeEdge {
    pub source: Port,
    pub target: Port,
    pub guard: Guard,
    pub update: Update,
    pub span: Span,
}

impl Mode {
    pub fn edges_from(&self, port: Port) -> impl Iterator<Item = &ModeEdge> {
        self.edges.iter().filter(move |edge| edge.source == port)
    }

    /// A port as an edge writes it: `begin`, `Fast`, `Sub.go` or `default`.
    pub fn port_name(&self, port: Port) -> String {
        match (port.submode.map(|index| self.submodes[index].name), port.point) {
            (Some(submode), Some(point)) => format!("{submode}.{point}"),
            (Some(name), None) | (None, Some(name)) => name.to_string(),
            (None, None) => "default".into(),
        }
    }
}
