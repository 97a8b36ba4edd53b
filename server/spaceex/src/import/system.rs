//! A SpaceEx system with its components expanded.

use std::collections::BTreeSet;

use hybrid_logic::{Rational, Term};
use indexmap::IndexMap;

use crate::expr::{Expr, Id};
use crate::message::Place;

pub(crate) struct System {
    pub symbols: Vec<Symbol>,
    /// The root is the first, and each comes before those that it binds.
    pub instances: Vec<Instance>,
    pub automata: Vec<Automaton>,
    pub forbidden: Expr,
    /// The bound on the total time, for the check's `within`.
    pub horizon: Option<Rational>,
    /// The bound on each stay in a location, which a clock enforces.
    pub stay_horizon: Option<Rational>,
}

/// A variable or a label of the whole.
pub(crate) struct Symbol {
    /// As its `home` declares it.
    pub name: String,
    /// The outermost instance that knows it.
    pub home: usize,
    pub kind: Kind,
    /// The automata that declare it `controlled`.
    pub controllers: Vec<usize>,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Kind {
    Label,
    Continuous,
    Clock,
    /// Has rate 0.
    Steady,
    /// A constant of the file, as it is written and as a number.
    Known(Expr, Rational),
    /// A constant of the file, between two bounds.
    Ranged(Expr, Expr),
}

pub(crate) struct Instance {
    pub name: String,
    pub component: String,
    pub note: Vec<String>,
    pub parent: Option<usize>,
    /// What each `<param>` stands for. A label is an [`Expr::Variable`] too.
    pub params: IndexMap<String, Expr>,
    pub body: Body,
}

pub(crate) enum Body {
    Network(Vec<usize>),
    Automaton(usize),
}

#[derive(Default)]
pub(crate) struct Automaton {
    pub instance: usize,
    /// Conditions of the whole block.
    pub initial: Vec<Expr>,
    pub invariant: Vec<Expr>,
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

pub(crate) struct Location {
    pub name: String,
    pub place: Place,
    pub note: Vec<String>,
    pub initial: Expr,
    pub invariant: Vec<Expr>,
    pub flow: Vec<Expr>,
    pub definitions: Vec<(Id, Expr)>,
}

pub(crate) struct Edge {
    pub source: usize,
    pub target: usize,
    pub place: Place,
    pub note: Vec<String>,
    pub urgent: bool,
    pub label: Option<Id>,
    pub guard: Expr,
    /// Each mentions a next value.
    pub updates: Vec<Expr>,
    /// These take any next value.
    pub released: Vec<Id>,
}

impl System {
    pub fn add_symbol(&mut self, name: &str, home: usize, kind: Kind) -> Id {
        self.symbols.push(Symbol { name: name.to_owned(), home, kind, controllers: Vec::new() });
        self.symbols.len() - 1
    }

    /// From the instance up to the root.
    pub fn ancestry(&self, instance: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(instance), |inner| self.instances[*inner].parent)
    }

    /// The names of the instances from below the root down to this one.
    pub fn path(&self, instance: usize) -> Vec<&str> {
        let inner = self.ancestry(instance).filter(|inner| *inner != 0);
        let mut path: Vec<_> = inner.map(|inner| self.instances[inner].name.as_str()).collect();
        path.reverse();
        path
    }

    /// Whether it is a constant of the file.
    pub fn is_constant(&self, id: Id) -> bool {
        matches!(self.symbols[id].kind, Kind::Known(..) | Kind::Ranged(..))
    }

    /// The number that an expression of known constants is.
    pub fn value(&self, expr: &Expr) -> Option<Rational> {
        expr.term(&|id| self.known(id))?.as_constant().cloned()
    }

    pub fn known(&self, id: Id) -> Option<Term> {
        if let Kind::Known(_, value) = &self.symbols[id].kind {
            Some(value.clone().into())
        } else {
            None
        }
    }

    /// The variables and labels that an automaton declares or mentions.
    pub fn used_by(&self, automaton: &Automaton) -> BTreeSet<Id> {
        let declared = self.instances[automaton.instance].params.values();
        let mut used: BTreeSet<_> =
            declared.chain(automaton.expressions()).flat_map(Expr::variables).collect();
        used.extend(automaton.written());
        used
    }
}

impl Automaton {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let in_locations = self.locations.iter().flat_map(|at| {
            let values = at.definitions.iter().map(|(_, value)| value);
            at.invariant.iter().chain(&at.flow).chain([&at.initial]).chain(values)
        });
        let in_edges = self.edges.iter().flat_map(|edge| edge.updates.iter().chain([&edge.guard]));
        self.initial.iter().chain(&self.invariant).chain(in_locations).chain(in_edges)
    }

    /// The variables that some flow gives a rate.
    pub fn moved(&self) -> BTreeSet<Id> {
        self.locations.iter().flat_map(Location::moved).collect()
    }

    pub fn assigned(&self) -> BTreeSet<Id> {
        self.edges.iter().flat_map(Edge::assigned).collect()
    }

    /// The variables that have a rate or a definition somewhere.
    pub fn governed(&self) -> BTreeSet<Id> {
        self.locations.iter().flat_map(Location::governed).collect()
    }

    pub fn written(&self) -> BTreeSet<Id> {
        &self.governed() | &self.assigned()
    }
}

impl Location {
    pub fn moved(&self) -> BTreeSet<Id> {
        self.flow.iter().flat_map(Expr::primed).collect()
    }

    /// The variables that have a rate or a definition here.
    pub fn governed(&self) -> BTreeSet<Id> {
        self.moved().into_iter().chain(self.definitions.iter().map(|(id, _)| *id)).collect()
    }

    pub fn stops_time(&self) -> bool {
        self.flow.contains(&Expr::Truth(false))
    }
}

impl Edge {
    pub fn assigned(&self) -> BTreeSet<Id> {
        self.updates.iter().flat_map(Expr::primed).chain(self.released.iter().copied()).collect()
    }
}
