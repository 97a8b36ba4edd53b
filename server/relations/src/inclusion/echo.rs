//! A core system whose runs are those of the specification along one given trace.
//!
//! If it cannot reach the end, no run of the specification has the trace, whatever numbers it picks
//! and whenever it takes its unseen steps.

use std::sync::Arc;

use hybrid_core::rewrite::exists;
use hybrid_core::{
    Control, Flow, Role, Start, Stay, Step, System, Type, Unsupported, Variable, place_var,
};
use hybrid_logic::{Budget, Expr, Formula, Rational, Substitution, Term, Valuation, Var, Version};
use hybrid_witness::run::{Move, Reading, Visit};

use super::instant::{Cursor, Instant, is_choice};
use super::monitor::{Monitor, total_time};
use super::sides::{Label, Sides};

const END: &str = "the end of the trace";

/// The visible values, over the time since the stage began, and how the stage ends.
struct Stage {
    view: Substitution,
    duration: Rational,
    /// `None` where the next stage goes on without a step.
    step: Option<Label>,
}

pub(super) struct Echo {
    sides: Arc<Sides>,
    stages: Vec<Stage>,
    variables: Vec<Variable>,
    budget: Budget,
}

fn clock() -> Var {
    Var::real("#stage")
}

/// The values of a visit, if they are exact.
fn exact(visit: &Visit) -> Option<Valuation> {
    let exact = |(var, reading): (&Var, &Reading)| match reading {
        Reading::Exact(value) => Some((*var, value.clone())),
        Reading::Near(_) => None,
    };
    visit.values.iter().map(exact).collect()
}

impl Echo {
    /// For a run of a timed monitor whose flows are straight. `None` if what it shows is not straight.
    pub fn new(monitor: &Monitor, run: &[Visit], budget: Budget) -> Option<Self> {
        let sides = monitor.sides.clone();
        let stay = |visit: &Visit| sides.design.stay(&monitor.state(&visit.control).design).ok();
        let seen = |visit: &Visit, values: &Substitution| {
            let stay = stay(visit)?;
            Some(sides.view(|var| stay.value_of(var).substitute(values)))
        };
        let fixed = |values: &Valuation| {
            values.iter().map(|(var, value)| (*var, Expr::from(value.clone()))).collect()
        };
        let resting = |visit: &Visit| {
            Some(Stage {
                view: seen(visit, &fixed(&exact(visit)?))?,
                duration: Rational::ZERO,
                step: None,
            })
        };
        let mut stages = vec![resting(run.first()?)?];
        if !sides.is_waiting(&*stay(&run[0])?) {
            stages[0].step = Some(Label::Started);
            stages.push(resting(&run[0])?);
        }
        for pair in run.windows(2) {
            let (from, to) = (exact(&pair[0])?, exact(&pair[1])?);
            let duration =
                to.get(&total_time())?.as_number()? - from.get(&total_time())?.as_number()?;
            if let Move::Step(index) = pair[1].by {
                let step = monitor.steps(&pair[0].control).ok()?[index].clone();
                let (source, target) = (stay(&pair[0])?, stay(&pair[1])?);
                let is_staged = sides.is_waiting(&source) && sides.is_waiting(&target);
                if is_staged && sides.environment.is_some() {
                    return None;
                } else if !is_staged && monitor.is_design_step(&pair[0].control, index)? {
                    stages.last_mut()?.step = sides.label(&source, &step, &target);
                    stages.push(resting(&pair[1])?);
                }
            } else if duration.is_positive() {
                let mut line: Substitution = fixed(&from);
                for (var, start) in
                    from.iter().filter_map(|(var, value)| Some((var, value.as_number()?)))
                {
                    let rate = Term::from((to.get(var)?.as_number()? - start) / &duration);
                    line.insert(
                        *var,
                        (Term::from(start.clone()) + rate * Term::from(clock())).into(),
                    );
                }
                let view = seen(&pair[0], &line)?;
                let is_straight = |value: &Expr| {
                    !value.mentions(clock())
                        || value.as_term().is_some_and(|it| it.linear().is_some())
                };
                view.values().all(is_straight).then_some(())?;
                stages.extend([Stage { view, duration, step: None }, resting(&pair[1])?]);
            }
        }
        let mut variables = sides.hidden.clone();
        let (name, var, span) = (clock().name, clock(), sides.span);
        variables.push(Variable {
            name,
            var,
            ty: Type::Clock,
            role: Role::Private,
            initial: None,
            span,
        });
        Some(Self { sides, stages, variables, budget })
    }

