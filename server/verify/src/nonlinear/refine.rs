//! Raises the accuracy, and splits the starts and the parameters, where an exploration fails.

use hybrid_logic::{Interval, Var};
use hybrid_numerics::Set;
use rayon::prelude::*;

use super::accuracy::MAX_LEVEL;
use super::atlas::Atlas;
use super::explore::explore;
use super::extents::Extents;
use super::failure::{Cause, Failure};
use super::ranges::Ranges;
use super::scope::Scope;
use crate::Context;

const MAX_SECTORS: usize = 1 << 14;
/// The accuracy rises by a level with every so many splits.
const SPLITS_PER_LEVEL: u32 = 4;
/// Bounds are tightened with at most this much work, and until they gain less than this share.
const TIGHTENING_WORK: u64 = 6000;
const NEGLIGIBLE_GAIN: f64 = 0.002;

/// A box of starts and parameters, and how to explore it next.
#[derive(Clone)]
pub(super) struct Sector {
    pub ranges: Ranges,
    pub level: u32,
    splits: u32,
}

/// A sector from which nothing forbidden is reachable.
pub(super) struct Cleared {
    sector: Sector,
    pub bounds: Vec<Option<Interval>>,
    pub boxes: Vec<Vec<Interval>>,
    work: u64,
}

pub(super) struct Refiner<'a> {
    pub atlas: &'a Atlas,
    pub context: &'a Context<'a>,
    /// If boxes are wanted, how many to make of each set.
    pub boxes_per_set: Option<usize>,
    /// The most work in all.
    pub allowance: u64,
    pub reports: bool,
}

impl Sector {
    /// All starts, with the parameters within `narrowed`. `None` if there are none.
    pub fn whole(atlas: &Atlas, narrowed: &[(Var, Interval)], level: u32) -> Option<Self> {
        let mut ranges = atlas.parameter_ranges.clone();
        for &(var, range) in narrowed.iter().filter(|(var, _)| atlas.parameters.contains(var)) {
            ranges.set(var, ranges.get(var).intersect(range)?);
        }
        for slot in atlas.slots.iter().filter(|slot| slot.var.sort == hybrid_logic::Sort::Real) {
            let sides = atlas.origins.iter().map(|origin| origin.ranges.get(slot.var));
            ranges.0.extend(
                sides
                    .filter(|side| side.is_bounded())
                    .reduce(Interval::hull)
                    .map(|side| (slot.var, side)),
            );
        }
        Some(Self { ranges, level, splits: 0 })
    }

    /// What to try after a failure in which `culprit` is the variable most worth splitting.
    fn successors(self, failure: &Failure, culprit: Option<Var>) -> Vec<Self> {
        let is_hopeless = matches!(failure.cause, Cause::Stopped | Cause::Unsupported(_))
            || (failure.seems_real && self.level > 0);
        let culprit =
            culprit.filter(|&var| self.level > 0 && Set::needs_symbol(self.ranges.get(var)));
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

impl Refiner<'_> {
    /// Covers a sector with cleared ones, or gives the most telling failure.
    pub fn clear(&self, whole: Sector) -> Result<Vec<Cleared>, Failure> {
        let (mut pending, mut cleared, mut left) = (vec![whole], Vec::new(), self.allowance);
        let mut telling: Option<Failure> = None;
        while !pending.is_empty() {
            let share = left / pending.len() as u64;
            let results: Vec<_> = if pending.len() > 1 && self.context.threads > 1 {
                pending.par_iter().map(|sector| self.explore(sector, share)).collect()
            } else {
                pending.iter().map(|sector| self.explore(sector, share)).collect()
            };
            for (sector, (work, result)) in std::mem::take(&mut pending).into_iter().zip(results) {
                left = left.saturating_sub(work);
                let (failure, culprit) = match result {
                    Ok(done) => {
                        cleared.push(done);
                        continue;
                    }
                    Err(failed) => failed,
                };
                let successors = sector.successors(&failure, culprit);
                let is_vague = matches!(failure.cause, Cause::Stopped | Cause::Endless);
                let failure = telling.take().filter(|_| is_vague).unwrap_or(failure);
                if successors.is_empty() || work > share || pending.len() > MAX_SECTORS {
                    return Err(failure);
                }
                pending.extend(successors);
                telling = Some(failure);
            }
        }
        Ok(cleared)
    }

    /// Explores again, more accurately, the sectors that set a bound, while that is cheap and pays.
    pub fn tighten(&self, cleared: &mut [Cleared]) {
        let mut left = TIGHTENING_WORK;
        loop {
            let before = bounds(cleared);
            let sets_a_bound = |done: &&mut Cleared| {
                let mut sides =
                    done.bounds.iter().zip(&before).filter_map(|(own, all)| own.zip(*all));
                sides.any(|(own, all)| own.lo() == all.lo() || own.hi() == all.hi())
            };
            for done in cleared.iter_mut().filter(sets_a_bound) {
                if 4 * done.work > left || done.sector.level == MAX_LEVEL {
                    continue;
                }
                done.sector.level += 1;
                let (work, result) = self.explore(&done.sector, left);
                (left, done.work) = (left.saturating_sub(work), work);
                for (own, finer) in
                    done.bounds.iter_mut().zip(result.map_or(Vec::new(), |finer| finer.bounds))
                {
                    *own = own.zip(finer).and_then(|(own, finer)| own.intersect(finer));
                }
            }
            let gained = |(old, new): (&Option<Interval>, Option<Interval>)| {
                old.zip(new)
                    .is_some_and(|(old, new)| new.width() < (1.0 - NEGLIGIBLE_GAIN) * old.width())
            };
            if !before.iter().zip(bounds(cleared)).any(gained) {
                return;
            }
        }
    }

    /// The work done, and the result. A failure comes with the variable most worth splitting.
    fn explore(
        &self,
        sector: &Sector,
        allowance: u64,
    ) -> (u64, Result<Cleared, (Failure, Option<Var>)>) {
        let scope = Scope::new(self.atlas, &sector.ranges, sector.level, allowance, self.context);
        let mut extents = Extents::new(self.atlas.problem.observed.len(), self.boxes_per_set);
        let result = hybrid_model::deep(|| explore(&scope, &mut extents));
        let work = scope.work.get();
        let result = result.map(|()| {
            let (bounds, boxes) = (extents.bounds(), extents.boxes.unwrap_or_default().0);
            Cleared { sector: sector.clone(), bounds, boxes, work }
        });
        let with_culprit = |failure: Failure| {
            if self.reports {
                let (level, splits) = (sector.level, sector.splits);
                self.context.report(format!(
                    "refining (accuracy {level}, {splits} splits): in doubt{}",
                    failure.site
                ));
            }
            let symbols = failure.symbols.as_deref().unwrap_or(&scope.symbols);
            let culprit = failure.culprit(0..symbols.len()).map(|symbol| symbols[symbol]);
            (failure, culprit)
        };
        (work, result.map_err(with_culprit))
    }
}

/// For each observed variable, over all the sectors.
pub(super) fn bounds(cleared: &[Cleared]) -> Vec<Option<Interval>> {
    let count = cleared.first().map_or(0, |done| done.bounds.len());
    (0..count)
        .map(|index| cleared.iter().filter_map(|done| done.bounds[index]).reduce(Interval::hull))
        .collect()
}
