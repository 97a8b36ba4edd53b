//! Which variables may still be read before they are overwritten. Forgetting the others merges states.
//!
//! Each automaton is analysed alone, backwards over its locations. It counts only its own updates as
//! overwriting, so what it finds dead is dead whatever the other parts do.

use hybrid_core::{Control, System};
use hybrid_logic::{Formula, Var, Version};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Network;
use crate::design::{Automaton, Behaviour, Body, Guard, Location, Update};

type Vars = FxHashSet<Var>;

/// The indices of the live variables.
pub(super) struct Liveness {
    /// For each instance of an automaton, and each of its locations.
    by_location: Vec<Vec<Vec<usize>>>,
    /// All that any mode reads, since even an inactive one can be resumed.
    always: Vec<usize>,
}

impl Network {
    pub(super) fn dead_variables(&self, control: &Control) -> Vec<Var> {
        let liveness = self.liveness.get_or_init(|| {
            let instances = 0..self.wiring.instances.len();
            let has_modes = instances.clone().any(|index| self.mode(index).is_some());
            let initial = self
                .variables()
                .iter()
                .filter_map(|known| known.initial.as_ref().map(|initial| (known.var, initial)));
            let read_on_reset = initial.flat_map(|(own, initial)| {
                initial.variables().into_iter().filter(move |var| *var != own)
            });
            let has_resets = has_modes || self.parents.iter().any(Option::is_some);
            let modes = instances.clone().filter(|index| self.mode(*index).is_some());
            let always = modes.flat_map(|index| self.all_reads(index));
            let always = always.chain(read_on_reset.filter(|_| has_resets));
            let index_of: FxHashMap<_, _> =
                self.variables().iter().map(|it| it.var).zip(0..).collect();
            let indices =
                |live: Vars| live.iter().filter_map(|var| index_of.get(var).copied()).collect();
            let by_location = instances.map(|index| {
                let live = self.automaton(index).map(|automaton| self.live_in(index, automaton));
                live.into_iter().flatten().map(indices).collect()
            });
            Liveness { by_location: by_location.collect(), always: indices(always.collect()) }
        });
        let mut is_live = vec![false; self.variables().len()];
        let here = liveness.by_location.iter().zip(&*control.0);
        let here = here.filter_map(|(live, slot)| live.get(*slot as usize));
        here.chain([&liveness.always]).flatten().for_each(|&index| is_live[index] = true);
        let dead = self.variables().iter().zip(is_live).filter(|(_, is_live)| !is_live);
        dead.map(|(known, _)| known.var).collect()
    }

    fn live_in(&self, index: usize, automaton: &Automaton) -> Vec<Vars> {
        let instance = self.instance(index);
        let read_in = |(slot, location): (usize, &Location)| {
            let edges =
                automaton.edges_from(slot).flat_map(|edge| edge_reads(&edge.guard, &edge.update));
            let own =
                behaviour_reads(&automaton.behaviour).chain(behaviour_reads(&location.behaviour));
            let mut live =
                self.in_whole(index, own.chain(edges).chain(location.terminal.variables()));
            if let Some(node) = self.nested(index, slot as u32) {
                let afresh: Vars = self.variables()[node.variables.clone()]
                    .iter()
                    .filter(|known| known.is_writable())
                    .map(|known| known.var)
                    .collect();
                live.extend(
                    node.instances
                        .clone()
                        .flat_map(|inner| self.all_reads(inner))
                        .filter(|var| !afresh.contains(var)),
                );
            }
            live
        };
        let mut live: Vec<Vars> = automaton.locations.iter().enumerate().map(read_in).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for edge in automaton.edges.iter().rev() {
                let written: Vec<_> = edge.update.written().map(|var| instance.var(var)).collect();
                let needed: Vec<_> = live[edge.target]
                    .iter()
                    .copied()
                    .filter(|var| !written.contains(var))
                    .collect();
                needed.into_iter().for_each(|var| changed |= live[edge.source].insert(var));
            }
        }
        live
    }

    /// All that an instance itself reads anywhere.
    fn all_reads(&self, index: usize) -> Vars {
        let mut reads = Vec::new();
        match &self.instance(index).block.body {
            Body::Automaton(automaton) => {
                reads.extend(behaviour_reads(&automaton.behaviour));
                for at in &automaton.locations {
                    reads.extend(
                        behaviour_reads(&at.behaviour)
                            .chain(at.initial.variables())
                            .chain(at.terminal.variables()),
                    );
                }
                for edge in &automaton.edges {
                    reads.extend(edge_reads(&edge.guard, &edge.update));
                }
            }
            Body::Mode(mode) => {
                reads.extend(behaviour_reads(&mode.behaviour));
                for edge in &mode.edges {
                    reads.extend(edge_reads(&edge.guard, &edge.update));
                }
            }
            Body::Component(_) => {}
        }
        self.in_whole(index, reads)
    }

    /// The variables of the whole whose present values are among a block's `reads`.
    fn in_whole(&self, index: usize, reads: impl IntoIterator<Item = Var>) -> Vars {
        let substitution = &self.instance(index).substitution;
        let present =
            reads.into_iter().filter(|var| matches!(var.version, Version::Now | Version::Fixed));
        present.filter_map(|var| substitution.get(&var)?.variables().pop_first()).collect()
    }
}

fn behaviour_reads(behaviour: &Behaviour) -> impl Iterator<Item = Var> {
    // A second definition of a variable compares it with the first, and so reads it.
    let defined = behaviour
        .definitions
        .iter()
        .flat_map(|known| known.value.variables().into_iter().chain([known.var]));
    [&behaviour.flow, &behaviour.invariant].into_iter().flat_map(Formula::variables).chain(defined)
}

fn edge_reads(guard: &Guard, update: &Update) -> Vec<Var> {
    update
        .assignments
        .iter()
        .flat_map(|(_, value)| value.variables())
        .chain(update.constraint.variables())
        .chain(guard.condition().variables())
        .collect()
}
