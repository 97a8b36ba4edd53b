//! Systems whose rates, conditions and assignments are affine, with up to hundreds of variables.
//!
//! Sets of states are zonotopes. While time passes, only the few linear forms that the conditions
//! mention are followed (`sweep`), each backward through the flow, which is exact but for the step
//! and does not wrap, whatever the inputs do. The whole set is computed only where an edge may be
//! taken (`explore`). The same backward pass tells the worst start and inputs, from which `witness`
//! builds a run and certifies it. Where neither succeeds, the steps shrink or the start is split.

mod bounds;
mod cut;
mod explore;
mod location;
mod meter;
mod recurrence;
mod space;
mod start;
mod survey;
mod suspect;
mod sweep;
mod watch;
mod witness;

use std::collections::BTreeMap;

use hybrid_core::{Context, Query};
use hybrid_logic::{Interval, Var};

use self::explore::{Doubt, Explorer};
use self::space::Space;
use self::start::Start;
use self::survey::Survey;
use crate::Finding;

const HIGHEST_LEVEL: u32 = 8;
/// Below this many variables, Taylor models do as well and get most of the time.
const FEW_VARIABLES: usize = 8;
/// In multiplications.
const WORK_FOR_FEW: u64 = 60_000_000;
const SHARE_OF_TIME: f64 = 0.7;
/// A side of the start is split only if it has this share of the start's effect on the goal.
const LEAST_INFLUENCE: f64 = 0.2;

/// `None` if the system is not affine, or is better left to the general engine.
pub fn prove(problem: &Query, context: &Context) -> Option<Finding> {
    let survey = Survey::of(problem, context)?;
    if !survey.has_goal && problem.observed.is_empty() {
        let method = "no location has a state of the goal, and the flows are affine".into();
        return Some(Finding::Unreachable { method, bounds: BTreeMap::new() });
    }
    let size = survey.relevant.len();
    if size <= 3 && !survey.has_inputs {
        return None;
    }
    decide(problem, survey, if size < FEW_VARIABLES { WORK_FOR_FEW } else { u64::MAX }, context)
}

/// As [`prove`], however few the variables are.
pub fn prove_any_size(problem: &Query, context: &Context) -> Option<Finding> {
    decide(problem, Survey::of(problem, context)?, 50 * WORK_FOR_FEW, context)
}

fn decide(problem: &Query, survey: Survey, work: u64, context: &Context) -> Option<Finding> {
    let context = context.share(SHARE_OF_TIME);
    let space = Space::new(problem, survey, work, &context);
    let mut pending: Vec<(Start, u32)> =
        Start::all(&space)?.into_iter().rev().map(|start| (start, 0)).collect();
    let mut bounds: BTreeMap<Var, Interval> = BTreeMap::new();
    while let Some((start, effort)) = pending.pop() {
        let level = effort - start.splits;
        if level > HIGHEST_LEVEL || space.is_spent() {
            return None;
        }
        let mut widest = None;
        match Explorer::new(&space, level).run(&start) {
            Ok(found) => {
                for (var, range) in found {
                    bounds
                        .entry(var)
                        .and_modify(|known| *known = known.hull(range))
                        .or_insert(range);
                }
                continue;
            }
            Err(Doubt::Unfit) => return None,
            Err(Doubt::TooCoarse) => {}
            Err(Doubt::Suspect(legs)) => match witness::find(&space, &start, &legs, level) {
                Ok(run) => {
                    return Some(Finding::Reached {
                        method: "the worst start and inputs, replayed".into(),
                        run,
                    });
                }
                Err(influences) if legs.len() > 1 || !start.is_box() => {
                    widest = most_influential(&influences)
                }
                Err(_) => {}
            },
        }
        match widest.filter(|_| start.splits < 3 * level) {
            Some(side) => pending.extend(start.halves(side).map(|half| (half, effort + 1))),
            None => pending.push((start, effort + 1)),
        }
    }
    Some(Finding::Unreachable { method: "support functions of affine flows".into(), bounds })
}

fn most_influential(influences: &[f64]) -> Option<usize> {
    let (side, most) = influences.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
    (*most > LEAST_INFLUENCE * influences.iter().sum::<f64>()).then_some(side)
}
