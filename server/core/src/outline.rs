//! Every control that a system's steps lead to, whatever their guards say.

use std::sync::Arc;

use hybrid_logic::{Formula, Var};
use indexmap::IndexSet;

use crate::{Control, Stay, Step, System, Unsupported};

pub const MOST_CONTROLS: usize = 20_000;

/// What a system says of one control.
pub type Expansion = (Arc<Stay>, Arc<[Step]>);

/// The first are those of the starts.
pub fn controls(system: &dyn System, most: usize) -> Result<IndexSet<Control>, Unsupported> {
    let mut controls = IndexSet::<_>::from_iter(system.starts()?.into_iter().map(|it| it.control));
    let mut done = 0;
    while let Some(control) = controls.get_index(done) {
        controls.extend(system.steps(control)?.iter().map(|step| step.target.clone()));
        if controls.len() > most {
            return Err(Unsupported(format!(
                "a part has more than {most} locations to look through"
            )));
        }
        done += 1;
    }
    Ok(controls)
}

pub struct Outline {
    pub system: Arc<dyn System>,
    pub places: Vec<Expansion>,
}

impl Outline {
    pub fn of(system: Arc<dyn System>) -> Result<Self, Unsupported> {
        Self::up_to(system, MOST_CONTROLS)
    }

    pub fn up_to(system: Arc<dyn System>, most: usize) -> Result<Self, Unsupported> {
        let expand = |control| Ok((system.stay(control)?, system.steps(control)?));
        let controls = controls(&*system, most)?;
        let places = controls.iter().map(expand).collect::<Result<_, Unsupported>>()?;
        Ok(Self { system, places })
    }

    /// Whether anything but its own range mentions the constant.
    pub fn uses(&self, constant: Var) -> bool {
        let own = self
            .system
            .variables()
            .iter()
            .find(|it| it.var == constant)
            .and_then(|it| it.initial.clone());
        let is_use = |part: &Formula| {
            part.mentions(constant) && own.iter().all(|own| !own.conjuncts().contains(part))
        };
        let at_start = self.system.starts().map_or(true, |starts| {
            starts.iter().any(|it| it.condition.conjuncts().iter().any(is_use))
        });
        let in_stay = |stay: &Stay| {
            let in_flow = stay.flow.iter().any(|flow| {
                flow.rates.iter().any(|(_, rate)| rate.mentions(constant))
                    || [&flow.constraint, &flow.throughout, &flow.before_end]
                        .iter()
                        .any(|it| it.mentions(constant))
            });
            in_flow
                || stay.invariant.mentions(constant)
                || stay.definitions.values().any(|it| it.mentions(constant))
        };
        let in_step = |step: &Step| {
            step.guard.mentions(constant)
                || step.constraint.mentions(constant)
                || step.assignments.iter().any(|(_, it)| it.mentions(constant))
        };
        at_start
            || self.places.iter().any(|(stay, steps)| in_stay(stay) || steps.iter().any(in_step))
    }
}
