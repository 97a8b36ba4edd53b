//! A sub-box of the initial states and the parameters, and what to try after it fails.

use hybrid_core::{Parameter, Query};
use hybrid_logic::{Interval, Sort, Var};
use hybrid_numerics::Set;

use super::tuning::{BLIND_LEVEL, MAX_LEVEL, SPLITS_PER_LEVEL};
use super::{Cause, Failure, LocationCache};
use crate::analysis::ranges::Ranges;

#[derive(Clone, Default)]
pub struct SubBox {
    pub ranges: Ranges,
    /// Of the accuracy to search it with.
    pub level: u32,
    /// How many bisections led to it.
    pub splits: u32,
    /// If boxes around the reachable states are wanted, how many for each set; or else 0.
    pub boxes_per_set: usize,
}

impl SubBox {
    /// All initial states, with the parameters within `narrowed`. `None` if there are none.
    pub fn whole(cache: &LocationCache, narrowed: &[Parameter]) -> Option<Self> {
        let mut ranges = cache.parameter_ranges.clone();
        for parameter in narrowed.iter().filter(|it| cache.parameters.contains(&it.var)) {
            ranges.set(parameter.var, ranges.get(parameter.var).intersect(parameter.enclosure())?);
        }
        for slot in cache.slots.iter().filter(|slot| slot.var.sort == Sort::Real) {
            let sides = cache.initial.iter().map(|start| start.ranges.get(slot.var));
            let side = sides.filter(|side| side.is_bounded()).reduce(Interval::hull);
            ranges.0.extend(side.map(|side| (slot.var, side)));
        }
        Some(Self { ranges, ..Self::default() })
    }

    pub fn is_wide(&self, var: Var) -> bool {
        Set::needs_symbol(self.ranges.get(var))
    }

    /// The parameters that need a symbol.
    pub fn symbols(&self, cache: &LocationCache) -> Vec<Var> {
        cache.parameters.iter().copied().filter(|&var| self.is_wide(var)).collect()
    }

    /// The query with only the runs from here.
    pub fn narrowing(&self, query: &Query) -> Query {
        let is_declared = |var| query.system.variables().iter().any(|known| known.var == var);
        let sides = self.ranges.0.iter().filter(|it| is_declared(*it.0) && self.is_wide(*it.0));
        query.narrowed(&Vec::from_iter(sides.filter_map(|(&var, &it)| Parameter::across(var, it))))
    }

    /// Its halves, itself at a higher level, or nothing if neither would help.
    pub fn refined(self, failure: &Failure, cache: &LocationCache) -> Vec<Self> {
        let may_split = |var: &Var| self.level > 0 && self.is_wide(*var);
        let symbols = failure.symbols.clone().unwrap_or_else(|| self.symbols(cache).into());
        let blamed = failure.culprit(0..symbols.len()).map(|symbol| symbols[symbol]);
        // A rate that is enclosed by a mere range blames no symbol, so each gets its turn.
        let is_blind = failure.symbols.is_some() && self.level >= BLIND_LEVEL;
        let mut in_turn = symbols.iter().copied().filter(|var| is_blind && may_split(var)).cycle();
        let culprit = blamed.filter(may_split).or_else(|| in_turn.nth(self.splits as usize));
        // What went wrong after a parallelotope is more often its fault than the sub-box's.
        let period = if failure.symbols.is_some() { SPLITS_PER_LEVEL } else { 2 };
        let splits = self.splits + 1;
        let level = self.level + u32::from(culprit.is_none() || splits.is_multiple_of(period));
        let is_hopeless = matches!(failure.cause, Cause::Stopped | Cause::Unsupported(_));
        if is_hopeless || failure.seems_real || level > MAX_LEVEL {
            return Vec::new();
        }
        let Some(var) = culprit else { return vec![Self { level, ..self }] };
        let half = |side| Self { ranges: self.ranges.with(var, side), level, splits, ..self };
        <[_; 2]>::from(self.ranges.get(var).bisect()).map(half).into()
    }
}
