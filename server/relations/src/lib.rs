//! Refinement and bisimilarity.

pub mod inclusion;
pub mod refinement;

use hybrid_core::{Context, Lane, Unsupported};
use hybrid_protocol::{Outcome, Verdict};

/// The first verdict of some attempts, in order of preference. If none has one, the first reason is kept.
fn first_verdict<Settings: Copy + Sync>(
    attempts: impl IntoIterator<Item = Settings>,
    context: &Context,
    attempt: impl Fn(Settings, &Context) -> Result<Outcome, Unsupported> + Sync,
) -> Outcome {
    let attempt = &attempt;
    let lanes = attempts.into_iter().enumerate().map(|(rank, settings)| {
        Lane::ranked(rank, move |context| match context.should_stop() {
            true => Outcome::new(Verdict::Unknown),
            false => attempt(settings, context).unwrap_or_else(|it| Outcome::unknown(it.0)),
        })
    });
    context.race(lanes, |it| it.verdict != Verdict::Unknown).unwrap_or_else(|all| {
        let reason = all.into_iter().find_map(|it| it.reason);
        Outcome::unknown(reason.unwrap_or_else(|| "time ran out; raise the time limit".into()))
    })
}
