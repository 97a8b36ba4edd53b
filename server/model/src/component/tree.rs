//! The operators of a component, each of which makes its steps from those of its operands.

use std::ops::Range;
use std::sync::Arc;

use hybrid_core::rewrite::reduce;
use hybrid_core::{Fingerprint, Origin, Role, Unsupported, deep};
use hybrid_logic::{Formula, Name, Var, Version};
use itertools::Itertools;

use super::{Clause, Kind, liveness};
use crate::design::{Body, PointKind, Shape, TransitionKind};
use crate::renamed;
use crate::wiring::{self, Wiring};

/// Parallel parts multiply their choices. Past this many, memory would run out before time does.
const MOST_MOVES: usize = 100_000;

/// A hidden location, where control can rest.
pub(super) struct Place {
    /// The locations of blocks that it is.
    pub names: Vec<Name>,
    /// The hidden variables whose values may be read before they are written or lost.
    pub live: Vec<Var>,
}

pub(super) struct Node {
    operator: Operator,
    /// The numbers of the hidden locations at or under it.
    places: Range<u32>,
}

enum Operator {
    /// Every location of the block is an interface location here, and a `Hidden` above hides some.
    Atoms {
        path: Name,
        locations: Vec<Name>,
        atoms: Vec<Atom>,
    },
    Parallel {
        operands: Vec<Node>,
        watches_first: bool,
    },
    Serial(Vec<Node>),
    /// With the inner and the outer name of each location.
    Renamed(Box<Node>, Vec<(Name, Name)>),
    /// Its locations have the last numbers of its range.
    Hidden {
        inner: Box<Node>,
        locations: Vec<Name>,
        variables: Vec<Var>,
    },
}

struct Atom {
    source: Name,
    target: Name,
    kind: Kind,
    /// Part of the predicate, which is enough to see most clashes between parallel parts.
    guard: Formula,
    clause: Arc<Clause>,
}

#[derive(Clone, Copy)]
pub(super) enum From<'a> {
    Location(Name),
    Places(&'a [u32]),
}

#[derive(Clone)]
pub(super) enum Rest {
    Inside(Vec<u32>),
    Exit(Name),
}

/// A step of one node.
#[derive(Clone)]
pub(super) struct Partial {
    pub clauses: Vec<Arc<Clause>>,
    pub lost: Vec<Var>,
    pub rest: Rest,
    guard: Formula,
}

impl Node {
    pub(super) fn build(
        node: &wiring::Node,
        wiring: &Wiring,
        places: &mut Vec<Place>,
    ) -> Result<Self, Unsupported> {
        let first = places.len();
        let children = node.children.iter().map(|it| deep(|| Self::build(it, wiring, places)));
        let mut operands: Vec<Node> = children.try_collect()?;
        let operator = match &node.part.shape {
            Shape::Block(_) => block(node, wiring, places)?,
            Shape::Parallel(_) | Shape::Synchronised(..) => {
                Operator::Parallel { operands, watches_first: false }
            }
            Shape::Serial(_) | Shape::Aliased(..) => Operator::Serial(operands),
            Shape::Renamed(inner, renamings) => {
                let names = inner.interface.points.keys().map(|&it| (it, renamed(renamings, it)));
                Operator::Renamed(Box::new(operands.remove(0)), names.collect())
            }
            Shape::Hidden(part, names) => {
                let inner = Box::new(operands.remove(0));
                let locations = names.iter().map(|ident| ident.name).unique();
                let locations = locations.filter(|it| part.interface.points.contains_key(it));
                let locations = locations.collect_vec();
                let own = node.variables.start..node.children[0].variables.start;
                let variables = wiring.variables[own].iter().map(|it| it.var).collect_vec();
                let names = locations.iter().map(|&location| inner.names_of(location));
                places.extend(names.map(|names| Place { names, live: Vec::new() }));
                places[first..].iter_mut().for_each(|place| place.live.extend(&variables));
                Operator::Hidden { inner, locations, variables }
            }
        };
        Ok(Self { operator, places: first as u32..places.len() as u32 })
    }

    pub(super) fn watch_first(&mut self) {
        if let Operator::Parallel { watches_first, .. } = &mut self.operator {
            *watches_first = true;
        }
    }

