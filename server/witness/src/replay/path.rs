//! Finds the delays and values of a run that takes given steps, where rates are constant.

use hybrid_core::{Context, Query};
use hybrid_logic::{Answer, Expr, Formula, Rational, Var, eliminate, satisfy};

use super::straight::holds_at;
use super::unrolled::Unrolled;
use super::{Leg, exact};
use crate::CertifiedRun;
use crate::plan::Path;
use crate::run::{Move, Visit};

/// A flow may need this many straight pieces to get round the corners of its conditions.
const PIECES: [usize; 4] = [1, 2, 3, 6];

/// A certified run that follows the path and ends in the goal.
pub fn along(problem: &Query, path: &Path, context: &Context) -> Option<CertifiedRun> {
    let budget = context.budget();
    for pieces in PIECES {
        let unrolled = Unrolled::new(problem, path, pieces)?;
        if let Answer::Sat(solution) = satisfy(&unrolled.formula(), &budget) {
            let waypoints = unrolled.waypoints(solution)?;
            let end = waypoints.last()?;
            let goal = problem.goal_in(&*problem.system.stay(&end.control).ok()?);
            let run = exact(&*problem.system, &waypoints, &budget).ok();
            let delays = waypoints.iter().filter_map(|point| match &point.by {
                Leg::Delay(delay) => Some(delay.clone()),
                _ => None,
            });
            let duration: Rational = delays.sum();
            let in_time = problem.horizon.as_ref().is_none_or(|horizon| duration <= *horizon);
            if run.is_some() && in_time && holds_at(&goal, &end.values, &budget) {
                return run;
            }
        } else if !unrolled.has_corners {
            break;
        }
    }
    None
}

/// Values that runs with the steps of `run` certainly end with, in the goal: a formula over the
/// first of each pair, which stands for the last value of the second.
pub fn endings(
    problem: &Query,
    run: &[Visit],
    observed: &[(Var, Var)],
    context: &Context,
) -> Option<Formula> {
    let (first, last) = (run.first()?, run.last()?);
    let steps = run.iter().filter_map(|visit| match visit.by {
        Move::Step(step) => Some(step),
        _ => None,
    });
    let flows = run.chunk_by(|_, next| matches!(next.by, Move::Flow(_)));
    let pieces = flows.map(|flows| flows.len() - 1).max()?.max(1);
    let (stay, steps) = (problem.system.stay(&last.control).ok()?, Vec::from_iter(steps));
    let starts = problem.system.starts().ok()?.into_iter().enumerate();
    let regions = starts.filter(|(_, start)| start.control == first.control).map(|(start, _)| {
        let unrolled = Unrolled::new(problem, &Path { start, steps: steps.clone() }, pieces)?;
        let ends = observed.iter().map(|&(name, var)| {
            Expr::from(name).equals(&stay.value_of(var).substitute(&unrolled.now))
        });
        let formula = unrolled.formula() & Formula::all(ends);
        let is_exact = unrolled.is_exact && !formula.is_partial();
        is_exact.then(|| eliminate(&unrolled.unknowns, &formula, &context.budget()))?
    });
    Some(Formula::any(regions.collect::<Option<Vec<_>>>()?))
}
