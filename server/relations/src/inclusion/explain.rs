//! Tells a failing run of the monitor: what the design does, and what the specification cannot.

use hybrid_core::{Context, Unsupported};
use hybrid_protocol::{Sample, Trace, TraceKind};
use hybrid_witness::run::{Visit, show_estimate, tell};
use itertools::Itertools;

use super::monitor::{Monitor, is_own};
use super::question::Question;

/// The reason, and the trace without the monitor's own variables and pauses.
pub(super) fn explain(
    question: &Question,
    monitor: &Monitor,
    run: &[Visit],
    context: &Context,
) -> Result<(String, Trace), Unsupported> {
    let mut trace = Trace::new();
    for mut step in tell(monitor, run, context)? {
        step.values.retain(|name, _| !is_own(name));
        step.samples.iter_mut().for_each(|sample| sample.values.retain(|name, _| !is_own(name)));
        step.at.retain(|place| !is_own(place));
        if let Some(earlier) =
            trace.pop_if(|earlier| earlier.kind == TraceKind::Flow && step.kind == TraceKind::Flow)
        {
            let end = earlier
                .values
                .iter()
                .filter_map(|(name, value)| Some((name.clone(), value.parse().ok()?)));
            let corner = Sample { time: earlier.time, values: end.collect() };
            step.samples = [earlier.samples, vec![corner], step.samples].concat();
            step.text = format!(
                "time passes for {}",
                show_estimate(step.time - trace.last().map_or(0.0, |it| it.time))
            );
        }
        trace.push(step);
    }
    let mut places = Vec::new();
    let last = run
        .iter()
        .rev()
        .map(|visit| monitor.state(&visit.control).threads)
        .find(|it| !it.is_empty());
    for thread in last.unwrap_or_default() {
        places.extend(monitor.sides.specification.stay(&thread.control)?.places.last().copied());
    }
    let there = match places.iter().unique().map(|place| format!("`{place}`")).join(" or ") {
        places if places.is_empty() => places,
        places => format!(" from {places}"),
    };
    let what = match trace.last() {
        Some(step) if step.kind == TraceKind::Flow => {
            format!("follow the flow up to time {}{there}", show_estimate(step.time))
        }
        Some(step) if step.kind == TraceKind::Jump => {
            format!("follow `{}` at time {}{there}", step.text, show_estimate(step.time))
        }
        _ => "start with these values".into(),
    };
    let shown = trace.last().into_iter().flat_map(|step| &step.values);
    let shown = shown
        .filter(|(name, _)| monitor.sides.shown.iter().any(|(_, own)| own.name == name.as_str()));
    let values = shown.map(|(name, value)| format!("{name} = {value}")).join(", ");
    let values = if values.is_empty() { values } else { format!(", where {values}") };
    Ok((format!("`{}` cannot {what}{values}", question.specification), trace))
}
