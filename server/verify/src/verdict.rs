//! The one place where a verdict is made.

use std::collections::BTreeMap;
use std::ops::Deref;

use hybrid_core::Unsupported;
use hybrid_logic::{Answer, Budget, Formula, Valuation};
use hybrid_protocol::{Obligation, Outcome, Trace, Verdict};
use hybrid_reach::Proof;
use hybrid_witness::CertifiedRun;

/// An outcome whose verdict rests on a [`Proof`], on a [`CertifiedRun`], or on other decisions.
///
/// ```
/// # use {hybrid_reach::Proof, hybrid_verify::Decision, hybrid_witness::CertifiedRun};
/// fn by_proof(proof: &Proof) -> Decision { Decision::proved(proof) }
/// fn by_run(run: &CertifiedRun) -> Decision { Decision::refuted(run, "", "", vec![]) }
/// ```
/// A simulation passes for neither, and no outcome passes for a decision:
/// ```compile_fail,E0308
/// # use {hybrid_verify::Decision, hybrid_witness::Sketch};
/// fn by_proof(sketch: &Sketch) -> Decision { Decision::proved(sketch) }
/// ```
/// ```compile_fail,E0308
/// # use {hybrid_verify::Decision, hybrid_witness::Sketch};
/// fn by_run(sketch: &Sketch) -> Decision { Decision::refuted(sketch, "", "", vec![]) }
/// ```
/// ```compile_fail,E0423
/// # use {hybrid_protocol::Outcome, hybrid_verify::Decision};
/// fn forge(outcome: Outcome) -> Decision { Decision(outcome) }
/// ```
#[derive(Clone, Debug)]
pub struct Decision(Outcome);

/// A premise of a rule, as it was decided.
#[derive(Clone)]
pub(crate) struct Discharged {
    pub claim: String,
    pub decision: Decision,
    pub cached: bool,
}

impl Decision {
    fn new(verdict: Verdict, method: impl Into<String>) -> Self {
        Self(Outcome { method: Some(method.into()), ..Outcome::new(verdict) })
    }

    pub fn unknown(reason: impl Into<String>) -> Self {
        Self(Outcome::unknown(reason))
    }

    /// A claim about all runs.
    pub fn proved(proof: &Proof) -> Self {
        Self::new(Verdict::Proved, proof.method()).annotated(|it| it.bounds = bounds(proof))
    }

    /// A claim about all runs. `trace` tells the run.
    pub fn refuted(
        _: &CertifiedRun,
        method: impl Into<String>,
        reason: impl Into<String>,
        trace: Trace,
    ) -> Self {
        let reason = Some(reason.into());
        Self::new(Verdict::Refuted, method).annotated(|it| (it.reason, it.trace) = (reason, trace))
    }

    /// The decision about the opposite claim. `reason` is given if that is refuted.
    pub(crate) fn negated(self, reason: impl FnOnce() -> String) -> Self {
        Self(match self.verdict {
            Verdict::Proved => {
                Outcome { verdict: Verdict::Refuted, reason: Some(reason()), ..self.0 }
            }
            Verdict::Refuted => Outcome { verdict: Verdict::Proved, reason: None, ..self.0 },
            _ => self.0,
        })
    }

    /// The claim that no values meet a formula. `explain` words values that do.
    pub(crate) fn by_logic(
        formula: &Formula,
        budget: &Budget,
        explain: impl FnOnce(&Valuation) -> String,
    ) -> Self {
        match Proof::by_logic(formula, budget).as_ref().map_err(Answer::example) {
            Ok(proof) => Self::proved(proof),
            Err(Some(values)) => Self::new(Verdict::Refuted, "logic")
                .annotated(|it| it.reason = Some(explain(values))),
            Err(None) => Self::unknown("the formulas are too hard to compare; try simpler ones"),
        }
    }

    /// `proved` by `rule` if every premise is. Otherwise `unknown`, naming the premise that failed,
    /// because a failed premise refutes nothing.
    pub(crate) fn by_rule(rule: &str, premises: Vec<Discharged>) -> Self {
        let with = |verdict| premises.iter().find(|premise| premise.decision.verdict == verdict);
        let decision = match with(Verdict::Refuted).or_else(|| with(Verdict::Unknown)) {
            None => Self::new(Verdict::Proved, rule),
            Some(Discharged { claim, decision, .. }) => {
                let state = if decision.is_refuted() { "false" } else { "undecided" };
                let why = decision.reason.as_ref().map_or(String::new(), |why| format!(": {why}"));
                Self::unmet(rule, format!("the premise `{claim}` is {state}{why}"))
            }
        };
        decision.showing(premises)
    }

    /// The `unknown` of a rule whose side condition or premise fails.
    pub(crate) fn unmet(rule: &str, failure: impl std::fmt::Display) -> Self {
        let reason = format!("{rule} does not apply, because {failure}");
        Self::new(Verdict::Unknown, rule).annotated(|it| it.reason = Some(reason))
    }

    /// What the host vouches for, such as a verdict from its cache.
    pub(crate) fn from_host(outcome: Outcome) -> Self {
        Self(outcome)
    }

    /// Changes anything but the verdict.
    pub(crate) fn annotated(mut self, annotate: impl FnOnce(&mut Outcome)) -> Self {
        let verdict = self.verdict;
        annotate(&mut self.0);
        Self(Outcome { verdict, ..self.0 })
    }

    pub(crate) fn showing(self, premises: Vec<Discharged>) -> Self {
        self.annotated(|it| it.obligations = premises.into_iter().map(Obligation::from).collect())
    }

    pub fn is_proved(&self) -> bool {
        self.verdict == Verdict::Proved
    }

    pub fn is_refuted(&self) -> bool {
        self.verdict == Verdict::Refuted
    }

    pub fn is_decided(&self) -> bool {
        self.is_proved() || self.is_refuted()
    }

    /// As a premise that took no time worth caching.
    pub(crate) fn of_premise(self, claim: impl Into<String>) -> Discharged {
        Discharged { claim: claim.into(), decision: self, cached: false }
    }
}

fn bounds(proof: &Proof) -> BTreeMap<String, [f64; 2]> {
    let bounded = proof.bounds().iter().filter(|(_, bound)| bound.is_bounded());
    bounded.map(|(var, it)| (var.name.to_string(), [it.lo() + 0.0, it.hi() + 0.0])).collect()
}

impl Deref for Decision {
    type Target = Outcome;

    fn deref(&self) -> &Outcome {
        &self.0
    }
}

impl From<hybrid_relations::Answer> for Decision {
    fn from(answer: hybrid_relations::Answer) -> Self {
        use hybrid_relations::Answer::{Fails, Holds, Unknown};
        match answer {
            Holds { method, .. } => Self::new(Verdict::Proved, method),
            Fails { method, reason, trace, .. } => Self::new(Verdict::Refuted, method)
                .annotated(|it| (it.reason, it.trace) = (Some(reason), trace)),
            Unknown { reason } => Self::unknown(reason),
        }
    }
}

impl From<Unsupported> for Decision {
    fn from(unsupported: Unsupported) -> Self {
        Self::unknown(unsupported.0)
    }
}

impl From<Decision> for Outcome {
    fn from(decision: Decision) -> Self {
        decision.0
    }
}

impl From<Discharged> for Obligation {
    fn from(Discharged { claim, decision, cached }: Discharged) -> Self {
        Self { claim, outcome: decision.0, cached }
    }
}
