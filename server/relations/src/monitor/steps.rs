//! How the threads follow the start and the steps of the design.

use hybrid_core::rewrite::{assuming, reduce, solve};
use hybrid_core::{Control, Start, Stay, Step, StepKind, Unsupported};
use hybrid_logic::{Expr, Formula, Hazard, Substitution, Term, Var, Version};
use itertools::Itertools;

use super::choices::Followers;
use super::{Choices, Monitor, Outgoing, Phase, State};
use crate::execution::{Cursor, Executor, is_choice};
use crate::sides::Label;
use crate::tuning::MOST_OUTCOMES;

fn is_next(var: Var) -> bool {
    var.version == Version::Next
}

impl Monitor {
    /// Adds what unseen steps lead to. `false` if the design's step has to be left out for them.
    pub(super) fn close(
        &self,
        executor: &Executor,
        cursors: &mut Vec<Cursor>,
        view: &Substitution,
    ) -> Result<bool, Unsupported> {
        Ok(executor.close(cursors, view)? || self.errs_to_prove())
    }

    pub(super) fn follow_start(&self, start: &Start) -> Result<Vec<Start>, Unsupported> {
        let stay = self.sides.design.stay(&start.control)?;
        // As a step, it assigns the values that the design states.
        let (mut stated, _) = solve(&start.condition, |_| true);
        stated.retain(|_, value| value.variables().is_empty());
        let view = self.sides.view(|var| stay.value_of(var).substitute(&stated));
        let executor = self.executor(start.condition.clone());
        let mut cursors = executor.starts(&view)?;
        if !self.sides.is_waiting(&stay) {
            let started =
                cursors.iter().map(|cursor| executor.answers(cursor, Label::Started, &view));
            cursors = started.flatten_ok().try_collect()?;
        }
        let assignments = stated.into_iter().collect();
        let step = Step { assignments, ..Step::silent(start.control.clone(), true.into()) };
        let mut out = Outgoing::default();
        if self.close(&executor, &mut cursors, &view)? {
            self.split(&executor, &step, cursors, Phase::Running, &mut out)?;
        }
        let as_start = |step: Step| {
            let first = |var: Var| match step.next_value(var) {
                value if value == var.into() => Term::from(var).equals(&Term::zero()),
                value => Expr::from(var).equals(&value),
            };
            let condition =
                &start.condition & &step.guard & Formula::all(self.own_variables().map(first));
            Start { condition, control: step.target }
        };
        Ok(out.steps.into_iter().map(as_start).collect())
    }

    /// Returns which of the design's steps each of the monitor's is.
    pub(super) fn follow_steps(
        &self,
        design: &Control,
        source: &Stay,
        cursors: &[Cursor],
        out: &mut Outgoing,
    ) -> Result<Vec<usize>, Unsupported> {
        let (steps, mut origins) = (self.sides.design.steps(design)?, Vec::new());
        let taken = match self.sides.lockstep() {
            Some(lockstep) => lockstep.steps(design, source.flow.is_some())?,
            None => (0..steps.len()).collect(),
        };
        let here = Step::silent(design.clone(), true.into());
        for index in taken {
            let (step, target) = (&steps[index], self.sides.design.stay(&steps[index].target)?);
            let choosing = Step { chosen: step.chosen.clone(), ..here.clone() };
            self.watch(&self.executor(source.invariant.clone()), step.hazards(), &choosing, out);
            let arrival = step.after(&target.invariant);
            let executor =
                self.executor(&source.invariant & &step.guard & &step.constraint & arrival);
            if executor.may_hold(&true.into())
                && let Some(answers) = self.answers(&executor, design, index, cursors.to_vec())?
            {
                self.split(&executor, step, answers, Phase::Running, out)?;
            }
            origins.resize(out.steps.len(), index);
        }
        Ok(origins)
    }

    /// The states that the threads can be in after a step of the design. `None` if it is left out.
    fn answers(
        &self,
        executor: &Executor,
        design: &Control,
        index: usize,
        mut cursors: Vec<Cursor>,
    ) -> Result<Option<Vec<Cursor>>, Unsupported> {
        let step = &self.sides.design.steps(design)?[index];
        let (source, target) =
            (self.sides.design.stay(design)?, self.sides.design.stay(&step.target)?);
        let Some(label) = self.sides.label(&source, step, &target) else {
            return Ok(Some(cursors));
        };
        let after = self.sides.view(|var| step.value_after(&target.value_of(var)));
        let is_environment = step.kind == StepKind::Environment;
        if is_environment && self.sides.semantics.awaits_inputs {
            cursors = self.defining_the_same(cursors, &source)?;
            cursors = self.flowing_through(cursors, design, None)?;
        }
        if !self.close(executor, &mut cursors, &self.view(&source))? {
            return Ok(None);
        }
        let answer = |cursor: &Cursor| {
            let Some(lockstep) = self.sides.lockstep() else {
                return executor.answers(cursor, label, &after);
            };
            let steps = self.sides.specification.steps(&cursor.control)?;
            let mut answers = lockstep.answers(design, index, &cursor.control)?;
            let copies = || self.settings.choices != Choices::Open && self.errs_to_prove();
            answers.retain(|(_, is_alike)| *is_alike || !copies());
            executor.taking(cursor, answers.iter().map(|(index, _)| &steps[*index]), &after, false)
        };
        cursors = cursors.iter().map(answer).flatten_ok().try_collect()?;
        if is_environment {
            cursors = self.flowing_through(cursors, design, Some(step))?;
        }
        Ok(self.close(executor, &mut cursors, &after)?.then_some(cursors))
    }

