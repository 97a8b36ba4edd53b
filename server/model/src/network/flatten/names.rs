//! Plain identifiers for the variables and controls of a whole system.

use hybrid_core::{Control, System, Unsupported, Variable, print};
use hybrid_logic::{Expr, Formula, Name, Term, Var};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::network::Network;
use crate::wiring::tails;

pub(super) struct Names {
    /// The whole's variables in their order, under their flat names.
    pub variables: Vec<Variable>,
    flat: FxHashMap<Name, Name>,
    locations: FxHashMap<Control, String>,
}

impl Names {
    pub fn new<'a>(
        network: &Network,
        controls: impl Iterator<Item = &'a Control>,
    ) -> Result<Self, Unsupported> {
        let uses = network.variables().iter().flat_map(|known| tails(known.var.name)).counts();
        let mut taken = FxHashSet::default();
        let variables = network.variables().iter().map(|variable| {
            let unique = tails(variable.var.name).filter(|tail| uses[tail] == 1);
            let wanted = unique.min_by_key(|tail| tail.len()).unwrap_or(variable.var.name);
            let name = Name::from(&identifier(&wanted, &mut taken));
            Variable { name, var: Var::new(name, variable.var.sort), ..variable.clone() }
        });
        let variables = variables.collect_vec();
        let flat = network
            .variables()
            .iter()
            .zip(&variables)
            .map(|(whole, flat)| (whole.var.name, flat.name))
            .collect();
        let (mut taken, mut locations) = (FxHashSet::default(), FxHashMap::default());
        for control in controls {
            let places = network.places(&*network.rest(control)?, control);
            let wanted = places.iter().filter_map(|place| place.rsplit('.').next()).join("_");
            locations.insert(
                control.clone(),
                identifier(if wanted.is_empty() { "Running" } else { &wanted }, &mut taken),
            );
        }
        Ok(Self { variables, flat, locations })
    }

    pub fn location(&self, control: &Control) -> &str {
        &self.locations[control]
    }

    pub fn var(&self, whole: Var) -> Var {
        Var { name: self.flat.get(&whole.name).copied().unwrap_or(whole.name), ..whole }
    }

    pub fn formula(&self, formula: &Formula) -> String {
        print::formula(&formula.map_vars(|var| self.var(var)), &self.variables)
    }

    pub fn value(&self, target: Var, value: &Expr) -> String {
        print::value(self.var(target), &value.map_vars(|var| self.var(var)), &self.variables)
    }

    /// As the operand of a comparison.
    pub fn term(&self, term: &Term) -> String {
        let text = self.value(Var::real(""), &term.clone().into());
        if text.starts_with("if ") { format!("({text})") } else { text }
    }

    /// Leaves out the conjuncts that the types of the variables already demand.
    pub fn beyond_types(&self, formula: &Formula) -> Formula {
        let is_of_type = |part: &Formula| {
            let declared =
                |var: Var| self.variables.iter().find(|known| known.var == self.var(var).now());
            part.variables().into_iter().any(|var| {
                declared(var).is_some_and(|known| known.ty.domain(var).conjuncts().contains(part))
            })
        };
        Formula::all(formula.conjuncts().iter().filter(|part| !is_of_type(part)).cloned())
    }
}

fn identifier(wanted: &str, taken: &mut FxHashSet<String>) -> String {
    let wanted = wanted.replace(['.', '#'], "_");
    let numbered = (2..).map(|number| format!("{wanted}_{number}"));
    [wanted.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| taken.insert(name.clone()))
        .unwrap_or(wanted)
}
