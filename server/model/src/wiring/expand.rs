//! The walk that builds a [`Wiring`].

use std::sync::Arc;

use hybrid_core::{Role, Type, Variable, deep};
use hybrid_logic::{Formula, Name, Substitution, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Instance, Node, Wiring};
use crate::design::{Block, Body, Part, Shape};

/// What the surroundings of a node give it.
#[derive(Clone, Default)]
struct Surroundings {
    /// From the names of its visible variables to indices of the whole's variables.
    variables: FxHashMap<Name, usize>,
    constants: Substitution,
    /// The path of what nests it, with a final dot.
    prefix: String,
    /// The name that its block goes by, if that is not its own.
    alias: Option<Name>,
}

#[derive(Default)]
struct Expander {
    variables: Vec<Variable>,
    instances: Vec<Instance>,
    taken_variables: FxHashSet<Name>,
    taken_paths: FxHashSet<Name>,
}

pub(super) fn expand(part: &Part) -> Wiring {
    let mut expander = Expander::default();
    let mut outside = Surroundings::default();
    for variable in part.interface.variables.values() {
        let index = expander.add(variable, &variable.name, variable.role);
        outside.variables.insert(variable.name, index);
    }
    let first_constant = expander.variables.len();
    for unknown in part.interface.unknowns.iter() {
        let declared = Variable {
            name: unknown.var.name,
            var: unknown.var,
            ty: Type::of_constant(unknown.var.sort),
            role: Role::Constant,
            initial: None,
            span: unknown.span,
        };
        let index = expander.add(&declared, &declared.name, Role::Constant);
        outside.constants.insert(unknown.var, expander.variables[index].var.into());
    }
    for (unknown, variable) in
        part.interface.unknowns.iter().zip(&mut expander.variables[first_constant..])
    {
        variable.initial = Some(unknown.range.substitute(&outside.constants));
    }
    let root = expander.node(part, &outside);
    let Expander { variables, instances, .. } = expander;
    Wiring { variables, instances, root, constants: outside.constants }
}

/// `wanted`, or `wanted#2` and so on if that is taken.
fn unique(taken: &mut FxHashSet<Name>, wanted: &str) -> Name {
    let mut name = Name::from(wanted);
    for number in 2.. {
        if taken.insert(name) {
            break;
        }
        name = Name::from(&format!("{wanted}#{number}"));
    }
    name
}

impl Expander {
    fn add(&mut self, declared: &Variable, name: &str, role: Role) -> usize {
        let var = Var::new(unique(&mut self.taken_variables, name), declared.var.sort);
        self.variables.push(Variable { var, role, initial: None, ..declared.clone() });
        self.variables.len() - 1
    }

    fn node(&mut self, part: &Part, outside: &Surroundings) -> Node {
        let (first_instance, first_variable) = (self.instances.len(), self.variables.len());
        let mut children = Vec::new();
        deep(|| match &part.shape {
            Shape::Block(block) => self.instance(block, outside),
            shape => {
                let inside = self.inside(shape, outside);
                let inside = inside.as_ref().unwrap_or(outside);
                children.extend(shape.children().iter().map(|child| self.node(child, inside)));
            }
        });
        Node {
            part: part.clone(),
            children,
            instances: first_instance..self.instances.len(),
            variables: first_variable..self.variables.len(),
        }
    }

