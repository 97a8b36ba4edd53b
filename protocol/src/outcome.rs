//! What verifying a check found.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{CellVerdict, Map, Place, Trace};

/// About the claim, whatever `expect` says.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Proved,
    Refuted,
    Unknown,
    Mapped,
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Unknown => "unknown",
            Self::Mapped => "mapped",
        })
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Outcome {
    pub verdict: Verdict,
    /// Why the verdict is `unknown` and what to try, or in one sentence why it is `refuted`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    /// Null when the verdict is about all time.
    #[serde(default)]
    pub horizon: Option<f64>,
    pub seconds: f64,
    /// Encloses each real variable that a proved property names, where it is bounded.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub bounds: BTreeMap<String, [f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub obligations: Vec<Obligation>,
    /// The run that refutes the claim, or that proves a `reaches`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trace: Trace,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<Map>,
    /// Diagnostics on the check that only verification finds, such as `vacuous`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
}

/// A premise of a proof rule, with its own verdict and premises.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Obligation {
    pub claim: String,
    #[serde(flatten)]
    pub outcome: Outcome,
    /// Whether the verdict was read from the cache.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cached: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Warning {
    pub code: String,
    pub message: String,
    /// For `time-stops`, the time at which it does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    /// A replayed run to the state that it is about.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trace: Trace,
}

/// No time in it is NaN.
impl Eq for Warning {}

impl Warning {
    pub fn new(code: impl ToString, message: impl Into<String>) -> Self {
        Self { code: code.to_string(), message: message.into(), time: None, trace: Trace::new() }
    }
}

impl Outcome {
    /// A verdict with no evidence attached yet.
    pub fn new(verdict: Verdict) -> Self {
        Self {
            verdict,
            reason: None,
            method: None,
            horizon: None,
            seconds: 0.0,
            bounds: BTreeMap::new(),
            obligations: Vec::new(),
            trace: Trace::new(),
            map: None,
            warnings: Vec::new(),
        }
    }

    pub fn unknown(reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..Self::new(Verdict::Unknown) }
    }

    /// Whether it is a map that reached a limit, or decided no cell. A few cells on a border may
    /// stay undecided under any limit, and then there is no `reason`.
    pub fn is_unfinished_map(&self) -> bool {
        let is_empty = |map: &Map| map.count(CellVerdict::Unknown) == map.size();
        self.map.as_ref().is_some_and(|map| self.reason.is_some() || is_empty(map))
    }

    /// Visits every link to the source, those of obligations included.
    pub fn for_each_place(&mut self, visit: &mut impl FnMut(&mut Place)) {
        let warned = self.warnings.iter_mut().flat_map(|warning| &mut warning.trace);
        let steps = self.trace.iter_mut().chain(warned);
        steps.flat_map(|step| &mut step.sources).for_each(&mut *visit);
        for obligation in &mut self.obligations {
            obligation.outcome.for_each_place(visit);
        }
    }
}
