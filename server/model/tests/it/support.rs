//! Analyses model text.

use std::fmt::Write;
use std::path::Path;

use hybrid_model::design::Part;
use hybrid_model::{Analysis, Workspace};
use hybrid_syntax::ast::Span;
use hybrid_syntax::{ColumnUnit, SourceFile};

pub const ROOT: &str = "model.hyb";

pub fn workspace(source: &str) -> Workspace {
    let mut workspace = Workspace::default();
    workspace.set_file(ROOT.into(), SourceFile::parse(source));
    workspace
}

/// The diagnostics of a model, each with the text that it points at.
pub fn diagnostics(source: &str) -> String {
    let mut workspace = workspace(source);
    let analysis = workspace.analyse(Path::new(ROOT));
    render(&workspace, &analysis)
}

pub fn render(workspace: &Workspace, analysis: &Analysis) -> String {
    let at = |span: Span| {
        let (path, range) = workspace.locate(span).expect("every span is in a file");
        let file = workspace.file(path).expect("the file is known");
        let line = file.position(range.start, ColumnUnit::Char).line + 1;
        let text = file.text().byte_slice(range).to_string();
        let place =
            if path == Path::new(ROOT) { "line".into() } else { path.display().to_string() };
        format!("{place} {line} `{}`", text.lines().next().unwrap_or_default())
    };
    let mut text = String::new();
    for fault in &analysis.diagnostics {
        let severity = if fault.is_error() { "error" } else { "warning" };
        _ = writeln!(text, "{severity}[{}] {}: {}", fault.code, at(fault.span), fault.message);
        fault
            .related
            .iter()
            .for_each(|(span, label)| _ = writeln!(text, "  {}: {label}", at(*span)));
        fault.hint.iter().for_each(|hint| _ = writeln!(text, "  hint: {hint}"));
    }
    text
}

#[track_caller]
pub fn quiet(source: &str) {
    assert_eq!(diagnostics(source), "");
}

/// A system, such as `A || B(1)`, of the definitions in `source`.
pub fn part(source: &str, system: &str) -> Part {
    workspace(source).system(Path::new(ROOT), system).expect("the system has no error")
}

/// Snapshots the diagnostics of `$source` beside it, and checks that it is quiet with `$wrong` mended.
macro_rules! fault {
    ($name:ident, $source:expr, $wrong:expr => $right:expr) => {
        #[test]
        fn $name() {
            let found = crate::support::diagnostics($source);
            assert!(!found.is_empty() && $source.contains($wrong));
            crate::support::quiet(&$source.replace($wrong, $right));
            insta::assert_snapshot!(insta::internals::AutoName, found, $source);
        }
    };
}
pub(crate) use fault;
