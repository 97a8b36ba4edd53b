//! Raises the accuracy, and splits the starts and the parameters, where an exploration fails.

use hybrid_core::Context;
use hybrid_logic::{Interval, Var};

use super::accuracy::MAX_LEVEL;
use super::atlas::Atlas;
use super::explore::explore;
use super::extents::Extents;
use super::failure::{Cause, Failure};
use super::recurrence;
use super::scope::Scope;
use super::sector::Sector;

const MAX_SECTORS: usize = 1 << 14;
/// Bounds are tightened with this much work, or as much as the proof took, and until they gain less
/// than this share.
const TIGHTENING_WORK: u64 = 6000;
const NEGLIGIBLE_GAIN: f64 = 0.002;

/// A sector from which nothing forbidden is reachable.
struct Cleared {
    sector: Sector,
    bounds: Vec<Option<Interval>>,
    boxes: Vec<Vec<Interval>>,
    work: u64,
    has_cells: bool,
}

/// A failure, with the variable that is most worth splitting.
type Setback = (Failure, Option<Var>);

pub(super) struct Refinement<'a> {
    atlas: &'a Atlas,
    context: &'a Context<'a>,
    /// If boxes are wanted, how many to make of each set.
    boxes_per_set: Option<usize>,
    /// Whether to report progress, and to tighten the bounds.
    is_thorough: bool,
    pending: Vec<Sector>,
    cleared: Vec<Cleared>,
    /// The most telling so far, and whether it is final.
    failure: Option<(Failure, bool)>,
    /// The narrowest sector that has failed.
    pub suspect: Option<Sector>,
}

impl<'a> Refinement<'a> {
    pub fn new(atlas: &'a Atlas, whole: Option<Sector>, context: &'a Context<'a>) -> Self {
        let (pending, cleared) = (Vec::from_iter(whole), Vec::new());
        Self {
            atlas,
            context,
            boxes_per_set: None,
            is_thorough: false,
            pending,
            cleared,
            failure: None,
            suspect: None,
        }
    }

    pub fn thorough(self) -> Self {
        Self { is_thorough: true, ..self }
    }

    pub fn with_boxes(self, per_set: usize) -> Self {
        Self { boxes_per_set: Some(per_set), ..self }
    }

    pub fn seems_reached(&self) -> bool {
        self.failure.as_ref().is_some_and(|(failure, _)| failure.seems_real)
    }

    /// Goes on for about this much work. `None` if more is needed.
    pub fn advance(&mut self, allowance: u64) -> Option<Result<(), Failure>> {
        let mut left = allowance;
        loop {
            if let Some((failure, true)) = &self.failure {
                return Some(Err(failure.clone()));
            } else if self.pending.is_empty() {
                return Some(Ok(()));
            } else if left == 0 {
                return None;
            }
            let sectors = std::mem::take(&mut self.pending);
            let results =
                self.context.map(&sectors, |sector, lane| self.explore(sector, allowance, lane));
            for (sector, (work, result)) in sectors.into_iter().zip(results) {
                left = left.saturating_sub(work);
                match result {
                    Ok(done) => self.cleared.push(done),
                    Err(setback) => self.retry(sector, setback, work > allowance),
                }
            }
        }
    }

    pub fn finish(&mut self, work: u64) -> Result<(), Failure> {
        self.advance(work).unwrap_or_else(|| {
            Err(self.failure.clone().map_or(Cause::Endless.into(), |(failure, _)| failure))
        })
    }

    fn retry(&mut self, sector: Sector, (failure, culprit): Setback, was_cut_short: bool) {
        if sector.splits > self.suspect.as_ref().map_or(0, |known| known.splits) {
            self.suspect = Some(sector.clone());
        }
        let successors =
            if was_cut_short { vec![sector] } else { sector.successors(&failure, culprit) };
        let is_final = successors.is_empty() || self.pending.len() > MAX_SECTORS;
        self.pending.extend(successors);
        let is_vague = matches!(failure.cause, Cause::Stopped | Cause::Endless);
        self.failure = Some(match self.failure.take() {
            Some((known, was_final)) if was_final || is_vague => (known, was_final || is_final),
            _ => (failure, is_final),
        });
    }

