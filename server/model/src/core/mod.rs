//! The one symbolic hybrid transition system that all notations lower to, and all engines read.
//!
//! A state is a [`Control`] and a value for each variable. From a state, time may pass as its
//! [`Stay`] says, or one of its [`Step`]s is taken. Controls are found on the fly, and the product
//! of the parts is never built.
//!
//! No formula or term of a stay or a step mentions a variable that the control defines: its
//! definition stands in its place. Such a variable has no rate and its stored value means nothing.

mod environment;
mod sliding;
mod stay;
mod step;
mod switches;

use std::fmt;
use std::sync::Arc;

use hybrid_logic::{Formula, Name, Var};

pub use environment::{Bound, Environment, Partner, Veto};
pub use stay::{Flow, Stay};
pub use step::{Origin, Step, StepKind};

use crate::design::{Contract, Notation, Part, Role, Variable};
use crate::network::Network;

/// Where control rests in each part. Only the system that made it can read it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Control(pub Arc<[u32]>);

#[derive(Clone, Debug)]
pub struct Start {
    pub control: Control,
    /// Includes the types' domains, the constants' ranges and the invariant. It may be unsatisfiable.
    pub condition: Formula,
}

/// Why something could not be lowered. It becomes the reason of an `unknown`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unsupported(pub String);

impl fmt::Display for Unsupported {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// The results are the same on every call, in the same order, and are cheap to ask for again.
pub trait System: Send + Sync {
    /// Each has `Version::Now` and a name of its own, qualified (`first.t`) if it is not visible.
    ///
    /// An unknown constant is a variable that never changes. A `Role::Input` is free: a real one
    /// moves at any rate, and any of them may jump in a [`StepKind::Environment`].
    fn variables(&self) -> &[Variable];

    fn starts(&self) -> Result<Vec<Start>, Unsupported>;

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported>;

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported>;

    /// The variables whose value in a control is not read before it is overwritten. A property may
    /// still name them.
    fn idle(&self, _: &Control) -> Vec<Var> {
        Vec::new()
    }

    /// Whether all parts take every step together, and may do so at any instant, as components do.
    fn is_synchronous(&self) -> bool {
        false
    }

    /// The states of a control in which every automaton is `final`, or a component has exited.
    fn terminal(&self, _: &Control) -> Result<Formula, Unsupported> {
        Ok(false.into())
    }
}

/// The boolean that stands for `at(place)` in a property.
pub fn place_var(place: Name) -> Var {
    Var::bool(format!("at({place})").as_str())
}

/// The place that a variable of [`place_var`] stands for.
pub(crate) fn place_of(var: Var) -> Option<&'static str> {
    var.name.as_str().strip_prefix("at(")?.strip_suffix(')')
}

/// The variable of a lowered system that holds an unknown, such as a `for` variable.
pub fn constant(variables: &[Variable], unknown: Var) -> Option<Var> {
    let holds_it = |known: &&Variable| known.role == Role::Constant && known.name == unknown.name;
    variables.iter().find(holds_it).map(|known| known.var)
}

/// What the unknown constants among the variables may be.
pub fn ranges_of_constants(variables: &[Variable]) -> Formula {
    Formula::all(variables.iter().filter(|known| known.role == Role::Constant).map(Variable::start))
}

/// The whole system, in which only its free inputs are written from outside.
pub fn lower(part: &Part) -> Result<Arc<dyn System>, Unsupported> {
    match part.notation {
        Notation::Component => crate::component::lower(part),
        _ => Ok(Arc::new(Network::new(part, false))),
    }
}

/// The system as parts around it could use it: they may write its `shared` variables too.
///
/// A mode is always open. Any of its visible variables may be written between its steps, and it
/// starts outside, where nothing is judged and time cannot pass. A [`StepKind::Transfer`] enters it,
/// by a named entry at any time, and one with an exit leads outside again.
pub fn lower_open(part: &Part) -> Result<Arc<dyn System>, Unsupported> {
    match part.notation {
        Notation::Component => crate::component::lower(part),
        _ => Ok(Arc::new(Network::new(part, true))),
    }
}

/// A part in an environment, which may write its `shared` variables if it is `open`.
///
/// Components need none. Their inputs take any values in every step, and a partner that disables a
/// step enables no other.
pub fn lower_within(
    part: &Part,
    open: bool,
    environment: &Environment,
    bound: Bound,
) -> Result<Arc<dyn System>, Unsupported> {
    match part.notation {
        Notation::Component => crate::component::lower(part),
        _ => Ok(Arc::new(Network::embedded(part, open, environment, bound))),
    }
}

/// As [`lower_under`], with all that the system and the contract's own environment may do in this one.
pub fn lower_under_within(
    system: &Part,
    contract: &Contract,
    environment: &Environment,
) -> Result<(Arc<dyn System>, Formula), Unsupported> {
    crate::network::lower_under_within(system, contract, environment)
}

/// The system in the contract's environment and within its assumption, and the guarantee as a
/// property of it.
pub fn lower_under(
    system: &Part,
    contract: &Contract,
) -> Result<(Arc<dyn System>, Formula), Unsupported> {
    crate::network::lower_under(system, contract)
}
