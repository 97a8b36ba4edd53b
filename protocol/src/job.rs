//! A request to verify one check, and the reports that come back while it runs.

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Cell;

/// One check, with all the text that it depends on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Job {
    /// The file that holds the check; a key of `sources`.
    pub file: PathBuf,
    pub check: String,
    /// The decoded text of that file and of all that it imports.
    pub sources: BTreeMap<PathBuf, String>,
    /// Where the imports of each file lead, by what is written in them. One that is not listed is
    /// relative to its file's folder.
    #[serde(default)]
    pub imports: BTreeMap<PathBuf, BTreeMap<String, PathBuf>>,
    /// The time limit, in seconds.
    pub timeout: f64,
    /// How many threads the job may keep busy.
    pub threads: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
}

/// Part `index` of `count` of a map, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

/// What a running job is doing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Progress {
    pub message: String,
    /// The share of the work that is done, from 0 to 1, where that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fraction: Option<f64>,
    /// The cells of a map that were decided since the last report.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cells: Vec<Cell>,
}
