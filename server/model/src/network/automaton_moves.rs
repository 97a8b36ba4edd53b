//! The edges of automata that can be taken together, through parallel composition and hierarchy.

use std::borrow::Borrow;
use std::ops::Range;
use std::sync::Arc;

use hybrid_core::{Origin, Role, Unsupported, deep};
use hybrid_logic::{Formula, Name, Var};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::embedding::Embedding;
use super::{NOWHERE, Network, check_count};
use crate::design::{Automaton, Body, Edge, Guard, Shape, Update};
use crate::lower::Veto;
use crate::renamed;
use crate::wiring::{Node, Wiring};

const STEPS: &str = "steps from one state";

/// Some edges, one from each part that takes part.
#[derive(Clone)]
pub(super) struct Move {
    /// `None` if it is silent.
    pub action: Option<Name>,
    pub urgent: bool,
    pub guard: Formula,
    pub updates: Vec<Update>,
    /// The new slots of instances, in order.
    pub slots: Vec<(usize, u32)>,
    /// The indices of the variables of each substructure that starts afresh.
    pub entered: Vec<Range<usize>>,
    /// The `init` of the locations chosen in them, which is about the state after the step.
    pub arrival: Formula,
    pub origins: Vec<Origin>,
    /// It is enabled only where none of these is, as `otherwise` and `ignore` are.
    pub rivals: Vec<Move>,
    /// Of a rival: the variables whose next values a partner chooses, and it has to take as they come.
    pub given: Vec<Var>,
}

impl Move {
    pub fn idle(action: Option<Name>) -> Self {
        Self {
            action,
            urgent: false,
            guard: true.into(),
            updates: Vec::new(),
            slots: Vec::new(),
            entered: Vec::new(),
            arrival: true.into(),
            origins: Vec::new(),
            rivals: Vec::new(),
            given: Vec::new(),
        }
    }

    fn labelled(self, action: Option<Name>) -> Self {
        let rivals = self.rivals.into_iter().map(|rival| rival.labelled(action)).collect();
        Self { action, rivals, ..self }
    }

    pub fn unrivalled(&self) -> Self {
        Self { rivals: Vec::new(), ..self.clone() }
    }

    /// Both at once. Whether a rival is enabled can depend on the partner's update, so it joins too.
    pub fn with(&self, partner: &Self) -> Self {
        let alone = |one: &Self| {
            let given = one.updates.iter().flat_map(|update| update.chosen.clone()).collect();
            Self { given, ..one.unrivalled() }
        };
        let own = self.rivals.iter().map(|rival| rival.with(&alone(partner)));
        let theirs = partner.rivals.iter().map(|rival| alone(self).with(rival));
        Self {
            action: self.action,
            urgent: self.urgent || partner.urgent,
            guard: &self.guard & &partner.guard,
            updates: [self.updates.as_slice(), &partner.updates].concat(),
            slots: [self.slots.as_slice(), &partner.slots].concat(),
            entered: [self.entered.as_slice(), &partner.entered].concat(),
            arrival: &self.arrival & &partner.arrival,
            origins: [self.origins.as_slice(), &partner.origins].concat(),
            rivals: own.chain(theirs).collect(),
            given: [self.given.as_slice(), &partner.given].concat(),
        }
    }
}

/// Each of `left` with each of `right`.
pub(super) fn product(
    left: &[impl Borrow<Move>],
    right: &[impl Borrow<Move>],
    what: &str,
) -> Result<Vec<Move>, Unsupported> {
    check_count(left.len().saturating_mul(right.len()), what)?;
    Ok(left
        .iter()
        .flat_map(|left| right.iter().map(|right| left.borrow().with(right.borrow())))
        .collect())
}

