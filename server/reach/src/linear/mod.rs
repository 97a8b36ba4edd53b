//! Systems whose rates, conditions and assignments are affine, with up to hundreds of variables.
//!
//! Sets of states are zonotopes. While time passes, only the support functions in the few
//! directions that conditions mention are computed (`continuous`). That is exact but for the step,
//! and does not wrap, whatever the inputs do. The whole set is computed only where an edge may be
//! taken (`explore`). The same directions tell the worst start and inputs, from which `witness`
//! builds a run. Where neither succeeds, the steps shrink or the start is split.

mod bounds;
mod class;
mod continuous;
mod direction;
mod discrete;
mod explore;
mod initial;
mod intersection;
mod location;
mod model;
mod tuning;
mod widening;
mod witness;

use std::collections::BTreeMap;

use hybrid_core::{Context, Query};

use self::class::Class;
use self::explore::{Explorer, Failure};
use self::initial::InitialBox;
use self::model::LinearModel;
use self::tuning::{FEW_VARIABLES, HIGHEST_LEVEL, LEAST_INFLUENCE, WORK_FOR_FEW};
use crate::search::TransitionSystem;
use crate::{Attempt, Engine, Finding, Proof, Task};

pub struct Linear {
    class: Class,
    /// In multiplications.
    most_work: u64,
}

impl Linear {
    /// Also where the variables are so few that Taylor models do as well.
    pub fn of_any_size(query: &Query, context: &Context) -> Option<Self> {
        Some(Self { class: Class::of(query, context)?, most_work: 50 * WORK_FOR_FEW })
    }
}

impl Engine for Linear {
    fn accept(query: &Query, context: &Context) -> Option<Self> {
        let class = Class::of(query, context)?;
        let (size, is_trivial) =
            (class.relevant.len(), !class.has_goal && query.observed.is_empty());
        let most_work = if size < FEW_VARIABLES { WORK_FOR_FEW } else { u64::MAX };
        (size > 3 || class.has_inputs || is_trivial).then_some(Self { class, most_work })
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        if !self.class.has_goal && task.query.observed.is_empty() {
            let method = "no location has a state of the goal, and the flows are affine";
            return Attempt::Found(Finding::Unreachable(Proof::new(method, BTreeMap::new())));
        }
        let allowance = task.allowance().filter(|_| self.most_work != u64::MAX);
        let work = self.most_work.min(allowance.map_or(u64::MAX, |it| 4 * it));
        decide(&LinearModel::new(task.query, &self.class, work, context)).into()
    }
}

fn decide(model: &LinearModel) -> Option<Finding> {
    // Each box, with its level of accuracy and the number of times that it was halved.
    let mut pending =
        Vec::from_iter(InitialBox::all(model)?.into_iter().rev().map(|it| (it, 0, 0)));
    let mut bounds = BTreeMap::new();
    while let Some((start, level, splits)) = pending.pop() {
        (level <= HIGHEST_LEVEL && !model.is_spent()).then_some(())?;
        let mut explorer = Explorer::new(model, &start, level);
        explorer.bounds.clone_from(&bounds);
        let influences = match explorer.explore() {
            Ok(()) => {
                bounds = explorer.bounds;
                continue;
            }
            Err(Failure::Unsupported) => return None,
            Err(Failure::TooCoarse) => Vec::new(),
            Err(Failure::Suspect(path)) => match witness::find(model, &start, &path, level) {
                Ok(run) => {
                    let method = "the worst start and inputs, replayed".into();
                    return Some(Finding::Reached { method, run });
                }
                // With no step and no cut, a smaller box has no smaller error.
                Err(_) if path.len() == 1 && start.is_box => Vec::new(),
                Err(influences) => influences,
            },
        };
        let side = most_influential(&influences).filter(|_| splits < 3 * level);
        match side.and_then(|side| start.halves(side)) {
            Some(halves) => pending.extend(halves.map(|half| (half, level, splits + 1))),
            None => pending.push((start, level + 1, splits)),
        }
    }
    Some(Finding::Unreachable(Proof::new("support functions of affine flows", bounds)))
}

fn most_influential(influences: &[f64]) -> Option<usize> {
    let (side, most) = influences.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
    (*most > LEAST_INFLUENCE * influences.iter().sum::<f64>()).then_some(side)
}
