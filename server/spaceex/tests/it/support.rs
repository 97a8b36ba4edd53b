use std::path::PathBuf;

use hybrid_model::Workspace;
use hybrid_syntax::SourceFile;

pub const MODEL: &str = include_str!("../fixtures/heaters.xml");
pub const CONFIG: &str = include_str!("../fixtures/heaters.cfg");

/// What `hybrid check` says of a text.
pub fn diagnostics(text: &str) -> Vec<String> {
    let (mut workspace, path) = (Workspace::default(), PathBuf::from("model.hyb"));
    workspace.set_file(path.clone(), SourceFile::parse(text));
    workspace.analyse(&path).diagnostics.into_iter().map(|diagnostic| diagnostic.message).collect()
}

/// The text with one change, which must apply.
#[track_caller]
pub fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1)
}