impl Network {
    pub(super) fn moves(&self, node: &Node, slots: &[u32]) -> Result<Vec<Arc<Move>>, Unsupported> {
        let children = node.children.iter().map(|child| deep(|| self.moves(child, slots)));
        let children: Vec<Vec<Arc<Move>>> = children.collect::<Result<_, _>>()?;
        let relabelled = |label: &dyn Fn(Name) -> Option<Name>, children: Vec<Vec<Arc<Move>>>| {
            let relabel = |one: Arc<Move>| match one.action.and_then(label) {
                same if same == one.action => one,
                action => Arc::new(Arc::unwrap_or_clone(one).labelled(action)),
            };
            children.into_iter().flatten().map(relabel).collect()
        };
        match &node.part.shape {
            Shape::Block(_) => {
                let index = node.instances.start;
                let shared =
                    || Ok(self.own_moves(index, slots)?.into_iter().map(Arc::new).collect());
                let moves = match self.nested(index, slots[index]) {
                    Some(_) => shared(),
                    None => self.plain_moves.get(&(index, slots[index]), shared),
                };
                Ok(moves?.to_vec())
            }
            Shape::Renamed(_, renamings) => {
                Ok(relabelled(&|action| Some(renamed(renamings, action)), children))
            }
            Shape::Hidden(_, names) => Ok(relabelled(
                &|action| names.iter().all(|hidden| hidden.name != action).then_some(action),
                children,
            )),
            Shape::Aliased(..) | Shape::Serial(_) => Ok(relabelled(&Some, children)),
            Shape::Parallel(_) => {
                let mut partners = FxHashMap::<Name, usize>::default();
                let actions = node.children.iter().flat_map(|it| it.part.interface.actions.keys());
                actions.for_each(|action| *partners.entry(*action).or_default() += 1);
                synchronise(children, |action| partners.get(&action).copied())
            }
            Shape::Synchronised(_, actions) => synchronise(children, |action| {
                actions.iter().any(|listed| listed.name == action).then_some(2)
            }),
        }
    }

    fn own_moves(&self, index: usize, slots: &[u32]) -> Result<Vec<Move>, Unsupported> {
        let Some(automaton) = self.automaton(index) else { return Ok(Vec::new()) };
        let (source, nested) = (slots[index] as usize, self.nested(index, slots[index]));
        let may_leave = nested.map_or(true.into(), |node| self.is_final(node, slots));
        let mut edges = Vec::new();
        for edge in automaton.edges_from(source).filter(|_| !may_leave.is_false()) {
            edges.extend(
                self.edge_moves(index, automaton, edge, &may_leave)?
                    .into_iter()
                    .map(|one| (edge, one)),
            );
        }
        let is_certain = |action| {
            edges.iter().any(|(edge, one)| {
                edge.action == action
                    && edge.guard != Guard::Otherwise
                    && self.is_unblockable(automaton, edge, one)
            })
        };
        let mut moves = Vec::new();
        for (edge, one) in &edges {
            let rivals = edges.iter().filter(|(rival, _)| {
                rival.action == edge.action && rival.guard != Guard::Otherwise
            });
            match edge.guard {
                Guard::When(_) => moves.push(one.clone()),
                Guard::Otherwise if is_certain(edge.action) => {}
                Guard::Otherwise => moves.push(Move {
                    rivals: rivals.map(|(_, rival)| rival.clone()).collect(),
                    ..one.clone()
                }),
            }
        }
        if let Some(node) = nested {
            moves.extend(deep(|| self.moves(node, slots))?.into_iter().map(Arc::unwrap_or_clone));
        }
        let ignored: IndexSet<_> =
            automaton.locations[source].ignored.iter().map(|(action, _)| Some(*action)).collect();
        for action in ignored.into_iter().filter(|action| !is_certain(*action)) {
            let rivals = moves.iter().filter(|rival| rival.action == action).cloned().collect();
            moves.push(Move { rivals, ..Move::idle(action) });
        }
        Ok(moves)
    }

    /// One for each way to start the target's substructure.
    fn edge_moves(
        &self,
        index: usize,
        automaton: &Automaton,
        edge: &Edge,
        may_leave: &Formula,
    ) -> Result<Vec<Move>, Unsupported> {
        let instance = self.instance(index);
        let name = |location: usize| automaton.locations[location].name.unwrap_or_default();
        let on = edge.action.map_or(String::new(), |action| format!(" on {action}"));
        let text = format!("{}: {} -> {}{on}", instance.path, name(edge.source), name(edge.target));
        let is_loop = edge.source == edge.target && edge.action.is_none();
        let left = self
            .nested(index, edge.source as u32)
            .into_iter()
            .flat_map(|node| node.instances.clone());
        let entered = self.nested(index, edge.target as u32);
        let own = Move {
            urgent: edge.urgent,
            guard: may_leave & instance.formula(&edge.guard.condition()),
            updates: vec![instance.update(&edge.update)],
            slots: left
                .map(|inner| (inner, NOWHERE))
                .chain([(index, edge.target as u32)])
                .collect(),
            entered: Vec::from_iter(entered.map(|node| node.variables.clone())),
            origins: vec![Origin { text, span: edge.span, is_loop }],
            ..Move::idle(edge.action)
        };
        match entered {
            Some(node) => product(&[own], &self.entries(node)?, STEPS),
            None => Ok(vec![own]),
        }
    }

