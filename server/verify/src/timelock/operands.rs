//! Time-locks of a composition whose product is too large to lower, as a proof rule never does.
//!
//! An operand that cannot get past some time, whatever its inputs do, stops time for the whole.

use std::sync::Arc;

use hybrid_core::{Context, Query, System};
use hybrid_model::design::{Body, Part, Shape, TransitionKind};
use hybrid_model::lower;
use hybrid_protocol::Warning;
use itertools::Itertools;

use super::search::Search;
use super::tuning::MOST_JUMPS;
use super::{Lock, creep, find_lock};

pub(super) fn is_too_wide(part: &Part) -> bool {
    jumps(part) > MOST_JUMPS
}

/// A bound on the jumps from one control. Components in parallel jump together.
fn jumps(part: &Part) -> usize {
    hybrid_core::deep(|| match &part.shape {
        Shape::Block(block) => {
            let Body::Component(component) = &block.body else { return 1 };
            let jumps = component
                .transitions
                .iter()
                .filter(|it| matches!(it.kind, TransitionKind::Jump(_)));
            jumps.counts_by(|jump| jump.source).into_values().max().unwrap_or(1)
        }
        Shape::Parallel(parts) => parts.iter().map(jumps).fold(1, usize::saturating_mul),
        shape => shape.children().iter().map(jumps).max().unwrap_or(1),
    })
}

pub(super) fn warning(
    part: &Part,
    pose: &dyn Fn(Arc<dyn System>) -> Query,
    context: &Context,
) -> Option<Warning> {
    if context.should_stop() {
        return None;
    } else if is_too_wide(part) {
        // A part in series may never be entered.
        let mut operands = part.shape.children().iter();
        return (!matches!(part.shape, Shape::Serial(_)))
            .then(|| operands.find_map(|it| hybrid_core::deep(|| warning(it, pose, context))))?;
    }
    let problem = pose(lower::lower(part).ok()?);
    let search = Search::new(&problem, context);
    let Lock { run, time, cause } = find_lock(&search, None)?;
    let time = creep::time_left(&search, problem.system.starts().ok()?, 0.0, 10.0 * time + 1.0)?;
    let cause =
        format!("`{part}` gets no further, whatever its inputs do. In a run of it alone, {cause}");
    Lock { run, time, cause }.warning(&search)
}
