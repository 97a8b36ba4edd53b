//! What is active in one control, and what holds there in every state.

use std::collections::BTreeMap;

use hybrid_core::{Control, Unsupported, deep};
use hybrid_logic::{Expr, Formula, Name, Substitution, Var};

use super::Network;
use crate::design::{Behaviour, Body};
use crate::limits;
use crate::wiring::Node;

pub(super) struct Rest {
    /// The instances, each before those that it nests.
    pub active: Vec<usize>,
    /// No value mentions a defined variable.
    pub definitions: Substitution,
    pub invariant: Formula,
}

impl Rest {
    pub fn value_of(&self, var: Var) -> Expr {
        self.definitions.get(&var).cloned().unwrap_or_else(|| var.into())
    }
}

impl Network {
    /// The submodes of the instance `between` count as inactive, as they are while its edge is taken.
    pub(super) fn rest_in(
        &self,
        slots: &[u32],
        between: Option<usize>,
    ) -> Result<Rest, Unsupported> {
        let mut active = Vec::new();
        self.collect_active(&self.wiring.root, slots, between, &mut active);
        let (mut written, mut invariants) = (BTreeMap::new(), Vec::new());
        for &index in &active {
            let instance = self.instance(index);
            for behaviour in self.behaviours(index, slots) {
                if self.automaton(index).is_some() {
                    invariants.push(instance.formula(&behaviour.invariant));
                }
                for definition in &behaviour.definitions {
                    let (var, value) = (
                        instance.var(definition.var),
                        definition.value.substitute(&instance.substitution),
                    );
                    if written.contains_key(&var) {
                        invariants.push(Expr::from(var).equals(&value));
                        continue;
                    }
                    let natural = instance
                        .block
                        .variable(definition.var)
                        .filter(|known| known.ty.enumeration().is_none());
                    invariants.extend(natural.map(|known| known.ty.domain(var)));
                    written.insert(var, value);
                }
            }
        }
        let mut definitions = Substitution::new();
        for &var in written.keys() {
            resolve(var, &written, &mut definitions, &mut Vec::new())?;
        }
        Ok(Rest {
            active,
            invariant: Formula::all(invariants).substitute(&definitions),
            definitions,
        })
    }

    fn collect_active(
        &self,
        node: &Node,
        slots: &[u32],
        between: Option<usize>,
        active: &mut Vec<usize>,
    ) {
        deep(|| {
            node.children
                .iter()
                .for_each(|child| self.collect_active(child, slots, between, active));
            if node.children.is_empty() {
                let index = node.instances.start;
                active.push(index);
                if let Some(nested) =
                    self.nested(index, slots[index]).filter(|_| between != Some(index))
                {
                    self.collect_active(nested, slots, between, active);
                }
            }
        })
    }

    /// The substructure of a location, or a submode.
    pub(super) fn nested(&self, index: usize, slot: u32) -> Option<&Node> {
        self.instance(index).nested.get(slot as usize)?.as_ref()
    }

    /// Of an active instance: its block's, and its location's.
    pub(super) fn behaviours(&self, index: usize, slots: &[u32]) -> Vec<&Behaviour> {
        match &self.instance(index).block.body {
            Body::Automaton(automaton) => {
                vec![&automaton.behaviour, &automaton.locations[slots[index] as usize].behaviour]
            }
            Body::Mode(mode) => vec![&mode.behaviour],
            Body::Component(_) => Vec::new(),
        }
    }

    pub(super) fn places(&self, rest: &Rest, control: &Control) -> Vec<Name> {
        let place = |&index: &usize| {
            let slot = control.0[index] as usize;
            let name = match self.automaton(index) {
                Some(automaton) => automaton.locations.get(slot)?.name?,
                None => self.mode(index)?.submodes.get(slot)?.name,
            };
            Some(self.instance(index).place(name))
        };
        rest.active.iter().filter_map(place).collect()
    }
}

/// Writes out the definition of `var`, after those that it mentions. `path` leads to it.
fn resolve(
    var: Var,
    written: &Substitution,
    resolved: &mut Substitution,
    path: &mut Vec<Var>,
) -> Result<(), Unsupported> {
    let Some(value) = written.get(&var).filter(|_| !resolved.contains_key(&var)) else {
        return Ok(());
    };
    if path.contains(&var) {
        return Err(Unsupported(format!(
            "the definitions that are active together define `{var}` in terms of itself"
        )));
    }
    path.push(var);
    value
        .variables()
        .into_iter()
        .try_for_each(|read| deep(|| resolve(read, written, resolved, path)))?;
    path.pop();
    let value = value.substitute(resolved);
    let size =
        value.as_term().map_or(0, |term| term.size()) + value.as_formula().map_or(0, Formula::size);
    if size > limits::EXPRESSION_SIZE {
        return Err(Unsupported(format!(
            "written out, the definition of `{var}` has more than {} operations",
            limits::EXPRESSION_SIZE
        )));
    }
    resolved.insert(var, value);
    Ok(())
}
