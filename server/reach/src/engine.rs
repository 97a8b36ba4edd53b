//! What an engine is.

use hybrid_core::{Context, MILLISECOND, Parameter, Query};

use crate::{Finding, Stalls};

/// The work that an effort of 0 allows. Each further unit doubles it.
const LEAST_WORK: u64 = 25 * MILLISECOND / 2;

/// A method for reachability, compiled for one query.
///
/// It is written as if it ran alone, and charges its work to the context. The scheduler pauses it
/// there while others have their turn, and stops it when one of them has decided.
pub trait Engine: Send + Sync {
    /// `None` if the query is not of its class. It is asked once for all boxes of a map.
    fn accept(query: &Query, context: &Context) -> Option<Self>
    where
        Self: Sized;

    fn run(&self, task: &Task, context: &Context) -> Attempt;
}

#[derive(Clone, Copy)]
pub struct Task<'a> {
    /// The accepted query, narrowed to `parameters`.
    pub query: &'a Query,
    pub parameters: &'a [Parameter],
    pub wanted: Wanted,
    /// `None` if the engine may go on until it is stopped.
    pub effort: Option<u32>,
    /// Where a proof may leave the sets in which time might stop.
    pub stalls: Option<&'a Stalls>,
}

/// An engine that can find only the other thing declines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Proof,
    Run,
    Either,
}

/// Each text says what failed, where, and what to try.
pub enum Attempt {
    /// An `Unknown` here stands in the way of any proof, as an undefined value does.
    Found(Finding),
    /// The engine has nothing to say.
    Declined,
    Failed(String),
    /// Some run seems to reach the goal, but none was certified.
    Suspect(String),
    /// More effort may do.
    OutOfWork(String),
}

impl<'a> Task<'a> {
    pub fn new(query: &'a Query) -> Self {
        Self { query, parameters: &[], wanted: Wanted::Either, effort: None, stalls: None }
    }

    /// An engine may round this up to the end of a step of its own.
    pub fn allowance(&self) -> Option<u64> {
        self.effort.map(allowance)
    }
}

pub fn allowance(effort: u32) -> u64 {
    LEAST_WORK << effort.min(32)
}

impl Attempt {
    pub fn is_decided(&self) -> bool {
        matches!(self, Self::Found(finding) if finding.is_decided())
    }

    pub fn found(self) -> Option<Finding> {
        if let Self::Found(finding) = self { Some(finding) } else { None }
    }

    pub fn finding(self) -> Finding {
        let reason = match self {
            Self::Found(finding) => return finding,
            Self::Failed(reason) | Self::Suspect(reason) | Self::OutOfWork(reason) => reason,
            Self::Declined => "the reachable states were not all explored in time; try a horizon (`within`) or a longer time limit".into(),
        };
        Finding::Unknown { reason }
    }

    /// What carries over from a system with more runs.
    pub fn only_proof(self) -> Self {
        self.found().and_then(Finding::proof).map(Finding::Unreachable).into()
    }

    /// The first that is not declined.
    pub(crate) fn first_of(attempts: Vec<Self>) -> Self {
        attempts.into_iter().find(|it| !matches!(it, Self::Declined)).unwrap_or(Self::Declined)
    }
}

impl From<Option<Finding>> for Attempt {
    fn from(finding: Option<Finding>) -> Self {
        finding.map_or(Self::Declined, Self::Found)
    }
}
