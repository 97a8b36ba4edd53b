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

use super::engines::Engines;
use crate::analysis::escape::may_escape;
use crate::{Attempt, Finding, Task, Wanted};

/// A dropped factor with more controls is left to the engines, which see only the reachable ones.
const MOST_CONTROLS: usize = 64;
/// For the runs of all dropped factors up to the horizon. With less, more boxes are covered on the whole.
const COMPANION_WORK: u64 = 2000 * hybrid_core::MILLISECOND;

pub(crate) struct Sliced {
    pub slice: Slice,
    kept: Engines,
    /// The dropped factors that are not plainly safe, by their indices.
    doubtful: OnceLock<Vec<(usize, Engines)>>,
    /// With the first factor that was in the way.
    wider: OnceLock<Option<Box<Self>>>,
    /// A run of each dropped factor up to the horizon, if those are the same for all constants.
    to_horizon: OnceLock<Option<Vec<CertifiedRun>>>,
}

impl Sliced {
    pub fn of(query: &Query, also: &[usize], is_brief: bool) -> Option<Box<Self>> {
        let slice = Slice::of(query, also)?;
        let kept = Engines::new(&slice.factors[0].1, is_brief);
        let (doubtful, wider, to_horizon) = Default::default();
        Some(Box::new(Self { slice, kept, doubtful, wider, to_horizon }))
    }

    fn has_everywhere(&self, sides: &[Parameter]) -> bool {
        sides.iter().all(|side| self.slice.factors.iter().all(|it| has(&it.1, side)))
    }

    /// Runs of the dropped factors that go with any run of the slice from a box.
    pub fn companions(&self, sides: &[Parameter], context: &Context) -> Option<&[CertifiedRun]> {
        let horizon = self.slice.whole.horizon.as_ref().filter(|_| self.has_everywhere(sides))?;
        if self.to_horizon.get().is_none() {
            let limited = context.limited(COMPANION_WORK);
            let runs = self.slice.factors[1..].iter().map(|(factor, query)| {
                factor.constants.is_empty().then(|| lasting(query, horizon, &limited))?
            });
            let runs = runs.collect::<Option<Vec<_>>>();
            _ = (runs.is_some() || !context.should_stop()).then(|| self.to_horizon.set(runs));
        }
        self.to_horizon.get()?.as_deref()
    }

    /// `None` if only the whole can tell.
    pub fn run(&self, task: &Task, context: &Context) -> Option<Attempt> {
        let (factors, is_brief) = (&self.slice.factors, self.kept.is_brief);
        self.has_everywhere(task.parameters).then_some(())?;
        let ask = |it: &Engines, task: &Task| {
            it.run(&Task { query: &it.query.narrowed(task.parameters), ..*task }, context)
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
                    dropped.map(|it| (it, Engines::new(&factors[it].1, is_brief))).collect()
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
                !stay.flow.iter().any(|flow| may_escape(flow, &Default::default()))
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
    let end = end.unwrap_or_else(|| latest.clone());
    let constants = run.constants(&*slice.factors[index].1.system);
    let runs = slice.factors.iter().enumerate().map(|(other, (_, query))| match other == index {
        true => Ok(run.clone()),
        false => {
            let pinned = Vec::from_iter(constants.iter().filter(|it| has(query, it)).cloned());
            lasting(&query.narrowed(&pinned), &end, context).ok_or(Some(other))
        }
    });
    replay::interleave(slice, &runs.collect::<Result<Vec<_>, _>>()?, index).ok_or(None)
}

fn has(query: &Query, side: &Parameter) -> bool {
    query.system.variables().iter().any(|it| it.var == side.var)
}

/// A run that lasts at least until `end`.
fn lasting(query: &Query, end: &Rational, context: &Context) -> Option<CertifiedRun> {
    let clock = Var::real("#elapsed");
    let query = Query {
        goal: Term::from(clock).at_least(&end.clone().into()),
        horizon: Some(end * Rational::new(9, 8)),
        observed: Vec::new(),
        ..query.with_clock(clock)
    };
    falsifier::glance(&query, context)
        .or_else(|| Engines::new(&query, false).run(&Task::new(&query), context).finding().run())
}
