//! Expands the tree of `<bind>`s, and follows each `<map>` to a variable or label of the whole.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::params::{self, Param};
use super::system::{Body, Instance, Kind, System};
use crate::expr::{Expr, Id, Scope, Usage, parse};
use crate::message::{Remark, Text, Warnings};
use crate::xml::Element;

const MAX_INSTANCES: usize = 5_000;
const MAX_NESTING: usize = 100;
/// Of the value of one `<map>`, with the maps above it written out.
const MAX_MAP_SIZE: usize = 1_000;
/// Of all expressions and declarations of all instances.
const MAX_SIZE: usize = 4_000_000;

pub(super) struct Expander<'a> {
    components: &'a IndexMap<String, Element>,
    pub system: System,
    pub warnings: &'a mut Warnings,
    size: usize,
}

pub(super) fn expand(
    components: &IndexMap<String, Element>,
    root: &Element,
    warnings: &mut Warnings,
) -> Result<System, Remark> {
    let system = System {
        symbols: Vec::new(),
        instances: Vec::new(),
        automata: Vec::new(),
        forbidden: Expr::Truth(false),
        horizon: None,
        stay_horizon: None,
    };
    let mut expander = Expander { components, system, warnings, size: 0 };
    expander.instance(root, None)?;
    Ok(expander.system)
}

/// The names inside one instance.
struct Inside<'a>(&'a System, usize);

impl Scope for Inside<'_> {
    fn name(&self, name: &str) -> Result<Expr, String> {
        let instance = &self.0.instances[self.1];
        match instance.params.get(name) {
            Some(Expr::Variable(id)) if self.0.symbols[*id].kind == Kind::Label => {
                Err(format!("`{name}` is a label, and has no value"))
            }
            Some(meaning) => Ok(meaning.clone()),
            None => Err(format!("the component `{}` declares no `{name}`", instance.component)),
        }
    }
}

