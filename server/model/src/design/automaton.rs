//! Hybrid automata, whose locations may contain others.

use hybrid_logic::{Formula, Name};
use hybrid_syntax::ast::Span;
use indexmap::IndexMap;

use super::{Action, Behaviour, Guard, Part, Update};

#[derive(Clone, Debug)]
pub struct Automaton {
    /// Its own actions and those of its substructures.
    pub actions: IndexMap<Name, Action>,
    /// Applies in every location.
    pub behaviour: Behaviour,
    /// Never empty.
    pub locations: Vec<Location>,
    /// One for each source of an `edge` statement.
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
pub struct Location {
    /// The one location of a block that declares none has no name.
    pub name: Option<Name>,
    pub span: Span,
    pub initial: Formula,
    pub terminal: Formula,
    pub behaviour: Behaviour,
    pub contains: Option<Part>,
    /// The actions of the `ignore` statements that apply here.
    pub ignored: Vec<(Name, Span)>,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub urgent: bool,
    pub action: Option<Name>,
    pub guard: Guard,
    pub update: Update,
    pub span: Span,
}

impl Automaton {
    pub fn edges_from(&self, location: usize) -> impl Iterator<Item = &Edge> + Clone {
        self.edges.iter().filter(move |edge| edge.source == location)
    }
}
