//! The executions of a component, step by step, for any nesting of the six operators.

use std::sync::{Arc, Mutex, PoisonError};

use hybrid_core::{Fingerprint, Origin, Unsupported, Variable};
use hybrid_logic::{Formula, Name, Var};
use rustc_hash::FxHashMap;

use super::Kind;
use super::tree::{From, Node, Place, Rest};
use crate::design::Part;
use crate::wiring::Wiring;

/// Where control is, between two steps.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Position {
    /// Before the first step.
    Entry(Name),
    /// At a hidden location in each active part, by their numbers in order.
    Inside(Arc<[u32]>),
    /// After the last step.
    Exit(Name),
}

/// One atomic jump or flow, in the variables of the whole.
#[derive(Debug)]
pub struct Clause {
    pub origin: Origin,
    /// The path and the structure of the block that takes it.
    pub instance: (Name, Fingerprint),
    /// Says what becomes of each of `written`, if only that it keeps its value.
    pub predicate: Formula,
    pub written: Vec<Var>,
    /// Whether it returns to its source, with no update.
    pub is_idle: bool,
}

/// One step, in which all active parts take a jump or all take a flow.
#[derive(Clone, Debug)]
pub struct Move {
    pub kind: Kind,
    pub clauses: Vec<Arc<Clause>>,
    /// The hidden variables of the parts that are entered, whose values before the step are arbitrary.
    pub lost: Vec<Var>,
    pub target: Position,
}

pub struct Machine {
    variables: Vec<Variable>,
    root: Node,
    places: Vec<Place>,
    entries: Vec<Name>,
    instances: Vec<(Name, Fingerprint)>,
    moves: Mutex<FxHashMap<Position, Arc<[Move]>>>,
}

impl Move {
    pub fn predicate(&self) -> Formula {
        Formula::all(self.clauses.iter().map(|clause| clause.predicate.clone()))
    }

    /// The parts that do something. The others only keep in step.
    pub fn origins(&self) -> Vec<Origin> {
        let acting = self.clauses.iter().filter(|clause| !clause.is_idle);
        let acting: Vec<_> = acting.map(|clause| clause.origin.clone()).collect();
        match self.clauses.first() {
            Some(first) if acting.is_empty() && self.kind == Kind::Jump => {
                let text = "every part stays as it is".into();
                vec![Origin { text, span: first.origin.span, is_loop: false }]
            }
            _ => acting,
        }
    }
}

impl Machine {
    pub fn new(part: &Part) -> Result<Self, Unsupported> {
        let wiring = Wiring::of(part);
        let mut places = Vec::new();
        let root = Node::build(&wiring.root, &wiring, &mut places)?;
        let is_entry = |name: &Name| part.entries.iter().any(|entry| entry.0 == *name);
        let entries = part.interface.points.keys().copied().filter(is_entry).collect();
        let (variables, instances) = (wiring.variables, root.instances());
        Ok(Self { variables, root, places, entries, instances, moves: Mutex::default() })
    }

    /// For `A || B || …`, in which only the exits of `A` count. When another operand exits, the
    /// execution ends and has no destination.
    pub fn watching_first(part: &Part) -> Result<Self, Unsupported> {
        let mut machine = Self::new(part)?;
        machine.root.watch_first();
        Ok(machine)
    }

    /// As [`hybrid_core::System::variables`] describes them.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// As in [`Clause::instance`].
    pub fn instances(&self) -> &[(Name, Fingerprint)] {
        &self.instances
    }

    /// The interface locations at which an execution may start.
    pub fn entries(&self) -> &[Name] {
        &self.entries
    }

    /// The steps from a position, less some that are plainly impossible.
    pub fn moves(&self, position: &Position) -> Result<Arc<[Move]>, Unsupported> {
        let cache = || self.moves.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache().get(position) {
            return Ok(known.clone());
        }
        let from = match position {
            Position::Entry(name) => From::Location(*name),
            Position::Inside(places) if !places.is_empty() => From::Places(places),
            _ => return Ok(Arc::new([])),
        };
        let mut moves = Vec::new();
        for kind in [Kind::Jump, Kind::Flow] {
            moves.extend(self.root.moves(from, kind)?.into_iter().map(|partial| Move {
                kind,
                clauses: partial.clauses,
                lost: partial.lost,
                target: match partial.rest {
                    Rest::Inside(places) => Position::Inside(places.into()),
                    Rest::Exit(name) => Position::Exit(name),
                },
            }));
        }
        Ok(cache().entry(position.clone()).or_insert(moves.into()).clone())
    }

    /// The locations of blocks that a position is, as in [`hybrid_core::Stay::places`].
    pub fn places(&self, position: &Position) -> Vec<Name> {
        match position {
            Position::Entry(name) | Position::Exit(name) => self.root.names_of(*name),
            Position::Inside(places) => {
                places.iter().flat_map(|&at| &self.places[at as usize].names).copied().collect()
            }
        }
    }

    /// Whether the value of a hidden variable at a position can still make a difference.
    pub fn is_live(&self, var: Var, position: &Position) -> bool {
        match position {
            Position::Inside(places) => {
                places.iter().any(|&at| self.places[at as usize].live.contains(&var))
            }
            _ => false,
        }
    }
}