    pub(super) fn instances(&self) -> Vec<(Name, Fingerprint)> {
        deep(|| match &self.operator {
            Operator::Atoms { atoms, .. } => {
                atoms.iter().take(1).map(|it| it.clause.instance).collect()
            }
            Operator::Parallel { operands, .. } | Operator::Serial(operands) => {
                operands.iter().flat_map(Self::instances).collect()
            }
            Operator::Renamed(inner, _) | Operator::Hidden { inner, .. } => inner.instances(),
        })
    }

    /// The locations of blocks that one of its interface locations is.
    pub(super) fn names_of(&self, location: Name) -> Vec<Name> {
        deep(|| match &self.operator {
            Operator::Atoms { path, locations, .. } if locations.contains(&location) => {
                vec![Name::from(&format!("{path}.{location}"))]
            }
            Operator::Parallel { operands, .. } | Operator::Serial(operands) => {
                operands.iter().flat_map(|operand| operand.names_of(location)).collect()
            }
            Operator::Renamed(inner, names) => (names.iter().filter(|(_, new)| *new == location))
                .flat_map(|(old, _)| inner.names_of(*old))
                .collect(),
            Operator::Hidden { inner, locations, .. } if !locations.contains(&location) => {
                inner.names_of(location)
            }
            _ => Vec::new(),
        })
    }

    pub(super) fn moves(&self, from: From, kind: Kind) -> Result<Vec<Partial>, Unsupported> {
        let from = match from {
            From::Location(_) => from,
            From::Places(all) => {
                let index = |bound: u32| all.partition_point(|place| *place < bound);
                match &all[index(self.places.start)..index(self.places.end)] {
                    [] => return Ok(Vec::new()),
                    own => From::Places(own),
                }
            }
        };
        deep(|| match &self.operator {
            Operator::Atoms { atoms, .. } => {
                let starts = |atom: &&Atom| matches!(from, From::Location(at) if at == atom.source);
                let atoms = atoms.iter().filter(starts).filter(|atom| atom.kind == kind);
                Ok(atoms.map(Atom::step).collect())
            }
            Operator::Serial(operands) => {
                operands.iter().map(|operand| operand.moves(from, kind)).flatten_ok().collect()
            }
            Operator::Parallel { operands, watches_first } => {
                together(operands, *watches_first, from, kind)
            }
            Operator::Renamed(inner, names) => {
                let mut moves = match from {
                    From::Places(_) => inner.moves(from, kind)?,
                    From::Location(at) => (names.iter().filter(|(_, new)| *new == at))
                        .map(|(old, _)| inner.moves(From::Location(*old), kind))
                        .flatten_ok()
                        .try_collect()?,
                };
                for step in &mut moves {
                    if let Rest::Exit(exit) = &mut step.rest {
                        *exit = names.iter().find(|(old, _)| old == exit).map_or(*exit, |it| it.1);
                    }
                }
                Ok(moves)
            }
            Operator::Hidden { inner, locations, variables } => {
                let first = self.places.end - locations.len() as u32;
                let mut moves = match from {
                    From::Location(at) if locations.contains(&at) => Vec::new(),
                    From::Places(&[place]) if place >= first => {
                        inner.moves(From::Location(locations[(place - first) as usize]), kind)?
                    }
                    _ => inner.moves(from, kind)?,
                };
                for step in &mut moves {
                    if matches!(from, From::Location(_)) {
                        step.lost.extend(variables);
                    }
                    if let Rest::Exit(exit) = step.rest
                        && let Some(index) = locations.iter().position(|hidden| *hidden == exit)
                    {
                        step.rest = Rest::Inside(vec![first + index as u32]);
                    }
                }
                Ok(moves)
            }
        })
    }
}

impl Atom {
    fn step(&self) -> Partial {
        let (clauses, guard) = (vec![self.clause.clone()], self.guard.clone());
        Partial { clauses, lost: Vec::new(), rest: Rest::Exit(self.target), guard }
    }
}