    /// Whether nothing can disable the edge, so that what it is a rival of can be left out.
    fn is_unblockable(&self, automaton: &Automaton, edge: &Edge, one: &Move) -> bool {
        let [source, target] = [edge.source, edge.target].map(|index| &automaton.locations[index]);
        let is_safe_outside = |Embedding { environment, .. }: &Embedding| {
            let is_watched = |var: Var| environment.watched.contains(&var.name);
            let is_read = |var: Var| environment.defined.iter().any(|link| link.0 == var.name);
            let mut written = one.updates.iter().flat_map(Update::written);
            environment.partners.values().all(|partner| partner.veto < Veto::Edges)
                && !written.any(|var: Var| is_watched(var) || is_read(var))
        };
        one.guard.is_true()
            && self.embedding.iter().all(is_safe_outside)
            && target.behaviour.invariant.is_true()
            && [source, target]
                .iter()
                .all(|at| at.contains.is_none() && at.behaviour.definitions.is_empty())
            && one.updates.iter().all(|update| {
                update.constraint.is_true()
                    && update.written().all(|var| !self.entangled.contains(&var))
            })
    }

    /// Whether every automaton in it, at every level, is `final`.
    pub(super) fn is_final(&self, node: &Node, slots: &[u32]) -> Formula {
        let index = node.instances.start;
        deep(|| match self.automaton(index) {
            _ if !node.children.is_empty() => {
                Formula::all(node.children.iter().map(|child| self.is_final(child, slots)))
            }
            Some(automaton) => {
                let own = self
                    .instance(index)
                    .formula(&automaton.locations[slots[index] as usize].terminal);
                own & Formula::all(
                    self.nested(index, slots[index]).map(|inner| self.is_final(inner, slots)),
                )
            }
            None => false.into(),
        })
    }
}

/// `partners` says how many of the parts must take an action together; with `None` it interleaves.
fn synchronise(
    parts: Vec<Vec<Arc<Move>>>,
    partners: impl Fn(Name) -> Option<usize>,
) -> Result<Vec<Arc<Move>>, Unsupported> {
    let mut moves = Vec::new();
    let mut offers = IndexMap::<Name, Vec<(usize, Arc<Move>)>, FxBuildHasher>::default();
    for (part, offered) in parts.into_iter().enumerate() {
        for one in offered {
            match one.action.filter(|action| partners(*action).is_some_and(|count| count > 1)) {
                Some(action) => offers.entry(action).or_default().push((part, one)),
                None => moves.push(one),
            }
        }
    }
    for (action, offered) in offers {
        let by_part = || offered.chunk_by(|left, right| left.0 == right.0);
        if partners(action) != Some(by_part().count()) {
            continue;
        }
        let mut together = Vec::new();
        for (index, own) in by_part().enumerate() {
            let own = Vec::from_iter(own.iter().map(|(_, one)| one.clone()));
            together = match index {
                0 => own,
                _ => product(&together, &own, STEPS)?.into_iter().map(Arc::new).collect(),
            };
        }
        moves.extend(together);
    }
    Ok(moves)
}

/// The shared variables, and those in any invariant or definition.
pub(super) fn entangled(wiring: &Wiring) -> FxHashSet<Var> {
    let mut found = FxHashSet::default();
    for instance in &wiring.instances {
        let shared = instance.block.variables.iter().filter(|known| known.role == Role::Shared);
        found.extend(shared.map(|known| instance.var(known.var)));
        let behaviours = match &instance.block.body {
            Body::Automaton(automaton) => automaton
                .locations
                .iter()
                .map(|at| &at.behaviour)
                .chain([&automaton.behaviour])
                .collect(),
            Body::Mode(mode) => vec![&mode.behaviour],
            Body::Component(_) => Vec::new(),
        };
        for behaviour in behaviours {
            let defined = behaviour
                .definitions
                .iter()
                .flat_map(|known| known.value.variables().into_iter().chain([known.var]));
            found.extend(
                defined.chain(behaviour.invariant.variables()).map(|var| instance.var(var)),
            );
        }
    }
    found
}
