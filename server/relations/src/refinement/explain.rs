//! Tells a failing run of the monitor: what the design does, and why the specification cannot follow.

use std::sync::Arc;

use hybrid_core::{
    Context, Control, Start, Stay, Step, System, Type, Unsupported, Variable, print,
};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Rational, Relation, Term, Valuation, Value, Var, Version,
    is_satisfiable,
};
use hybrid_model::component::{Clause, Kind, Move, Position};
use hybrid_protocol::Trace;
use hybrid_witness::run::{self, Reading, Visit, show_estimate, tell};
use itertools::Itertools;

use super::monitor::knowledge::{known, points};
use super::monitor::specification::{OLD, is_hidden};
use super::monitor::{Monitor, State, Thread};
use super::question::Question;

/// How many of the specification's steps are named.
const MOST_OBSTACLES: usize = 3;

/// The reason in one sentence, and the trace.
pub(super) fn failure(
    monitor: &Monitor,
    question: &Question,
    run: &[Visit],
    context: &Context,
) -> Result<(String, Trace), Unsupported> {
    let view = View::new(monitor);
    let shown = run.iter().enumerate().map(|(index, _)| view.visit(run, index)).collect_vec();
    let mut trace = tell(&view, &shown, context)?;
    let last = run.iter().rposition(|visit| !monitor.state(&visit.control).threads().is_empty());
    let Some((last, run::Move::Step(index))) = last.and_then(|at| Some((at, &run.get(at + 1)?.by)))
    else {
        return Err(Unsupported("the run that was found does not end in a failure".into()));
    };
    let state = monitor.state(&run[last].control);
    let position = state.position().cloned().unwrap_or(Position::Inside([].into()));
    let step = &monitor.design.moves(&position)?
        [monitor.expansion(&run[last].control)?.notes[*index].step];
    let scene = Scene::new(monitor, step, &run[..=last + 1])?;
    let mut obstacles = Vec::new();
    for thread in state.threads() {
        let answers = monitor.specification.machine.moves(&thread.position)?;
        let answers = answers.iter().enumerate().filter(|(choice, answer)| {
            answer.kind == step.kind && thread.flow.is_none_or(|flow| flow == *choice)
        });
        obstacles.extend(answers.map(|(_, answer)| scene.obstacles(thread, answer)));
    }
    let fewest = obstacles.iter().map(Vec::len).min().unwrap_or(0);
    let obstacles = obstacles.into_iter().filter(|it| it.len() == fewest).flatten();
    let obstacles = obstacles.unique_by(|it| it.1.clone()).take(MOST_OBSTACLES).collect_vec();
    let why = match obstacles.as_slice() {
        [] => {
            let places = state.threads().iter();
            let places = places.flat_map(|it| monitor.specification.machine.places(&it.position));
            format!("it has no {} from `{}`", step.kind, places.unique().join("`, `"))
        }
        _ => obstacles.iter().map(|it| &it.1).join("; "),
    };
    let origins = match step.clauses.as_slice() {
        [sole] => vec![sole.origin.clone()],
        _ => step.origins(),
    };
    let is_named = step.clauses.len() == 1 || step.clauses.iter().any(|clause| !clause.is_idle);
    let (specification, kind) = (&question.specification, step.kind);
    let taken = match is_named {
        true => format!("the {kind} `{}`", origins.iter().map(|origin| &origin.text).join("; ")),
        false => format!("the {kind}"),
    };
    let time = show_estimate(run[last].time);
    let reason = format!("`{specification}` cannot follow {taken} at time {time}: {why}");
    if let Some(end) = trace.last_mut() {
        let own = origins.iter().filter(|_| end.sources.is_empty());
        let spans = own.chain(obstacles.iter().map(|it| &it.0.origin)).map(|origin| origin.span);
        let sources = spans.filter_map(|span| context.place(span)).collect_vec();
        end.sources.extend(sources);
        end.text = format!("{}, and `{specification}` cannot follow: {why}", end.text);
    }
    Ok((reason, trace))
}

fn values_of(visit: &Visit) -> Valuation {
    let value = |reading: &Reading| match reading {
        Reading::Exact(value) => Some(value.clone()),
        Reading::Near(estimate) => Rational::from_f64(*estimate).map(Value::Number),
    };
    visit.values.iter().filter_map(|(var, reading)| Some((*var, value(reading)?))).collect()
}

