//! Finds the delays and values of a run that takes given steps, where rates are constant.

use hybrid_core::{Context, Query};
use hybrid_logic::{Answer, Expr, Formula, Var, eliminate, satisfy};

use super::unrolled::Unrolled;
use super::{CertifiedRun, Replayer};
use crate::plan::Path;
use crate::run::{Move, Visit};
use crate::tuning::STRAIGHT_PIECES;

/// A certified run that follows the path and ends in the goal. Its flows are straight.
pub fn along(query: &Query, path: &Path, context: &Context) -> Option<CertifiedRun> {
    let budget = context.budget();
    for pieces in STRAIGHT_PIECES {
        let unrolled = Unrolled::new(query, path, pieces)?;
        if let Answer::Sat(solution) = satisfy(&unrolled.formula(), &budget) {
            let end = Replayer::through(&*query.system, &unrolled.waypoints(solution)?, &budget);
            if let Ok(run) = end.and_then(|end| end.finish(query)) {
                return Some(run);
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
    query: &Query,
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
    let (stay, steps) = (query.system.stay(&last.control).ok()?, Vec::from_iter(steps));
    let starts = query.system.starts().ok()?.into_iter().enumerate();
    let regions = starts.filter(|(_, start)| start.control == first.control).map(|(start, _)| {
        let unrolled = Unrolled::new(query, &Path { start, steps: steps.clone() }, pieces)?;
        let ends = observed.iter().map(|&(name, var)| {
            Expr::from(name).equals(&stay.value_of(var).substitute(&unrolled.now))
        });
        let formula = unrolled.formula() & Formula::all(ends);
        let is_exact = unrolled.is_exact && !formula.is_partial();
        is_exact.then(|| eliminate(&unrolled.unknowns, &formula, &context.budget()))?
    });
    Some(Formula::any(regions.collect::<Option<Vec<_>>>()?))
}
