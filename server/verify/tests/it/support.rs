//! Runs checks from model text.

use std::path::{Path, PathBuf};

use hybrid_model::Workspace;
use hybrid_model::design::Check;
use hybrid_protocol::{Outcome, Verdict};
use hybrid_syntax::SourceFile;

/// Generous, so that a loaded machine changes no verdict.
const TIMEOUT: f64 = 120.0;

pub fn example(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../examples/{name}.hyb"));
    std::fs::read_to_string(path).expect("the example exists")
}

fn workspace(source: &str, name: &str) -> (Workspace, PathBuf, Check) {
    let (mut workspace, path) = (Workspace::default(), PathBuf::from("model.hyb"));
    workspace.set_file(path.clone(), SourceFile::parse(source));
    for import in workspace.missing_imports(&path) {
        let text = example(&import.with_extension("").to_string_lossy());
        workspace.set_file(import, SourceFile::parse(&text));
    }
    let analysis = workspace.analyse(&path);
    let entry = analysis.checks.iter().find(|entry| entry.name == name).expect("the check exists");
    let Some(ready) = &entry.ready else {
        panic!("errors in the model: {:#?}", analysis.diagnostics)
    };
    (workspace, path, (*ready.check).clone())
}

/// The source may import examples.
pub fn check(source: &str, name: &str) -> Check {
    workspace(source, name).2
}

pub fn outcome(source: &str, name: &str) -> Outcome {
    outcome_within(source, name, TIMEOUT)
}

/// For checks that must not be decided, which would take all the time that they are given.
pub fn outcome_within(source: &str, name: &str, seconds: f64) -> Outcome {
    let (workspace, path, _) = workspace(source, name);
    hybrid_verify::run(&workspace.job(&path, name, seconds, 2), &())
}

/// Checks `claim` of the definitions in `source`.
#[track_caller]
pub fn expect(verdict: Verdict, source: &str, claim: &str) -> Outcome {
    let outcome = outcome(&format!("{source}\ncheck claimed: {claim};"), "claimed");
    assert_eq!(outcome.verdict, verdict, "{claim}: {:?}", outcome.reason);
    outcome
}
