//! A run as a table of steps, each with what it changed.

use hybrid_protocol::{TraceKind, TraceStep};

use crate::number::short;

const WIDTH: usize = 84;

/// The places entered and the values changed by a step; everything, for the first.
pub(crate) fn changes(trace: &[TraceStep], index: usize) -> Vec<String> {
    let (step, before) = (&trace[index], index.checked_sub(1).map(|index| &trace[index]));
    let entered =
        step.at.iter().filter(|place| before.is_none_or(|before| !before.at.contains(place)));
    let values = step.values.iter().filter_map(|(name, value)| {
        match before.and_then(|before| before.values.get(name)) {
            None => Some(format!("{name} = {value}")),
            Some(old) => (old != value).then(|| format!("{name}: {old} → {value}")),
        }
    });
    // A jump's own text names its target.
    let entered = entered.filter(|_| step.kind != TraceKind::Jump || step.sources.is_empty());
    entered.map(|place| format!("at {place}")).chain(values).collect()
}

pub(super) fn tell(trace: &[TraceStep], most: usize) -> Vec<String> {
    let times: Vec<String> = trace.iter().map(|step| short(step.time)).collect();
    let Some(width) = times.iter().map(|time| time.len().max(4)).max() else { return Vec::new() };
    let skipped = if trace.len() > most { most / 3..trace.len() - (most - most / 3) } else { 0..0 };
    let mut lines = vec![format!("{:>width$} │ step", "time")];
    for (index, step) in trace.iter().enumerate() {
        if skipped.contains(&index) {
            if index == skipped.start {
                lines.push(format!("{:>width$} ┆ {} more steps", "", skipped.len()));
            }
            continue;
        }
        let source = step
            .sources
            .first()
            .map(|place| format!("  ({}:{})", place.file.display(), place.line));
        lines.push(format!(
            "{:>width$} │ {}{}",
            times[index],
            step.text,
            source.unwrap_or_default()
        ));
        let changes =
            if index == skipped.end { changes(&trace[index..], 0) } else { changes(trace, index) };
        lines.extend(wrap(&changes).iter().map(|line| format!("{:>width$} │     {line}", "")));
    }
    lines
}

fn wrap(entries: &[String]) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for entry in entries {
        match lines.last_mut() {
            Some(line) if line.chars().count() + entry.chars().count() < WIDTH => {
                *line += &format!(", {entry}")
            }
            _ => lines.push(entry.clone()),
        }
    }
    lines
}