impl Expander<'_> {
    pub fn parse(&mut self, text: &Text, usage: Usage, instance: usize) -> Result<Expr, Remark> {
        let expr = parse(text, usage, &Inside(&self.system, instance), self.warnings)?;
        self.size += expr.size() + text.content.len() / 8;
        if self.size > MAX_SIZE {
            return Err(text.place.says("with its instances written out, the model is too large"));
        }
        Ok(expr)
    }

    /// The label that an instance means by a name. One that it does not declare is its own.
    pub fn label(&mut self, text: &Text, instance: usize) -> Result<Id, Remark> {
        let (name, known) = (text.content.trim(), &self.system.instances[instance]);
        match known.params.get(name) {
            Some(&Expr::Variable(id)) if self.system.symbols[id].kind == Kind::Label => Ok(id),
            Some(_) => {
                Err(text.place.says(format!("a label is needed here, but `{name}` is a variable")))
            }
            None => {
                let cause =
                    format!("the component `{}` declares no label `{name}`", known.component);
                self.warnings
                    .insert(text.place.says(format!("{cause}; it is read as a local one")));
                let id = self.system.add_symbol(name, instance, Kind::Label);
                self.system.instances[instance].params.insert(name.into(), Expr::Variable(id));
                Ok(id)
            }
        }
    }

    fn instance(
        &mut self,
        component: &Element,
        bound: Option<(&Element, usize)>,
    ) -> Result<usize, Remark> {
        component.check_children(&["param", "location", "transition", "bind", "map"])?;
        for map in component.all("map") {
            let message = "this `<map>` stands outside a `<bind>`, so it is skipped, as in SpaceEx";
            self.warnings.insert(map.place.says(message));
        }
        let (index, id) = (self.system.instances.len(), component.required("id")?);
        self.size += component.children.len();
        self.system.instances.push(Instance {
            name: bound.map_or(Ok(id), |(bind, _)| bind.required("as"))?.to_owned(),
            component: id.to_owned(),
            note: component.note(),
            parent: bound.map(|(_, parent)| parent),
            params: IndexMap::new(),
            body: Body::Automaton(self.system.automata.len()),
        });
        let params = params::declared(component, self.warnings)?;
        let mut mapped = match bound {
            Some((bind, parent)) => self.maps(bind, parent, &params)?,
            None => IndexMap::new(),
        };
        let is_network = component.all("bind").next().is_some();
        for (&name, param) in &params {
            let kind = if param.is_label { Kind::Label } else { Kind::Continuous };
            let own = || Expr::Variable(self.system.add_symbol(name, index, kind));
            let meaning = mapped.swap_remove(name).unwrap_or_else(own);
            if let Expr::Variable(id) = meaning {
                let symbol = &mut self.system.symbols[id];
                // In SpaceEx, the outermost declaration says whether it is a constant.
                if param.is_constant && symbol.home == index {
                    symbol.kind = Kind::Steady;
                } else if let Some((bind, _)) = bound
                    && param.is_constant
                    && symbol.kind != Kind::Steady
                {
                    self.warnings.insert(bind.place.says(format!(
                        "the `const` `{name}` is mapped to `{}`, which is not `const`, so it may change",
                        symbol.name
                    )));
                }
                if param.is_controlled && !is_network {
                    symbol.controllers.push(self.system.automata.len());
                }
            }
            self.system.instances[index].params.insert(name.to_owned(), meaning);
        }
        match (is_network, component.all("location").next()) {
            (true, None) => self.network(component, index)?,
            (false, Some(_)) => self.automaton(component, index)?,
            (true, Some(at)) => {
                return Err(at.place.says(format!("`{id}` has both locations and binds")));
            }
            (false, None) => {
                return Err(component.place.says(format!("`{id}` has no location and no bind")));
            }
        }
        Ok(index)
    }

    fn network(&mut self, component: &Element, index: usize) -> Result<(), Remark> {
        let (mut children, mut names) = (Vec::new(), HashSet::new());
        for bind in component.all("bind") {
            bind.check_children(&["map"])?;
            let (id, name) = (bind.required("component")?, bind.required("as")?);
            let system = &self.system;
            let refusal = if !names.insert(name) {
                format!("there are two instances `{name}`")
            } else if system.ancestry(index).any(|outer| system.instances[outer].component == id) {
                format!("the component `{id}` contains itself")
            } else if system.ancestry(index).count() > MAX_NESTING {
                format!("the networks are nested more than {MAX_NESTING} deep")
            } else if system.instances.len() >= MAX_INSTANCES || self.size > MAX_SIZE {
                "with its instances written out, the model is too large".into()
            } else if let Some(inner) = self.components.get(id) {
                children.push(hybrid_core::deep(|| self.instance(inner, Some((bind, index))))?);
                continue;
            } else {
                format!("there is no component `{id}`")
            };
            return Err(bind.place.says(refusal));
        }
        self.system.instances[index].body = Body::Network(children);
        Ok(())
    }

    fn maps<'e>(
        &mut self,
        bind: &'e Element,
        parent: usize,
        params: &IndexMap<&str, Param>,
    ) -> Result<IndexMap<&'e str, Expr>, Remark> {
        let mut mapped = IndexMap::new();
        for map in bind.all("map").filter(|map| !map.text.content.trim().is_empty()) {
            let key = map.required("key")?;
            let meaning = match params.get(key) {
                Some(param) if param.is_label => Expr::Variable(self.label(&map.text, parent)?),
                Some(_) => match self.parse(&map.text, Usage::Value, parent)? {
                    variable @ Expr::Variable(_) => variable,
                    value if value.size() <= MAX_MAP_SIZE => {
                        Expr::Parameter(key.into(), value.into())
                    }
                    _ => return Err(map.place.says("written out, this map is too large")),
                },
                None => {
                    let component = bind.required("component")?;
                    let message = format!("`{component}` declares no `{key}`; this map is skipped");
                    self.warnings.insert(map.place.says(message));
                    continue;
                }
            };
            if mapped.insert(key, meaning.clone()).is_some_and(|earlier| earlier != meaning) {
                return Err(map
                    .place
                    .says(format!("`{key}` is mapped twice, to different things")));
            }
        }
        for (name, param) in params.iter().filter(|(name, _)| !mapped.contains_key(*name)) {
            let has_namesake = self.system.instances[parent].params.contains_key(*name);
            if !param.is_local && (has_namesake || !param.is_label) {
                let message =
                    format!("`{name}` is not mapped, so this instance has one of its own");
                self.warnings.insert(bind.place.says(message));
            }
        }
        Ok(mapped)
    }
}
