//! A box of starts and parameters, and how to explore it after a failure.

use hybrid_core::{Parameter, Query};
use hybrid_logic::{Interval, Sort, Var};
use hybrid_numerics::Set;

use super::accuracy::MAX_LEVEL;
use super::atlas::Atlas;
use super::failure::{Cause, Failure};
use crate::analysis::ranges::Ranges;

/// The accuracy rises by a level with every so many splits.
const SPLITS_PER_LEVEL: u32 = 4;
/// From this level on, a sector is split even if no symbol is to blame.
const BLIND_LEVEL: u32 = 3;

#[derive(Clone)]
pub(super) struct Sector {
    pub ranges: Ranges,
    pub level: u32,
    pub splits: u32,
}

impl Sector {
    /// All starts, with the parameters within `narrowed`. `None` if there are none.
    pub fn whole(atlas: &Atlas, narrowed: &[(Var, Interval)], level: u32) -> Option<Self> {
        let mut ranges = atlas.parameter_ranges.clone();
        for &(var, range) in narrowed.iter().filter(|(var, _)| atlas.parameters.contains(var)) {
            ranges.set(var, ranges.get(var).intersect(range)?);
        }
        for slot in atlas.slots.iter().filter(|slot| slot.var.sort == Sort::Real) {
            let sides = atlas.origins.iter().map(|origin| origin.ranges.get(slot.var));
            let side = sides.filter(|side| side.is_bounded()).reduce(Interval::hull);
            ranges.0.extend(side.map(|side| (slot.var, side)));
        }
        Some(Self { ranges, level, splits: 0 })
    }

    /// The problem with only the runs from here.
    pub fn narrowing(&self, problem: &Query) -> Query {
        let is_known = |var: Var| problem.system.variables().iter().any(|known| known.var == var);
        let range = |(&var, side): (&Var, &Interval)| {
            Parameter::across(var, *side).filter(|_| is_known(var) && Set::needs_symbol(*side))
        };
        problem.narrowed(&Vec::from_iter(self.ranges.0.iter().filter_map(range)))
    }

    /// What to try after a failure in which `culprit` is the variable most worth splitting.
    pub fn successors(self, failure: &Failure, culprit: Option<Var>) -> Vec<Self> {
        let is_hopeless =
            matches!(failure.cause, Cause::Stopped | Cause::Unsupported(_)) || failure.seems_real;
        let is_wide = |var: &Var| self.level > 0 && Set::needs_symbol(self.ranges.get(*var));
        // A rate that is enclosed by a mere range blames no symbol, so each gets its turn.
        let symbols = failure.symbols.iter().flat_map(|symbols| symbols.iter().copied());
        let mut in_turn = symbols.filter(is_wide).filter(|_| self.level >= BLIND_LEVEL).cycle();
        let culprit = culprit.filter(is_wide).or_else(|| in_turn.nth(self.splits as usize));
        // What went wrong in a cell is more often the cell's fault than the sector's.
        let period = if failure.symbols.is_some() { SPLITS_PER_LEVEL } else { 2 };
        let level =
            self.level + u32::from(culprit.is_none() || (self.splits + 1).is_multiple_of(period));
        if is_hopeless || level > MAX_LEVEL {
            return Vec::new();
        }
        let Some(var) = culprit else { return vec![Self { level, ..self }] };
        let half = |side: Interval| {
            let mut ranges = self.ranges.clone();
            ranges.set(var, side);
            Self { ranges, level, splits: self.splits + 1 }
        };
        <[_; 2]>::from(self.ranges.get(var).bisect()).map(half).into()
    }
}
