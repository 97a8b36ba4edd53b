//! Slicing: leaves out of a query the parts of its system that cannot affect the goal.

use itertools::Itertools;

use crate::{Factor, Query};

/// A system as factors that run on their own.
///
/// Factors share nothing but time and unknown constants. So a run of the whole is, with the others'
/// steps left out, a run of each factor, and what that cannot reach the whole cannot. Conversely,
/// runs of all factors that agree on the constants and last equally long interleave to a run of the whole.
pub struct Slice {
    pub whole: Query,
    /// First all that is kept, as one. Each of the others is dropped, and has no goal.
    pub factors: Vec<(Factor, Query)>,
}

impl Slice {
    /// It keeps what the goal or the observed variables mention, or else the first factor, and also
    /// the factors that have these slots. `None` if that leaves nothing to drop.
    pub fn of(whole: &Query, also: &[usize]) -> Option<Self> {
        let mut dropped = whole.system.factors();
        let mut asked = whole.goal.variables();
        asked.extend(&whole.observed);
        let is_needed = |factor: &mut Factor| {
            factor.variables.iter().any(|var| asked.contains(var))
                || factor.slots.iter().any(|slot| also.contains(slot))
        };
        let mut kept = dropped.extract_if(.., is_needed).collect_vec();
        if kept.is_empty() && !dropped.is_empty() {
            kept.push(dropped.remove(0));
        }
        dropped.first()?;
        let kept = Factor {
            variables: kept.iter().flat_map(|it| it.variables.clone()).collect(),
            constants: kept.iter().flat_map(|it| it.constants.clone()).collect(),
            slots: kept.iter().flat_map(|it| it.slots.clone()).sorted().collect(),
            is_benign: false,
        };
        let aimless = Query { goal: false.into(), observed: Vec::new(), ..whole.clone() };
        let pose = |factor: Factor, query: &Query| {
            let system = whole.system.restricted(&factor.slots)?;
            Some((factor, Query { system, ..query.clone() }))
        };
        let factors =
            [pose(kept, whole)].into_iter().chain(dropped.into_iter().map(|it| pose(it, &aimless)));
        Some(Self { whole: whole.clone(), factors: factors.collect::<Option<_>>()? })
    }
}
