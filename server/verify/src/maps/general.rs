//! Judges any claim, by deciding it afresh on each region.

use hybrid_core::Context;
use hybrid_model::design::{Check, Claim, Range};
use hybrid_protocol::Verdict;
use hybrid_reach::allowance;

use super::judge::{Attempt, Judge};
use crate::{claims, dominance, refinement};

/// A claim that takes many queries gets this multiple of the allowance for one.
const QUERIES: u64 = 32;

pub(super) struct GeneralJudge<'a>(pub &'a Check);

impl Judge for GeneralJudge<'_> {
    fn clear(&self, region: &[Range], effort: u32, context: &Context) -> Attempt {
        match claims::argue(
            &self.0.over(region.to_vec()),
            &context.limited(QUERIES * allowance(effort)),
        )
        .verdict
        {
            Verdict::Proved => Attempt::Shown,
            Verdict::Refuted => Attempt::Doubted,
            Verdict::Unknown | Verdict::Mapped => Attempt::Undecided,
        }
    }

    fn reach_somewhere(&self, region: &[Range], effort: u32, context: &Context) -> bool {
        self.clear(region, effort, context) == Attempt::Doubted
    }

    fn reach(&self, region: &[Range], effort: u32, context: &Context) -> bool {
        fails(&self.0.over(region.to_vec()), effort, &context.limited(QUERIES * allowance(effort)))
    }
}

/// Whether the claim is false for every value of the ranges that are split.
fn fails(check: &Check, effort: u32, context: &Context) -> bool {
    match &check.claim {
        _ if check.ranges.iter().all(|range| range.split.is_none() || range.from == range.to) => {
            claims::argue(check, context).is_refuted()
        }
        Claim::Dominates { .. } => dominance::fails_throughout(check, effort, context),
        _ => refinement::fails_throughout(check, context),
    }
}
