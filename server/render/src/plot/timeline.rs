//! Lanes of locations, and of the variables that are no numbers.

use hybrid_protocol::TraceStep;
use itertools::Itertools;

use super::series::{Clock, number};
use super::{Canvas, RIGHT};
use crate::svg;

const LANE: f64 = 20.0;
const MOST_LANES: usize = 24;
/// Of a character, roughly.
const GLYPH: f64 = 6.6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Lane<'a> {
    /// What the active place is within: `Control.Normal` for `Control.Normal.Hold`.
    Place(&'a str),
    Variable(&'a str),
}

fn split(place: &str) -> (&str, &str) {
    place.rsplit_once('.').unwrap_or(("at", place))
}

impl Lane<'_> {
    fn value(self, step: &TraceStep) -> Option<&str> {
        match self {
            Self::Place(parent) => step
                .at
                .iter()
                .map(|place| split(place))
                .find(|(own, _)| *own == parent)
                .map(|(_, leaf)| leaf),
            Self::Variable(name) => step.values.get(name).map(String::as_str),
        }
    }
}

pub(super) fn draw(canvas: &mut Canvas, trace: &[TraceStep], clock: Clock) {
    let changes = |lane: &Lane| !trace.iter().map(|step| lane.value(step)).all_equal();
    let places =
        trace.iter().flat_map(|step| &step.at).map(|place| Lane::Place(split(place).0)).unique();
    let values = trace.last().into_iter().flat_map(|step| &step.values);
    let variables =
        values.filter(|(_, value)| number(value).is_none()).map(|(name, _)| Lane::Variable(name));
    // A part that is only passed through would leave its lane empty.
    let lasts = |index: usize| {
        index + 1 == trace.len() || clock.at(trace, index + 1) > clock.at(trace, index)
    };
    let is_shown =
        |lane: &Lane| (0..trace.len()).any(|it| lasts(it) && lane.value(&trace[it]).is_some());
    let mut lanes = places.filter(is_shown).chain(variables.filter(changes)).collect_vec();
    if lanes.len() > MOST_LANES {
        lanes.retain(changes);
    }
    canvas.height += 6.0;
    for lane in lanes.into_iter().take(MOST_LANES) {
        draw_lane(canvas, trace, clock, lane);
    }
}

fn draw_lane(canvas: &mut Canvas, trace: &[TraceStep], clock: Clock, lane: Lane) {
    let ([left, right], top) = (canvas.across.pixels, canvas.height);
    let (Lane::Place(name) | Lane::Variable(name)) = lane;
    // A long name goes above its lane.
    let is_long = name.chars().count() as f64 * GLYPH > left - 8.0;
    let top = top + if is_long { 15.0 } else { 0.0 };
    canvas.body += &match is_long {
        true => svg::text(left, top - 4.0, "", name),
        false => svg::text(left - 6.0, top + 14.0, "end", name),
    };
    let entries = (0..trace.len())
        .dedup_by(|one, other| lane.value(&trace[*one]) == lane.value(&trace[*other]))
        .collect_vec();
    let mut tones = vec!["true", "", "", "false"];
    for (position, &entry) in entries.iter().enumerate() {
        let Some(value) = lane.value(&trace[entry]) else { continue };
        let x = |index| canvas.across.at(clock.at(trace, index));
        // The last state may last no time, and is the one that matters.
        let (from, to) = (
            x(entry).min(right),
            entries.get(position + 1).map_or(right + RIGHT - 2.0, |next| x(*next)),
        );
        if !tones.contains(&value) {
            tones.push(value);
        }
        if to - from < 0.3 {
            continue;
        }
        let tone = tones.iter().position(|known| *known == value).unwrap_or(0) % 4;
        let room = ((to - from - 6.0) / GLYPH) as usize;
        let label = match value.chars().count() {
            length if length <= room => value.to_owned(),
            _ if room >= 3 => value.chars().take(room - 1).chain(['…']).collect(),
            _ => String::new(),
        };
        canvas.body += &format!(
            "<g{}>{}{}</g>",
            svg::link(trace[entry].sources.first()),
            svg::rect((from, top), (to - from, LANE), &format!("stay tone{tone}"), value),
            svg::text(from + 4.0, top + 14.0, "", &label)
        );
    }
    canvas.height = top + LANE + 3.0;
}
