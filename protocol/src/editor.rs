//! The language server's own messages, beyond LSP.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The notification `hybrid/checks`: the state of each check in a document. It goes to clients
/// whose capabilities have `experimental.hybridChecks`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Checks {
    pub uri: String,
    pub checks: Vec<CheckStatus>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CheckStatus {
    pub name: String,
    pub line: u32,
    pub state: CheckState,
    /// That of its lens.
    pub title: String,
    /// Refuted without `expect refuted`, or proved with it.
    pub unexpected: bool,
    /// Whether it is free of errors, so that it can run.
    pub ready: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum CheckState {
    NotRun,
    Stale,
    Running,
    Proved,
    Refuted,
    Unknown,
    Mapped,
}

/// The parameters of the requests `hybrid/outcome` and `hybrid/picture`, and of the notification
/// `hybrid/pictureChanged`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Subject {
    pub uri: String,
    /// The name of a check, or for a diagram or a simulation a system.
    pub name: String,
    #[serde(default)]
    pub view: View,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum View {
    #[default]
    Check,
    Diagram,
    Simulation,
}
