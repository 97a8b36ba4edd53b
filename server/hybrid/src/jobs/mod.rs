//! Verification in worker processes, which can be ended at any moment.
//!
//! A worker reads one [`Request`] as a line of JSON and then the packed check, and writes [`Event`]s
//! as lines of JSON. It ends when its standard input closes, so it cannot outlive its parent.

mod cache;
mod excerpt;
mod pool;
mod process;
mod worker;

use std::sync::Arc;

use hybrid_model::design::Check;
use hybrid_model::{CheckEntry, Code, Diagnostic, Ready, Workspace};
use hybrid_protocol::{CellVerdict, Job, Outcome, Progress, Verdict};
use serde::{Deserialize, Serialize};

pub use cache::Cache;
pub use excerpt::job;
pub use pool::Pool;
pub use worker::work;

#[derive(Serialize, Deserialize)]
struct Request {
    job: Job,
    /// In megabytes.
    memory: u64,
    cache: Cache,
    priority: Priority,
    /// How many bytes of packed check follow. With none, the worker reads the job's text.
    #[serde(default)]
    packed: u64,
}

/// The check of a job as the parent has it, and the files that it came from.
pub struct Handover {
    check: Arc<Check>,
    files: Workspace,
}

impl Handover {
    pub fn of(workspace: &Workspace, entry: &CheckEntry) -> Option<Self> {
        Some(Self { check: entry.ready.as_ref()?.check.clone(), files: workspace.copy_files() })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Priority {
    Normal,
    /// Below that of the editor, so that edits come first.
    Background,
}

#[derive(Serialize, Deserialize)]
pub enum Event {
    Progress(Progress),
    Finished(Box<Outcome>),
    /// The worker died or could not start, so another try may do better. The verdict is `unknown`.
    Failed(Box<Outcome>),
}

/// Waits for one job, outside any pool and with no cache.
pub fn run_alone(job: Job, memory: u64) -> Outcome {
    let (sender, events) = std::sync::mpsc::channel();
    let request =
        Request { job, memory, cache: Cache::default(), priority: Priority::Normal, packed: 0 };
    let _process = process::Process::start(request, None, move |event| drop(sender.send(event)));
    let end = events.iter().find_map(|event| match event {
        Event::Progress(_) => None,
        Event::Finished(outcome) | Event::Failed(outcome) => Some(*outcome),
    });
    end.unwrap_or_else(|| Outcome::new(Verdict::Unknown))
}

pub fn is_map(ready: &Ready) -> bool {
    ready.check.ranges.iter().any(|range| range.split.is_some())
}

/// Whether more time could not improve it.
pub fn is_final(outcome: &Outcome) -> bool {
    let has_gaps = outcome.map.as_ref().is_some_and(|map| map.count(CellVerdict::Unknown) > 0);
    outcome.verdict != Verdict::Unknown && !has_gaps
}

/// What verification found to warn of, on the check's name.
pub fn warnings(entry: &CheckEntry, outcome: &Outcome) -> Vec<Diagnostic> {
    let code = |name: &str| {
        let mut known = [Code::Vacuous, Code::TimeStops, Code::BlocksInputs].into_iter();
        known.find(|code| code.as_str() == name).unwrap_or(Code::Undecided)
    };
    let warnings = outcome.warnings.iter();
    warnings
        .map(|warning| Diagnostic::warning(code(&warning.code), entry.name_span, &warning.message))
        .collect()
}