fn block(
    node: &wiring::Node,
    wiring: &Wiring,
    places: &mut Vec<Place>,
) -> Result<Operator, Unsupported> {
    let instance = &wiring.instances[node.instances.start];
    let (block, path) = (&instance.block, instance.path);
    let Body::Component(component) = &block.body else {
        return Err(Unsupported(format!("`{path}` is not a component")));
    };
    let with_role = |wanted: &[Role]| {
        let declared = block.variables.iter().zip(&instance.variables);
        declared.filter(|(local, _)| wanted.contains(&local.role)).map(|it| *it.1).collect_vec()
    };
    let written = with_role(&[Role::Output, Role::Private]);
    let mut atoms = Vec::new();
    for (step, predicate) in component.transitions.iter().zip(&node.part.entries.predicates) {
        let (source, target, kind) = (step.source, step.target, step.step_kind());
        let text = format!("{path}: {source} -> {target}");
        let predicate = predicate.as_ref().ok_or_else(|| {
            Unsupported(format!("the `otherwise` of `{text}` is too hard: give it a guard"))
        })?;
        if predicate.is_false() && !predicate.is_partial() {
            continue;
        }
        let updates =
            matches!(&step.kind, TransitionKind::Jump(it) if it.written().next().is_some());
        let clause = Arc::new(Clause {
            instance: (path, node.part.structure),
            is_idle: source == target && !updates,
            origin: Origin { text, span: step.span, is_loop: source == target },
            predicate: predicate.substitute(&instance.substitution),
            written: written.clone(),
        });
        let guard = step.guard.condition().substitute(&instance.substitution);
        let on_state = |part: &&Formula| !part.mentions_any(|var| var.version == Version::Rate);
        let guard = Formula::all(guard.conjuncts().iter().filter(on_state).cloned());
        atoms.push(Atom { source, target, kind, guard, clause });
    }
    let hidden = component.locations.iter().filter(|point| point.kind == PointKind::Hidden);
    let (locations, variables) =
        (hidden.map(|it| it.name).collect_vec(), with_role(&[Role::Private]));
    let steps = atoms.iter().map(|atom| (atom.source, atom.target, atom.kind, &*atom.clause));
    let live = liveness::at_locations(&locations, &variables, steps);
    let first = places.len() as u32;
    places.extend(
        locations
            .iter()
            .zip(live)
            .map(|(at, live)| Place { names: vec![instance.place(*at)], live }),
    );
    let all = component.locations.iter().map(|point| point.name).collect();
    let operator = Operator::Atoms { path, locations: all, atoms };
    let inner = Box::new(Node { operator, places: first..first });
    Ok(Operator::Hidden { inner, locations, variables })
}

/// All operands take a step. One that exits preempts the others, and of several exits any is taken.
fn together(
    operands: &[Node],
    watches_first: bool,
    from: From,
    kind: Kind,
) -> Result<Vec<Partial>, Unsupported> {
    let rest = Rest::Inside(Vec::new());
    let mut product = vec![Partial { clauses: vec![], lost: vec![], rest, guard: true.into() }];
    for (index, operand) in operands.iter().enumerate() {
        let steps = operand.moves(from, kind)?;
        if product.len() * steps.len() > MOST_MOVES {
            return Err(Unsupported(format!(
                "the parallel parts have more than {MOST_MOVES} ways to take one {kind} together"
            )));
        }
        let mut joined = Vec::new();
        for (left, right) in product.iter().cartesian_product(&steps) {
            let guard = reduce(&(&left.guard & &right.guard));
            if guard.is_false() && !guard.is_partial() {
                continue;
            }
            let is_ignored = watches_first && index > 0;
            let rests = match (&left.rest, &right.rest) {
                (Rest::Inside(ours), _) if ours.is_empty() && index > 0 => vec![left.rest.clone()],
                (Rest::Inside(ours), Rest::Inside(theirs)) => {
                    vec![Rest::Inside([ours.as_slice(), theirs].concat())]
                }
                (Rest::Inside(_), Rest::Exit(_)) if is_ignored => vec![Rest::Inside(Vec::new())],
                (Rest::Inside(_), exit) => vec![exit.clone()],
                (Rest::Exit(ours), Rest::Exit(theirs)) if ours != theirs && !is_ignored => {
                    vec![left.rest.clone(), right.rest.clone()]
                }
                (exit, _) => vec![exit.clone()],
            };
            joined.extend(rests.into_iter().map(|rest| Partial {
                clauses: [left.clauses.as_slice(), &right.clauses].concat(),
                lost: [left.lost.as_slice(), &right.lost].concat(),
                rest,
                guard: guard.clone(),
            }));
        }
        product = joined;
    }
    Ok(product)
}