    /// A variable that the design defines jumps with what it reads. One that the specification
    /// stores would need a neighbour to write it.
    fn defining_the_same(
        &self,
        cursors: Vec<Cursor>,
        design: &Stay,
    ) -> Result<Vec<Cursor>, Unsupported> {
        let mut kept = Vec::new();
        for cursor in cursors {
            let stay = self.sides.specification.stay(&cursor.control)?;
            let external = self.sides.shown.iter().filter(|(it, _)| self.sides.is_external(it));
            let mut defined = external.filter(|(_, own)| design.definitions.contains_key(own));
            let is_alike =
                defined.all(|(variable, _)| stay.definitions.contains_key(&variable.var));
            kept.extend((is_alike || !self.errs_to_prove()).then_some(cursor));
        }
        Ok(kept)
    }

    /// A step of the environment may stand for a switch in the middle of a flow. So before it, or
    /// `after` it, a thread has to allow a flow wherever the design does.
    fn flowing_through(
        &self,
        cursors: Vec<Cursor>,
        design: &Control,
        after: Option<&Step>,
    ) -> Result<Vec<Cursor>, Unsupported> {
        let Some(system) = &self.sides.semantics.without_limits else { return Ok(cursors) };
        let conditions = |stay: &Stay| match &stay.flow {
            Some(flow) => [flow.throughout.clone(), &flow.throughout & &flow.before_end],
            None => [false.into(), false.into()],
        };
        let own = conditions(&*system.stay(design)?)
            .map(|it| after.map_or(it.clone(), |step| step.after(&it)));
        let flowing = |cursor: Cursor| {
            let wanted = conditions(&*self.sides.specification.stay(&cursor.control)?);
            let met = own
                .iter()
                .zip(wanted)
                .map(|(own, wanted)| !own | wanted.substitute(&cursor.values));
            let met = Formula::all(met);
            Ok(cursor.and(met))
        };
        cursors.into_iter().map(flowing).collect()
    }

    /// Adds a step like `step` for each way in which something is undefined.
    pub(super) fn watch(
        &self,
        executor: &Executor,
        hazards: Vec<Hazard>,
        step: &Step,
        out: &mut Outgoing,
    ) {
        for Hazard { operation, undefined_when } in hazards {
            let is_bound =
                |var: Var| var != var.now() && !(is_next(var) && step.chosen.contains(&var.now()));
            let when = self.somewhere(is_bound, &undefined_when);
            if executor.may_hold(&when) {
                let phase = Phase::Undefined(operation.map_vars(Var::now));
                let target = State { design: step.target.clone(), threads: Vec::new(), phase };
                out.steps.push(narrowed(step, &when, self.control(target)));
            }
        }
    }

    /// Adds a step like `step` for each set of threads that can follow it.
    pub(super) fn split(
        &self,
        executor: &Executor,
        step: &Step,
        cursors: Vec<Cursor>,
        phase: Phase,
        out: &mut Outgoing,
    ) -> Result<(), Unsupported> {
        let (mut followers, mut goes_on) = (Followers::default(), Formula::from(true));
        for cursor in cursors {
            self.watch(executor, cursor.condition.hazards(), step, out);
            let has_ended = self.sides.lockstep().is_some()
                && self.sides.specification.terminal(&cursor.control)?.is_true();
            if has_ended {
                goes_on = goes_on & !self.for_some(is_choice, &cursor.condition);
            } else {
                self.resolve(executor, step, cursor, &mut followers)?;
            }
        }
        let mut outcomes =
            Vec::from_iter(executor.may_hold(&goes_on).then_some((goes_on, Vec::new())));
        for (follower, follows) in &followers {
            for (condition, mut threads) in std::mem::take(&mut outcomes) {
                let follows = assuming(&(&executor.given & &condition), follows);
                let (with, without) = (&condition & &follows, &condition & !&follows);
                if !executor.may_hold(&with) {
                    outcomes.push((condition, threads));
                    continue;
                }
                let is_certain = !executor.may_hold(&without);
                outcomes.extend((!is_certain).then(|| (without, threads.clone())));
                threads.push(follower.clone());
                outcomes.push((if is_certain { condition } else { with }, threads));
            }
            self.in_time()?;
            if outcomes.len() > MOST_OUTCOMES {
                let reason = "the specification has too many ways to follow one step; let it show its choices";
                return Err(Unsupported(reason.into()));
            }
        }
        for (condition, followers) in outcomes {
            let (threads, stored) = self.allocate(followers);
            let target = State { design: step.target.clone(), threads, phase: phase.clone() };
            let mut step = narrowed(step, &reduce(&condition), self.control(target));
            let freed = out.in_use.iter().map(|var| (*var, Term::zero()));
            for (register, value) in std::collections::BTreeMap::from_iter(freed.chain(stored)) {
                // A register may copy a value that the step chooses.
                if value.mentions_any(is_next) {
                    step.constraint = &step.constraint & Term::from(register.next()).equals(&value);
                    step.chosen.push(register);
                } else if value != register.into() {
                    step.assignments.push((register, value.into()));
                }
            }
            let is_loop = out.source.as_ref() == Some(&step.target);
            let is_idle = is_loop && step.assignments.is_empty() && step.chosen.is_empty();
            out.steps.extend((!is_idle).then_some(step));
        }
        Ok(())
    }
}

fn narrowed(step: &Step, condition: &Formula, target: Control) -> Step {
    let (constraint, guard): (Vec<_>, Vec<_>) =
        condition.conjuncts().iter().cloned().partition(|part| part.mentions_any(is_next));
    let (guard, constraint) =
        (&step.guard & Formula::all(guard), &step.constraint & Formula::all(constraint));
    Step { guard, constraint, target, urgent: false, ..step.clone() }
}