/// The step of the design that is not followed, with its values.
struct Scene<'a> {
    monitor: &'a Monitor,
    step: &'a Move,
    values: Valuation,
    /// Of a flow: what holds of its rates that `values` does not say.
    rates: Formula,
}

impl<'a> Scene<'a> {
    fn new(monitor: &'a Monitor, step: &'a Move, run: &[Visit]) -> Result<Self, Unsupported> {
        let [.., before, after] = run else { return Err(Unsupported("the run is empty".into())) };
        let (mut values, mut rates) = (values_of(before), Formula::from(true));
        if step.kind == Kind::Jump {
            values.extend(values_of(after).into_iter().map(|(var, value)| (var.next(), value)));
        } else {
            values.extend(values_of(after).into_iter().filter(|(var, _)| step.lost.contains(var)));
            let flow = monitor.design.evolution(step)?.flow;
            for variable in monitor.design.variables() {
                let rate = flow.rate_of(variable.var).evaluate(&values).map(Value::Number);
                values.extend(rate.map(|rate| (variable.var.rate(), rate)));
            }
            let own = monitor.stay(&before.control)?.flow.as_ref().map(|it| it.constraint.clone());
            let given = flow.rates.iter().map(|(var, rate)| Term::from(var.rate()).equals(rate));
            rates = (Formula::all(given) & own.unwrap_or(flow.constraint)).assign(&values);
        }
        Ok(Self { monitor, step, values, rates })
    }

    /// For each part of the specification's step that fails, the first thing that it lacks.
    fn obstacles(&self, thread: &Thread, answer: &Move) -> Vec<(Arc<Clause>, String)> {
        let mut given = known(&thread.facts).assign(&self.values) & &self.rates;
        let mut found = Vec::new();
        for clause in &answer.clauses {
            for part in clause.predicate.conjuncts() {
                let demand = self.monitor.specification.translate(part).assign(&self.values);
                if is_satisfiable(&(&given & &demand), &Budget::default()) == Some(false) {
                    found.push((clause.clone(), self.describe(clause, part, thread)));
                    break;
                }
                given = given & demand;
            }
        }
        let Some(clause) = answer.clauses.first().filter(|_| found.is_empty()) else {
            return found;
        };
        let text = answer.clauses.iter().map(|clause| &clause.origin.text).join("; ");
        let text = match (&self.step.target, &answer.target) {
            (Position::Exit(ours), Position::Exit(theirs)) if ours != theirs => {
                format!("`{text}` leaves at `{theirs}`, and the design at `{ours}`")
            }
            (Position::Exit(ours), Position::Inside(_)) => {
                format!("`{text}` goes on, and the design leaves at `{ours}`")
            }
            (Position::Inside(_), Position::Exit(theirs)) => {
                format!(
                    "`{text}` leaves at `{theirs}`, which is hidden further out, and the design goes on"
                )
            }
            _ => format!("no values of the hidden variables fit `{text}`"),
        };
        vec![(clause.clone(), text)]
    }

    fn describe(&self, clause: &Clause, part: &Formula, thread: &Thread) -> String {
        let specification = &self.monitor.specification;
        let variables = specification.machine.variables();
        let is_event =
            |var: &Var| variables.iter().any(|it| it.var == *var && it.ty == Type::Event);
        let flipped = part.variables().into_iter().filter(is_event).find(|event| {
            let (before, after) = (Formula::from(*event), Formula::from(event.next()));
            [!Formula::iff(after.clone(), before.clone()), Formula::iff(after, !before)]
                .contains(part)
        });
        let origin = &clause.origin.text;
        if let Some(event) = flipped {
            return format!("`{origin}` needs the event `{event}`, which does not occur");
        } else if let Some(event) = kept_by(part).filter(is_event) {
            return format!("`{origin}` needs a step without the event `{event}`");
        }
        let hidden = points(&thread.facts);
        let values = part.variables().into_iter().filter_map(|var| {
            let own = specification.translate_var(var);
            let value = if is_hidden(own) { hidden.get(&own)?.clone() } else { Expr::from(own) };
            let declared = variables.iter().find(|known| known.var == var.now())?;
            let shown = match value.evaluate(&self.values).ok()? {
                Value::Number(number) if number.to_string().len() > 12 => {
                    show_estimate(number.to_f64())
                }
                value => declared.ty.show(&value),
            };
            Some(format!("{var} = {shown}"))
        });
        let needs = match kept_by(part) {
            Some(var) => format!("leaves `{var}` as it is"),
            None => format!("needs `{}`", print::formula(part, variables)),
        };
        let but = match values.collect_vec() {
            values if values.is_empty() => String::new(),
            values => format!(", but {}", values.join(", ")),
        };
        format!("`{origin}` {needs}{but}")
    }
}

