//! Runs computed in floating point. They guide the search and prove nothing.
//!
//! A run is decided by its [`Choices`]. At each place it follows the flow as far as that can go,
//! notes when each step is enabled, and takes one. What it did is kept as a plan for the replay.

mod axis;
mod choices;
mod chooser;
mod course;
mod curve;
mod gauge;
mod motion;
mod place;
mod regime;
mod runner;
mod signals;
mod telling;
mod trial;
mod zeno;

use std::fmt;
use std::sync::Arc;

use hybrid_core::{Control, Query, Step, System, Unsupported};
use hybrid_logic::{Name, Rational};

pub use choices::{Choices, Kind, Signal, Site};
pub use place::{Place, Simulator};
pub use telling::{Sketch, sketch, trace};
pub use trial::{Aim, Brief, Stayed, Trial};

/// A run that needs more pieces of curves and steps than this is given up.
const MOST_WORK: usize = 5_000_000;

/// A state of a simulated run.
pub struct Row<'a> {
    pub time: f64,
    pub places: &'a [Name],
    /// Of the system's variables, in order. False and true are 0 and 1.
    pub values: &'a [f64],
    /// The step that has just been taken.
    pub step: Option<&'a Step>,
    control: &'a Control,
    /// Of `step`, among those of the control before.
    index: Option<usize>,
}

/// Why a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Finished,
    NoStart,
    /// The place has no step and no flow at all.
    Exit,
    /// No step can be taken, at a place where time never passes.
    Deadlock,
    /// No step can be taken, and the flow has come to its border.
    TimeStops,
    Zeno,
    Undefined,
    Escape,
    /// Its work ran out, or its reader had enough.
    Interrupted,
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Finished => "the time is up",
            Self::NoStart => "no initial state was found",
            Self::Exit => "no step or flow leads on from here, so this is an exit or a deadlock",
            Self::Deadlock => "deadlock: no step is enabled, and there is no flow here",
            Self::TimeStops => {
                "time cannot pass: an invariant or a flow's condition forbids it, and no step is enabled"
            }
            Self::Zeno => "Zeno behaviour: steps follow each other without end, while time stands still",
            Self::Undefined => "a rate is undefined or unbounded here",
            Self::Escape => "a variable escapes to infinity",
            Self::Interrupted => "the run needs too many steps; try an earlier end",
        })
    }
}

/// One run up to a time, which is the same for the same seed. `read` tells whether to go on.
pub fn simulate(
    system: Arc<dyn System>,
    until: Rational,
    seed: u64,
    read: &mut dyn FnMut(Row) -> bool,
) -> Result<Stop, Unsupported> {
    let problem = Query { system, goal: false.into(), horizon: Some(until), observed: Vec::new() };
    let (simulator, choices) = (Simulator::new(&problem, &[])?, Choices::typical(seed));
    let brief = Brief { work: MOST_WORK, tolerance: 1e-10, ..Brief::new(&choices, &[]) };
    let mut observer = |place: &Place, frame: &mut Vec<f64>, step: Option<(usize, &Step)>| {
        let (time, values) = (frame[simulator.layout.time], simulator.shown(place, frame));
        let (index, step) = step.unzip();
        read(Row {
            time,
            places: &place.stay.places,
            values: &values,
            step,
            control: &place.control,
            index,
        })
    };
    Ok(simulator
        .observed_run(brief, Some(&mut observer))?
        .map_or(Stop::NoStart, |trial| trial.stop))
}

/// To this many significant digits.
pub fn rounded(value: f64, digits: i32) -> f64 {
    if !value.is_normal() {
        return value;
    }
    let shift = digits - 1 - value.abs().log10().floor() as i32;
    let scale = 10f64.powi(shift.abs());
    if shift >= 0 { (value * scale).round() / scale } else { (value / scale).round() * scale }
}
