//! Runs computed in floating point. They guide the search and prove nothing.
//!
//! A run is decided by its [`Choices`]. In each location it follows the flow as far as that can go,
//! notes when each step is enabled, and takes one. What it did is kept as a plan for the replay.

mod branch;
mod choices;
mod execution;
mod location;
mod ode;
mod sampler;
mod signals;
mod signs;
mod sketch;
mod timeline;
mod trial;
mod zeno;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use hybrid_core::{Context, Control, Parameter, Query, Start, Unsupported};
use hybrid_logic::Var;
use rustc_hash::FxHashMap;

use self::sampler::Sampler;
use crate::layout::Layout;
use crate::tuning::MOST_LOCATIONS;

pub(crate) use choices::{Kind, Signal, Site};
pub use sketch::{Row, Sketch, simulate, sketch, trace};
pub(crate) use trial::Aim;
pub use trial::{Sojourn, Stop, Task, Trial};
pub use {choices::Choices, location::Location};

/// What each step of a new location of a synchronous system is charged. Such a system, or its
/// monitor, is costly to build on the fly, and that work counts for no lane.
const STEP_WORK: u64 = hybrid_core::MILLISECOND / 12;

/// A query, compiled one control at a time.
pub(crate) struct Simulator<'a> {
    pub query: &'a Query,
    pub context: &'a Context<'a>,
    pub layout: Layout,
    /// The constants that a run does not choose, and their values.
    pub given: Vec<(Var, f64)>,
    /// The relative error of each step of the integrator.
    pub tolerance: f64,
    starts: Vec<(Start, OnceCell<Sampler>)>,
    locations: RefCell<FxHashMap<Control, Rc<Location>>>,
}

/// The middle of a box.
pub(crate) fn middle(sides: &[Parameter]) -> Vec<(Var, f64)> {
    sides.iter().map(|side| (side.var, side.middle().from.to_f64())).collect()
}

impl<'a> Simulator<'a> {
    pub fn new(query: &'a Query, context: &'a Context<'a>) -> Result<Self, Unsupported> {
        let starts = query.system.starts()?.into_iter().map(|it| (it, OnceCell::new())).collect();
        let (layout, locations) = (Layout::new(query.system.variables()), RefCell::default());
        Ok(Self { query, context, layout, given: Vec::new(), tolerance: 1e-8, starts, locations })
    }

    fn start(&self, index: usize) -> Result<(Rc<Location>, &Sampler), Unsupported> {
        let (start, sampler) = &self.starts[index];
        let location = self.location(&start.control)?;
        let sampler = sampler.get_or_init(|| {
            let mut open = Vec::from_iter(self.query.system.variables().iter().map(|it| it.var));
            open.retain(|var| !location.stay.definitions.contains_key(var));
            open.retain(|var| self.given.iter().all(|(given, _)| given != var));
            Sampler::new(&start.condition, &open, &self.layout)
        });
        Ok((location, sampler))
    }

    fn location(&self, control: &Control) -> Result<Rc<Location>, Unsupported> {
        let mut known = self.locations.borrow_mut();
        if let Some(location) = known.get(control) {
            return Ok(location.clone());
        } else if known.len() >= MOST_LOCATIONS {
            known.clear();
        }
        let location = Rc::new(Location::new(self.query, control, &self.layout)?);
        if self.query.system.is_synchronous() {
            self.context.charge(STEP_WORK * location.steps.len() as u64);
        }
        Ok(known.entry(control.clone()).or_insert(location).clone())
    }
}
