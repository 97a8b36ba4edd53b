//! No proof in the examples is vacuous. `tests/test_verdicts.py` has their verdicts and warnings.

use std::path::{Path, PathBuf};

use hybrid_model::Workspace;
use hybrid_model::design::Claim;
use hybrid_protocol::Verdict;
use hybrid_syntax::SourceFile;

use crate::support::{example, expect, outcome};

#[test]
fn each_example_reaches_something() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
    let files = std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().file_name());
    let files = Vec::from_iter(files.map(PathBuf::from));
    let source = |file: &Path| example(&file.with_extension("").to_string_lossy());
    let mut workspace = Workspace::default();
    for file in &files {
        workspace.set_file(file.clone(), SourceFile::parse(&source(file)));
    }
    for file in &files {
        let has_reaches = workspace.analyse(file).checks.iter().any(|entry| {
            let claim = &entry.ready.as_ref().unwrap().check.claim;
            !entry.expect_refuted && matches!(claim, Claim::Reaches { .. })
        });
        assert!(has_reaches, "{} has no `reaches` check", file.display());
    }
}

#[test]
fn the_leaky_tank_is_bounded_by_its_pump_and_not_by_an_invariant() {
    let source = example("leaky_tank");
    assert_eq!(outcome(&source, "level_overshoots").verdict, Verdict::Refuted);
    let slow = source.replace("== 2 - infusion", "== (2 - infusion) / 500");
    assert_eq!(outcome(&slow, "level_is_bounded").verdict, Verdict::Refuted);

    let low = source.replace("[4.5, 5.5]", "[2.5, 2.6]").replace("[0.9, 1.1]", "[1.1, 1.1]");
    let deaf = low.replace("edge Steady -> Refill when level <= 2;", "");
    let found = expect(Verdict::Proved, &deaf, "Tank || Controller(10) always level >= 2");
    assert_eq!(found.warnings[0].code, "time-stops");
}
