//! Diagnostics on the command line: in the manner of rustc, or for JSON.

use std::ops::Range;
use std::path::Path;

use annotate_snippets::{Annotation, AnnotationKind, Group, Renderer, Snippet};
use hybrid_model::{Diagnostic, Workspace};
use hybrid_protocol::{Level, Location, Related, ReportedDiagnostic};
use hybrid_syntax::ast::Span;
use hybrid_syntax::{ColumnUnit, SourceFile};

use crate::terminal::{BAD, BOLD, DOUBTFUL};

/// With colour, and a line end after its last line.
pub fn render(workspace: &Workspace, diagnostic: &Diagnostic) -> String {
    let level = if diagnostic.is_error() {
        annotate_snippets::Level::ERROR
    } else {
        annotate_snippets::Level::WARNING
    };
    let mut group =
        Group::with_title(level.primary_title(&diagnostic.message).id(diagnostic.code.as_str()));

    let related = diagnostic.related.iter().map(|(span, label)| (*span, Some(label.as_str())));
    let mut files: Vec<(&Path, Vec<Mark>)> = Vec::new();
    for (span, label) in [(diagnostic.span, None)].into_iter().chain(related) {
        let Some((path, range)) = workspace.locate(span) else { continue };
        match files.iter_mut().find(|(known, _)| *known == path) {
            Some((_, marks)) => marks.push((range, label)),
            None => files.push((path, vec![(range, label)])),
        }
    }
    group = group.elements(
        files.iter().filter_map(|(path, marks)| Some(snippet(path, workspace.file(path)?, marks))),
    );
    group = group
        .elements(diagnostic.hint.iter().map(|hint| annotate_snippets::Level::HELP.message(hint)));
    Renderer::styled().render(&[group]) + "\n"
}

/// For a diagnostic whose source is not at hand. Ends with an empty line.
pub fn render_reported(diagnostic: &ReportedDiagnostic) -> String {
    let ReportedDiagnostic { at: Location { file, line, column }, code, message, .. } = diagnostic;
    let (style, level) = match diagnostic.severity {
        Level::Error => (BAD, "error"),
        Level::Warning => (DOUBTFUL, "warning"),
    };
    let hint = diagnostic.hint.as_ref().map_or(String::new(), |hint| format!("  = help: {hint}\n"));
    format!(
        "{style}{level}[{code}]{style:#}{BOLD}: {message}{BOLD:#}\n --> {}:{line}:{column}\n{hint}\n",
        file.display()
    )
}

/// Bytes, with a label unless they are the diagnostic's own place.
type Mark<'a> = (Range<usize>, Option<&'a str>);

fn snippet<'a>(path: &Path, file: &SourceFile, marks: &[Mark<'a>]) -> Snippet<'a, Annotation<'a>> {
    let text = file.text();
    let lines = || {
        marks
            .iter()
            .flat_map(|(range, _)| [range.start, range.end])
            .map(|byte| text.byte_to_line(byte))
    };
    let (first, last) = (lines().min().unwrap_or(0), lines().max().unwrap_or(0));
    let start = text.line_to_byte(first);
    let source = text.byte_slice(start..text.line_to_byte(last + 1)).to_string();
    // A lone CR ends a line, which the renderer does not know. No offset may change.
    let source =
        source.split("\r\n").map(|part| part.replace('\r', "\n")).collect::<Vec<_>>().join("\r\n");
    let annotations = marks.iter().map(|(range, label)| {
        let kind = if label.is_some() { AnnotationKind::Context } else { AnnotationKind::Primary };
        kind.span(range.start - start..range.end - start).label(*label)
    });
    Snippet::source(source)
        .path(path.display().to_string())
        .line_start(first + 1)
        .annotations(annotations)
}

pub fn location(workspace: &Workspace, span: Span) -> Location {
    let located = workspace.locate(span).and_then(|(path, range)| {
        let position = workspace.file(path)?.position(range.start, ColumnUnit::Char);
        Some(Location {
            file: printable(path),
            line: position.line + 1,
            column: position.column + 1,
        })
    });
    located.unwrap_or(Location { file: Default::default(), line: 1, column: 1 })
}

/// JSON cannot hold a path that is not Unicode.
fn printable(path: &Path) -> std::path::PathBuf {
    path.to_string_lossy().into_owned().into()
}

pub fn reported(workspace: &Workspace, diagnostic: &Diagnostic) -> ReportedDiagnostic {
    let related = diagnostic.related.iter();
    ReportedDiagnostic {
        at: location(workspace, diagnostic.span),
        severity: if diagnostic.is_error() { Level::Error } else { Level::Warning },
        code: diagnostic.code.to_string(),
        message: diagnostic.message.clone(),
        witness: diagnostic.witness.iter().cloned().collect(),
        hint: diagnostic.hint.clone(),
        related: related
            .map(|(span, label)| Related { at: location(workspace, *span), message: label.clone() })
            .collect(),
    }
}

/// A named file that cannot be read has the code of an import that cannot.
pub fn unreadable(file: &Path, message: &str) -> ReportedDiagnostic {
    ReportedDiagnostic {
        at: Location { file: printable(file), line: 1, column: 1 },
        severity: Level::Error,
        code: hybrid_model::Code::UnknownName.to_string(),
        message: message.into(),
        witness: Default::default(),
        hint: None,
        related: Vec::new(),
    }
}
