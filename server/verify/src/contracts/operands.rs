//! The parts that are proved on their own, and what each has to expect of the others.

use std::collections::BTreeSet;

use hybrid_core::{Role, Unsupported, Variable};
use hybrid_logic::{Name, Var, Version};
use hybrid_model::design::{Contract, Interface, Part};
use hybrid_model::lower::Environment;
use itertools::iproduct;

use crate::premises::influence::influence;
use crate::premises::neighbours::outside;
use crate::premises::parts::{leaves, with_role};

/// The leaves of a system and of its contract's environment.
pub(super) struct Operands<'a> {
    members: Vec<(&'a Part, Environment)>,
    /// The contract's assumption, which is an invariant of the whole, and the free inputs.
    outer: Environment,
    driven: BTreeSet<Name>,
    /// All that may jump or switch in the whole.
    whole: Environment,
}

impl<'a> Operands<'a> {
    pub fn new(system: &'a Part, contract: &'a Contract) -> Self {
        let parts = [system].into_iter().chain(&contract.environment).flat_map(leaves);
        let members = Vec::from_iter(parts.map(|part| (part, influence(part))));
        let named = |role| members.iter().flat_map(move |(part, _)| with_role(part, role));
        let driven = BTreeSet::from_iter(named(Role::Output).chain(named(Role::Shared)));
        let assumed = contract.assumption.variables().into_iter().map(|var| var.name);
        let observer = Environment { watched: assumed.collect(), ..Environment::default() };
        let free = &BTreeSet::from_iter(named(Role::Input)) - &driven;
        let all = members.iter().map(|(_, influence)| influence).chain([&observer]);
        let mut whole = Environment::union(all);
        whole.written.extend(&free);
        let whole = whole.closed(&Environment::default());
        let free = free.into_iter().chain(&observer.watched - &driven);
        let outer = Environment::union([&outside(free, &whole), &observer]);
        Self { members, outer, driven, whole }
    }

    pub fn is_driven(&self, var: Var) -> bool {
        var.version == Version::Now && self.driven.contains(&var.name)
    }

    /// Whether the variable is continuous in time, from the first state that is judged.
    pub fn is_continuous(&self, var: Var) -> bool {
        var.version == Version::Fixed
            || (self.is_driven(var)
                && !self.whole.written.contains(&var.name)
                && self.flows_smoothly(var))
    }

    /// Whether it is continuous while time passes.
    pub fn flows_smoothly(&self, var: Var) -> bool {
        !self.whole.switched.contains(&var.name)
    }

    /// What the other operands may do to `part`.
    pub fn around(&self, part: &Part) -> Environment {
        self.around_all(&leaves(part)).facing(&part.interface)
    }

    /// The same for `part` beside the environment of its contract, which is among the operands or
    /// stands in for some.
    pub fn around_under(
        &self,
        part: &Part,
        contract: &Contract,
        is_among: bool,
    ) -> Result<Environment, Unsupported> {
        let mut interface = Interface::clone(&part.interface);
        let read =
            contract.variables.iter().filter(|it| !part.interface.variables.contains_key(&it.name));
        interface
            .variables
            .extend(read.map(|it| (it.name, Variable { role: Role::Input, ..it.clone() })));
        let Some(driver) = &contract.environment else {
            return Ok(self.around_all(&leaves(part)).facing(&interface));
        };
        for (name, variable) in &driver.interface.variables {
            if variable.is_writable() || !interface.variables.contains_key(name) {
                interface.variables.insert(*name, variable.clone());
            }
        }
        interface.actions.extend(&driver.interface.actions);
        if is_among {
            return Ok(self
                .around_all(&[leaves(part), leaves(driver)].concat())
                .facing(&interface));
        }
        let mut environment = self.around_all(&leaves(part));
        let driven = BTreeSet::from_iter(
            with_role(driver, Role::Output).chain(with_role(driver, Role::Shared)),
        );
        for (action, partner) in &environment.partners {
            if part.interface.actions.contains_key(action) && !partner.written.is_disjoint(&driven)
            {
                return Err(Unsupported(format!(
                    "what `{driver}` drives may change along with `{action}` here, which `{driver}` does not have"
                )));
            }
        }
        // The step of an operand that it stands in for may change any other input too.
        let read = interface
            .variables
            .values()
            .filter(|it| it.role != Role::Output && !driven.contains(&it.name));
        environment.defined.retain(|link| !driven.contains(&link.1));
        environment.defined.extend(iproduct!(driven.iter().copied(), read.map(|it| it.name)));
        Ok(environment.facing(&interface))
    }

    fn around_all(&self, parts: &[&Part]) -> Environment {
        let mut others = Vec::from_iter(&self.members);
        let own = parts.iter().filter_map(|part| {
            let index = others.iter().position(|(other, _)| other.structure == part.structure)?;
            Some(&others.remove(index).1)
        });
        let own = Environment::union(Vec::from_iter(own));
        let others = others.iter().map(|(_, influence)| influence);
        Environment::union(others.chain([&self.outer])).closed(&own)
    }
}
