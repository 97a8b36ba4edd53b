//! Decides dominance on one variable, or where the wide side has constant rates.
//!
//! It asks whether the narrow side ever leaves what the wide side is known to reach. A point where it
//! does is then either reached by the wide side too, which adds to what is known, or it refutes.

use hybrid_logic::{Rational, Term};
use hybrid_reach::Finding;
use hybrid_witness::falsifier;

use super::comparison::{Answer, Comparison, TooWide};
use super::inner::Inner;
use super::parallelotope::Parallelotope;
use super::side::Point;
use super::tuning::{MOST_POINTS, MOST_SETBACKS};
use crate::boxes;
use crate::verdict::Decision;

impl Comparison<'_> {
    pub fn by_formula(&self, mut inner: Inner) -> Answer {
        let (mut effort, mut last) = (1, None);
        if !inner.is_straight {
            inner.add_extremes(effort);
        }
        for _ in 0..MOST_POINTS {
            let outside = !inner.formula();
            let problem = self.narrow.asking(&outside);
            let deep = (!inner.is_straight)
                .then(|| self.narrow.deepest(&outside, effort, self.context))
                .flatten();
            let found = deep.map_or_else(
                || self.reach(&problem, self.context),
                |run| Finding::Reached { method: String::new(), run },
            );
            let (method, mut run) = match found {
                Finding::Reached { method, run } => (method, run),
                Finding::Unknown { reason } => return Ok(Decision::unknown(reason)),
                Finding::Unreachable(proof) => {
                    let inner = if inner.is_straight {
                        "the exact reach set"
                    } else {
                        "what certified runs cover"
                    };
                    return Ok(Decision::proved(
                        &proof.retold(|method| format!("{method}, within {inner}")),
                    ));
                }
            };
            if inner.is_complete {
                if let Some(effort) = self.effort.filter(|_| {
                    self.narrow.has_open_parameters() || self.wide.has_open_parameters()
                }) {
                    let sides = boxes::sides_in(&*problem.system, &self.check.ranges);
                    let found =
                        falsifier::glance_over(&problem, &sides, 1 + effort as usize, self.context);
                    let Some(found) = found else { return Err(TooWide) };
                    run = found;
                }
                return Ok(self.refutation(
                    &self.narrow,
                    &run,
                    format!("{method}, outside the exact reach set"),
                ));
            }
            let Some(point) = self.narrow.point(&run) else { break };
            let distance = if inner.is_straight {
                self.cover_exactly(&point, &mut inner)
            } else {
                self.cover(&point, &mut inner, effort)
            };
            if !inner.contains(&point) {
                if let Some(outcome) =
                    distance.and_then(|distance| self.separate(&point, distance / 3.0))
                {
                    return Ok(outcome);
                }
                if self.wide.has_open_parameters() {
                    return Err(TooWide);
                }
                effort += 1;
            }
            last = Some(point);
            if effort > self.effort.map_or(MOST_SETBACKS, |_| 1) || self.context.should_stop() {
                break;
            }
        }
        last.map_or_else(
            || Ok(Decision::unknown("an observed value is undefined")),
            |point| self.undecided(&point),
        )
    }

    /// Adds the path that leads to the point. If there is none, gives a distance that may be free.
    fn cover_exactly(&self, point: &Point, inner: &mut Inner) -> Option<f64> {
        let there = self.wide.around(&point.values, &self.tolerance) & self.pinned(point);
        match hybrid_reach::explore(&self.wide.asking(&there), self.context)? {
            Finding::Reached { run, .. } => {
                inner.add_path(&run);
                None
            }
            Finding::Unreachable(_) if point.is_exact => Some(0.0),
            Finding::Unreachable(_) => {
                Some(1e-6 * point.values.iter().map(|it| it.to_f64().abs()).fold(1e-3, f64::max))
            }
            Finding::Unknown { .. } => None,
        }
    }

    /// Adds runs that pass the point. If none comes near enough, gives by how much the nearest misses.
    fn cover(&self, point: &Point, inner: &mut Inner, effort: usize) -> Option<f64> {
        let nearest = self.wide.best_trial(
            &self.wide.around(&point.values, &Rational::ZERO),
            effort,
            self.context,
        )?;
        let plan = nearest.proposal()?;
        inner.add_run(&plan);
        let gap = -nearest.margin() - self.tolerance.to_f64();
        if gap <= 1e-3 * point.values[0].to_f64().abs().max(1e-3) {
            inner.add_run(&nearest.plan);
            Parallelotope::around(&self.wide, &plan, self.context)
                .iter()
                .flatten()
                .for_each(|parallelotope| inner.add_parallelotope(parallelotope));
        }
        if !inner.contains(point) && effort > 1 {
            inner.add_extremes(effort);
        }
        if !self.wide.has_open_parameters() || self.effort.is_some() {
            return (gap > 0.0).then_some(gap);
        }
        let check = self.at(point);
        let wide = Comparison::new(&check, None, self.context).ok()?.wide;
        let goal = Term::from(wide.observed[0].0).equals(&point.values[0].clone().into());
        Some(-wide.best_trial(&goal, effort, self.context)?.margin() - self.tolerance.to_f64())
            .filter(|gap| *gap > 0.0)
    }
}
