//! Certifies that a proposed run exists.
//!
//! Where rates are constant, a path is solved and checked in rationals. Any other run is replayed
//! from a simulation's [`Plan`], with exact values where there are any and validated integration
//! for the rest. Nothing that a simulation says is taken on trust.

mod accuracy;
mod between;
mod certified;
mod coverage;
mod dynamics;
mod exact;
mod flight;
mod interleave;
mod path;
mod replayer;
mod state;
mod story;
mod straight;
mod unrolled;
mod watch;

use std::fmt;

use hybrid_core::{Context, Parameter, Query, Signs, Unsupported};

use self::replayer::Replayer;
use crate::plan::Plan;

pub use accuracy::Accuracy;
pub use between::certify_between;
pub use certified::CertifiedRun;
pub use coverage::{last_values, spans};
pub use exact::{Leg, Waypoint, exact};
pub use interleave::interleave;
pub use path::{along, endings};
pub use unrolled::on_atoms;

/// A run that follows the plan into the goal. One exists for every value of the parameters.
pub fn certify(
    problem: &Query,
    plan: &Plan,
    parameters: &[Parameter],
    accuracy: Accuracy,
    context: &Context,
) -> Result<CertifiedRun, Flaw> {
    let mut replayer = Replayer::start(problem, plan, parameters, accuracy, context)?;
    plan.acts.iter().try_for_each(|act| replayer.act(act))?;
    replayer.state.require(&problem.goal_in(&replayer.stay), "the goal")?;
    replayer.require_in_time()?;
    Ok(replayer.into_run())
}

/// Why a proposed run was not certified. It may exist all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flaw(String);

impl Flaw {
    fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }

    fn unless(is_shown: bool, what: &str) -> Result<(), Self> {
        if is_shown { Ok(()) } else { Err(Self(format!("{what} is not shown to hold"))) }
    }
}

impl From<Unsupported> for Flaw {
    fn from(unsupported: Unsupported) -> Self {
        Self(unsupported.0)
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
