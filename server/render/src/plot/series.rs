//! The numbers in a trace.

use hybrid_protocol::TraceStep;

/// What the horizontal axis counts. A run in which no time passes is shown step by step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Clock {
    Time,
    Steps,
}

impl Clock {
    pub fn of(trace: &[TraceStep]) -> Self {
        if trace.last().is_some_and(|last| last.time > 0.0) { Self::Time } else { Self::Steps }
    }

    pub fn at(self, trace: &[TraceStep], index: usize) -> f64 {
        match self {
            Self::Time => trace[index].time,
            Self::Steps => index as f64,
        }
    }
}

/// `2.5` or `1/3`, but no name.
pub(super) fn number(text: &str) -> Option<f64> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?)
        .filter(|number| number.is_finite())
}

pub(super) fn numeric(trace: &[TraceStep]) -> impl Iterator<Item = &str> {
    let values = trace.last().into_iter().flat_map(|step| &step.values);
    values.filter(|(_, value)| number(value).is_some()).map(|(name, _)| name.as_str())
}

pub(super) fn points(trace: &[TraceStep], clock: Clock, name: &str) -> Vec<(f64, f64)> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    // Values from before the first steps have set them would only stretch the scale.
    let unset = if clock == Clock::Time {
        trace.partition_point(|step| step.time <= 0.0).saturating_sub(1)
    } else {
        0
    };
    for (index, step) in trace.iter().enumerate().skip(unset) {
        let at = clock.at(trace, index);
        match clock {
            Clock::Time => points.extend(
                step.samples
                    .iter()
                    .filter_map(|sample| Some((sample.time, *sample.values.get(name)?))),
            ),
            Clock::Steps => points.extend(points.last().map(|(_, held)| (at, *held))),
        }
        points
            .extend(step.values.get(name).and_then(|value| number(value)).map(|value| (at, value)));
    }
    points.retain(|(_, value)| value.is_finite());
    points
}

/// By more than the rounding of a trace's values.
pub(super) fn changes(points: &[(f64, f64)]) -> bool {
    points.iter().any(|(_, value)| (value - points[0].1).abs() > value.abs() * 1e-7)
}
