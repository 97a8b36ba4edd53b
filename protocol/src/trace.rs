//! A run, told as a short story in the model's own names.

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub type Trace = Vec<TraceStep>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct TraceStep {
    pub kind: TraceKind,
    /// The time at the end of this step.
    pub time: f64,
    /// What happens: `Hysteresis: Filling -> Draining on close`, or `3.2 time units pass`.
    pub text: String,
    /// The active places after the step, such as `Tank.Normal`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub at: Vec<String>,
    /// All variables after the step. A reader shows those that changed.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub values: BTreeMap<String, String>,
    /// The edges, jumps or flows that are taken.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<Place>,
    /// Points inside a curved flow, for plotting; estimates, and no part of the evidence.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub samples: Vec<Sample>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum TraceKind {
    Start,
    Flow,
    Jump,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Sample {
    pub time: f64,
    pub values: BTreeMap<String, f64>,
}

/// A link to the source.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Place {
    pub file: PathBuf,
    pub line: u32,
    /// Counted in characters.
    pub column: u32,
    /// With `token`, finds the place again after an edit of layout or comments.
    pub definition: String,
    pub token: u32,
}
