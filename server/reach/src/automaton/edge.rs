//! The edges that a step gives a location, and what they do to the axes.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use hybrid_core::Step;
use hybrid_logic::{Budget, Expr, Formula, Linear, Polyhedron, Rational, Term, Var, Version};

use super::{Automaton, Compiler, Condition, Halt, Location, Result};

pub(crate) struct Edge {
    /// Among the steps of the control.
    pub step: usize,
    pub guard: Rc<Condition>,
    pub update: Rc<Update>,
    pub target: usize,
}

impl Automaton<'_> {
    /// One for each combination of values that the explicit variables may get.
    pub(super) fn edges(
        &mut self,
        source: &Location,
        index: usize,
        step: &Step,
    ) -> Result<Vec<Edge>> {
        let enabled = step.guard.substitute(&source.values);
        let (guard, mut edges) = (self.compiler.condition(&enabled)?, Vec::new());
        if guard.is_false() {
            return Ok(edges);
        }
        let (layout, mut assignments, mut written) = (self.layout(), Vec::new(), Vec::new());
        let mut relation = layout.tracked_effect(&step.constraint).substitute(&source.values);
        for (var, value) in step.assignments.iter().filter(|(var, _)| !layout.is_untracked(*var)) {
            match (value.substitute(&source.values), layout.axis(*var)) {
                (Expr::Number(value), Some(_)) => assignments.push((*var, value)),
                (value, _) => {
                    let constant = value.evaluate(&Default::default()).ok().map(Expr::from);
                    if constant.is_none() {
                        // The guard may leave few values.
                        relation = &enabled & relation & Expr::from(var.next()).equals(&value);
                    }
                    written.push((*var, constant));
                }
            }
        }
        layout.require_tracked(&relation)?;
        let (chosen, others): (Vec<_>, Vec<_>) =
            step.chosen.iter().partition(|var| layout.axis(**var).is_some());
        written.extend(others.into_iter().map(|var| (var, None)));
        let value_of = |var: Var| match written.iter().find(|(other, _)| *other == var) {
            Some((_, value)) => value.clone().map(Some).ok_or(var.next()),
            None => Ok(source.values.get(&var).cloned()),
        };
        for (target, constraint) in self.enter(&step.target, &relation, value_of)? {
            let effect =
                Effect { assignments: assignments.clone(), chosen: chosen.clone(), constraint };
            let update = match self.cache.updates.entry(effect) {
                Entry::Occupied(known) => known.get().clone(),
                Entry::Vacant(new) => {
                    let update = Update::new(new.key(), &mut self.compiler)?;
                    new.insert(Rc::new(update)).clone()
                }
            };
            edges.push(Edge { step: index, guard: guard.clone(), update, target });
        }
        Ok(edges)
    }
}

/// The part of a step that concerns the axes, with the explicit values put in.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Effect {
    assignments: Vec<(Var, Term)>,
    chosen: Vec<Var>,
    constraint: Formula,
}

pub(crate) struct Update {
    /// In an order in which none reads what an earlier one wrote.
    assignments: Vec<(usize, Linear<usize>)>,
    chosen: Vec<usize>,
    constraint: Rc<Condition>,
    /// Whether the constraint reads old values too, and so has a further axis for each chosen one.
    pub is_relational: bool,
}

impl Update {
    fn new(effect: &Effect, compiler: &mut Compiler) -> Result<Self> {
        let layout = &compiler.layout;
        let axis = |var: Var| layout.axis(var).ok_or(Halt::Failed);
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
        let axes = chosen.iter().map(|var| axis(*var)).collect::<Result<_>>()?;
        let is_relational = constraint.mentions_any(|var| var.version != Version::Next);
        let constraint = if is_relational {
            let layout = layout.extended(chosen.iter().map(|var| var.next()));
            let mut wide = Compiler::new(layout, compiler.budget.clone());
            let constraint = wide.condition(&constraint)?;
            compiler.has_relaxed |= wide.has_relaxed;
            constraint
        } else {
            compiler.condition(&constraint.map_vars(Var::now))?
        };
        Ok(Self { assignments, chosen: axes, constraint, is_relational })
    }

    pub fn is_identity(&self) -> bool {
        self.assignments.is_empty() && self.chosen.is_empty() && self.constraint.is_true()
    }

    /// The axes that it sets, if it does nothing but give them numbers.
    pub fn constants(&self) -> Option<Vec<(usize, &Rational)>> {
        (self.chosen.is_empty() && self.constraint.is_true()).then_some(())?;
        self.assignments.iter().map(|(axis, value)| Some((*axis, value.as_constant()?))).collect()
    }

    pub fn apply(&self, mut set: Polyhedron, budget: &Budget) -> Result<Vec<Polyhedron>> {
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
