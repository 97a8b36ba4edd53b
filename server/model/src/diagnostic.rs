//! What the on-edit checks report.

use std::fmt;

use hybrid_syntax::ast::{Ident, Span};

/// The stable name of a kind of diagnostic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Code {
    Syntax,
    UnknownName,
    DuplicateName,
    TypeMismatch,
    WriteInput,
    OutputConflict,
    DependencyCycle,
    EntryMismatch,
    SerialOutputs,
    EntryOverlap,
    HiddenDeadlock,
    BlockedPoint,
    RenameClash,
    HideInput,
    InputNotEnabled,
    IncompatibleRefinement,
    MixedNotation,
    MustResume,
    UnconstrainedFlow,
    Vacuous,
    TimeStops,
    BlocksInputs,
    Undecided,
    TooLarge,
}

impl Code {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::UnknownName => "unknown-name",
            Self::DuplicateName => "duplicate-name",
            Self::TypeMismatch => "type-mismatch",
            Self::WriteInput => "write-input",
            Self::OutputConflict => "output-conflict",
            Self::DependencyCycle => "dependency-cycle",
            Self::EntryMismatch => "entry-mismatch",
            Self::SerialOutputs => "serial-outputs",
            Self::EntryOverlap => "entry-overlap",
            Self::HiddenDeadlock => "hidden-deadlock",
            Self::BlockedPoint => "blocked-point",
            Self::RenameClash => "rename-clash",
            Self::HideInput => "hide-input",
            Self::InputNotEnabled => "input-not-enabled",
            Self::IncompatibleRefinement => "incompatible-refinement",
            Self::MixedNotation => "mixed-notation",
            Self::MustResume => "must-resume",
            Self::UnconstrainedFlow => "unconstrained-flow",
            Self::Vacuous => "vacuous",
            Self::TimeStops => "time-stops",
            Self::BlocksInputs => "blocks-inputs",
            Self::Undecided => "undecided",
            Self::TooLarge => "too-large",
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub code: Code,
    pub severity: Severity,
    pub span: Span,
    /// Stands alone, witness included, since some editors show nothing else.
    pub message: String,
    /// The other places involved, each with a label.
    pub related: Vec<(Span, String)>,
    pub hint: Option<String>,
    /// Names and values under which the fault shows.
    pub witness: Vec<(String, String)>,
}

impl Diagnostic {
    pub fn error(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self {
            code,
            severity: Severity::Error,
            span,
            message: message.into(),
            related: Vec::new(),
            hint: None,
            witness: Vec::new(),
        }
    }

    pub fn warning(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, span, message) }
    }

    pub(crate) fn declared_twice(name: Ident, first: Span) -> Self {
        Self::error(Code::DuplicateName, name.span, format!("`{}` is declared twice", name.name))
            .related(first, "first declared here")
    }

    pub fn related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}
