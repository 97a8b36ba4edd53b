//! From a check to a SpaceEx model with one flat component, and its configuration.
//!
//! Each control of the core becomes a location. The core has two things that SpaceEx lacks. A
//! condition that must hold while time passes, and not otherwise, gets a second location in which to
//! pass time. A condition that stops time, as an urgent edge's guard does, gets an `asap` self-loop.

mod document;
mod flat;
mod formula;

use std::sync::Arc;

use hybrid_core::{System, Unsupported};
use hybrid_logic::Formula;
use hybrid_model::design::{Check, Claim};
use hybrid_model::lower;

#[derive(Debug)]
pub struct Exported {
    pub model: String,
    pub config: String,
    /// What the files say in a way that SpaceEx itself may refuse, or that its user should know.
    pub warnings: Vec<String>,
}

/// The error names what the format cannot express.
pub fn export(check: &Check) -> Result<Exported, String> {
    let (system, forbidden) = question(check).map_err(|refusal| refusal.0)?;
    let mut flat =
        flat::flatten(&*system, &forbidden, check.horizon.as_ref()).map_err(|refusal| refusal.0)?;
    if matches!(check.claim, Claim::Reaches { .. }) {
        flat.warnings
            .insert("SpaceEx has no `reaches`: the claim holds if `forbidden` is reachable".into());
    }
    if check.ranges.iter().any(|range| range.split.is_some()) {
        flat.warnings.insert(
            "SpaceEx has no maps: `split` is left out, and the claim is for the whole range".into(),
        );
    }
    if check.horizon.is_none() && !document::is_exact(&flat, check) {
        flat.warnings.insert(format!(
            "SpaceEx needs a time horizon for these flows, so a stay in a location lasts at most {}; choose the bound with `within`",
            document::LONG_STAY
        ));
    }
    let (model, config) = (document::model(&flat), document::config(&flat, check));
    if model.contains(formula::PI) || config.contains(formula::PI) {
        flat.warnings.insert(format!("SpaceEx has no `pi`: it is rounded to {}", formula::PI));
    }
    Ok(Exported { model, config, warnings: flat.warnings.into_iter().collect() })
}

/// The system, and the states whose reachability decides the claim.
fn question(check: &Check) -> Result<(Arc<dyn System>, Formula), Unsupported> {
    let claim = match &check.claim {
        Claim::Always { system, property } => return Ok((lower::lower(system)?, !property)),
        Claim::Satisfies { system, contract, .. } => {
            return lower::lower_under(system, contract)
                .map(|(system, guarantee)| (system, !guarantee));
        }
        Claim::Reaches { system, property }
            if check.ranges.iter().all(|range| range.from == range.to) =>
        {
            return Ok((lower::lower(system)?, property.clone()));
        }
        Claim::Reaches { .. } => "`reaches` for every value of a `for` variable",
        Claim::Refines { .. } | Claim::ContractRefines { .. } => "`refines`",
        Claim::Dominates { .. } => "`dominates`",
        Claim::Bisimilar(..) => "`bisimilar`",
    };
    Err(Unsupported(format!(
        "SpaceEx cannot express {claim}: it only asks whether some state is reachable"
    )))
}
