//! The locations of a problem, compiled as they are reached and shared by all attempts at it.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, PoisonError, RwLock};

use hybrid_core::{Control, Query, Unsupported};
use hybrid_logic::{Formula, Interval, Rational, Sort, Term, Valuation, Value, Var};
use rustc_hash::FxHashMap;

use super::location::Location;
use super::motion::Motion;
use super::start::{Origin, origins, start_cases};
use crate::analysis::cone::{Slot, slots};
use crate::analysis::ranges::Ranges;

/// How the value of a slot is represented in a location.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Knowledge {
    Exact(Value),
    /// Anything in this range, for the whole stay. To the states, it is an input.
    Range(Interval),
    /// It is a state of the sets.
    Tracked,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Situation {
    pub control: Control,
    /// For each slot.
    pub knowledge: Vec<Knowledge>,
}

/// What a situation turns out to be.
#[derive(Clone)]
enum Entry {
    Ready(usize),
    /// This slot's rate has no bound, so it cannot be tracked.
    Untracked(usize),
    /// The ranges change during the stay.
    Grown(Situation),
    Empty,
}

pub(super) struct Atlas {
    pub problem: Query,
    /// The real variables that are bounded and never change. They are not among the slots.
    pub parameters: Vec<Var>,
    pub parameter_ranges: Ranges,
    pub slots: Vec<Slot>,
    pub origins: Vec<Origin>,
    entries: RwLock<FxHashMap<Situation, Entry>>,
    locations: RwLock<Vec<Arc<Location>>>,
}

/// The slot that counts the time, if there is a horizon.
pub(super) fn time() -> Var {
    Var::real("(time)")
}

impl Atlas {
    pub fn new(problem: &Query) -> Result<Self, Unsupported> {
        let starts = problem.system.starts()?;
        let mut slots = slots(problem, &starts);
        let cases = start_cases(problem, &starts)?;
        let all = cases.iter().map(|case| case.ranges.clone()).reduce(|all, case| all.hull(&case));
        let all = all.unwrap_or_default();
        let is_parameter = |slot: &mut Slot| {
            !slot.changes && slot.var.sort == Sort::Real && all.get(slot.var).is_bounded()
        };
        let parameters = Vec::from_iter(slots.extract_if(.., is_parameter).map(|slot| slot.var));
        if problem.horizon.is_some() {
            let thresholds = vec![0.0];
            slots.push(Slot {
                var: time(),
                is_input: false,
                moves: true,
                changes: true,
                is_noisy: false,
                is_inert: false,
                thresholds,
            });
        }
        Ok(Self {
            problem: problem.clone(),
            parameter_ranges: Ranges(parameters.iter().map(|&var| (var, all.get(var))).collect()),
            parameters,
            origins: origins(cases, &slots),
            slots,
            entries: RwLock::default(),
            locations: RwLock::default(),
        })
    }

    pub fn location(&self, id: usize) -> Arc<Location> {
        self.locations.read().unwrap_or_else(PoisonError::into_inner)[id].clone()
    }

    /// The location that is entered in this situation, or `None` if its invariant rules that out.
    /// `value` encloses a slot on entry.
    pub fn locate(
        &self,
        mut situation: Situation,
        value: &dyn Fn(usize) -> Interval,
    ) -> Result<Option<Arc<Location>>, Unsupported> {
        loop {
            match self.entry(&situation)? {
                Entry::Ready(id) => return Ok(Some(self.location(id))),
                Entry::Empty => return Ok(None),
                Entry::Untracked(slot) => {
                    situation.knowledge[slot] =
                        Knowledge::Range(self.slots[slot].rounded_out(value(slot)));
                }
                Entry::Grown(grown) => situation = grown,
            }
        }
    }

    fn entry(&self, situation: &Situation) -> Result<Entry, Unsupported> {
        if let Some(entry) =
            self.entries.read().unwrap_or_else(PoisonError::into_inner).get(situation)
        {
            return Ok(entry.clone());
        }
        let stay = self.problem.system.stay(&situation.control)?;
        let (mut entry, mut location) = (Entry::Empty, None);
        if let Some(motion) = Motion::new(self, situation, &stay) {
            if let Some(slot) = motion.untrackable(self, situation) {
                entry = Entry::Untracked(slot);
            } else if let Some(grown) = motion.grown(self, situation) {
                entry = Entry::Grown(grown);
            } else {
                location = Some(Location::new(self, situation, &stay, motion)?);
            }
        }
        let mut entries = self.entries.write().unwrap_or_else(PoisonError::into_inner);
        let entry = entries.entry(situation.clone()).or_insert_with(|| {
            let Some(mut location) = location else { return entry };
            let mut locations = self.locations.write().unwrap_or_else(PoisonError::into_inner);
            location.id = locations.len();
            locations.push(Arc::new(location));
            Entry::Ready(locations.len() - 1)
        });
        Ok(entry.clone())
    }

    /// That the horizon has not passed.
    pub fn in_time(&self) -> Formula {
        let horizon = self.problem.horizon.clone();
        horizon.map_or(true.into(), |horizon: Rational| Term::from(time()).at_most(&horizon.into()))
    }
}

impl Situation {
    pub fn exact_values(&self, slots: &[Slot]) -> Valuation {
        let exact = |(slot, knowledge): (&Slot, &Knowledge)| match knowledge {
            Knowledge::Exact(value) => Some((slot.var, value.clone())),
            _ => None,
        };
        slots.iter().zip(&self.knowledge).filter_map(exact).collect()
    }

    /// The indices of the slots that are states.
    pub fn tracked(&self) -> impl Iterator<Item = usize> {
        (0..self.knowledge.len()).filter(|&slot| self.knowledge[slot] == Knowledge::Tracked)
    }
}

impl Knowledge {
    /// For a slot whose value is never read.
    pub fn unused(var: Var) -> Self {
        Self::Exact(if var.sort == Sort::Bool { false.into() } else { Rational::ZERO.into() })
    }
}

impl Eq for Knowledge {}

impl Hash for Knowledge {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Self::Exact(value) => value.hash(hasher),
            Self::Range(range) => {
                [range.lo(), range.hi()].map(|end| (end + 0.0).to_bits()).hash(hasher)
            }
            Self::Tracked => {}
        }
    }
}
