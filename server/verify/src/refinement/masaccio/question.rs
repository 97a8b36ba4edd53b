//! One claim of refinement: the check itself, or a premise of a rule.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use hybrid_core::{Fingerprint, Role, Unsupported, Variable, constant, deep};
use hybrid_logic::{Name, Rational};
use hybrid_model::component::Machine;
use hybrid_model::design::{Body, Part, Shape, Unknowns};
use hybrid_model::{Report, renamed};
use hybrid_relations::{Semantics, Side, Sides};
use itertools::Itertools;

use super::lockstep::Components;
use crate::refinement::direct::Lowering;

#[derive(Clone)]
pub(crate) struct Question {
    pub design: Part,
    pub specification: Part,
    /// Parts that run beside the design and constrain its inputs. Their exits end the execution,
    /// and the specification need not follow them.
    pub assumptions: Vec<Part>,
    /// The locations of the specification that its context hides. Leaving there early does not
    /// end the specification, so the prefix clause does not apply to them.
    pub sealed: BTreeSet<Name>,
    pub horizon: Option<Rational>,
    /// The ranges that the check gives, which override those that its operands were built with.
    pub unknowns: Unknowns,
}

impl Question {
    pub fn new(design: &Part, specification: &Part, horizon: Option<Rational>) -> Self {
        let mut unknowns = design.interface.unknowns.clone();
        unknowns.include(&specification.interface.unknowns);
        let (design, specification) = (design.clone(), specification.clone());
        Self {
            design,
            specification,
            assumptions: Vec::new(),
            sealed: BTreeSet::new(),
            horizon,
            unknowns,
        }
    }

    /// The same conditions for another pair of parts.
    pub fn about(&self, design: Part, specification: Part) -> Self {
        let mut sealed = self.sealed.clone();
        sealed.retain(|location| specification.interface.points.contains_key(location));
        let (design, specification) = (self.ranged(design), self.ranged(specification));
        Self { design, specification, sealed, ..self.clone() }
    }

    pub fn assuming(self, parts: impl IntoIterator<Item = Part>) -> Self {
        Self { assumptions: parts.into_iter().map(|part| self.ranged(part)).collect(), ..self }
    }

    fn ranged(&self, part: Part) -> Part {
        let own = part.interface.unknowns.iter().map(|known| known.var).collect_vec();
        let ranges = self.unknowns.iter().filter(|known| own.contains(&known.var));
        ranges.fold(part, |part, unknown| part.with_unknown(unknown.clone()))
    }

    pub fn fingerprints(&self) -> Vec<Fingerprint> {
        let horizon = self.horizon.iter().map(ToString::to_string).join("");
        let terms = Fingerprint::of(&format!("{horizon};{}", self.sealed.iter().join(",")), []);
        let parts = [&self.design, &self.specification].into_iter().chain(&self.assumptions);
        parts.map(Part::fingerprint).chain([terms]).collect()
    }

    /// The design beside its assumptions. What only the specification mentions is a free input.
    fn design_machine(&self) -> Result<Machine, Unsupported> {
        let mut whole = self.design.clone();
        if !self.assumptions.is_empty() {
            let parts = [std::slice::from_ref(&self.design), &self.assumptions].concat();
            whole = Part::parallel(parts, whole.span, &mut Report::default())
                .ok_or_else(|| Unsupported("the parts of the premise do not fit".into()))?;
        }
        let interface = Arc::make_mut(&mut whole.interface);
        interface.unknowns.include(&self.specification.interface.unknowns);
        for wanted in self.specification.interface.variables.values() {
            let free = || Variable { role: Role::Input, ..wanted.clone() };
            let found = interface.variables.entry(wanted.name).or_insert_with(free);
            if found.var.sort != wanted.var.sort {
                return Err(Unsupported(format!("`{}` has two types", wanted.name)));
            }
        }
        match self.assumptions.as_slice() {
            [] => Machine::new(&whole),
            _ => Machine::watching_first(&whole),
        }
    }
}

impl Lowering for Question {
    fn sides(&self) -> Result<Sides, Unsupported> {
        let (design, specification) = (self.design_machine()?, Machine::new(&self.specification)?);
        let unknowns = self.specification.interface.unknowns.iter().map(|it| it.var).collect_vec();
        let shared = unknowns
            .iter()
            .filter_map(|var| constant(specification.variables(), *var))
            .collect_vec();
        let components = Components::new(design, specification, self.sealed.clone(), &shared)?;
        let sides = [
            Side { name: self.design.to_string(), system: components.design.clone() },
            Side { name: self.specification.to_string(), system: components.specification.clone() },
        ];
        let semantics = Semantics {
            is_strict: true,
            awaits_inputs: true,
            lockstep: Some(Box::new(components)),
            ..Semantics::default()
        };
        Sides::new(sides, &unknowns, semantics, self.design.span)
    }

    fn horizon(&self) -> Option<&Rational> {
        self.horizon.as_ref()
    }
}

pub(crate) fn has_exits(part: &Part) -> bool {
    !exits(part).is_empty()
}

/// The interface locations at which a step ends, whatever they are declared as.
fn exits(part: &Part) -> BTreeSet<Name> {
    let mut found: BTreeSet<_> =
        part.shape.children().iter().flat_map(|it| deep(|| exits(it))).collect();
    match &part.shape {
        Shape::Block(block) if let Body::Component(component) = &block.body => {
            found.extend(component.transitions.iter().map(|step| step.target));
        }
        Shape::Renamed(_, renamings) => {
            found = found.iter().map(|it| renamed(renamings, *it)).collect()
        }
        _ => {}
    }
    found.retain(|name| part.interface.points.contains_key(name));
    found
}

/// In the paper's form, with the assumptions on both sides, unless one of them has an exit.
impl fmt::Display for Question {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { design, specification, assumptions, .. } = self;
        let beside = |part: &Part| {
            let parts = [part].into_iter().chain(assumptions);
            parts.map(Part::operand).join(" || ")
        };
        if assumptions.is_empty() {
            write!(formatter, "{design} refines {specification}")
        } else if assumptions.iter().any(has_exits) {
            let assumed = assumptions.iter().map(Part::operand).join(" || ");
            write!(formatter, "{design} refines {specification}, assuming {assumed}")
        } else {
            write!(formatter, "{} refines {}", beside(design), beside(specification))
        }
    }
}
