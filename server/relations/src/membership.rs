//! Whether one trace is the specification's, as a core system whose runs are those along that trace.
//!
//! If it cannot reach the end, no run of the specification has the trace, whatever numbers it picks
//! and whenever it takes its unseen steps. That confirms a failure of a monitor that has erred.

use std::sync::Arc;

use hybrid_core::rates::mentions_rate;
use hybrid_core::rewrite::exists;
use hybrid_core::{
    Context, Control, Flow, Query, Start, Stay, Step, System, Type, Unsupported, Variable,
    place_var,
};
use hybrid_logic::{Expr, Formula, Rational, Substitution, Term, Var};
use hybrid_witness::plan::Path;
use hybrid_witness::run::{Move, Reading, Visit};
use hybrid_witness::{CertifiedRun, replay};
use itertools::Itertools;

use crate::execution::{Cursor, Executor, Solver, is_choice};
use crate::monitor::{Monitor, own_variable, total_time};
use crate::sides::{Label, Sides};

const END: &str = "the end of the trace";

/// A run with the same steps whose trace is shown to be none of the specification's, and its monitor.
pub fn certified(
    monitor: &Monitor,
    run: &[Visit],
    horizon: Option<&Rational>,
    context: &Context,
) -> Option<(Arc<Monitor>, CertifiedRun)> {
    // In lockstep, a trace of the monitor does not show where each flow ends.
    monitor.sides.lockstep().is_none().then_some(())?;
    let timed = Arc::new(monitor.timed().ok()?);
    let steps =
        run.iter().filter_map(|it| if let Move::Step(step) = it.by { Some(step) } else { None });
    let (query, steps) = (timed.clone().query(horizon), steps.collect_vec());
    let mut starts =
        monitor.starts().ok()?.into_iter().positions(|start| start.control == run[0].control);
    let run = starts
        .find_map(|start| replay::along(&query, &Path { start, steps: steps.clone() }, context))?;
    let sides = monitor.sides.clone();
    let clock = Variable { ty: Type::Clock, ..own_variable(clock(), &sides) };
    let variables = sides.hidden.iter().cloned().chain([clock]).collect();
    let solver = Solver::new(context.budget());
    let system = Arc::new(AlongTrace { sides, stages: stages(&timed, &run)?, variables, solver });
    let query =
        Query { system, goal: place_var(END.into()).into(), horizon: None, observed: Vec::new() };
    context.rationed(|it| hybrid_reach::decide(&query, it)).proof().map(|_| (timed, run))
}

/// The visible values, over the time since the stage began, and how the stage ends.
struct Stage {
    view: Substitution,
    duration: Rational,
    /// `None` where the next stage goes on without a step.
    step: Option<Label>,
}

/// A control is the index of a stage, and then a control of the specification.
struct AlongTrace {
    sides: Arc<Sides>,
    stages: Vec<Stage>,
    variables: Vec<Variable>,
    solver: Solver,
}

fn clock() -> Var {
    Var::real("#stage")
}

/// The trace of a run of a timed monitor. `None` unless it is exact, and straight between its steps.
fn stages(monitor: &Monitor, run: &[Visit]) -> Option<Vec<Stage>> {
    let sides = &monitor.sides;
    let stay = |visit: &Visit| sides.design.stay(&monitor.state(&visit.control).design).ok();
    let exact = |visit: &Visit, var: Var| match visit.values.get(&var)? {
        Reading::Exact(value) => Some(value.clone()),
        Reading::Near(_) => None,
    };
    let stage = |from: &Visit, to: &Visit| {
        let change = |var| Some(exact(to, var)?.as_number()? - exact(from, var)?.as_number()?);
        let (duration, stay) = (change(total_time())?, stay(from)?);
        let along = |var: &Var| match (
            Expr::from(exact(from, *var)?),
            change(*var).and_then(|it| it.checked_div(&duration)),
        ) {
            (Expr::Number(start), Some(rate)) => {
                Some((*var, (start + Term::from(rate) * Term::from(clock())).into()))
            }
            (start, _) => Some((*var, start)),
        };
        let line: Substitution = from.values.keys().map(along).collect::<Option<_>>()?;
        let view = sides.view(|var| stay.value_of(var).substitute(&line));
        let is_straight =
            |it: &Expr| !it.mentions(clock()) || it.as_term().and_then(Term::linear).is_some();
        view.values().all(is_straight).then_some(Stage { view, duration, step: None })
    };
    let mut stages = vec![stage(run.first()?, &run[0])?];
    if !sides.is_waiting(&*stay(&run[0])?) {
        stages[0].step = Some(Label::Started);
        stages.push(stage(&run[0], &run[0])?);
    }
    for (from, to) in run.iter().tuple_windows() {
        let Move::Step(index) = to.by else {
            stages.extend([stage(from, to)?, stage(to, to)?]);
            continue;
        };
        let (source, target) = (stay(from)?, stay(to)?);
        if sides.is_waiting(&source) && sides.is_waiting(&target) {
            (!sides.semantics.awaits_inputs).then_some(())?;
        } else if index < monitor.expansion(&from.control).ok()?.design_steps.len() {
            stages.last_mut()?.step =
                sides.label(&source, &monitor.steps(&from.control).ok()?[index], &target);
            stages.push(stage(to, to)?);
        }
    }
    Some(stages)
}

