//! Asks the engines about a [`Slice`], and carries what they find over to the whole.
//!
//! A proof carries over if no dropped factor has an undefined value or escapes to infinity. A run
//! does if each dropped factor has a run that lasts as long. A factor of which that is not shown
//! joins the slice.

use std::sync::OnceLock;

use hybrid_core::outline::Outline;
use hybrid_core::{Context, Factor, Parameter, Query, Slice};
use hybrid_logic::{Rational, Term, Var};
use hybrid_witness::{CertifiedRun, falsifier, replay};

use crate::analysis::escape::escaping;
use crate::{Attempt, Finding, Scheduler, Task, Wanted, decide};

/// A dropped factor with more controls is left to the engines, which see only the reachable ones.
const MOST_CONTROLS: usize = 64;

pub(crate) struct Sliced {
    pub slice: Slice,
    kept: Scheduler,
    /// The dropped factors that are not plainly safe, by their indices.
    doubtful: OnceLock<Vec<(usize, Scheduler)>>,
    /// With the first factor that was in the way.
    wider: OnceLock<Option<Box<Self>>>,
}

impl Sliced {
    pub fn of(query: &Query, also: &[usize], is_brief: bool) -> Option<Box<Self>> {
        let slice = Slice::of(query, also)?;
        let kept = Scheduler::with(&slice.factors[0].1, is_brief);
        Some(Box::new(Self { slice, kept, doubtful: OnceLock::new(), wider: OnceLock::new() }))
    }

    /// `None` if only the whole can tell.
    pub fn run(&self, task: &Task, context: &Context) -> Option<Attempt> {
        let (factors, is_brief) = (&self.slice.factors, self.kept.is_brief);
        let has = |query: &Query, var| query.system.variables().iter().any(|it| it.var == var);
        let is_everywhere = |side: &Parameter| factors.iter().all(|it| has(&it.1, side.var));
        task.parameters.iter().all(is_everywhere).then_some(())?;
        let ask = |it: &Scheduler, task: &Task| {
            it.run_whole(&Task { query: &it.query.narrowed(task.parameters), ..*task }, context)
        };
        let obstacle = match ask(&self.kept, task) {
            Attempt::Found(Finding::Reached { method, run }) => {
                match extend(&self.slice, 0, &run, context) {
                    Ok(run) => return Some(Attempt::Found(Finding::Reached { method, run })),
                    Err(obstacle) => obstacle?,
                }
            }
            proof @ Attempt::Found(Finding::Unreachable(_)) => {
                let doubtful = self.doubtful.get_or_init(|| {
                    let dropped = (1..factors.len()).filter(|it| !is_plainly_safe(&factors[*it]));
                    dropped.map(|it| (it, Scheduler::with(&factors[it].1, is_brief))).collect()
                });
                let safety = Task { wanted: Wanted::Proof, stalls: None, ..*task };
                match doubtful.iter().find(|it| !ask(&it.1, &safety).only_proof().is_decided()) {
                    Some((obstacle, _)) => *obstacle,
                    None => return Some(proof),
                }
            }
            undecided => return Some(undecided),
        };
        let slots = [&factors[0].0.slots[..], &factors[obstacle].0.slots].concat();
        let wider = self.wider.get_or_init(|| Self::of(&self.slice.whole, &slots, is_brief));
        wider
            .as_ref()
            .filter(|_| !context.should_stop())?
            .run(&Task { stalls: None, ..*task }, context)
    }
}

/// Whether nothing in it is undefined or escapes, in any state at all.
fn is_plainly_safe((factor, query): &(Factor, Query)) -> bool {
    factor.is_benign
        || Outline::up_to(query.system.clone(), MOST_CONTROLS).is_ok_and(|outline| {
            outline.places.iter().all(|(stay, steps)| {
                let is_tame = stay.flow.iter().all(|flow| {
                    !flow.constraint.mentions_any(|var| flow.moves(var))
                        && escaping(&flow.rates, &Default::default()).is_none()
                });
                is_tame
                    && stay.hazards().is_empty()
                    && steps.iter().all(|it| it.hazards().is_empty())
            })
        })
}

/// A run of the whole in which the factor of this index takes `run`. The error has the index of a
/// factor that was not shown to last as long, if that is the cause.
pub fn extend(
    slice: &Slice,
    index: usize,
    run: &CertifiedRun,
    context: &Context,
) -> Result<CertifiedRun, Option<usize>> {
    let [earliest, latest] = run.duration().ok_or(None)?;
    // A short number keeps the search for the other runs cheap.
    let margin = (latest - earliest).max(latest / Rational::from(1_000_000_000));
    let end =
        Rational::simplest_in(latest.clone()..=latest + margin).filter(|_| earliest != latest);
    let (end, clock) = (end.unwrap_or_else(|| latest.clone()), Var::real("#elapsed"));
    let constants = run.constants(&*slice.factors[index].1.system);
    let lasting = |(other, (_, query)): (usize, &(Factor, Query))| {
        if other == index {
            return Ok(run.clone());
        }
        let has = |side: &&Parameter| query.system.variables().iter().any(|it| it.var == side.var);
        let query = Query {
            goal: Term::from(clock).at_least(&end.clone().into()),
            horizon: Some(&end * Rational::new(9, 8)),
            observed: Vec::new(),
            ..query
                .narrowed(&Vec::from_iter(constants.iter().filter(has).cloned()))
                .with_clock(clock)
        };
        let found = falsifier::glance(&query, context).or_else(|| decide(&query, context).run());
        found.ok_or(Some(other))
    };
    let runs = slice.factors.iter().enumerate().map(lasting).collect::<Result<Vec<_>, _>>()?;
    replay::interleave(slice, &runs, index).ok_or(None)
}
