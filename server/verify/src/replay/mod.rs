//! Certifies that a proposed run exists.
//!
//! Where rates are constant, a path is solved and checked in rationals. Any other run is replayed
//! from a simulation's [`Plan`], with exact values where there are any and validated integration
//! for the rest. Nothing that a simulation says is taken on trust.

mod condition;
mod dynamics;
mod exact;
mod flight;
mod path;
mod plan;
mod replayer;
mod state;
mod story;
mod straight;
mod unrolled;
mod watch;

use std::fmt;

use hybrid_logic::{Formula, Rational, Term, Var};
use hybrid_model::core::Unsupported;

pub(crate) use condition::{Atoms, Condition, Signs, is_affine, varying_tests};
pub use exact::{Leg, Waypoint, exact};
pub use path::{Path, along, endings};
pub(crate) use plan::{Act, Pick, Plan, elapsed, tidy};

use self::replayer::Replayer;
use crate::Context;
use crate::problem::Reachability;
use crate::run::Run;

/// A constant, for each of whose values in a range a run is to exist.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameter {
    pub var: Var,
    pub from: Rational,
    pub to: Rational,
}

impl Parameter {
    pub fn range(&self) -> Formula {
        let value = Term::from(self.var);
        value.at_least(&self.from.clone().into()) & value.at_most(&self.to.clone().into())
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    tolerance: f64,
    /// In the parameters.
    degree: usize,
    order: usize,
    /// The share of a flow, at its end, in which runs are carried to a crossing.
    run_up: f64,
    most_steps: usize,
}

impl Accuracy {
    const QUICK: Self =
        Self { tolerance: 1e-9, degree: 1, order: 10, run_up: 0.02, most_steps: 3000 };
    const FINE: Self =
        Self { tolerance: 1e-14, degree: 1, order: 14, run_up: 0.002, most_steps: 100_000 };
    const QUICK_RANGE: Self =
        Self { tolerance: 1e-5, degree: 2, order: 6, run_up: 0.1, most_steps: 300 };
    const FINE_RANGE: Self =
        Self { tolerance: 1e-8, degree: 4, order: 9, run_up: 0.1, most_steps: 10_000 };

    /// The accuracies to try, in order.
    pub fn ladder(parameters: &[Parameter]) -> [Self; 2] {
        if parameters.iter().all(|range| range.from == range.to) {
            [Self::QUICK, Self::FINE]
        } else {
            [Self::QUICK_RANGE, Self::FINE_RANGE]
        }
    }
}

/// A run that follows the plan into the goal. One exists for every value of the parameters.
pub(crate) fn certify(
    problem: &Reachability,
    plan: &Plan,
    parameters: &[Parameter],
    accuracy: Accuracy,
    context: &Context,
) -> Result<Run, Flaw> {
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
