//! A system in a contract's environment, with its inputs kept within the assumption.

use std::sync::Arc;

use hybrid_core::{Control, Role, Start, Stay, Step, System, Unsupported, Variable};
use hybrid_logic::{Budget, Formula, Var, eliminate};
use indexmap::IndexMap;

use super::Network;
use crate::Report;
use crate::design::{Automaton, Behaviour, Block, Body, Contract, Location, Notation, Part};
use crate::lower::{Bound, Environment};
use crate::wiring::Wiring;

pub(crate) fn lower_under(
    system: &Part,
    contract: &Contract,
) -> Result<(Arc<dyn System>, Formula), Unsupported> {
    let whole = whole(system, contract, &contract.assumption)?;
    if system.notation == Notation::Component {
        return assuming_component(&whole, contract);
    }
    let network =
        Network { has_assumption: !contract.assumption.is_true(), ..Network::new(&whole, false) };
    let guarantee = network.wiring.with_constants(&contract.guarantee);
    Ok((Arc::new(network), guarantee))
}

/// Here the assumption only picks runs. No neighbour has it as an invariant, so it disables no edge.
pub(crate) fn lower_under_within(
    system: &Part,
    contract: &Contract,
    environment: &Environment,
) -> Result<(Arc<dyn System>, Formula), Unsupported> {
    if system.notation == Notation::Component {
        return lower_under(system, contract);
    }
    let whole = whole(system, contract, &true.into())?;
    let network = Network::embedded(&whole, false, environment, Bound::May);
    let assumption = network.with_limit(&network.wiring.with_constants(&contract.assumption));
    let guarantee = network.wiring.with_constants(&contract.guarantee);
    Ok((Arc::new(Assuming { inner: Arc::new(network), assumption }), guarantee))
}

/// The system, the contract's environment and, unless they are components, an observer with this invariant.
fn whole(system: &Part, contract: &Contract, invariant: &Formula) -> Result<Part, Unsupported> {
    let is_component = system.notation == Notation::Component;
    let mut parts = vec![system.clone()];
    parts.extend(contract.environment.clone());
    parts.extend((!is_component).then(|| observer(system, contract, invariant)));
    let mut report = Report::default();
    let whole = if parts.len() == 1 {
        parts.pop()
    } else {
        Part::parallel(parts, system.span, &mut report)
    };
    let error = report.diagnostics.into_iter().find(|fault| fault.is_error());
    let (Some(whole), None) = (whole, &error) else {
        return Err(Unsupported(format!(
            "`{system}` does not fit `{}`: {}",
            contract.name,
            error.map(|fault| fault.message).unwrap_or_default()
        )));
    };
    // The system's ranges come first, since a caller may have narrowed them.
    let missing = contract
        .unknowns
        .iter()
        .filter(|unknown| system.interface.unknowns.iter().all(|own| own.var != unknown.var));
    Ok(missing.cloned().fold(whole, Part::with_unknown))
}

/// An automaton that reads the contract's variables.
fn observer(system: &Part, contract: &Contract, invariant: &Formula) -> Part {
    let read = |variable: &Variable| {
        let ty = system
            .interface
            .variables
            .get(&variable.name)
            .filter(|own| own.is_writable())
            .map_or(&variable.ty, |own| &own.ty);
        Variable { role: Role::Input, ty: ty.clone(), ..variable.clone() }
    };
    let location = Location {
        name: None,
        span: contract.span,
        initial: true.into(),
        terminal: true.into(),
        behaviour: Behaviour { invariant: invariant.clone(), ..Behaviour::default() },
        contains: None,
        ignored: Vec::new(),
    };
    let block = Block {
        name: contract.name.as_str().into(),
        span: contract.span,
        deterministic: false,
        variables: contract.variables.iter().map(read).collect(),
        body: Body::Automaton(Automaton {
            actions: IndexMap::new(),
            behaviour: Behaviour::default(),
            locations: vec![location],
            edges: Vec::new(),
        }),
    };
    Part::block(block, contract.unknowns.clone(), contract.structure, &mut Report::default())
}

fn assuming_component(
    whole: &Part,
    contract: &Contract,
) -> Result<(Arc<dyn System>, Formula), Unsupported> {
    let absent = contract
        .variables
        .iter()
        .filter(|known| !whole.interface.variables.contains_key(&known.name));
    let domains = Formula::all(absent.clone().map(|known| known.ty.domain(known.var)));
    let absent: Vec<Var> = absent.map(|known| known.var).collect();
    let assumption = match absent.as_slice() {
        [] => Some(contract.assumption.clone()),
        _ if contract.guarantee.mentions_any(|var| absent.contains(&var)) => None,
        _ => eliminate(&absent, &(domains & &contract.assumption), &Budget::default()),
    };
    let assumption = assumption.ok_or_else(|| {
        Unsupported(format!(
            "`{}` speaks of an input that `{whole}` does not have; declare it there",
            contract.name
        ))
    })?;
    let (wiring, inner) = (Wiring::of(whole), crate::component::lower(whole)?);
    let guarantee = wiring.with_constants(&contract.guarantee);
    Ok((Arc::new(Assuming { inner, assumption: wiring.with_constants(&assumption) }), guarantee))
}

struct Assuming {
    inner: Arc<dyn System>,
    assumption: Formula,
}

impl System for Assuming {
    fn variables(&self) -> &[Variable] {
        self.inner.variables()
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        let assumed = |start: Start| {
            Ok(Start {
                condition: start.condition & &self.stay(&start.control)?.invariant,
                ..start
            })
        };
        self.inner.starts()?.into_iter().map(assumed).collect()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let mut stay = self.inner.stay(control)?;
        // Before a component's first step its outputs have no values, so nothing is assumed of them.
        let has_values = stay.judged || !self.is_synchronous();
        let is_free = |var: Var| {
            self.variables().iter().any(|known| known.var == var && !known.is_writable())
        };
        let applies = |part: &&Formula| has_values || !part.mentions_any(|var| !is_free(var));
        let assumed = stay
            .meaning(&Formula::all(self.assumption.conjuncts().iter().filter(applies).cloned()));
        if !assumed.is_true() {
            Arc::make_mut(&mut stay).invariant = &stay.invariant & assumed;
        }
        Ok(stay)
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        self.inner.steps(control)
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        self.inner.idle(control).into_iter().filter(|var| !self.assumption.mentions(*var)).collect()
    }

    fn is_synchronous(&self) -> bool {
        self.inner.is_synchronous()
    }

    fn terminal(&self, control: &Control) -> Result<Formula, Unsupported> {
        self.inner.terminal(control)
    }
}
