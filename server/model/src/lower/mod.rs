//! Lowers a part of any notation to the core.

mod environment;

use std::sync::Arc;

use hybrid_core::{System, Unsupported};
use hybrid_logic::Formula;

pub use environment::{Bound, Environment, Partner, Veto};

use crate::design::{Contract, Notation, Part};
use crate::network::Network;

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
