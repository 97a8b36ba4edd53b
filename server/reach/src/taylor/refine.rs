//! Searches sub-boxes until all are safe. Where one fails, it is bisected or its accuracy is raised.

use hybrid_core::Context;
use hybrid_logic::Interval;

use super::fixpoint::Fixpoint;
use super::post::search_by_layers;
use super::tuning::{MAX_LEVEL, MAX_SUB_BOXES, NEGLIGIBLE_GAIN, TIGHTENING_WORK};
use super::{Cause, Failure, LocationCache, Result, SubBox, Trial};
use crate::search::TransitionSystem;

/// A sub-box from which nothing forbidden is reachable.
pub struct Safe {
    sub_box: SubBox,
    /// For each observed variable.
    bounds: Vec<Option<Interval>>,
    pub boxes: Vec<Vec<Interval>>,
    work: u64,
    has_covers: bool,
}

pub struct Refinement<'a> {
    cache: &'a LocationCache,
    context: &'a Context<'a>,
    pub reports_progress: bool,
    pending: Vec<SubBox>,
    pub safe: Vec<Safe>,
    /// The most telling so far.
    pub failure: Failure,
    /// Whether some sub-box has failed for good.
    pub has_failed: bool,
    /// The narrowest sub-box that has failed.
    pub suspect: Option<SubBox>,
}

impl<'a> Refinement<'a> {
    pub fn new(cache: &'a LocationCache, whole: Option<SubBox>, context: &'a Context<'a>) -> Self {
        let (pending, failure) = (Vec::from_iter(whole), Cause::Endless.into());
        let (reports_progress, has_failed, safe, suspect) = Default::default();
        Self { cache, context, reports_progress, pending, safe, failure, has_failed, suspect }
    }

    pub fn is_proved(&self) -> bool {
        !self.has_failed && self.pending.is_empty()
    }

    /// Goes on for about this much work, or until it is proved or has failed.
    pub fn advance(&mut self, allowance: u64) {
        let mut left = allowance;
        while left > 0 && !self.has_failed && !self.pending.is_empty() {
            let sub_boxes = std::mem::take(&mut self.pending);
            let results = self.context.map(&sub_boxes, |it, lane| self.search(it, allowance, lane));
            for (sub_box, (work, result)) in sub_boxes.into_iter().zip(results) {
                left = left.saturating_sub(work);
                match result {
                    Ok(safe) => self.safe.push(safe),
                    Err(failure) => self.retry(sub_box, failure, work > allowance),
                }
            }
        }
    }

    fn retry(&mut self, sub_box: SubBox, failure: Failure, was_cut_short: bool) {
        if sub_box.splits > self.suspect.as_ref().map_or(0, |known| known.splits) {
            self.suspect = Some(sub_box.clone());
        }
        let next =
            if was_cut_short { vec![sub_box] } else { sub_box.refined(&failure, self.cache) };
        if !self.has_failed && (!failure.ran_out() || self.failure.ran_out()) {
            self.failure = failure;
        }
        self.has_failed |= next.is_empty() || self.pending.len() > MAX_SUB_BOXES;
        self.pending.extend(next);
    }

    /// For each observed variable, over the sub-boxes that are safe.
    pub fn bounds(&self) -> Vec<Option<Interval>> {
        let hull =
            |at: usize| self.safe.iter().filter_map(|it| it.bounds[at]).reduce(Interval::hull);
        (0..self.cache.query.observed.len()).map(hull).collect()
    }

    /// Searches again, more accurately, the sub-boxes that set a bound, while that is cheap and pays.
    pub fn tighten(&mut self) {
        let mut left = TIGHTENING_WORK.max(self.safe.iter().map(|safe| safe.work).sum());
        // With parallelotopes, odd and even levels have different strengths, so each gets its turn.
        let turns = 1 + u32::from(self.safe.iter().any(|safe| safe.has_covers));
        let (mut in_vain, mut bounds) = (0, self.bounds());
        self.reports_progress = false;
        while in_vain < turns {
            let mut all = std::mem::take(&mut self.safe);
            for safe in all.iter_mut().filter(|safe| safe.sub_box.level < MAX_LEVEL) {
                let mut sides = safe.bounds.iter().zip(&bounds).filter_map(|(a, b)| a.zip(*b));
                if 4 * safe.work <= left && sides.any(|(a, b)| a.lo() == b.lo() || a.hi() == b.hi())
                {
                    safe.sub_box.level += 1;
                    let (work, result) = self.search(&safe.sub_box, left, self.context);
                    (left, safe.work) = (left.saturating_sub(work), work);
                    for (own, finer) in
                        safe.bounds.iter_mut().zip(result.iter().flat_map(|it| &it.bounds))
                    {
                        *own = own.zip(*finer).and_then(|(own, finer)| own.intersect(finer));
                    }
                }
            }
            self.safe = all;
            let before = std::mem::replace(&mut bounds, self.bounds());
            let mut sides = before.iter().zip(&bounds).filter_map(|(old, new)| old.zip(*new));
            let gained =
                sides.any(|(old, new)| new.width() < (1.0 - NEGLIGIBLE_GAIN) * old.width());
            in_vain = if gained { 0 } else { in_vain + 1 };
        }
    }

    /// The work done, and the result.
    fn search(&self, sub_box: &SubBox, allowance: u64, context: &Context) -> (u64, Result<Safe>) {
        let mut trial = Trial::new(self.cache, sub_box, allowance, context);
        let mut result = hybrid_core::deep(|| Fixpoint::new(&trial).explore());
        let (mut work, has_covers) = (trial.work.get(), trial.has_covers.get());
        // A parallelotope may have wrapped the noise.
        if result.as_ref().is_err_and(|failure| failure.symbols.is_none() && !failure.seems_real)
            && self.cache.slots.iter().any(|slot| slot.is_noisy)
        {
            trial = Trial::new(self.cache, sub_box, allowance, context);
            result = hybrid_core::deep(|| search_by_layers(&trial)).map_or(result, Ok);
            work = work.max(trial.work.get());
        }
        if let (Err(Failure { site, .. }), true) = (&result, self.reports_progress) {
            let SubBox { level, splits, .. } = sub_box;
            context.report(format!("refining (accuracy {level}, {splits} splits): in doubt{site}"));
        }
        let mut extrema = trial.extrema.into_inner();
        let safe = result.map(|()| (sub_box.clone(), extrema.bounds(), extrema.boxes));
        (
            work,
            safe.map(|(sub_box, bounds, boxes)| Safe { sub_box, bounds, boxes, work, has_covers }),
        )
    }
}
