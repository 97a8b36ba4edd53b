//! The walk that builds a [`Wiring`].

use std::sync::Arc;

use hybrid_core::{Role, Type, Variable, deep};
use hybrid_logic::{Formula, Name, Substitution, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Instance, Node, Segment, Wiring};
use crate::design::{Block, Body, Part, Shape};
use crate::names::{Space, Symbol};

/// What the surroundings of a node give it.
#[derive(Clone, Default)]
struct Surroundings {
    /// From the names of its visible variables to indices of the whole's variables.
    variables: FxHashMap<Name, usize>,
    constants: Substitution,
    /// The path of what nests it, with a final dot.
    prefix: String,
    /// The index of the last segment of that path.
    after: Option<usize>,
    /// The name that its block goes by, if that is not its own.
    alias: Option<Symbol>,
}

#[derive(Default)]
struct Expander {
    variables: Vec<Variable>,
    instances: Vec<Instance>,
    segments: Vec<Segment>,
    variable_names: Vec<Option<Segment>>,
    instance_names: Vec<usize>,
    taken_variables: FxHashSet<Name>,
    taken_paths: FxHashSet<Name>,
}

pub(super) fn expand(part: &Part) -> Wiring {
    let mut expander = Expander::default();
    let mut outside = Surroundings::default();
    for variable in part.interface.variables.values() {
        let index = expander.add(variable, &variable.name, None, variable.role);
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
        let index = expander.add(&declared, &declared.name, None, Role::Constant);
        outside.constants.insert(unknown.var, expander.variables[index].var.into());
    }
    for (unknown, variable) in
        part.interface.unknowns.iter().zip(&mut expander.variables[first_constant..])
    {
        variable.initial = Some(unknown.range.substitute(&outside.constants));
    }
    let root = expander.node(part, &outside);
    let Expander { variables, instances, segments, variable_names, instance_names, .. } = expander;
    Wiring {
        variables,
        instances,
        root,
        constants: outside.constants,
        segments,
        variable_names,
        instance_names,
    }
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
    fn segment(&mut self, symbol: Symbol, after: Option<usize>) -> Option<usize> {
        self.segments.push(Segment { symbol, after });
        Some(self.segments.len() - 1)
    }

    fn add(&mut self, declared: &Variable, name: &str, last: Option<Segment>, role: Role) -> usize {
        self.variable_names.push(last);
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
                let inside = self.inside(part, outside);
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
    fn inside(&mut self, part: &Part, outside: &Surroundings) -> Option<Surroundings> {
        match &part.shape {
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
                    let symbol = inner.port(variable.name, Space::Value)?;
                    let owner =
                        outside.alias.or_else(|| owner(inner, variable.name)).unwrap_or(symbol);
                    let name = format!("{}{}.{}", outside.prefix, owner.name, variable.name);
                    let last = Some(Segment { symbol, after: self.segment(owner, outside.after) });
                    inside
                        .variables
                        .insert(variable.name, self.add(variable, &name, last, Role::Private));
                }
                Some(inside)
            }
            Shape::Aliased(inner, name) => Some(match inner.sole_block() {
                Some(_) => {
                    Surroundings { alias: outside.alias.or(part.alias()), ..outside.clone() }
                }
                None => Surroundings {
                    prefix: format!("{}{name}.", outside.prefix),
                    after: self.segment(part.alias()?, outside.after),
                    ..outside.clone()
                },
            }),
            _ => None,
        }
    }

    fn instance(&mut self, block: &Arc<Block>, outside: &Surroundings) {
        let symbol = outside.alias.unwrap_or(Symbol::of_block(block));
        let path = unique(&mut self.taken_paths, &format!("{}{}", outside.prefix, symbol.name));
        let after = self.segment(symbol, outside.after);
        self.instance_names.extend(after);
        let mut inside =
            Surroundings { constants: outside.constants.clone(), ..Default::default() };
        let mut indices = Vec::new();
        for variable in &block.variables {
            let outer = outside.variables.get(&variable.name).filter(|_| variable.is_visible());
            let index = outer.copied().unwrap_or_else(|| {
                let name = format!("{path}.{}", variable.name);
                let last = Segment { symbol: Symbol::of_variable(variable), after };
                let index = self.add(variable, &name, Some(last), variable.role);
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
        let places = Symbol::of_places(&block);
        let parts = block.nested().into_iter().enumerate();
        parts
            .map(|(position, part)| {
                let part = part?;
                (inside.prefix, inside.after) =
                    (format!("{path}."), Some(self.instance_names[index]));
                match (&block.body, places.get(position)) {
                    (Body::Mode(_), submode) => inside.alias = submode.copied(),
                    (_, Some(location)) => {
                        inside.prefix = format!("{path}.{}.", location.name);
                        inside.after = self.segment(*location, inside.after);
                    }
                    (_, None) => {}
                }
                Some(self.node(part, &inside))
            })
            .collect()
    }
}

/// The name of the first instance in `part` that writes its visible `variable`.
fn owner(part: &Part, variable: Name) -> Option<Symbol> {
    let writes =
        |child: &&Part| child.interface.variables.get(&variable).is_some_and(Variable::is_writable);
    match &part.shape {
        Shape::Block(block) => Some(Symbol::of_block(block)),
        Shape::Aliased(..) => part.alias(),
        Shape::Renamed(inner, renamings) => {
            let renaming = renamings.iter().find(|renaming| renaming.to.name == variable);
            owner(inner, renaming.map_or(variable, |renaming| renaming.from.name))
        }
        shape => deep(|| owner(shape.children().iter().find(writes)?, variable)),
    }
}
