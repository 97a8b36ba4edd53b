//! Tells a failing run of the monitor: what the design does, and what the specification cannot.

use std::sync::Arc;

use hybrid_core::{Context, Control, Stay, System, Transform, Transformed, Unsupported, Variable};
use hybrid_logic::{Expr, Formula, Name, Rational, Term, Valuation, Value, Var};
use hybrid_protocol::{Sample, Trace, TraceKind};
use hybrid_witness::run::{Move, Reading, Visit, show_estimate, tell};
use itertools::Itertools;

use crate::execution::Cursor;
use crate::lockstep::Stuck;
use crate::monitor::{Monitor, Thread, is_own};

/// The reason, and the trace without the monitor's own variables and pauses.
pub fn explain(
    monitor: &Arc<Monitor>,
    run: &[Visit],
    context: &Context,
) -> Result<(String, Trace), Unsupported> {
    let view = Transformed::new(monitor.clone(), View::new(monitor));
    let visits = run.iter().map(|visit| view.transform.visit(visit)).collect_vec();
    let mut trace = with_flows_joined(tell(&*view, &visits, context)?);
    let last = run.iter().rposition(|visit| !monitor.state(&visit.control).threads.is_empty());
    let specification = &monitor.sides.specification_name;
    let (Some(lockstep), Some(last), Some(end)) =
        (monitor.sides.lockstep(), last, trace.last_mut())
    else {
        let threads = last.map(|at| monitor.state(&run[at].control).threads).unwrap_or_default();
        return Ok((
            format!("`{specification}` cannot {}", last_move(monitor, &threads, &trace)?),
            trace,
        ));
    };
    let (step, runs) = stuck_runs(monitor, &run[last..])?;
    let told = lockstep.explain(&monitor.state(&run[last].control).design, step, &runs)?;
    let spans =
        told.step_spans.iter().filter(|_| end.sources.is_empty()).chain(&told.obstacle_spans);
    let sources = spans.filter_map(|span| context.place(*span)).collect_vec();
    end.sources.extend(sources);
    end.text = format!("{}, and `{specification}` cannot follow: {}", end.text, told.obstacles);
    let time = show_estimate(end.time);
    Ok((
        format!("`{specification}` cannot follow {} at time {time}: {}", told.step, told.obstacles),
        trace,
    ))
}

fn with_flows_joined(steps: Trace) -> Trace {
    let mut trace = Trace::new();
    for mut step in steps {
        if let Some(earlier) =
            trace.pop_if(|it| it.kind == TraceKind::Flow && step.kind == TraceKind::Flow)
        {
            let end = earlier
                .values
                .iter()
                .filter_map(|(name, it)| Some((name.clone(), it.parse().ok()?)));
            let corner = Sample { time: earlier.time, values: end.collect() };
            step.samples = [earlier.samples, vec![corner], step.samples].concat();
            let start = trace.last().map_or(0.0, |it| it.time);
            step.text = format!("time passes for {}", show_estimate(step.time - start));
        }
        trace.push(step);
    }
    trace
}

/// The end of a trace, as what these threads cannot do.
fn last_move(monitor: &Monitor, threads: &[Thread], trace: &Trace) -> Result<String, Unsupported> {
    let stays: Vec<_> =
        threads.iter().map(|it| monitor.sides.specification.stay(&it.control)).try_collect()?;
    let places = stays
        .iter()
        .filter_map(|it| it.places.last())
        .unique()
        .map(|it| format!("`{it}`"))
        .join(" or ");
    let there = if places.is_empty() { places } else { format!(" from {places}") };
    let what = match trace.last().map(|step| (step.kind, &step.text, show_estimate(step.time))) {
        Some((TraceKind::Flow, _, time)) => format!("follow the flow up to time {time}{there}"),
        Some((TraceKind::Jump, text, time)) => format!("follow `{text}` at time {time}{there}"),
        _ => "start with these values".into(),
    };
    let values = trace.last().into_iter().flat_map(|step| &step.values);
    let values = values
        .filter(|(name, _)| monitor.sides.shown.iter().any(|(_, own)| own.name == name.as_str()));
    let values = values.map(|(name, value)| format!("{name} = {value}")).join(", ");
    Ok(if values.is_empty() { what } else { format!("{what}, where {values}") })
}