/// The variable of which a conjunct says that it keeps its value.
fn kept_by(part: &Formula) -> Option<Var> {
    let is_equation =
        matches!(part.kind(), FormulaKind::Iff(..) | FormulaKind::Compare(_, Relation::Eq, _));
    let var = part.variables().into_iter().find(|var| var.version == Version::Next)?;
    (is_equation && *part == Expr::from(var).equals(&var.now().into())).then_some(var.now())
}

/// The monitor as the user thinks of it: with the specification's hidden variables, and no registers.
struct View<'a> {
    monitor: &'a Monitor,
    variables: Vec<Variable>,
    /// Each hidden variable of the specification, and the name under which it is shown.
    shown: Vec<(Var, Var)>,
}

impl<'a> View<'a> {
    fn new(monitor: &'a Monitor) -> Self {
        let (mut variables, mut shown) = (monitor.design.variables().to_vec(), Vec::new());
        for hidden in &monitor.specification.hidden {
            let var =
                Var::new(format!("specification.{}", hidden.var.name).as_str(), hidden.var.sort);
            let is_taken = variables.iter().any(|known| known.var.name == hidden.var.name);
            shown.push((hidden.var, if is_taken { var } else { hidden.var }));
            variables.push(Variable { var: shown[shown.len() - 1].1, ..hidden.clone() });
        }
        Self { monitor, variables, shown }
    }

    /// Leaves out the hidden values that are forgotten, or on which the threads differ.
    fn visit(&self, run: &[Visit], index: usize) -> Visit {
        let mut visit = run[index].clone();
        let (state, values) = (self.monitor.state(&visit.control), values_of(&visit));
        let is_kept = |var: &Var| match state.position() {
            Some(position) => self.monitor.matters(*var, position),
            None => {
                self.monitor.design.variables().iter().any(|it| it.var == *var && it.is_visible())
            }
        };
        let is_own = |var: &Var| self.monitor.design.variables().iter().any(|it| it.var == *var);
        visit.values.retain(|var, _| is_own(var) && is_kept(var));
        for (hidden, shown) in &self.shown {
            let each = state.threads().iter().map(|thread| {
                let is_current = thread.flow.is_none() || thread.carries(*hidden);
                points(&thread.facts).remove(&hidden.at(OLD)).filter(|_| is_current)
            });
            let Ok(Some(value)) = each.collect_vec().into_iter().all_equal_value() else {
                continue;
            };
            let held = value
                .as_term()
                .and_then(Term::as_variable)
                .and_then(|it| run[index].values.get(&it));
            let reading = held.cloned().or(value.evaluate(&values).ok().map(Reading::Exact));
            visit.values.extend(reading.map(|reading| (*shown, reading)));
        }
        if let run::Move::Flow(samples) = &mut visit.by {
            samples
                .iter_mut()
                .for_each(|sample| sample.values.retain(|name, _| !name.starts_with('#')));
        }
        visit
    }
}

impl System for View<'_> {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        self.monitor.starts()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let state: State = self.monitor.state(control);
        let mut places = state.position().map_or(Vec::new(), |at| self.monitor.design.places(at));
        if let Ok(position) = state.threads().iter().map(|it| &it.position).all_equal_value() {
            let theirs = self.monitor.specification.machine.places(position).into_iter();
            places.extend(
                theirs.map(|place| hybrid_logic::Name::from(&format!("specification.{place}"))),
            );
        }
        Ok(Arc::new(Stay { places, ..(*self.monitor.stay(control)?).clone() }))
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        self.monitor.steps(control)
    }
}
