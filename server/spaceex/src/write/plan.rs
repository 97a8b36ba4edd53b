//! Who writes each variable, how far it is visible, and what it is called in the whole.

use std::collections::BTreeSet;
use std::rc::Rc;

use itertools::Itertools;

use crate::expr::{Expr, Id, Table};
use crate::import::system::{Automaton, Body, Kind, System};
use crate::names::Names;

pub(super) struct Plan<'a> {
    pub system: &'a System,
    /// For each symbol, a name that no other has.
    pub names: Vec<String>,
    /// For each symbol, the automata that drive it. A free input has none.
    pub writers: Vec<Vec<usize>>,
    /// For each symbol, whether nothing outside its home needs it.
    is_hidden: Vec<bool>,
    /// For each instance, the symbols that it or its operands mention.
    pub inside: Vec<BTreeSet<Id>>,
    /// For each automaton, the names of its locations.
    pub locations: Vec<Vec<String>>,
    pub tables: Vec<(Rc<Table>, String)>,
    /// Those of the constants and the tables.
    pub file_names: Names,
}

impl<'a> Plan<'a> {
    pub fn new(system: &'a System) -> Self {
        let used = system.automata.iter().map(|automaton| system.used_by(automaton)).collect_vec();
        let (mut users, mut writers) =
            (vec![Vec::new(); system.symbols.len()], vec![Vec::new(); system.symbols.len()]);
        for (index, automaton) in system.automata.iter().enumerate() {
            used[index].iter().for_each(|id| users[*id].push(index));
            automaton.written().iter().for_each(|id| writers[*id].push(index));
        }
        let asked = system.forbidden.variables();
        let mut is_hidden = Vec::new();
        for (id, symbol) in system.symbols.iter().enumerate() {
            if writers[id].is_empty() && !system.is_constant(id) {
                let keeper = users[id].first().filter(|_| symbol.kind != Kind::Continuous);
                writers[id].extend(symbol.controllers.first().or(keeper));
            }
            let is_at_home = |user: &usize| {
                system.ancestry(system.automata[*user].instance).contains(&symbol.home)
            };
            // Only an automaton's own variables have a path by which a property can name them.
            let has_path = matches!(system.instances[symbol.home].body, Body::Automaton(_));
            let is_internal =
                users[id].iter().all(is_at_home) && (has_path || !asked.contains(&id));
            is_hidden.push(
                (symbol.home != 0 || symbol.kind == Kind::Clock && has_path)
                    && !writers[id].is_empty()
                    && is_internal,
            );
        }
        let locations = system.automata.iter().map(|automaton| {
            let mut names = Names::default();
            automaton.locations.iter().map(|at| names.fresh(&at.name)).collect()
        });
        let mut plan = Self {
            system,
            names: Vec::new(),
            writers,
            is_hidden,
            inside: vec![BTreeSet::new(); system.instances.len()],
            locations: locations.collect(),
            tables: Vec::new(),
            file_names: Names::default(),
        };
        for (index, instance) in system.instances.iter().enumerate().rev() {
            plan.inside[index] = match &instance.body {
                Body::Automaton(automaton) => used[*automaton].clone(),
                Body::Network(children) => {
                    let arguments =
                        children.iter().flat_map(|child| system.instances[*child].params.values());
                    let constants =
                        arguments.flat_map(Expr::variables).filter(|id| system.is_constant(*id));
                    children
                        .iter()
                        .flat_map(|child| plan.visible(*child))
                        .chain(constants)
                        .collect()
                }
            };
        }
        plan.choose_names();
        plan
    }

    /// A symbol keeps its own name if no other visible one has it, and otherwise goes by its path.
    fn choose_names(&mut self) {
        let (system, mut names) = (self.system, Names::default());
        let visible = (0..system.symbols.len()).filter(|id| !self.is_hidden[*id]);
        let counts = visible.counts_by(|id| &system.symbols[id].name);
        self.names = vec![String::new(); system.symbols.len()];
        for id in (0..system.symbols.len())
            .sorted_by_key(|id| (self.is_hidden[*id], system.symbols[*id].home != 0))
        {
            let own = &system.symbols[id].name;
            let is_shared = counts.get(own).is_some_and(|count| *count > 1);
            self.names[id] =
                names.fresh(&if is_shared { system.dotted_name(id) } else { own.clone() });
            if system.is_constant(id) {
                self.file_names.reserve(&self.names[id]);
            }
        }
        let params = system.instances.iter().flat_map(|instance| &instance.params);
        params.clone().for_each(|(name, _)| names.reserve(name));
        let expressions = system.automata.iter().flat_map(Automaton::expressions);
        for expr in expressions.chain(params.map(|(_, value)| value)).chain([&system.forbidden]) {
            expr.walk(&mut |node| {
                if let Expr::Lookup(table, _) = node
                    && self.tables.iter().all(|(known, _)| known != table)
                {
                    let name = names.fresh("table");
                    self.file_names.reserve(&name);
                    self.tables.push((table.clone(), name));
                }
            });
        }
    }

    pub fn constants(&self) -> impl Iterator<Item = Id> {
        (0..self.system.symbols.len()).filter(|id| self.system.is_constant(*id))
    }

    pub fn is_hidden_at(&self, id: Id, instance: usize) -> bool {
        self.is_hidden[id] && self.system.symbols[id].home == instance
    }

    /// The variables and labels in the interface of an instance.
    pub fn visible(&self, instance: usize) -> impl Iterator<Item = Id> {
        let is_visible =
            move |id: &Id| !self.system.is_constant(*id) && !self.is_hidden_at(*id, instance);
        self.inside[instance].iter().copied().filter(is_visible)
    }
}