/// The step of the design that the last threads cannot follow, unless it is a flow, and those
/// threads. `rest` is the run from their last state on.
fn stuck_runs(
    monitor: &Monitor,
    rest: &[Visit],
) -> Result<(Option<usize>, Vec<Stuck>), Unsupported> {
    let ([before, after @ Visit { by: Move::Step(index), .. }, ..], Some(end)) =
        (rest, rest.last())
    else {
        return Err(Unsupported("the run that was found does not end in a failure".into()));
    };
    let (sides, expansion) = (&monitor.sides, monitor.expansion(&before.control)?);
    let step = expansion.design_steps.get(*index).copied();
    let (mut now, next) = (values_of(before), values_of(after));
    now.extend(values_of(end).into_iter().filter(|(var, _)| step.is_none() && !is_own(&var.name)));
    let designs = [before, after].map(|it| sides.design.stay(&monitor.state(&it.control).design));
    let mut stays = [monitor.stay(&after.control)].into_iter().chain(designs).flatten();
    let flow = stays.find_map(|stay| stay.flow.clone());
    let stuck = |cursor: &Cursor| {
        let mut values = cursor.values.clone();
        for var in sides.hidden.iter().map(|it| it.var) {
            values.extend([(var.next(), var.at(1).into()), (var.rate(), var.at(2).into())]);
        }
        for (Variable { var, .. }, own) in &sides.shown {
            values.extend(next.get(own).map(|value| (var.next(), Expr::from(value.clone()))));
            values.extend(flow.as_ref().map(|flow| (var.rate(), flow.rate_of(*own).into())));
        }
        values.values_mut().for_each(|value| *value = value.assign(&now));
        let given = &cursor.condition & Formula::all(flow.iter().map(|it| it.constraint.clone()));
        Stuck { control: cursor.control.clone(), values, given: given.assign(&now) }
    };
    Ok((step, expansion.cursors.iter().map(stuck).collect()))
}

fn values_of(visit: &Visit) -> Valuation {
    let value = |reading: &Reading| match reading {
        Reading::Exact(value) => Some(value.clone()),
        Reading::Near(estimate) => Rational::from_f64(*estimate).map(Value::Number),
    };
    visit.values.iter().filter_map(|(var, reading)| Some((*var, value(reading)?))).collect()
}

/// The monitor as the user thinks of it: the design, and in lockstep the specification beside it.
struct View {
    monitor: Arc<Monitor>,
    variables: Vec<Variable>,
    /// Each hidden variable of the specification, and the name under which it is shown.
    hidden: Vec<(Var, Var)>,
}

impl View {
    fn new(monitor: &Arc<Monitor>) -> Self {
        let (mut variables, mut hidden) = (monitor.sides.design.variables().to_vec(), Vec::new());
        for variable in monitor.sides.hidden.iter().filter(|_| monitor.sides.lockstep().is_some()) {
            let Var { name, sort, .. } = variable.var;
            let is_taken = variables.iter().any(|known| known.var.name == name);
            let var = if is_taken {
                Var::new(format!("specification.{name}").as_str(), sort)
            } else {
                variable.var
            };
            hidden.push((variable.var, var));
            variables.push(Variable { var, ..variable.clone() });
        }
        Self { monitor: monitor.clone(), variables, hidden }
    }

    /// Leaves out the hidden values that do not matter, or on which the threads differ.
    fn visit(&self, original: &Visit) -> Visit {
        let (mut visit, state) = (original.clone(), self.monitor.state(&original.control));
        let idle =
            self.monitor.sides.lockstep().map(|_| self.monitor.sides.design.idle(&state.design));
        visit.values.retain(|var, _| !is_own(&var.name) && !idle.iter().flatten().contains(var));
        for (hidden, shown) in &self.hidden {
            let Ok(Some(home)) =
                state.threads.iter().map(|it| it.values.get(hidden)).all_equal_value()
            else {
                continue;
            };
            let held =
                home.as_term().and_then(Term::as_variable).and_then(|it| original.values.get(&it));
            let reading = held
                .cloned()
                .or_else(|| home.evaluate(&values_of(original)).ok().map(Reading::Exact));
            visit.values.extend(reading.map(|reading| (*shown, reading)));
        }
        if let Move::Flow(samples) = &mut visit.by {
            samples.iter_mut().for_each(|sample| sample.values.retain(|name, _| !is_own(name)));
        }
        visit
    }
}

impl Transform for View {
    fn variables<'a>(&'a self, _: &'a dyn System) -> &'a [Variable] {
        &self.variables
    }

    fn stay(&self, _: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let (sides, state) = (&self.monitor.sides, self.monitor.state(control));
        let mut stay = (*sides.design.stay(&state.design)?).clone();
        let theirs = state
            .threads
            .iter()
            .map(|it| sides.specification.stay(&it.control).map(|it| it.places.clone()));
        if let (Some(_), Ok(Ok(places))) = (sides.lockstep(), theirs.into_iter().all_equal_value())
        {
            stay.places
                .extend(places.iter().map(|place| Name::from(&format!("specification.{place}"))));
        }
        Ok(Arc::new(stay))
    }
}
