//! How the threads follow the start and the steps of the design.

use hybrid_core::rewrite::{assuming, reduce, solve};
use hybrid_core::{Control, Start, Stay, Step, StepKind, Unsupported};
use hybrid_logic::{Expr, Formula, Hazard, Substitution, Term, Var, Version};

use super::choices::Followers;
use super::{Aim, Monitor, Phase, State, Thread};
use crate::inclusion::instant::{Cursor, Instant};
use crate::inclusion::sides::Label;

/// A step with more outcomes than this is too hard.
const MAX_OUTCOMES: usize = 512;

impl Monitor {
    pub(super) fn view(&self, stay: &Stay) -> Substitution {
        self.sides.view(|var| stay.value_of(var))
    }

    pub(super) fn cursor(&self, thread: &Thread, view: &Substitution) -> Cursor {
        let values = view.clone().into_iter().chain(thread.values.clone()).collect();
        let mut cursor = Cursor::new(&self.sides, thread.control.clone(), values);
        for (var, range) in &thread.deferred {
            cursor.condition = &cursor.condition & range;
            cursor =
                cursor.require(&self.latest_demand(&thread.control, *var).unwrap_or(false.into()));
        }
        cursor
    }

    /// Adds what unseen steps lead to. `false` if the design's step has to be left out for them.
    pub(super) fn close(
        &self,
        instant: &Instant,
        cursors: &mut Vec<Cursor>,
        view: &Substitution,
    ) -> Result<bool, Unsupported> {
        Ok(instant.close(cursors, view)? || self.settings.aim == Aim::Prove)
    }

    pub(super) fn first_states(&self) -> Result<Vec<Start>, Unsupported> {
        let mut starts = Vec::new();
        for start in self.sides.design.starts()? {
            let stay = self.sides.design.stay(&start.control)?;
            // As a step, it assigns the values that the design states.
            let (stated, _) = solve(&start.condition, |_| true);
            let stated = Substitution::from_iter(
                stated.into_iter().filter(|(_, value)| value.variables().is_empty()),
            );
            let view = self.sides.view(|var| stay.value_of(var).substitute(&stated));
            let instant = self.instant(start.condition.clone());
            let mut cursors = instant.starts(&view)?;
            if !self.sides.is_waiting(&stay) {
                let started =
                    cursors.iter().map(|cursor| instant.answers(cursor, Label::Started, &view));
                cursors = started.collect::<Result<Vec<_>, _>>()?.concat();
            }
            let step = Step {
                assignments: stated.clone().into_iter().collect(),
                ..Step::silent(start.control, true.into())
            };
            let mut outcomes = Vec::new();
            if self.close(&instant, &mut cursors, &view)? {
                self.split(&instant, &step, cursors, &[], &Phase::Running, &mut outcomes)?;
            }
            for outcome in outcomes {
                let value = |var: Var| {
                    outcome
                        .assignments
                        .iter()
                        .find(|it| it.0 == var)
                        .map_or(Term::zero().into(), |it| it.1.clone())
                };
                let own = Formula::all(
                    self.own_variables().map(|var| Expr::from(var).equals(&value(var))),
                );
                starts.push(Start {
                    condition: &start.condition & &outcome.guard & own,
                    control: outcome.target,
                });
            }
        }
        Ok(starts)
    }

