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
use crate::{Attempt, Engine, Finding, Proof, Task};

const HIGHEST_LEVEL: u32 = 8;
/// Below this many variables, Taylor models do as well and get most of the time.
const FEW_VARIABLES: usize = 8;
/// In multiplications.
const WORK_FOR_FEW: u64 = 60_000_000;
/// So many multiplications are charged as one unit of work.
const PER_UNIT: u64 = 8;
/// A side of the start is split only if it has this share of the start's effect on the goal.
const LEAST_INFLUENCE: f64 = 0.2;

pub struct Linear {
    survey: Survey,
    /// In multiplications.
    most_work: u64,
}

impl Linear {
    /// Also where the variables are so few that Taylor models do as well.
    pub fn of_any_size(query: &Query, context: &Context) -> Option<Self> {
        Some(Self { survey: Survey::of(query, context)?, most_work: 50 * WORK_FOR_FEW })
    }
}

impl Engine for Linear {
    fn accept(query: &Query, context: &Context) -> Option<Self> {
        let survey = Survey::of(query, context)?;
        let (size, is_trivial) =
            (survey.relevant.len(), !survey.has_goal && query.observed.is_empty());
        let most_work = if size < FEW_VARIABLES { WORK_FOR_FEW } else { u64::MAX };
        (size > 3 || survey.has_inputs || is_trivial).then_some(Self { survey, most_work })
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        if !self.survey.has_goal && task.query.observed.is_empty() {
            let method = "no location has a state of the goal, and the flows are affine";
            return Attempt::Found(Finding::Unreachable(Proof::new(method, BTreeMap::new())));
        }
        let allowance = task.allowance().filter(|_| self.most_work != u64::MAX);
        let work = self.most_work.min(allowance.unwrap_or(u64::MAX));
        decide(task.query, self.survey.clone(), work, context).into()
    }
}

fn decide(problem: &Query, survey: Survey, work: u64, context: &Context) -> Option<Finding> {
    let space = Space::new(problem, survey, work, context);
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
    Some(Finding::Unreachable(Proof::new("support functions of affine flows", bounds)))
}

fn most_influential(influences: &[f64]) -> Option<usize> {
    let (side, most) = influences.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
    (*most > LEAST_INFLUENCE * influences.iter().sum::<f64>()).then_some(side)
}
