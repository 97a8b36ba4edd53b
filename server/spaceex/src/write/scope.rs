//! What things are called inside one definition, or outside all of them.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::enclosed;
use super::plan::Plan;
use crate::expr::{Expr, Id, Spelling, Table};
use crate::names::Names;

#[derive(Clone)]
pub(super) struct Scope<'a> {
    plan: &'a Plan<'a>,
    /// What is not here goes by its name in the whole.
    names: BTreeMap<Id, String>,
    /// The parameters of the definition, each with its argument.
    pub parameters: Vec<(String, Expr)>,
    /// From the `<param>`s that are mapped to constant expressions, to their parameters.
    mapped: BTreeMap<&'a str, String>,
    /// For each automaton, the path that a property names it by.
    paths: Vec<String>,
    primes_are_rates: bool,
}

impl<'a> Scope<'a> {
    fn empty(plan: &'a Plan<'a>) -> Self {
        Self {
            plan,
            names: BTreeMap::new(),
            parameters: Vec::new(),
            mapped: BTreeMap::new(),
            paths: Vec::new(),
            primes_are_rates: false,
        }
    }

    pub fn inside(plan: &'a Plan<'a>, index: usize) -> Self {
        let (system, mut scope, mut names) = (plan.system, Self::empty(plan), Names::default());
        let params = &system.instances[index].params;
        let is_argument = |id: Id| system.is_constant(id) && system.symbols[id].home != index;
        let is_declared = |id: Id| {
            params.values().contains(&Expr::Variable(id))
                && (!system.is_constant(id) || is_argument(id))
        };
        // The root's names are those of the whole, and what a component does not declare keeps them too.
        let keeps_name = |id: Id| !plan.is_hidden_at(id, index) && (index == 0 || !is_declared(id));
        plan.inside[index]
            .iter()
            .filter(|id| keeps_name(**id))
            .for_each(|id| names.reserve(&plan.names[*id]));
        plan.tables.iter().for_each(|(_, name)| names.reserve(name));
        for (name, meaning) in params {
            match meaning {
                &Expr::Variable(id)
                    if !keeps_name(id)
                        && !scope.names.contains_key(&id)
                        && !plan.is_hidden_at(id, index) =>
                {
                    let name = names.fresh(name);
                    if is_argument(id) {
                        scope.parameters.push((name.clone(), meaning.clone()));
                    }
                    scope.names.insert(id, name);
                }
                Expr::Parameter(_, value)
                    if value.variables().iter().all(|id| system.is_constant(*id)) =>
                {
                    let parameter = names.fresh(name);
                    scope.parameters.push((parameter.clone(), (**value).clone()));
                    scope.mapped.insert(name, parameter);
                }
                _ => {}
            }
        }
        // In a property, a private variable would shadow a constant of the same name.
        plan.constants().for_each(|id| names.reserve(&plan.names[id]));
        for &id in plan.inside[index].iter().filter(|id| plan.is_hidden_at(**id, index)) {
            scope.names.insert(id, names.fresh(&system.symbols[id].name));
        }
        scope
    }

    /// The scope of the check. `aliases` has the name of each instance.
    pub fn outside(plan: &'a Plan<'a>, aliases: &[String]) -> Self {
        let (system, mut scope) = (plan.system, Self::empty(plan));
        for automaton in &system.automata {
            // Of the names around a single block, only the outermost counts.
            let is_named = |&instance: &usize| match system.instances[instance].parent {
                Some(parent) => parent == 0 || system.sole_automaton(parent).is_none(),
                None => automaton.instance == 0,
            };
            let named = system.ancestry(automaton.instance).filter(is_named).collect_vec();
            scope.paths.push(named.iter().rev().map(|instance| &aliases[*instance]).join("."));
        }
        for id in system.forbidden.variables() {
            let home = system.symbols[id].home;
            if let Some(automaton) =
                system.sole_automaton(home).filter(|_| plan.is_hidden_at(id, home))
            {
                let path =
                    format!("{}.{}", scope.paths[automaton], Self::inside(plan, home).name(id));
                scope.names.insert(id, path);
            }
        }
        scope
    }

    pub fn for_flows(&self) -> Self {
        Self { primes_are_rates: true, ..self.clone() }
    }

    pub fn name(&self, id: Id) -> &str {
        self.names.get(&id).unwrap_or(&self.plan.names[id])
    }

    pub fn hiding(&self, ids: &[Id]) -> String {
        enclosed(" \\ {", ids.iter().map(|id| self.variable(*id)), "}")
    }
}

impl Spelling for Scope<'_> {
    fn variable(&self, id: Id) -> String {
        self.name(id).to_owned()
    }

    fn primed(&self, id: Id) -> String {
        let name = self.name(id);
        if self.primes_are_rates { format!("der({name})") } else { format!("{name}'") }
    }

    fn parameter(&self, name: &str) -> Option<String> {
        self.mapped.get(name).cloned()
    }

    fn table(&self, table: &Table) -> String {
        let found = self.plan.tables.iter().find(|(known, _)| **known == *table);
        found.map(|(_, name)| name.clone()).unwrap_or_default()
    }

    fn place(&self, automaton: usize, location: usize) -> String {
        format!("{}.{}", self.paths[automaton], self.plan.locations[automaton][location])
    }
}
