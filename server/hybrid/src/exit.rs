//! How a command ends.

use clap::Args;
use hybrid_model::Code;
use hybrid_protocol::{Level, Report, ReportedCheck, Verdict};

use crate::terminal;

/// The warnings with which a proof may say less than it seems to.
const HOLLOW: [Code; 2] = [Code::Vacuous, Code::TimeStops];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    /// A check was refuted without `expect refuted`, or proved with it; or a file is not formatted.
    Unexpected = 1,
    /// An error in a model or in the call.
    Error = 2,
    Unknown = 3,
    /// What a shell reports of a process that a closed pipe ended.
    ClosedPipe = 141,
}

impl Exit {
    pub fn of(report: &Report) -> Self {
        if report.diagnostics.iter().any(|diagnostic| diagnostic.severity == Level::Error) {
            Self::Error
        } else if report.checks.iter().any(|check| check.is_unexpected()) {
            Self::Unexpected
        } else if report.checks.iter().any(|check| check.outcome.verdict == Verdict::Unknown) {
            Self::Unknown
        } else {
            Self::Success
        }
    }
}

#[derive(Args)]
pub struct Strictness {
    /// Also exit with 3 for a map that is cut short or decides no cell, and for `vacuous` and `time-stops`
    #[arg(long)]
    strict: bool,
}

impl Strictness {
    pub fn apply(&self, exit: Exit, report: &Report) -> Exit {
        let is_doubtful = |ReportedCheck { outcome, .. }: &ReportedCheck| {
            outcome.is_unfinished_map()
                || outcome
                    .warnings
                    .iter()
                    .any(|warning| HOLLOW.map(Code::as_str).contains(&&*warning.code))
        };
        match exit {
            Exit::Success if self.strict && report.checks.iter().any(is_doubtful) => Exit::Unknown,
            _ => exit,
        }
    }
}

/// Why a command could not do its work.
#[derive(Debug)]
pub enum Failure {
    Message(String),
    /// A file that was named, and the whole message.
    Unreadable(std::path::PathBuf, String),
    /// The errors are already printed.
    Reported,
    ClosedPipe,
}

impl Failure {
    pub fn new(message: impl Into<String>) -> Self {
        Self::Message(message.into())
    }

    pub fn report(self) -> Exit {
        match self {
            Self::Message(message) | Self::Unreadable(_, message) => terminal::error(&message),
            Self::Reported => {}
            Self::ClosedPipe => return Exit::ClosedPipe,
        }
        Exit::Error
    }
}

pub fn panic_message(panic: &(dyn std::any::Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic")
}