    pub(super) fn follow_steps(
        &self,
        state: &State,
        steps: &mut Vec<Step>,
    ) -> Result<(), Unsupported> {
        let source = self.sides.design.stay(&state.design)?;
        let before = self.view(&source);
        for step in self.sides.design.steps(&state.design)?.iter() {
            let target = self.sides.design.stay(&step.target)?;
            let arrival = step.after(&target.invariant);
            self.watch(
                &self.instant(source.invariant.clone()),
                step.hazards(),
                &Step::silent(state.design.clone(), true.into()),
                &step.chosen,
                steps,
            );
            let instant =
                self.instant(&source.invariant & &step.guard & &step.constraint & arrival);
            if !instant.may_hold(&true.into()) {
                continue;
            }
            let mut cursors =
                Vec::from_iter(state.threads.iter().map(|thread| self.cursor(thread, &before)));
            if let Some(label) = self.sides.label(&source, step, &target) {
                let after = self.sides.view(|var| {
                    target.value_of(var).replace_vars(|read| Some(step.next_value(read)))
                });
                if self.sides.environment.is_some() && step.kind == StepKind::Environment {
                    cursors = self.defining_the_same(cursors, &source)?;
                    self.flow_through(&mut cursors, &state.design, None)?;
                }
                if !self.close(&instant, &mut cursors, &before)? {
                    continue;
                }
                let answers = cursors.iter().map(|cursor| instant.answers(cursor, label, &after));
                cursors = answers.collect::<Result<Vec<_>, _>>()?.concat();
                if step.kind == StepKind::Environment {
                    self.flow_through(&mut cursors, &state.design, Some(step))?;
                }
                if !self.close(&instant, &mut cursors, &after)? {
                    continue;
                }
            }
            self.split(&instant, step, cursors, &state.threads, &Phase::Running, steps)?;
        }
        Ok(())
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
            kept.extend((is_alike || self.settings.aim == Aim::Refute).then_some(cursor));
        }
        Ok(kept)
    }

    /// A step of the environment may stand for a switch in the middle of a flow. So before it, or
    /// `after` it, a thread has to allow a flow wherever the design does.
    fn flow_through(
        &self,
        cursors: &mut [Cursor],
        design: &Control,
        after: Option<&Step>,
    ) -> Result<(), Unsupported> {
        let Some(system) = &self.sides.without_limits else { return Ok(()) };
        let conditions = |stay: &Stay| match &stay.flow {
            Some(flow) => [flow.throughout.clone(), &flow.throughout & &flow.before_end],
            None => [false.into(), false.into()],
        };
        let own = conditions(&*system.stay(design)?)
            .map(|it| after.map_or(it.clone(), |step| step.after(&it)));
        for cursor in cursors {
            let wanted = conditions(&*self.sides.specification.stay(&cursor.control)?);
            let met = own
                .iter()
                .zip(wanted)
                .map(|(own, wanted)| !own | wanted.substitute(&cursor.values));
            cursor.condition = &cursor.condition & Formula::all(met);
        }
        Ok(())
    }

    /// Adds a step like `step` for each way in which something is undefined.
    pub(super) fn watch(
        &self,
        instant: &Instant,
        hazards: Vec<Hazard>,
        step: &Step,
        chosen: &[Var],
        steps: &mut Vec<Step>,
    ) {
        for Hazard { operation, undefined_when } in hazards {
            let is_bound = |var: Var| {
                var != var.now() && !(var.version == Version::Next && chosen.contains(&var.now()))
            };
            let when = self.somewhere(is_bound, &undefined_when);
            if instant.may_hold(&when) {
                let phase = Phase::Undefined(operation.map_vars(Var::now));
                let target = State { design: step.target.clone(), threads: Vec::new(), phase };
                let step = Step { chosen: chosen.to_vec(), ..step.clone() };
                steps.push(narrowed(&step, &when, self.control(target)));
            }
        }
    }

    /// Adds a step like `step` for each set of threads that can follow it.
    pub(super) fn split(
        &self,
        instant: &Instant,
        step: &Step,
        cursors: Vec<Cursor>,
        before: &[Thread],
        phase: &Phase,
        steps: &mut Vec<Step>,
    ) -> Result<(), Unsupported> {
        let mut followers = Followers::default();
        for cursor in cursors {
            self.watch(instant, cursor.condition.hazards(), step, &step.chosen, steps);
            self.resolve(instant, step, cursor, &mut followers)?;
        }
        let mut outcomes = vec![(Formula::from(true), Vec::new())];
        for (draft, follows) in &followers {
            let follows = assuming(&instant.given, follows);
            for (condition, mut drafts) in std::mem::take(&mut outcomes) {
                let (with, without) = (&condition & &follows, &condition & !&follows);
                if !instant.may_hold(&with) {
                    outcomes.push((condition, drafts));
                    continue;
                }
                let is_certain = !instant.may_hold(&without);
                outcomes.extend((!is_certain).then(|| (without, drafts.clone())));
                drafts.push(draft);
                outcomes.push((if is_certain { condition } else { with }, drafts));
            }
            if outcomes.len() > MAX_OUTCOMES || self.budget.is_exhausted() {
                return Err(Unsupported("the specification has too many ways to follow one step; let it show its choices".into()));
            }
        }
        for (condition, drafts) in outcomes {
            let (threads, stored) = self.place(step, &drafts, before)?;
            let target = State { design: step.target.clone(), threads, phase: phase.clone() };
            let mut step = narrowed(step, &reduce(&condition), self.control(target));
            // A register may copy a value that the step chooses.
            for (register, value) in stored {
                if value.mentions_any(|var| var.version == Version::Next) {
                    step.constraint = &step.constraint & Expr::from(register.next()).equals(&value);
                    step.chosen.push(register);
                } else if value != register.into() {
                    step.assignments.push((register, value));
                }
            }
            steps.push(step);
        }
        Ok(())
    }
}

fn narrowed(step: &Step, condition: &Formula, target: Control) -> Step {
    let is_relation = |part: &Formula| part.mentions_any(|var| var.version == Version::Next);
    let (constraint, guard): (Vec<_>, Vec<_>) =
        condition.conjuncts().iter().cloned().partition(is_relation);
    let (guard, constraint) =
        (&step.guard & Formula::all(guard), &step.constraint & Formula::all(constraint));
    Step { guard, constraint, target, urgent: false, ..step.clone() }
}
