//! The wiring of some of a system's blocks, under the names that they have in the whole.

use std::ops::Range;

use hybrid_core::deep;
use hybrid_logic::Var;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Instance, Node, Wiring};

/// The indices that are kept, in order.
struct Kept<'a> {
    instances: &'a [usize],
    variables: &'a [usize],
}

impl Wiring {
    /// The variable that holds an unknown of the root's interface.
    pub(crate) fn holder(&self, unknown: Var) -> Option<Var> {
        self.constants.get(&unknown)?.variables().pop_first()
    }

    /// It keeps the instances at these indices, which are in order and include all that they nest,
    /// with their variables and all of the root's unknowns. The part of a node stays that of the whole.
    pub(crate) fn restricted(&self, instances: &[usize]) -> Self {
        let declared = instances.iter().flat_map(|index| self.instances[*index].variables.clone());
        let unknowns = self.constants.keys().filter_map(|unknown| self.holder(*unknown));
        let wanted: FxHashSet<Var> = declared.chain(unknowns).collect();
        let variables =
            self.variables.iter().positions(|it| wanted.contains(&it.var)).collect_vec();
        let kept = Kept { instances, variables: &variables };
        let instance =
            |Instance { path, block, variables, substitution, nested }: &Instance| Instance {
                path: *path,
                block: block.clone(),
                variables: variables.clone(),
                substitution: substitution.clone(),
                nested: nested
                    .iter()
                    .map(|node| node.as_ref().map(|node| kept.node(node)))
                    .collect(),
            };
        Self {
            variables: variables.iter().map(|index| self.variables[*index].clone()).collect(),
            instances: instances.iter().map(|index| instance(&self.instances[*index])).collect(),
            root: kept.node(&self.root),
            constants: self.constants.clone(),
            // No property is resolved against it.
            segments: Vec::new(),
            variable_names: Vec::new(),
            instance_names: Vec::new(),
        }
    }
}

impl Kept<'_> {
    fn node(&self, node: &Node) -> Node {
        let children = node.children.iter();
        let children = children.filter(|it| !renumbered(self.instances, &it.instances).is_empty());
        Node {
            part: node.part.clone(),
            children: children.map(|child| deep(|| self.node(child))).collect(),
            instances: renumbered(self.instances, &node.instances),
            variables: renumbered(self.variables, &node.variables),
        }
    }
}

fn renumbered(kept: &[usize], range: &Range<usize>) -> Range<usize> {
    let position = |bound| kept.partition_point(|index| *index < bound);
    position(range.start)..position(range.end)
}
