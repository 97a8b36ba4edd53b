use std::path::Path;

use hybrid_model::{Checked, Workspace};
use hybrid_syntax::SourceFile;

use crate::support::{ROOT, workspace};

/// Gives the number of bytes of the largest check.
#[track_caller]
fn survives(workspace: &mut Workspace, path: &Path) -> usize {
    let sizes = workspace.analyse(path).checks.into_iter().map(|entry| {
        let check = entry.ready.unwrap().check;
        let bytes = workspace.pack(&check);
        let unpacked = Checked::unpack(&bytes).unwrap();
        assert_eq!(format!("{:?}", unpacked.check), format!("{check:?}"));
        for range in &check.ranges {
            assert_eq!(unpacked.place(range.span), workspace.place(range.span));
        }
        assert!(Checked::unpack(&bytes[..bytes.len() - 1]).is_none());
        bytes.len()
    });
    sizes.max().unwrap_or(0)
}

#[test]
fn each_check_of_the_examples_is_unpacked_as_it_was() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples")).unwrap();
    let paths = folder.map(|entry| hybrid_model::normalise(&entry.unwrap().path()));
    let paths = Vec::from_iter(paths.filter(|it| it.extension().is_some_and(|it| it == "hyb")));
    let mut workspace = Workspace::default();
    for path in &paths {
        workspace
            .set_file(path.clone(), SourceFile::parse(&std::fs::read_to_string(path).unwrap()));
    }
    assert!(paths.iter().map(|path| survives(&mut workspace, path)).sum::<usize>() > 0);
}

#[test]
fn numbers_of_any_size_are_unpacked_exactly() {
    let model = "automaton A { output x: real in [-(7 ^ 3000) / 3 ^ 900, 2 ^ 63]; flow der(x) == x ^ -2 - 1 / 3; }
        check c: A always x > -(2 ^ 63) or x < 2 ^ 124;";
    survives(&mut workspace(model), Path::new(ROOT));
}

#[test]
fn a_part_that_is_used_many_times_is_packed_once() {
    let doublings = (0..9).map(|level| format!("system S{} = S{level} || S{level};", level + 1));
    let model =
        format!("automaton S0 {{}} {} check c: S9 always true;", String::from_iter(doublings));
    assert!(survives(&mut workspace(&model), Path::new(ROOT)) < 2000);
}
