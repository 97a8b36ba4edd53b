//! Where the specification has a variable or a block that the design has too, the design's shows
//! what the specification's may do.

use hybrid_core::rewrite::solve;
use hybrid_core::{Flow, Role, Type, Variable};
use hybrid_logic::{Expr, Formula, Sort, Term, Var, Version};
use hybrid_model::component::{Jump, Move, Position};
use itertools::Itertools;

use super::knowledge::Fact;
use super::specification::{NEW, RATE, is_hidden};
use super::{Mimicry, Monitor, Thread};

impl Monitor {
    /// The design's hidden variables that may stand for one of the specification's, likeliest first.
    pub(super) fn twins(&self, hidden: Var) -> Vec<Var> {
        let Some(declared) = self.specification.declaration(hidden) else { return Vec::new() };
        let stem = |variable: &Variable| variable.name.as_str().rsplit('.').next();
        let is_twin = |it: &&Variable| stem(it) == stem(declared) && it.ty == declared.ty;
        let twins = self.design.variables().iter().filter(is_twin);
        twins.map(|it| it.var).sorted_by_key(|var| *var != declared.var).collect()
    }

    /// Lets a variable of the design hold a hidden value, if the step gives both the same one.
    /// Then no engine has to discover that the two stay equal.
    pub(super) fn alias(&self, fact: &mut Fact, jump: &Jump, target: &Position) {
        let Some(hidden) = fact.subject().filter(|_| fact.is_stored) else { return };
        let Some(declared) = self.specification.declaration(hidden) else { return };
        let is_constant = fact.value.variables().is_empty();
        let is_akin = |it: &&Variable| {
            it.ty == declared.ty && it.role != Role::Input && (!is_constant || it.ty == Type::Clock)
        };
        let akin = self.design.variables().iter().filter(is_akin).map(|it| it.var);
        let holder = self
            .twins(hidden)
            .into_iter()
            .chain(akin)
            .find(|&var| self.matters(var, target) && jump.next_value(var) == fact.value);
        if let Some(holder) = holder {
            (fact.value, fact.is_stored) = (holder.into(), false);
        }
    }

    /// Whether the mimicry of the settings finds anything to mimic.
    pub(crate) fn has_model(&self) -> bool {
        let (ours, theirs) = (self.design.instances(), self.specification.machine.instances());
        match self.settings.mimicry {
            Mimicry::None => true,
            Mimicry::CommonParts => theirs.iter().any(|instance| ours.contains(instance)),
            Mimicry::Namesakes => {
                self.specification.hidden.iter().any(|it| !self.twins(it.var).is_empty())
            }
        }
    }

    /// Whether the blocks that both sides have take the same transitions, where they have to.
    pub(super) fn is_in_step(&self, step: &Move, answer: &Move) -> bool {
        let mut pairs = step.clauses.iter().cartesian_product(&answer.clauses);
        self.settings.mimicry == Mimicry::None
            || pairs.all(|(ours, theirs)| {
                ours.instance != theirs.instance || ours.origin == theirs.origin
            })
    }

    /// The variables of the design whose choices a hidden variable may copy.
    fn models(&self, hidden: Var) -> Vec<Var> {
        let mut twins = self.twins(hidden);
        match self.settings.mimicry {
            Mimicry::None => twins.clear(),
            Mimicry::CommonParts => twins.retain(|twin| *twin == hidden),
            Mimicry::Namesakes => {}
        }
        twins
    }

    /// Makes the choices that `relation` leaves open as the design's step does.
    pub(super) fn mimicking(
        &self,
        relation: Formula,
        kept: &[Var],
        jump: &Jump,
        target: &Position,
    ) -> Formula {
        if self.settings.mimicry == Mimicry::None {
            return relation;
        }
        let (solved, _) = solve(&relation, is_hidden);
        let is_open =
            |var: &&Var| solved.get(&var.at(NEW)).is_none_or(|it| it.mentions_any(is_hidden));
        let choices = kept.iter().filter(is_open).filter_map(|&var| {
            let model = self.models(var).into_iter().find(|twin| self.matters(*twin, target))?;
            Some(Expr::from(var.at(NEW)).equals(&jump.next_value(model)))
        });
        Formula::all(choices) & relation
    }

    /// Lets each hidden variable whose rate is open move with the design's that holds its value.
    pub(super) fn mimicking_rates(
        &self,
        dynamics: Formula,
        thread: &Thread,
        flow: &Flow,
    ) -> Formula {
        if self.settings.mimicry == Mimicry::None {
            return dynamics;
        }
        let (solved, _) = solve(&dynamics, |var| var.version == Version::At(RATE));
        let held = thread.facts.iter().filter(|fact| !fact.is_stored);
        let choices = held.filter_map(|fact| {
            let (hidden, holder) = (fact.subject()?, fact.holder()?);
            let is_open = hidden.sort == Sort::Real && !solved.contains_key(&hidden.at(RATE));
            (is_open && self.models(hidden).contains(&holder))
                .then(|| Term::from(hidden.at(RATE)).equals(&flow.rate_of(holder)))
        });
        Formula::all(choices) & dynamics
    }
}
