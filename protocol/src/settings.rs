//! The editor's settings, under `hybrid.`, whose defaults the command line shares.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Settings {
    pub verify_on: VerifyOn,
    /// The time limit of each check, in seconds.
    pub timeout: f64,
    /// How many cores verification may use; 0 means all.
    pub jobs: usize,
    /// The memory limit of each job, in megabytes.
    pub memory: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { verify_on: VerifyOn::Save, timeout: 60.0, jobs: 0, memory: 4096 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum VerifyOn {
    Save,
    Change,
    Manual,
}
