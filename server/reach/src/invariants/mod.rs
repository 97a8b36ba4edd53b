//! Proofs for all time that need no flowpipe: invariants that are guessed, and checked by logic.
//!
//! This decides what enclosures cannot: starts without bounds, counters, quantities that are
//! conserved, and claims whose bound is met or approached.

mod arrival;
mod boxes;
mod flows;
mod guesses;
mod houdini;
mod integrals;
mod levels;
mod logic;
mod tuning;

use std::collections::BTreeMap;

use hybrid_core::{Context, Lane, Pace, Query};
use hybrid_logic::{Interval, Var};

use self::tuning::{FAMILY_WORK, HEAD_START, TIGHTENING_WORK};
use crate::{Attempt, Engine, Finding, Proof, Task, Wanted};

/// What is guessed besides the model's own comparisons. Curved facts slow down every question, so
/// each family has a search of its own.
#[derive(Clone, Copy, PartialEq)]
enum Family {
    /// Each side of each comparison, and the order of integers. It suits any number of controls.
    Discrete,
    Box,
    /// Level sets of energies and of Lyapunov functions.
    Levels,
    /// What the flows conserve.
    Conserved,
}

/// The discrete family alone, for components: there a guard often says what holds.
pub(crate) type Induction = Invariants<true>;

pub(crate) struct Invariants<const IS_DISCRETE: bool = false>;

impl<const IS_DISCRETE: bool> Engine for Invariants<IS_DISCRETE> {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        (!IS_DISCRETE || query.system.is_synchronous()).then_some(Self)
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        use Family::{Box, Conserved, Discrete, Levels};
        let (families, method): (&[_], _) = match IS_DISCRETE {
            _ if task.wanted == Wanted::Run => return Attempt::Declined,
            true => (&[Discrete], "induction"),
            false => (&[Box, Levels, Conserved, Discrete], "an inductive invariant"),
        };
        let lanes = families.iter().zip(0..).map(|(&family, rank)| {
            Lane::new(Pace { delay: rank * HEAD_START, slowness: 1 }, move |context| {
                houdini::prove(task.query, family, context.budget().portion(FAMILY_WORK))
            })
        });
        let bounds = context.race(lanes, Option::is_some).ok().flatten();
        bounds.map(|it| Finding::Unreachable(Proof::new(method, it))).into()
    }
}

/// Narrows bounds on the observed variables, if that takes next to no work.
pub(crate) fn tighten(query: &Query, known: &mut BTreeMap<Var, Interval>, context: &Context) {
    if query.observed.is_empty() {
        return;
    }
    let budget = context.budget().portion(TIGHTENING_WORK);
    for (var, range) in houdini::prove(query, Family::Levels, budget).into_iter().flatten() {
        let known = known.entry(var).or_insert(range);
        *known = known.intersect(range).unwrap_or(range);
    }
}
