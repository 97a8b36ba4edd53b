//! How time passes in one control.

use hybrid_core::rates::{self, mentions_rate};
use hybrid_core::{Control, Flow, Role, System, Type, Unsupported, ranges_of_constants};
use hybrid_logic::{Expr, Formula, Term, Var, Version};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Network;
use super::rest::Rest;

impl Network {
    pub(super) fn flow(&self, rest: &Rest, control: &Control) -> Result<Option<Flow>, Unsupported> {
        let written = self.unhurried_flow(rest, control);
        let mut flow = written.sliding(|| self.given(rest))?.unwrap_or(written);
        if self.has_urgent_edge(rest, control) {
            flow.before_end = flow.before_end & !self.urgency(control)?;
        }
        let is_never = |condition: &Formula| condition.is_false() && !condition.is_partial();
        Ok(Some(flow).filter(|flow| !is_never(&flow.throughout) && !is_never(&flow.before_end)))
    }

    /// The flow as the `flow` and `inv` statements give it, whatever edges are urgent.
    pub(super) fn unhurried_flow(&self, rest: &Rest, control: &Control) -> Flow {
        let moving = self.moving(rest);
        let known_rate = |var: Var| -> Option<Expr> {
            match (var.version, moving.get(&var.now())) {
                (Version::Rate, Some(Type::Clock)) => Some(Term::one().into()),
                (Version::Rate, None) => Some(Term::zero().into()),
                _ => None,
            }
        };
        let meaning = |var: Var| match (var.version, rest.definitions.get(&var.now())) {
            (Version::Rate, Some(Expr::Number(value))) => {
                Some(value.time_derivative().replace_vars(known_rate).into())
            }
            (Version::Now, Some(value)) => Some(value.clone()),
            _ => known_rate(var),
        };
        // The predicates of modes hold at the end of a flow too, and those of automata do not.
        let (mut closed, mut half_open) = (Vec::new(), Vec::new());
        for &index in &rest.active {
            let translated = |local| self.instance(index).formula(local).replace_vars(meaning);
            for behaviour in self.behaviours(index, &control.0) {
                match self.automaton(index) {
                    Some(_) => half_open.push(translated(&behaviour.flow)),
                    None => closed.extend([&behaviour.invariant, &behaviour.flow].map(translated)),
                }
            }
        }
        let (closed, half_open) = (Formula::all(closed), Formula::all(half_open));
        let about_rates = closed
            .conjuncts()
            .iter()
            .chain(half_open.conjuncts())
            .filter(|part| mentions_rate(part));
        let solved = rates::solve(about_rates.cloned().collect(), &self.given(rest));
        let (constraint, left_over): (Vec<_>, Vec<_>) =
            solved.rest.into_iter().partition(mentions_rate);
        let about_states = |all: &Formula| {
            Formula::all(all.conjuncts().iter().filter(|part| !mentions_rate(part)).cloned())
        };
        let mut flow = Flow {
            rates: Vec::new(),
            loose: Vec::new(),
            constraint: Formula::all(constraint),
            throughout: about_states(&closed),
            before_end: about_states(&half_open) & Formula::all(left_over),
        };
        for var in self.variables().iter().map(|known| known.var) {
            match (moving.get(&var), solved.rates.get(&var.rate())) {
                (Some(Type::Clock), _) => flow.rates.push((var, Term::one())),
                (Some(_), Some(rate)) if !rate.is_zero() => flow.rates.push((var, rate.clone())),
                (Some(_), None) => flow.loose.push(var),
                _ => {}
            }
        }
        flow
    }

    /// What holds in every state.
    fn given(&self, rest: &Rest) -> Formula {
        ranges_of_constants(self.variables()) & &rest.invariant
    }

    /// The continuous variables that are free inputs, or that an active part writes and none defines.
    fn moving(&self, rest: &Rest) -> FxHashMap<Var, &Type> {
        let declared = rest.active.iter().map(|&index| self.instance(index));
        let declared =
            declared.flat_map(|instance| instance.block.variables.iter().zip(&instance.variables));
        let written: FxHashSet<Var> =
            declared.filter(|(local, _)| local.is_writable()).map(|(_, var)| *var).collect();
        let continuous = self
            .variables()
            .iter()
            .filter(|known| known.ty.is_continuous() && !rest.definitions.contains_key(&known.var));
        let moving =
            continuous.filter(|known| known.role == Role::Input || written.contains(&known.var));
        moving.map(|known| (known.var, &known.ty)).collect()
    }

    fn has_urgent_edge(&self, rest: &Rest, control: &Control) -> bool {
        let automata = rest
            .active
            .iter()
            .filter_map(|&index| Some((self.automaton(index)?, control.0[index] as usize)));
        automata
            .into_iter()
            .any(|(automaton, location)| automaton.edges_from(location).any(|edge| edge.urgent))
    }
}
