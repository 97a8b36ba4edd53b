//! What `hybrid check`, `hybrid verify` and `hybrid merge` print with `--format json`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Outcome, Shard, Verdict};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Report {
    pub version: u32,
    pub diagnostics: Vec<ReportedDiagnostic>,
    pub checks: Vec<ReportedCheck>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<ReportedShard>,
}

impl Report {
    /// Its JSON Schema.
    pub fn schema() -> serde_json::Value {
        schemars::schema_for!(Self).to_value()
    }
}

impl Default for Report {
    fn default() -> Self {
        Self { version: 1, diagnostics: Vec::new(), checks: Vec::new(), shard: None }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct ReportedDiagnostic {
    #[serde(flatten)]
    pub at: Location,
    pub severity: Level,
    pub code: String,
    pub message: String,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub witness: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub related: Vec<Related>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Error,
    Warning,
}

/// Columns count characters.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct Location {
    pub file: PathBuf,
    pub line: u32,
    pub column: u32,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct Related {
    #[serde(flatten)]
    pub at: Location,
    pub message: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReportedCheck {
    pub name: String,
    pub file: PathBuf,
    pub line: u32,
    /// The verdict of `expect`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expect: Option<Verdict>,
    #[serde(flatten)]
    pub outcome: Outcome,
    /// Whether the verdict was read from the cache. `seconds` is then that of the first run.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cached: bool,
}

/// Which part of a run this report is.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct ReportedShard {
    #[serde(flatten)]
    pub part: Shard,
    /// Of the version of Hybrid and of all checks in the run. Shards merge only if theirs are equal.
    pub fingerprint: String,
    /// How many checks the whole run has.
    pub total: usize,
    /// The index in the whole run of each check in this report.
    pub indices: Vec<usize>,
}

impl ReportedCheck {
    /// Refuted without `expect refuted`, or proved with it.
    pub fn is_unexpected(&self) -> bool {
        self.outcome.verdict.is_unexpected(self.expect.is_some())
    }
}

impl Verdict {
    pub fn is_unexpected(self, expect_refuted: bool) -> bool {
        self == if expect_refuted { Self::Proved } else { Self::Refuted }
    }
}