    /// The surroundings of an operator's operands, if they differ from its own.
    fn inside(&mut self, shape: &Shape, outside: &Surroundings) -> Option<Surroundings> {
        match shape {
            Shape::Renamed(inner, renamings) => {
                let outer = |name: Name| {
                    let renaming = renamings.iter().find(|renaming| renaming.from.name == name);
                    outside.variables.get(&renaming.map_or(name, |renaming| renaming.to.name))
                };
                let names = inner.interface.variables.keys();
                let variables = names.filter_map(|&name| Some((name, *outer(name)?))).collect();
                Some(Surroundings { variables, ..outside.clone() })
            }
            Shape::Hidden(inner, names) => {
                let mut inside = outside.clone();
                for variable in
                    names.iter().filter_map(|name| inner.interface.variables.get(&name.name))
                {
                    let owner = outside.alias.unwrap_or_else(|| owner(inner, variable.name));
                    let name = format!("{}{owner}.{}", outside.prefix, variable.name);
                    inside
                        .variables
                        .insert(variable.name, self.add(variable, &name, Role::Private));
                }
                Some(inside)
            }
            Shape::Aliased(inner, name) => Some(match inner.sole_block() {
                Some(_) => Surroundings { alias: outside.alias.or(Some(*name)), ..outside.clone() },
                None => {
                    Surroundings { prefix: format!("{}{name}.", outside.prefix), ..outside.clone() }
                }
            }),
            _ => None,
        }
    }

    fn instance(&mut self, block: &Arc<Block>, outside: &Surroundings) {
        let wanted = format!("{}{}", outside.prefix, outside.alias.unwrap_or(block.name));
        let path = unique(&mut self.taken_paths, &wanted);
        let mut inside =
            Surroundings { constants: outside.constants.clone(), ..Default::default() };
        let mut indices = Vec::new();
        for variable in &block.variables {
            let outer = outside.variables.get(&variable.name).filter(|_| variable.is_visible());
            let index = outer.copied().unwrap_or_else(|| {
                let name = format!("{path}.{}", variable.name);
                let index = self.add(variable, &name, variable.role);
                if variable.role == Role::Constant {
                    // Only the root's unknowns are found by their plain name.
                    self.variables[index].name = self.variables[index].var.name;
                    inside.constants.insert(variable.var, self.variables[index].var.into());
                }
                index
            });
            inside.variables.insert(variable.name, index);
            indices.push(index);
        }
        let variables: Vec<_> = indices.iter().map(|&index| self.variables[index].var).collect();
        let mut substitution = inside.constants.clone();
        for (local, whole) in block.variables.iter().zip(&variables) {
            if local.role != Role::Constant {
                let versions = [Var::now, Var::next, Var::rate];
                substitution
                    .extend(versions.map(|version| (version(local.var), version(*whole).into())));
            }
        }
        for (local, &index) in block.variables.iter().zip(&indices) {
            if let Some(initial) = &local.initial {
                let whole = &mut self.variables[index].initial;
                let earlier = whole.take().unwrap_or(Formula::from(true));
                *whole = Some(earlier & initial.substitute(&substitution));
            }
        }
        let index = self.instances.len();
        let block = block.clone();
        self.instances.push(Instance { path, block, variables, substitution, nested: Vec::new() });
        self.instances[index].nested = self.nested(index, inside);
    }

    fn nested(&mut self, index: usize, mut inside: Surroundings) -> Vec<Option<Node>> {
        let (path, block) = (self.instances[index].path, self.instances[index].block.clone());
        let parts = block.nested().into_iter().enumerate();
        parts
            .map(|(position, part)| {
                inside.prefix = format!("{path}.");
                match &block.body {
                    Body::Mode(mode) => inside.alias = Some(mode.submodes[position].name),
                    Body::Automaton(automaton) => {
                        if let Some(location) = automaton.locations[position].name {
                            inside.prefix = format!("{path}.{location}.");
                        }
                    }
                    Body::Component(_) => {}
                }
                Some(self.node(part?, &inside))
            })
            .collect()
    }
}

/// The name of the first instance in `part` that writes its visible `variable`.
fn owner(part: &Part, variable: Name) -> Name {
    let writes =
        |child: &&Part| child.interface.variables.get(&variable).is_some_and(Variable::is_writable);
    match &part.shape {
        Shape::Block(block) => block.name,
        Shape::Aliased(_, name) => *name,
        Shape::Renamed(inner, renamings) => {
            let renaming = renamings.iter().find(|renaming| renaming.to.name == variable);
            owner(inner, renaming.map_or(variable, |renaming| renaming.from.name))
        }
        shape => {
            let child = shape.children().iter().find(writes);
            child.map_or(variable, |child| deep(|| owner(child, variable)))
        }
    }
}