    pub fn goal() -> Formula {
        place_var(END.into()).into()
    }

    fn instant(&self) -> Instant<'_> {
        Instant { sides: &self.sides, given: true.into(), budget: &self.budget }
    }

    /// The step, but for its target, that leads to the states of a cursor.
    fn step(&self, cursor: &Cursor, stage: usize) -> Result<Step, Unsupported> {
        let (mut step, mut relation) =
            (Step::silent(control(stage, &cursor.control), true.into()), cursor.condition.clone());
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
        step.constraint = exists(is_choice, &relation, &self.budget).ok_or_else(too_hard)?;
        Ok(step)
    }
}

fn control(stage: usize, specification: &Control) -> Control {
    Control([stage as u32].iter().chain(specification.0.iter()).copied().collect())
}

fn parts(control: &Control) -> (usize, Control) {
    (control.0[0] as usize, Control(control.0[1..].into()))
}

impl System for Echo {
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
        self.instant().starts(&self.stages[0].view)?.iter().map(start).collect()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let (index, inner) = parts(control);
        let (Stage { view, duration, .. }, stay) =
            (&self.stages[index], self.sides.specification.stay(&inner)?);
        let flow = stay.flow.as_ref().filter(|_| duration.is_positive()).map(|flow| {
            let (mut values, mut demands) =
                (view.clone(), vec![flow.constraint.clone(), flow.before_end.clone()]);
            for (var, value) in view.iter().filter(|(var, _)| !stay.definitions.contains_key(var)) {
                if let Some(slope) = value.as_term().map(|term| term.partial_derivative(clock())) {
                    demands.push(flow.rate_of(*var).equals(&slope));
                    values.insert(var.rate(), slope.into());
                }
            }
            let demands = Formula::all(demands).substitute(&values);
            let is_rate = |part: &Formula| part.mentions_any(|var| var.version == Version::Rate);
            let (constraint, before_end): (Vec<_>, Vec<_>) =
                demands.conjuncts().iter().cloned().partition(is_rate);
            let rates = flow.rates.iter().filter(|(var, _)| !view.contains_key(var));
            let rates = rates
                .map(|(var, rate)| (*var, rate.substitute(view)))
                .chain([(clock(), Term::one())]);
            Flow {
                rates: rates.collect(),
                loose: flow.loose.iter().copied().filter(|var| !view.contains_key(var)).collect(),
                constraint: Formula::all(constraint),
                throughout: flow.throughout.substitute(view),
                before_end: Formula::all(before_end),
            }
        });
        Ok(Arc::new(Stay {
            places: Vec::from_iter((index + 1 == self.stages.len()).then(|| END.into())),
            judged: true,
            invariant: self.sides.standing(&stay).substitute(view)
                & Term::from(clock()).at_most(&duration.clone().into()),
            definitions: Substitution::new(),
            flow,
        }))
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        let (index, inner) = parts(control);
        let (stage, Some(next)) = (&self.stages[index], self.stages.get(index + 1)) else {
            return Ok(Arc::new([]));
        };
        let own = self.sides.hidden.iter().map(|variable| (variable.var, variable.var.into()));
        let cursor = Cursor::new(&self.sides, inner, own.chain(stage.view.clone()).collect());
        let mut steps = Vec::new();
        for unseen in self.instant().unseen(&cursor, &stage.view)? {
            steps.push(self.step(&unseen, index)?);
        }
        let answers = match stage.step {
            Some(label) => self.instant().answers(&cursor, label, &next.view)?,
            None => vec![cursor],
        };
        for answer in answers {
            let mut step = self.step(&answer, index + 1)?;
            step.guard = Term::from(clock()).equals(&stage.duration.clone().into());
            step.assignments.push((clock(), Term::zero().into()));
            steps.push(step);
        }
        Ok(steps.into())
    }
}
