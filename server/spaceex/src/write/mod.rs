//! Writes a system in the language: an `automaton` for each base component, and a `system` for each
//! network. Instances of one component share a definition unless their texts differ.

mod automaton;
mod layout;
mod plan;
mod scope;

use std::collections::{BTreeSet, HashMap};

use itertools::Itertools;

use crate::expr::{Expr, Id};
use crate::import::system::{Body, Kind, System};
use crate::names::Names;
use layout::{comment, statement};
use plan::Plan;
use scope::Scope;

struct Writer<'a> {
    plan: &'a Plan<'a>,
    items: Vec<String>,
    names: Names,
    /// From a component and the text after its name, to the name.
    defined: HashMap<(&'a str, String), String>,
    /// For each instance, what it goes by in the system around it.
    aliases: Vec<String>,
}

/// A defined instance, as the network around it sees it.
struct Operand<'a> {
    name: String,
    scope: Scope<'a>,
    /// The labels that only an automaton knows, and its user must hide.
    hidden: Vec<Id>,
}

pub(crate) fn file(system: &System) -> String {
    let plan = Plan::new(system);
    let mut writer = Writer {
        plan: &plan,
        items: Vec::new(),
        names: plan.file_names.clone(),
        defined: HashMap::new(),
        aliases: vec![String::new(); system.instances.len()],
    };
    let root = writer.define(0);
    writer.aliases[0].clone_from(&root.name);
    let outside = Scope::outside(&plan, &writer.aliases);
    let constants = plan.constants().map(|id| match &system.symbols[id].kind {
        Kind::Ranged(low, high) => {
            format!(
                "const {} in [{}, {}];\n",
                plan.names[id],
                low.written(&outside),
                high.written(&outside)
            )
        }
        Kind::Known(value, _) => {
            format!("const {} = {};\n", plan.names[id], value.written(&outside))
        }
        _ => String::new(),
    });
    let tables = plan.tables.iter().map(|(table, name)| table.definition(name));
    let head = ["// Imported from SpaceEx.\n".to_owned(), constants.collect()];
    let check = check(system, &root.name, &outside);
    head.into_iter()
        .chain(tables)
        .chain(writer.items)
        .chain([check])
        .filter(|item| !item.is_empty())
        .join("\n")
}

fn check(system: &System, root: &str, outside: &Scope) -> String {
    let mut notes = Vec::new();
    if system.forbidden == Expr::Truth(false) {
        notes.push("The configuration forbids no state.".to_owned());
    }
    if let Some(horizon) = &system.stay_horizon {
        notes.push(format!("Each stay in a location lasts at most {horizon}, the time horizon."));
    }
    let property = system.forbidden.clone().negated().written(outside);
    let within =
        system.horizon.as_ref().map_or(String::new(), |horizon| format!(" within {horizon}"));
    comment(0, "///", &notes)
        + &statement(0, "check forbidden:", &[format!("{root} always {property}{within}")])
}

impl<'a> Writer<'a> {
    fn define(&mut self, index: usize) -> Operand<'a> {
        let (plan, instance) = (self.plan, &self.plan.system.instances[index]);
        let scope = Scope::inside(plan, index);
        let own = plan.inside[index].iter().copied().filter(|id| plan.is_hidden_at(*id, index));
        let (keyword, body, hidden) = match &instance.body {
            Body::Automaton(automaton) => {
                let labels = own.filter(|id| plan.system.symbols[*id].kind == Kind::Label);
                ("automaton", automaton::body(plan, *automaton, &scope), labels.collect())
            }
            Body::Network(children) => {
                ("system", self.network(children, &scope, &own.collect_vec()), Vec::new())
            }
        };
        let parameters = enclosed("(", scope.parameters.iter().map(|(name, _)| name.clone()), ")");
        let key = (instance.component.as_str(), format!("{parameters}{body}"));
        let name = self.defined.entry(key).or_insert_with_key(|(component, text)| {
            let name = self.names.fresh(component);
            self.items.push(format!("{}{keyword} {name}{text}", comment(0, "///", &instance.note)));
            name
        });
        Operand { name: name.clone(), scope, hidden }
    }

    fn network(&mut self, children: &[usize], scope: &Scope, hidden: &[Id]) -> String {
        let (mut operands, mut aliases) = (Vec::new(), Names::default());
        for &child in children {
            let Operand { name, scope: inner, hidden } = hybrid_core::deep(|| self.define(child));
            let arguments = inner.parameters.iter().map(|(_, value)| value.written(scope));
            let visible: BTreeSet<Id> = self.plan.visible(child).collect();
            let pairs = visible.iter().map(|id| (inner.name(*id), scope.name(*id)));
            let renamings =
                pairs.filter(|(from, to)| from != to).map(|(from, to)| format!("{from} := {to}"));
            let alias = aliases.fresh(&self.plan.system.instances[child].name);
            let is_named = alias == name
                && matches!(self.plan.system.instances[child].body, Body::Automaton(_));
            let (hiding, renaming) = (inner.hiding(&hidden), enclosed("[", renamings, "]"));
            let mut operand = format!("{name}{}{hiding}{renaming}", enclosed("(", arguments, ")"));
            if !is_named {
                operand += &format!(" as {alias}");
            }
            operands.push(operand);
            self.aliases[child] = alias;
        }
        let composition = layout::composition(&operands);
        match hidden {
            [] => format!(" ={composition};\n"),
            _ if composition.starts_with('\n') => {
                format!(" = ({composition}\n){};\n", scope.hiding(hidden))
            }
            _ => format!(" = ({}){};\n", composition.trim_start(), scope.hiding(hidden)),
        }
    }
}

/// Nothing, if there are no parts.
fn enclosed(open: &str, mut parts: impl Iterator<Item = String>, close: &str) -> String {
    match parts.join(", ") {
        list if list.is_empty() => list,
        list => format!("{open}{list}{close}"),
    }
}
