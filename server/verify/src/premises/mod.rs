//! The premises of a proof rule: decided in parallel, cached one by one, and shown as a tree.

pub(crate) mod influence;
pub(crate) mod neighbours;
pub(crate) mod parts;
pub(crate) mod switches;

use std::time::Instant;

use hybrid_core::{Context, Fingerprint, Lane};

use crate::verdict::{Decision, Discharged};

/// A claim that a rule rests on, and the way to decide it.
pub(crate) struct Premise<'a> {
    claim: String,
    key: Fingerprint,
    decide: Box<dyn Fn(&Context) -> Decision + Send + Sync + 'a>,
}

impl<'a> Premise<'a> {
    /// `depends_on` must cover everything that the verdict depends on and `claim` does not say.
    pub fn new(
        claim: impl Into<String>,
        depends_on: impl IntoIterator<Item = Fingerprint>,
        decide: impl Fn(&Context) -> Decision + Send + Sync + 'a,
    ) -> Self {
        let claim = claim.into();
        let key = Fingerprint::of(&format!("obligation {claim}"), depends_on);
        Self { claim, key, decide: Box::new(decide) }
    }

    /// Reads the verdict from the cache, or finds it and stores it unless it is `unknown`.
    pub fn discharge(&self, context: &Context) -> Discharged {
        if let Some(outcome) = context.host.load(self.key) {
            return Discharged {
                cached: true,
                ..Decision::from_host(outcome).of_premise(&self.claim)
            };
        }
        context.report(format!("checking {}", self.claim));
        let started = Instant::now();
        let decision = hybrid_core::deep(|| (self.decide)(context));
        let decision = decision.annotated(|it| it.seconds = started.elapsed().as_secs_f64());
        if decision.is_decided() {
            context.host.store(self.key, &decision);
        }
        decision.of_premise(&self.claim)
    }
}

/// Decides the premises side by side, so that a hard one holds up no other, and applies the rule.
pub(crate) fn apply(rule: &str, premises: &[Premise], context: &Context) -> Decision {
    Decision::by_rule(rule, context.each(premises, Premise::discharge))
}

/// Tries a rule, and the direct check if that takes long or fails. Only the latter can refute.
pub(crate) fn by_rule_or_directly(
    by_rule: impl Fn(&Context) -> Decision + Sync,
    directly: impl Fn(&Context) -> Decision + Sync,
    context: &Context,
) -> Decision {
    let lanes = [Lane::ranked(0, by_rule), Lane::ranked(1, directly)];
    context.race(lanes, Decision::is_decided).unwrap_or_else(|mut both| {
        both.swap_remove(1).annotated(|it| it.obligations.clone_from(&both[0].obligations))
    })
}
