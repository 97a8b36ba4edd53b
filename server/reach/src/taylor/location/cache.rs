//! The location cache: compiles the locations of a query as they are reached, once for all trials.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use hybrid_core::{Control, Memo, Query, Unsupported};
use hybrid_logic::{Interval, Rational, Sort, Value, Var};
use hybrid_numerics::Signature;

use super::Location;
use super::dynamics::Dynamics;
use super::initial::InitialSet;
use crate::analysis::cone::{Slot, slots};
use crate::analysis::ranges::Ranges;

/// How a location represents the value of a slot.
#[derive(Clone, Debug, PartialEq)]
pub enum Repr {
    Exact(Value),
    /// Any value in this range, at any time of the stay. To the tracked variables, it is an input.
    Range(Interval),
    /// It is a dimension of the sets.
    Tracked,
}

/// What tells one location from another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub control: Control,
    /// For each slot.
    pub reprs: Vec<Repr>,
}

/// What a key turns out to stand for.
#[derive(Clone)]
enum Entry {
    Ready(Arc<Location>),
    /// This slot's rate has no bound, so it cannot be tracked.
    Untrackable(usize),
    /// The key's ranges do not hold for the whole stay, and these wider ones are to be tried.
    Wider(Key),
    /// The invariant cannot hold.
    Empty,
}

pub struct LocationCache {
    pub query: Query,
    /// The real variables that are bounded and never change.
    pub parameters: Vec<Var>,
    pub parameter_ranges: Ranges,
    /// The other variables in the cone of influence.
    pub slots: Vec<Slot>,
    pub initial: Vec<InitialSet>,
    entries: Memo<Key, Entry>,
}

/// The slot that counts the time, if there is a horizon.
pub fn time() -> Var {
    Var::real("(time)")
}

impl LocationCache {
    pub fn new(query: &Query) -> Result<Self, Unsupported> {
        let starts = query.system.starts()?;
        let (mut slots, initial) = (slots(query, &starts), InitialSet::all(query, &starts)?);
        let all = initial.iter().map(|set| set.ranges.clone()).reduce(|all, one| all.hull(&one));
        let all = all.unwrap_or_default();
        let is_parameter = |slot: &mut Slot| {
            !slot.changes && slot.var.sort == Sort::Real && all.get(slot.var).is_bounded()
        };
        let parameters = Vec::from_iter(slots.extract_if(.., is_parameter).map(|slot| slot.var));
        slots.extend(query.horizon.is_some().then(|| Slot::clock(time())));
        Ok(Self {
            query: query.clone(),
            parameter_ranges: Ranges(parameters.iter().map(|&var| (var, all.get(var))).collect()),
            parameters,
            initial: InitialSet::split_by_values(initial, &slots),
            slots,
            entries: Memo::default(),
        })
    }

    /// The location that is entered with this key, or `None` if its invariant rules that out.
    /// `on_entry` encloses the value of a slot.
    pub fn locate(
        &self,
        mut key: Key,
        on_entry: &dyn Fn(usize) -> Interval,
    ) -> Result<Option<Arc<Location>>, Unsupported> {
        loop {
            match self.entries.get_or_try(&key, || self.compile(&key))? {
                Entry::Ready(location) => return Ok(Some(location)),
                Entry::Empty => return Ok(None),
                Entry::Untrackable(slot) => {
                    key.reprs[slot] = Repr::Range(self.slots[slot].rounded_out(on_entry(slot)));
                }
                Entry::Wider(wider) => key = wider,
            }
        }
    }

    fn compile(&self, key: &Key) -> Result<Entry, Unsupported> {
        let stay = self.query.system.stay(&key.control)?;
        Ok(match Dynamics::new(self, key, &stay) {
            None => Entry::Empty,
            Some(dynamics) if let Some(slot) = dynamics.untrackable() => Entry::Untrackable(slot),
            Some(dynamics) if let Some(wider) = dynamics.wider_key() => Entry::Wider(wider),
            Some(dynamics) => Entry::Ready(Location::new(&dynamics, &stay)?.into()),
        })
    }

    pub fn is_input(&self, var: Var) -> bool {
        self.slots.iter().any(|slot| slot.is_input && slot.var == var)
    }

    /// For functions of the parameters and the tracked variables, with all else in `ranges` as inputs.
    pub fn signature(&self, tracked: &[Var], ranges: &Ranges) -> Signature {
        let mut inputs = Vec::from_iter(ranges.0.clone());
        inputs.retain(|(var, _)| !tracked.contains(var) && !self.parameters.contains(var));
        Signature { parameters: self.parameters.clone(), states: tracked.to_vec(), inputs }
    }
}

impl Repr {
    /// Any value of the slot's sort.
    pub fn any(slot: &Slot) -> Self {
        Self::Range(Ranges::default().get(slot.var))
    }

    /// For a slot that is written before it is read again.
    pub fn dead(slot: &Slot) -> Self {
        match slot.var.sort {
            _ if slot.moves => Self::Range(Interval::ENTIRE),
            Sort::Bool => Self::Exact(false.into()),
            _ => Self::Exact(Rational::ZERO.into()),
        }
    }
}

impl Eq for Repr {}

impl Hash for Repr {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Self::Exact(value) => value.hash(hasher),
            Self::Range(it) => [it.lo(), it.hi()].map(|end| end.abs().to_bits()).hash(hasher),
            Self::Tracked => {}
        }
    }
}
