//! What a step does to the axes.

use std::rc::Rc;

use hybrid_logic::{Budget, Exhausted, Formula, Linear, Polyhedron, Rational, Term, Var, Version};

use super::Halt;
use super::condition::{Compiler, Condition};

/// A step from one site to another.
pub(super) struct Jump {
    /// Among the steps of the control.
    pub step: usize,
    pub guard: Rc<Condition>,
    pub update: Rc<Update>,
    pub target: usize,
}

/// The part of a step that concerns the axes, with the explicit values put in.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Effect {
    pub assignments: Vec<(Var, Term)>,
    pub chosen: Vec<Var>,
    pub constraint: Formula,
}

pub(super) struct Update {
    /// In an order in which none reads what an earlier one wrote.
    assignments: Vec<(usize, Linear<usize>)>,
    chosen: Vec<usize>,
    constraint: Rc<Condition>,
    /// Whether the constraint reads old values too, and so has a further axis for each chosen one.
    is_relational: bool,
}

impl Update {
    pub fn new(effect: &Effect, compiler: &mut Compiler, budget: &Budget) -> Result<Self, Halt> {
        let layout = &compiler.layout;
        let axis = |var: Var| layout.axis(var).ok_or(Halt::OutOfClass);
        let (mut chosen, mut constraint) = (effect.chosen.clone(), effect.constraint.clone());
        let (mut waiting, mut assignments) = (effect.assignments.clone(), Vec::new());
        while !waiting.is_empty() {
            let is_unread = |own: &usize| {
                (0..waiting.len())
                    .all(|other| other == *own || !waiting[other].1.mentions(waiting[*own].0))
            };
            let unread = (0..waiting.len()).find(is_unread);
            let (var, value) = waiting.swap_remove(unread.unwrap_or(0));
            match unread.and_then(|_| layout.affine(&value)) {
                Some(form) => assignments.push((axis(var)?, form)),
                None => {
                    constraint = constraint & Term::from(var.next()).equals(&value);
                    chosen.push(var);
                }
            }
        }
        let axes = chosen.iter().map(|var| axis(*var)).collect::<Result<_, _>>()?;
        let is_relational = constraint.mentions_any(|var| var.version != Version::Next);
        let constraint = if is_relational {
            let mut wide = Compiler::new(layout.extended(chosen.iter().map(|var| var.next())));
            let constraint = wide.condition(&constraint, budget)?;
            compiler.has_relaxed |= wide.has_relaxed;
            constraint
        } else {
            compiler.condition(&constraint.map_vars(Var::now), budget)?
        };
        Ok(Self { assignments, chosen: axes, constraint, is_relational })
    }

    pub fn is_identity(&self) -> bool {
        self.assignments.is_empty() && self.chosen.is_empty() && self.constraint.is_true()
    }

    /// Whether it has a result in every state, if in any.
    pub fn is_total(&self) -> bool {
        !self.is_relational
    }

    /// The axes that it sets, if it does nothing but give them numbers.
    pub fn constants(&self) -> Option<Vec<(usize, &Rational)>> {
        (self.chosen.is_empty() && self.constraint.is_true()).then_some(())?;
        self.assignments.iter().map(|(axis, value)| Some((*axis, value.as_constant()?))).collect()
    }

    pub fn apply(
        &self,
        mut set: Polyhedron,
        budget: &Budget,
    ) -> Result<Vec<Polyhedron>, Exhausted> {
        let assign = |set: &mut Polyhedron| {
            self.assignments.iter().try_for_each(|(axis, value)| set.assign(*axis, value, budget))
        };
        if !self.is_relational {
            assign(&mut set)?;
            set.forget(self.chosen.iter().copied(), budget)?;
            return self.constraint.restrict(&set, budget);
        }
        let dimension = set.dimension();
        let old = (0..dimension).map(Some);
        set.select(&Vec::from_iter(old.chain(self.chosen.iter().map(|_| None))), budget)?;
        let latest = |axis| {
            Some(self.chosen.iter().position(|it| *it == axis).map_or(axis, |at| dimension + at))
        };
        let latest = Vec::from_iter((0..dimension).map(latest));
        let mut parts = self.constraint.restrict(&set, budget)?;
        for part in &mut parts {
            assign(part)?;
            part.select(&latest, budget)?;
        }
        Ok(parts)
    }
}
