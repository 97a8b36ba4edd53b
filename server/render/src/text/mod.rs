//! Outcomes as plain text, for the terminal and for hovers.

mod map;
mod story;
mod tree;

use hybrid_protocol::{Outcome, Verdict};
use itertools::Itertools;

use crate::grid::VERDICTS;
use crate::number::{enclosure, seconds, short};

pub use map::MAP_GLYPHS;
pub(crate) use story::changes;

pub fn mark(verdict: Verdict) -> char {
    match verdict {
        Verdict::Proved => '✓',
        Verdict::Refuted => '✗',
        Verdict::Unknown => '?',
        Verdict::Mapped => '▦',
    }
}

/// What qualifies a verdict: its horizon, its warnings, and whether it was expected.
pub fn qualifiers(outcome: &Outcome, expect_refuted: bool) -> Vec<String> {
    let untimed = outcome.warnings.iter().filter(|warning| warning.time.is_none());
    let mut parts: Vec<String> = untimed.map(|warning| format!("⚠ {}", warning.code)).collect();
    if let Some(map) = &outcome.map {
        let counts = VERDICTS.iter().map(|(verdict, word)| (map.count(*verdict), word));
        parts.push(
            counts
                .filter(|(count, _)| *count > 0)
                .map(|(count, word)| format!("{count} {word}"))
                .join(", "),
        );
    }
    if let (Some(horizon), Verdict::Proved | Verdict::Mapped) = (outcome.horizon, outcome.verdict) {
        parts.push(format!("up to time {}", short(horizon)));
    }
    match outcome.verdict {
        Verdict::Refuted if expect_refuted => parts.push("as expected".into()),
        Verdict::Proved if expect_refuted => parts.push("but expected to be refuted".into()),
        _ => {}
    }
    parts
}

/// `proved · up to time 7 · 0.04 s`
pub fn summary(outcome: &Outcome, expect_refuted: bool) -> String {
    let qualifiers = qualifiers(outcome, expect_refuted);
    let stop = outcome.warnings.iter().find_map(|warning| warning.time);
    let but = stop.map_or(String::new(), |time| format!(", but time stops at {}", short(time)));
    [format!("{}{but}", outcome.verdict)]
        .into_iter()
        .chain(qualifiers)
        .chain([seconds(outcome.seconds)])
        .join(" · ")
}

/// The reason, the method and the bounds, each a sentence.
pub fn findings(outcome: &Outcome) -> Vec<String> {
    let method = outcome.method.iter().map(|method| format!("method: {method}"));
    let bounds = outcome
        .bounds
        .iter()
        .map(|(name, bounds)| format!("{name} stays in {}", enclosure(*bounds)));
    outcome.reason.iter().cloned().chain(method).chain(bounds).collect()
}

/// The obligations, the runs and the map. A run of more than `steps` steps loses its middle.
pub fn evidence(outcome: &Outcome, steps: usize) -> Vec<String> {
    let mut lines = tree::obligations(&outcome.obligations);
    lines.extend(story::tell(&outcome.trace, steps));
    for warning in outcome.warnings.iter().filter(|warning| !warning.trace.is_empty()) {
        lines.push(format!("the run behind `{}`:", warning.code));
        lines.extend(story::tell(&warning.trace, steps));
    }
    lines.extend(outcome.map.iter().flat_map(map::draw));
    lines
}
