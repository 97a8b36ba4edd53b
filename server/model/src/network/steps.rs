//! All steps from one control.

use hybrid_core::{Control, Role, Step, StepKind, System, Unsupported};
use hybrid_logic::{Formula, Var};
use itertools::Itertools;

use super::automaton_moves::Move;
use super::effect::{Effect, exists};
use super::{Network, OUTSIDE};
use crate::design::Update;
use crate::lower::Bound;

impl Network {
    pub(super) fn steps_from(&self, control: &Control) -> Result<Vec<Step>, Unsupported> {
        if control.0.contains(&OUTSIDE) && !self.is_open_mode() {
            return self.first_steps(control);
        }
        let mut steps = Vec::new();
        for one in self.moves(&self.wiring.root, &control.0)? {
            if let Some(embedding) = &self.embedding {
                steps.push(self.embedded_step(embedding, &one, control)?);
                continue;
            }
            let step = self.automaton_step(&one, control, &[])?;
            let released = self.inputs_to_release(&step, control)?;
            steps.push(if released.is_empty() {
                step
            } else {
                self.automaton_step(&one, control, &released)?
            });
        }
        steps.extend(self.mode_steps(control)?);
        steps.extend(self.environment_step(control)?);
        steps.retain(|step| !step.guard.is_false() || step.guard.is_partial());
        Ok(steps)
    }

    pub(super) fn environment_step(&self, control: &Control) -> Result<Option<Step>, Unsupported> {
        if self.external.is_empty() {
            return Ok(None);
        }
        let rest = self.rest(control)?;
        let mut effect = Effect::new(control, &rest);
        self.release(&mut effect, &self.external);
        effect.into_step(StepKind::Environment, &rest, &true.into()).map(Some)
    }

    fn release(&self, effect: &mut Effect, vars: &[Var]) {
        if !vars.is_empty() {
            self.variables()
                .iter()
                .filter(|known| vars.contains(&known.var))
                .for_each(|known| effect.release(known));
        }
    }

    /// The free inputs in `released` may change in the same instant.
    pub(super) fn automaton_step(
        &self,
        one: &Move,
        control: &Control,
        released: &[Var],
    ) -> Result<Step, Unsupported> {
        self.bounded_step(one, control, released, Bound::May)
    }

    /// The bound matters only in an environment: a move may be taken unless a rival must be enabled.
    pub(super) fn bounded_step(
        &self,
        one: &Move,
        control: &Control,
        released: &[Var],
        bound: Bound,
    ) -> Result<Step, Unsupported> {
        let mut effect = Effect::new(control, &*self.rest(control)?);
        effect.origins.clone_from(&one.origins);
        let rivals =
            one.rivals.iter().map(|rival| self.enabled(rival, control, bound.opposite(), true));
        let constraint = !Formula::any(rivals.collect::<Result<Vec<_>, _>>()?);
        effect.require(&one.guard);
        effect.apply(&[&[Update { constraint, ..Update::default() }], &*one.updates].concat());
        self.release(&mut effect, released);
        let mut arrival = one.arrival.clone();
        for fresh in &one.entered {
            arrival = effect.reset(&self.variables()[fresh.clone()], self.variables()) & arrival;
        }
        one.slots.iter().for_each(|&(index, slot)| effect.slots[index] = slot);
        let target = self.rest(&effect.target())?;
        let kind = one.action.map_or(StepKind::Silent, StepKind::Action);
        Ok(Step { urgent: one.urgent, ..effect.into_step(kind, &target, &arrival)? })
    }

    /// What the target's invariant asks of a step, beyond what holds before it.
    pub(super) fn demands(&self, step: &Step, control: &Control) -> Result<Formula, Unsupported> {
        Ok(step.demands(&self.rest(control)?.invariant, &self.rest(&step.target)?.invariant))
    }

    /// Whatever drives a free input may take part in an action, and move it as the invariant needs.
    /// Where the invariant asks nothing of it, a change just after the step is as good.
    fn inputs_to_release(&self, step: &Step, control: &Control) -> Result<Vec<Var>, Unsupported> {
        if self.external.is_empty() || (step.kind == StepKind::Silent && !self.has_assumption) {
            return Ok(Vec::new());
        }
        let demands = self.demands(step, control)?;
        let inputs = self.variables().iter().filter(|known| known.role == Role::Input);
        Ok(inputs.map(|known| known.var).filter(|var| demands.mentions(*var)).collect())
    }

    /// The states from which a move can be taken, and for a rival the partners' choices with which.
    fn enabled(
        &self,
        one: &Move,
        control: &Control,
        bound: Bound,
        is_rival: bool,
    ) -> Result<Formula, Unsupported> {
        if let Some(embedding) = &self.embedding {
            return self.embedded_enabled(&embedding.environment, one, control, bound, is_rival);
        }
        let step = self.automaton_step(one, control, &[])?;
        let chosen = step.chosen.iter().filter(|var| !one.given.contains(var));
        let chosen = chosen.map(|var| var.next()).collect_vec();
        exists(
            &chosen,
            &(&step.guard & &step.constraint & self.demands(&step, control)?),
            &step.origins,
        )
    }

    /// The states in which an urgent move is enabled.
    pub(super) fn urgency(&self, control: &Control) -> Result<Formula, Unsupported> {
        let moves = self.moves(&self.wiring.root, &control.0)?;
        let bound = self.embedding.as_ref().map_or(Bound::Must, |it| it.bound.opposite());
        let urgent = moves
            .iter()
            .filter(|one| one.urgent)
            .map(|one| self.enabled(one, control, bound, false));
        Ok(Formula::any(urgent.collect::<Result<Vec<_>, _>>()?))
    }
}