    /// For each observed variable, over the sectors that are cleared.
    pub fn bounds(&self) -> Vec<Option<Interval>> {
        let hull = |index: usize| {
            self.cleared.iter().filter_map(|done| done.bounds[index]).reduce(Interval::hull)
        };
        (0..self.atlas.problem.observed.len()).map(hull).collect()
    }

    pub fn into_boxes(self) -> Vec<Vec<Interval>> {
        self.cleared.into_iter().flat_map(|done| done.boxes).collect()
    }

    /// Explores again, more accurately, the sectors that set a bound, while that is cheap and pays.
    pub fn tighten(&mut self) {
        if !std::mem::take(&mut self.is_thorough) {
            return;
        }
        let mut left = TIGHTENING_WORK.max(self.cleared.iter().map(|done| done.work).sum());
        let mut barren = 0;
        while barren < if self.cleared.iter().any(|done| done.has_cells) { 2 } else { 1 } {
            let (before, mut cleared) = (self.bounds(), std::mem::take(&mut self.cleared));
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
                let (work, result) = self.explore(&done.sector, left, self.context);
                (left, done.work) = (left.saturating_sub(work), work);
                for (own, finer) in
                    done.bounds.iter_mut().zip(result.map_or(Vec::new(), |finer| finer.bounds))
                {
                    *own = own.zip(finer).and_then(|(own, finer)| own.intersect(finer));
                }
            }
            self.cleared = cleared;
            let gained = |(old, new): (&Option<Interval>, Option<Interval>)| {
                old.zip(new)
                    .is_some_and(|(old, new)| new.width() < (1.0 - NEGLIGIBLE_GAIN) * old.width())
            };
            // Odd and even levels have different strengths, so each gets its turn.
            barren = if before.iter().zip(self.bounds()).any(gained) { 0 } else { barren + 1 };
        }
    }

    /// The work done, and the result.
    fn explore(
        &self,
        sector: &Sector,
        allowance: u64,
        context: &Context,
    ) -> (u64, Result<Cleared, Setback>) {
        let begin = || {
            let scope = Scope::new(self.atlas, &sector.ranges, sector.level, allowance, context);
            (scope, Extents::new(self.atlas.problem.observed.len(), self.boxes_per_set))
        };
        let (scope, mut extents) = begin();
        let mut result = hybrid_core::deep(|| explore(&scope, &mut extents));
        let mut work = scope.work.get();
        let may_be_wrapping = |failure: &Failure| failure.symbols.is_none() && !failure.seems_real;
        if result.as_ref().is_err_and(may_be_wrapping)
            && self.atlas.slots.iter().any(|slot| slot.is_noisy)
        {
            let (scope, mut found) = begin();
            if hybrid_core::deep(|| recurrence::follow(&scope, &mut found)).is_some() {
                (result, extents) = (Ok(()), found);
            }
            work = work.max(scope.work.get());
        }
        let Err(failure) = result else {
            let (bounds, boxes) = (extents.bounds(), extents.boxes.unwrap_or_default().0);
            return (
                work,
                Ok(Cleared {
                    sector: sector.clone(),
                    bounds,
                    boxes,
                    work,
                    has_cells: scope.has_cells.get(),
                }),
            );
        };
        if self.is_thorough {
            let Sector { level, splits, .. } = sector;
            self.context.report(format!(
                "refining (accuracy {level}, {splits} splits): in doubt{}",
                failure.site
            ));
        }
        let symbols = failure.symbols.as_deref().unwrap_or(&scope.symbols);
        let culprit = failure.culprit(0..symbols.len()).map(|symbol| symbols[symbol]);
        (work, Err((failure, culprit)))
    }
}
