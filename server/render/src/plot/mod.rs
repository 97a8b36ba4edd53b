//! Plots over time, stacked on one axis.

mod chart;
mod series;
mod timeline;

use std::collections::BTreeMap;

use hybrid_protocol::{Trace, TraceStep};

use crate::svg::{self, Scale};
use chart::Chart;
use series::Clock;

const WIDTH: f64 = 640.0;
const LEFT: f64 = 96.0;
/// Holds the labels of limits, and the last state of each lane.
const RIGHT: f64 = 78.0;

/// More would not be read. The table of steps has every variable.
const MOST_CHARTS: usize = 10;

/// The values that a property compares each variable with.
pub type Limits = BTreeMap<String, Vec<f64>>;

/// Grows downward.
struct Canvas {
    body: String,
    height: f64,
    across: Scale,
}

impl Canvas {
    fn new(end: f64) -> Self {
        Self {
            body: String::new(),
            height: 4.0,
            across: Scale { values: [0.0, end], pixels: [LEFT, WIDTH - RIGHT] },
        }
    }

    fn axis(&mut self, name: &str) {
        for (x, label) in self
            .across
            .ticks(8)
            .into_iter()
            .filter(|(_, label)| name == "time" || !label.contains('.'))
        {
            self.body += &svg::line((x, self.height), (x, self.height + 4.0), "frame");
            self.body += &svg::text(x, self.height + 16.0, "faint middle", &label);
        }
        self.body += &svg::text(WIDTH - RIGHT + 22.0, self.height + 16.0, "faint", name);
        self.height += 22.0;
    }

    fn finish(self, label: &str) -> String {
        svg::inline(WIDTH, self.height, label, &self.body)
    }
}

/// The variables that change or that the property names, over the timeline of locations.
pub(crate) fn run(trace: &[TraceStep], limits: &Limits) -> String {
    let clock = Clock::of(trace);
    let mut canvas = Canvas::new(clock.at(trace, trace.len().saturating_sub(1)));
    let mut curves: Vec<_> =
        series::numeric(trace).map(|name| (name, series::points(trace, clock, name))).collect();
    curves.retain(|(name, points)| limits.contains_key(*name) || series::changes(points));
    curves.sort_by_key(|(name, _)| (!limits.contains_key(*name), name.contains('.')));
    let left_out = curves.len().saturating_sub(MOST_CHARTS);
    for (name, points) in curves.into_iter().take(MOST_CHARTS) {
        let limits = limits.get(name).map_or(&[][..], Vec::as_slice);
        let height = if limits.is_empty() { 64.0 } else { 130.0 };
        Chart { name, curves: vec![points], limits, band: None, height }.draw(&mut canvas);
    }
    if left_out > 0 {
        canvas.body += &svg::text(
            LEFT,
            canvas.height + 10.0,
            "faint",
            &format!("and {left_out} more variables"),
        );
        canvas.height += 18.0;
    }
    timeline::draw(&mut canvas, trace, clock);
    canvas.axis(if clock == Clock::Time { "time" } else { "step" });
    canvas.finish("The run: its variables and locations over time")
}

/// The proved enclosure of each variable against the property's limits, with some runs inside it.
pub(crate) fn reach(
    bounds: &BTreeMap<String, [f64; 2]>,
    limits: &Limits,
    runs: &[Trace],
) -> String {
    let end = runs.iter().filter_map(|run| run.last()).map(|step| step.time).fold(0.0, f64::max);
    let mut canvas = Canvas::new(end);
    for (name, band) in bounds.iter().take(MOST_CHARTS) {
        let curves = runs
            .iter()
            .filter(|_| end > 0.0)
            .map(|run| series::points(run, Clock::Time, name))
            .collect();
        let limits = limits.get(name).map_or(&[][..], Vec::as_slice);
        Chart { name, curves, limits, band: Some(*band), height: 200.0 }.draw(&mut canvas);
    }
    if end > 0.0 {
        canvas.axis("time");
    }
    canvas.finish("What can be reached, against the property's limits")
}
