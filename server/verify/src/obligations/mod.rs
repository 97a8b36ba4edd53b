//! The premises of a proof rule: decided in parallel, cached one by one, and shown as a tree.

pub(crate) mod influence;
pub(crate) mod neighbours;
pub(crate) mod switches;

use std::time::Instant;

use hybrid_core::{Context, Fingerprint, Lane};
use hybrid_protocol::{Obligation, Outcome, Verdict};

/// A claim that a rule rests on, and the way to decide it.
pub struct Premise<'a> {
    claim: String,
    key: Fingerprint,
    decide: Box<dyn Fn(&Context) -> Outcome + Send + Sync + 'a>,
}

impl<'a> Premise<'a> {
    /// `depends_on` must cover everything that the verdict depends on and `claim` does not say.
    pub fn new(
        claim: impl Into<String>,
        depends_on: impl IntoIterator<Item = Fingerprint>,
        decide: impl Fn(&Context) -> Outcome + Send + Sync + 'a,
    ) -> Self {
        let claim = claim.into();
        let key = Fingerprint::of(&format!("obligation {claim}"), depends_on);
        Self { claim, key, decide: Box::new(decide) }
    }

    /// Reads the verdict from the cache, or finds it and stores it unless it is `unknown`.
    pub fn discharge(&self, context: &Context) -> Obligation {
        let claim = self.claim.clone();
        if let Some(outcome) = context.host.load(self.key) {
            return Obligation { claim, outcome, cached: true };
        }
        context.report(format!("checking {claim}"));
        let started = Instant::now();
        let mut outcome = hybrid_core::deep(|| (self.decide)(context));
        outcome.seconds = started.elapsed().as_secs_f64();
        if outcome.verdict != Verdict::Unknown {
            context.host.store(self.key, &outcome);
        }
        Obligation { claim, outcome, cached: false }
    }
}

/// Decides the premises side by side, so that a hard one holds up no other. The results keep their order.
pub fn discharge(premises: &[Premise], context: &Context) -> Vec<Obligation> {
    context.each(premises, Premise::discharge)
}

/// `proved` by `rule` if every obligation is. Otherwise `unknown`, naming the premise that failed,
/// because a failed premise refutes nothing.
pub fn conclude(rule: &str, obligations: Vec<Obligation>) -> Outcome {
    let with = |verdict| obligations.iter().find(|premise| premise.outcome.verdict == verdict);
    let outcome = match with(Verdict::Refuted).or_else(|| with(Verdict::Unknown)) {
        None => Outcome::proved(rule),
        Some(Obligation { claim, outcome, .. }) => {
            let state = if outcome.verdict == Verdict::Refuted { "false" } else { "undecided" };
            let why = outcome.reason.as_ref().map_or(String::new(), |why| format!(": {why}"));
            unmet(rule, format!("the premise `{claim}` is {state}{why}"))
        }
    };
    Outcome { obligations, ..outcome }
}

/// The `unknown` of a rule whose side condition or premise fails.
pub fn unmet(rule: &str, failure: impl std::fmt::Display) -> Outcome {
    Outcome {
        method: Some(rule.into()),
        ..Outcome::unknown(format!("{rule} does not apply, because {failure}"))
    }
}

/// Tries a rule, and the direct check if that takes long or fails. Only the latter can refute.
pub(crate) fn by_rule_or_directly(
    by_rule: impl Fn(&Context) -> Outcome + Sync,
    directly: impl Fn(&Context) -> Outcome + Sync,
    context: &Context,
) -> Outcome {
    let lanes = [Lane::ranked(0, by_rule), Lane::ranked(1, directly)];
    context.race(lanes, |it| it.verdict != Verdict::Unknown).unwrap_or_else(|mut both| Outcome {
        obligations: std::mem::take(&mut both[0].obligations),
        ..both.swap_remove(1)
    })
}
