//! Jobs, verdicts, traces and settings, as they are sent and stored.
//!
//! Invariants: these are plain values with no behaviour that could decide a verdict, and the same
//! types serve the editor, the command line, the cache and a cluster. Members that do not apply
//! are left out of the JSON. Lines and columns start at 1.

mod editor;
mod job;
mod map;
mod outcome;
mod report;
mod settings;
mod span;
mod trace;

pub use editor::{CheckState, CheckStatus, Checks, Subject, View};
pub use job::{Job, Progress, Shard};
pub use map::{Axis, Cell, CellVerdict, Map};
pub use outcome::{Obligation, Outcome, Verdict, Warning};
pub use report::{
    Level, Location, Related, Report, ReportedCheck, ReportedDiagnostic, ReportedShard,
};
pub use settings::{Settings, VerifyOn};
pub use span::{ItemId, Span};
pub use trace::{Place, Sample, Trace, TraceKind, TraceStep};
