//! Reachability with Taylor models, for any dynamics.
//!
//! The method is that of Flow* (Chen, Ábrahám and Sankaranarayanan, 2013). A *symbolic state* is a set
//! of states in one `location`: Taylor models over *symbols*, which stand for the parameters and the
//! initial values. Its *dimensions* are the variables that the location tracks. `post` encloses its
//! flow in a *flowpipe*, and intersects each *segment* of that with what is forbidden and with the
//! guards. `fixpoint` repeats that until *parallelotopes* cover all successors. Where that fails,
//! `refine` tries again on smaller *sub-boxes* of the initial states, or at a higher accuracy.
//!
//! Each operation on a `set` encloses the true result, so a fixpoint that meets nothing forbidden is a
//! proof. Estimates only choose which sets to try.

mod extrema;
mod failure;
mod fixpoint;
mod location;
mod post;
mod refine;
mod set;
mod sub_box;
mod transform;
mod trial;
mod tuning;

use std::sync::OnceLock;

use hybrid_core::{Context, Query, Unsupported};
use hybrid_logic::Interval;
use hybrid_witness::falsifier;

use self::failure::{Cause, Failure, Result};
use self::location::{Atom, Atoms, Literal, Location, LocationCache, time};
use self::refine::Refinement;
use self::set::{Evaluation, Facts, History, Parallelotope, Segment, State};
use self::sub_box::SubBox;
pub(crate) use self::transform::{simplified, with_phase};
use self::trial::Trial;
use self::tuning::{FIRST_ROUND, LAST_SEARCH, MAX_LEVEL, MAX_ROUNDS, WORK_PER_STEP};
use crate::{Attempt, Engine, Finding, Proof, Task, Wanted, invariants};

/// It is compiled only once a proof is wanted.
pub struct Taylor {
    query: Query,
    cache: OnceLock<Result<LocationCache, Unsupported>>,
}

impl Engine for Taylor {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Some(Self { query: query.clone(), cache: OnceLock::new() })
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        if task.wanted == Wanted::Run {
            return Attempt::Declined;
        }
        let cache = match self.cache.get_or_init(|| LocationCache::new(&simplified(&self.query))) {
            Ok(cache) => cache,
            Err(Unsupported(reason)) => return Attempt::Failed(reason.clone()),
        };
        let mut refinement = Refinement::new(cache, SubBox::whole(cache, task.parameters), context);
        if let Some(work) = task.allowance() {
            refinement.advance(work / WORK_PER_STEP);
            return attempt(cache, &refinement);
        }
        refinement.reports_progress = true;
        for round in 0..MAX_ROUNDS {
            refinement.advance(FIRST_ROUND << (3 * round));
            if refinement.is_proved() || context.should_stop() {
                break;
            }
            // Splitting closes in on a narrow violation long before a blind search would.
            let suspect = refinement.suspect.as_ref().map(|sub_box| sub_box.narrowing(task.query));
            let run = match suspect {
                Some(suspect) if refinement.has_failed && refinement.failure.seems_real => {
                    context.set_slowness(|slowness| 8 * slowness);
                    falsifier::search(&suspect, &context.limited(LAST_SEARCH))
                }
                suspect => suspect.and_then(|suspect| falsifier::glance(&suspect, context)),
            };
            if let Some(run) = run {
                return Attempt::Found(Finding::simulated(run));
            } else if refinement.has_failed {
                break;
            }
        }
        if refinement.is_proved() {
            refinement.tighten();
        }
        let mut attempt = attempt(cache, &refinement);
        // A parallelotope overshoots a bound that runs only approach. An invariant may have it exactly.
        if let Attempt::Found(Finding::Unreachable(proof)) = &mut attempt
            && task.query.horizon.is_none()
        {
            invariants::tighten(&cache.query, &mut proof.bounds, context);
        }
        attempt
    }
}

/// What the work so far has shown.
fn attempt(cache: &LocationCache, refinement: &Refinement) -> Attempt {
    let has_horizon = cache.query.horizon.is_some();
    if !refinement.is_proved() {
        let mut driving = cache.slots.iter().filter(|it| it.moves && !it.is_input && !it.is_inert);
        let starts_unbounded = driving
            .any(|slot| cache.initial.iter().any(|it| !it.ranges.get(slot.var).is_bounded()));
        return match refinement.failure.reason(has_horizon) {
            reason if refinement.failure.seems_real => Attempt::Suspect(reason),
            reason if refinement.has_failed || starts_unbounded => Attempt::Failed(reason),
            reason => Attempt::OutOfWork(reason),
        };
    }
    let bounds = cache.query.observed.iter().zip(refinement.bounds());
    let bounds =
        bounds.filter_map(|(&var, range)| Some((var, range.filter(|it| it.is_bounded())?)));
    let method = if has_horizon { "Taylor models" } else { "Taylor models, to a fixpoint" };
    Attempt::Found(Finding::Unreachable(Proof::new(method, bounds.collect())))
}

/// Boxes over the observed variables that cover all judged states. The goal is ignored.
pub fn outer(
    query: &Query,
    level: u32,
    context: &Context,
) -> Result<(Proof, Vec<Vec<Interval>>), String> {
    let query = simplified(&Query { goal: false.into(), ..query.clone() });
    let cache = LocationCache::new(&query).map_err(|unsupported| unsupported.0)?;
    let (level, boxes_per_set) = (level.min(MAX_LEVEL), 1 << (2 * level.min(5)));
    let whole = SubBox::whole(&cache, &[]).map(|whole| SubBox { level, boxes_per_set, ..whole });
    let mut refinement = Refinement::new(&cache, whole, context);
    refinement.advance(u64::MAX);
    if !refinement.is_proved() {
        return Err(refinement.failure.reason(query.horizon.is_some()));
    }
    let boxes = refinement.safe.into_iter().flat_map(|safe| safe.boxes).collect();
    Ok((Proof::new("Taylor models", [].into()), boxes))
}
