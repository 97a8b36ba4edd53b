//! The groups of parts that share nothing but time and unknown constants.
//!
//! Parts are tied by a variable that both declare, whichever of them writes it, and by an action that
//! they take together. All that a block says, with its urgency, its definitions, its first values and
//! its sliding, is in the variables that it declares and in constants. What a block nests stays with it.

use hybrid_core::{Factor, deep, place_var};
use hybrid_logic::{Expr, Formula, FormulaKind, Name, Var};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Network;
use crate::design::{Behaviour, Block, Body, Guard, Shape, Update};
use crate::names::Symbol;
use crate::renamed;
use crate::wiring::Node;

/// A forest over the blocks that nothing nests, with a tree for each group.
#[derive(Default)]
struct Ties<'a> {
    blocks: Vec<&'a Node>,
    parents: Vec<usize>,
}

impl<'a> Ties<'a> {
    fn root(&mut self, mut block: usize) -> usize {
        while self.parents[block] != block {
            self.parents[block] = self.parents[self.parents[block]];
            block = self.parents[block];
        }
        block
    }

    fn tie(&mut self, first: usize, second: usize) {
        let (first, second) = (self.root(first), self.root(second));
        self.parents[first.max(second)] = first.min(second);
    }

    /// Adds the blocks of a node. Gives its visible actions, each with a block that may take it.
    fn add(&mut self, node: &'a Node) -> Vec<(Name, usize)> {
        let operands = node.children.iter().map(|child| deep(|| self.add(child))).collect_vec();
        let mut actions = operands.concat();
        let joint = match &node.part.shape {
            Shape::Block(_) => {
                let block = self.blocks.len();
                self.blocks.push(node);
                self.parents.push(block);
                return node.part.interface.actions.keys().map(|name| (*name, block)).collect();
            }
            Shape::Renamed(_, renamings) => {
                actions.iter_mut().for_each(|(name, _)| *name = renamed(renamings, *name));
                return actions;
            }
            Shape::Hidden(_, names) => {
                actions.retain(|(name, _)| names.iter().all(|hidden| hidden.name != *name));
                return actions;
            }
            Shape::Aliased(..) | Shape::Serial(_) => return actions,
            Shape::Synchronised(_, listed) => listed.iter().map(|it| it.name).collect_vec(),
            Shape::Parallel(_) => {
                let names = operands.iter().flat_map(|own| own.iter().map(|it| it.0).unique());
                names.duplicates().collect()
            }
        };
        let takers = actions.iter().copied().into_group_map();
        for blocks in joint.iter().filter_map(|name| takers.get(name)) {
            blocks.iter().for_each(|block| self.tie(blocks[0], *block));
        }
        actions
    }
}

impl Network {
    /// In the order of their first blocks. The environment of an embedded part may tie any of them.
    pub(super) fn find_factors(&self) -> Vec<Factor> {
        let mut ties = Ties::default();
        ties.add(&self.wiring.root);
        if ties.blocks.len() < 2 || self.embedding.is_some() {
            return Vec::new();
        }
        let mut declarers = FxHashMap::<Var, usize>::default();
        for (block, node) in ties.blocks.clone().into_iter().enumerate() {
            for var in node.instances.clone().flat_map(|index| &self.instance(index).variables) {
                ties.tie(*declarers.entry(*var).or_insert(block), block);
            }
        }
        let groups = (0..ties.blocks.len()).map(|block| (ties.root(block), ties.blocks[block]));
        let groups = groups.into_group_map();
        if groups.len() < 2 {
            return Vec::new();
        }
        let groups = groups.into_iter().sorted_by_key(|(first, _)| *first);
        groups.map(|(_, blocks)| self.factor(&blocks)).collect()
    }

    fn factor(&self, blocks: &[&Node]) -> Factor {
        let slots = blocks.iter().flat_map(|node| node.instances.clone()).collect_vec();
        let instances = || slots.iter().map(|index| self.instance(*index));
        let places = instances().flat_map(|instance| {
            let places = Symbol::of_places(&instance.block).into_iter();
            places.map(|place| place_var(instance.place(place.name)))
        });
        let variables = instances().flat_map(|instance| instance.variables.iter().copied());
        let unknowns = blocks.iter().flat_map(|node| node.part.interface.unknowns.iter());
        Factor {
            variables: variables.unique().chain(places).collect(),
            constants: unknowns.filter_map(|it| self.wiring.holder(it.var)).unique().collect(),
            is_benign: instances().all(|instance| is_benign(&instance.block)),
            slots,
        }
    }

    /// The network of the instances in these slots, which are in order.
    pub(super) fn restricted_to(&self, slots: &[usize]) -> Self {
        let wiring = self.wiring.restricted(slots);
        let is_kept = |var: &&Var| wiring.variables.iter().any(|known| known.var == **var);
        let external = self.external.iter().filter(is_kept).copied().collect();
        let others = (0..self.wiring.instances.len())
            .filter(|index| self.parents[*index].is_none() && slots.binary_search(index).is_err());
        let has_end = |index| {
            self.automaton(index)
                .is_some_and(|it| it.locations.iter().any(|at| !at.terminal.is_false()))
        };
        Self {
            has_assumption: self.has_assumption,
            may_end: self.may_end && others.into_iter().all(has_end),
            ..Self::of_wiring(wiring, external)
        }
    }
}

/// Whether it has no partial operation, and its flows and definitions are affine. In blocks that
/// are all so, whatever flows are active together are affine too, and cannot escape to infinity.
fn is_benign(block: &Block) -> bool {
    let is_total = |formula: &Formula| !formula.is_partial();
    let is_affine = |part: &Formula| match part.kind() {
        FormulaKind::Compare(left, _, right) => (left - right).linear().is_some(),
        kind => matches!(kind, FormulaKind::Constant(_)),
    };
    let behaviour = |own: &Behaviour| {
        is_total(&own.invariant)
            && is_total(&own.flow)
            && own.flow.conjuncts().iter().all(is_affine)
            && own.definitions.iter().all(|definition| match &definition.value {
                Expr::Number(term) => !term.is_partial() && term.linear().is_some(),
                Expr::Truth(formula) => is_total(formula),
            })
    };
    let step = |guard: &Guard, update: &Update| {
        is_total(&guard.condition())
            && is_total(&update.constraint)
            && update.assignments.iter().all(|(_, value)| value.hazards().is_empty())
    };
    block.variables.iter().flat_map(|known| &known.initial).all(is_total)
        && match &block.body {
            Body::Automaton(automaton) => {
                behaviour(&automaton.behaviour)
                    && automaton.edges.iter().all(|edge| step(&edge.guard, &edge.update))
                    && automaton.locations.iter().all(|at| {
                        behaviour(&at.behaviour) && is_total(&at.initial) && is_total(&at.terminal)
                    })
            }
            Body::Mode(mode) => {
                behaviour(&mode.behaviour)
                    && is_total(&mode.initial)
                    && mode.edges.iter().all(|edge| step(&edge.guard, &edge.update))
            }
            Body::Component(_) => false,
        }
}