impl AlongTrace {
    fn executor(&self) -> Executor<'_> {
        Executor { sides: &self.sides, solver: &self.solver, given: true.into() }
    }

    /// The step that leads to the states of a cursor, in a stage.
    fn step(&self, cursor: &Cursor, stage: usize) -> Result<Step, Unsupported> {
        let target =
            Control([stage as u32].iter().chain(cursor.control.0.iter()).copied().collect());
        let (mut step, mut relation) =
            (Step::silent(target, true.into()), cursor.condition.clone());
        for var in self.sides.hidden.iter().map(|variable| variable.var) {
            let value = &cursor.values[&var];
            if value.mentions_any(is_choice) {
                step.chosen.push(var);
                relation = relation & Expr::from(var.next()).equals(value);
            } else if *value != var.into() {
                step.assignments.push((var, value.clone()));
            }
        }
        let too_hard = || Unsupported("a choice of the specification is nonlinear".into());
        step.constraint = exists(is_choice, &relation, &self.solver.budget).ok_or_else(too_hard)?;
        Ok(step)
    }
}

fn parts(control: &Control) -> (usize, Control) {
    (control.0[0] as usize, Control(control.0[1..].into()))
}

/// The flow of the hidden variables, while the visible ones have the values of `view`.
fn hidden_flow(flow: &Flow, stay: &Stay, view: &Substitution) -> Flow {
    let (mut values, mut demands) = (view.clone(), &flow.constraint & &flow.before_end);
    for (var, value) in view.iter().filter(|(var, _)| !stay.definitions.contains_key(var)) {
        if let Some(slope) = value.as_term().map(|term| term.partial_derivative(clock())) {
            demands = demands & flow.rate_of(*var).equals(&slope);
            values.insert(var.rate(), slope.into());
        }
    }
    let (constraint, before_end): (Vec<_>, Vec<_>) =
        demands.substitute(&values).conjuncts().iter().cloned().partition(mentions_rate);
    let rates = flow.rates.iter().filter(|(var, _)| !view.contains_key(var));
    Flow {
        rates: rates
            .map(|(var, rate)| (*var, rate.substitute(view)))
            .chain([(clock(), Term::one())])
            .collect(),
        loose: flow.loose.iter().copied().filter(|var| !view.contains_key(var)).collect(),
        constraint: Formula::all(constraint),
        throughout: flow.throughout.substitute(view),
        before_end: Formula::all(before_end),
    }
}

impl System for AlongTrace {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        let start = |cursor: &Cursor| {
            let step = self.step(cursor, 0)?;
            let assigned =
                step.assignments.iter().map(|(var, value)| Expr::from(*var).equals(value));
            let condition = Formula::all(assigned) & step.constraint.map_vars(Var::now);
            Ok(Start {
                control: step.target,
                condition: condition & Term::from(clock()).equals(&Term::zero()),
            })
        };
        self.executor().starts(&self.stages[0].view)?.iter().map(start).collect()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let (index, inner) = parts(control);
        let (Stage { view, duration, .. }, stay) =
            (&self.stages[index], self.sides.specification.stay(&inner)?);
        Ok(Arc::new(Stay {
            places: Vec::from_iter((index + 1 == self.stages.len()).then(|| END.into())),
            judged: true,
            invariant: self.sides.invariant(&stay).substitute(view)
                & Term::from(clock()).at_most(&duration.clone().into()),
            definitions: Substitution::new(),
            flow: stay
                .flow
                .as_ref()
                .filter(|_| duration.is_positive())
                .map(|it| hidden_flow(it, &stay, view)),
        }))
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        let (index, inner) = parts(control);
        let (stage, Some(next)) = (&self.stages[index], self.stages.get(index + 1)) else {
            return Ok(Arc::new([]));
        };
        let own = self.sides.hidden.iter().map(|variable| (variable.var, variable.var.into()));
        let cursor = Cursor::new(&self.sides, inner, own.chain(stage.view.clone()).collect());
        let unseen = self.executor().unseen(&cursor, &stage.view)?;
        let answers = match stage.step {
            Some(label) => self.executor().answers(&cursor, label, &next.view)?,
            None => vec![cursor],
        };
        let onward = |answer: &Cursor| {
            let mut step = self.step(answer, index + 1)?;
            step.guard = Term::from(clock()).equals(&stage.duration.clone().into());
            step.assignments.push((clock(), Term::zero().into()));
            Ok(step)
        };
        unseen.iter().map(|it| self.step(it, index)).chain(answers.iter().map(onward)).collect()
    }
}
