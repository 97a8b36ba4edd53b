//! Initial locations and initial states.

use hybrid_core::{Control, Role, Start, System, Unsupported, deep};
use hybrid_logic::{Budget, Formula, is_satisfiable};

use super::automaton_moves::{Move, product};
use super::{NOWHERE, Network, OUTSIDE};
use crate::wiring::Node;

const WHAT: &str = "combinations of initial locations";

impl Network {
    /// The ways to choose an initial location in every automaton of `node`, at every level.
    pub(super) fn entries(&self, node: &Node) -> Result<Vec<Move>, Unsupported> {
        let index = node.instances.start;
        let instance = self.instance(index);
        if !node.children.is_empty() {
            let join =
                |so_far: Vec<Move>, child| product(&so_far, &deep(|| self.entries(child))?, WHAT);
            return node.children.iter().try_fold(vec![Move::idle(None)], join);
        }
        let at = |slot, initial| Move {
            slots: vec![(index, slot)],
            arrival: instance.formula(initial),
            ..Move::idle(None)
        };
        if let Some(mode) = self.mode(index) {
            let has_first_step = !mode.is_agent || !mode.submodes.is_empty();
            return Ok(vec![at(if has_first_step { OUTSIDE } else { NOWHERE }, &mode.initial)]);
        }
        let mut entries = Vec::new();
        let locations =
            (0..).zip(self.automaton(index).into_iter().flat_map(|automaton| &automaton.locations));
        for (slot, location) in locations.filter(|(_, location)| !location.initial.is_false()) {
            let own = [at(slot, &location.initial)];
            match self.nested(index, slot) {
                Some(inner) => entries.extend(product(&own, &deep(|| self.entries(inner))?, WHAT)?),
                None => entries.extend(own),
            }
        }
        Ok(entries)
    }

    pub(super) fn initial_states(&self) -> Result<Vec<Start>, Unsupported> {
        // Constants come first, since their ranges may keep the other values defined.
        let (constants, others): (Vec<_>, Vec<_>) =
            self.variables().iter().partition(|known| known.role == Role::Constant);
        let values = Formula::all(constants.iter().chain(&others).map(|variable| variable.start()));
        let mut starts = Vec::new();
        for entry in self.entries(&self.wiring.root)? {
            let mut slots = vec![NOWHERE; self.wiring.instances.len()];
            entry.slots.iter().for_each(|&(index, slot)| slots[index] = slot);
            let control = Control(slots.into());
            let rest = self.rest(&control)?;
            let condition =
                (&values & entry.arrival).substitute(&rest.definitions) & &rest.invariant;
            check_defined(&condition)?;
            starts.push(Start { control, condition });
        }
        Ok(starts)
    }
}

/// An undefined initial value would otherwise pass for a state that is not initial.
fn check_defined(condition: &Formula) -> Result<(), Unsupported> {
    let total = condition.total_part();
    let may_occur = |undefined_when: &Formula| {
        is_satisfiable(&(&total & undefined_when), &Budget::default()) != Some(false)
    };
    match condition.hazards().into_iter().find(|hazard| may_occur(&hazard.undefined_when)) {
        Some(hazard) => {
            Err(Unsupported(format!("`{}` may be undefined in an initial state", hazard.operation)))
        }
        None => Ok(()),
    }
}
