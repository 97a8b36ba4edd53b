//! Imports as links, and as paths that follow a file when it moves.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hybrid_model::{Workspace, normalise};
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::ItemKind;

use crate::edit::{Edit, relative};

/// The bytes between the quotes of each import, and the path that they spell.
pub fn links(path: &Path, source: &SourceFile) -> Vec<(Range<usize>, PathBuf)> {
    let imports = source.items().iter().filter_map(|placed| {
        let ItemKind::Import { path: written, span } = &placed.item.kind else { return None };
        let quoted = source.range_of(*span).filter(|_| !written.is_empty())?;
        Some((quoted.start + 1..quoted.end - 1, normalise(&path.parent()?.join(written))))
    });
    imports.collect()
}

/// The same, with the file that each leads to.
pub fn imports(workspace: &Workspace, path: &Path) -> Vec<(Range<usize>, PathBuf)> {
    let Some(source) = workspace.file(path) else { return Vec::new() };
    let resolve = |(range, _): (Range<usize>, PathBuf)| {
        let written = source.text().byte_slice(range.clone()).to_string();
        (range, workspace.import_target(path, &written))
    };
    links(path, source).into_iter().map(resolve).collect()
}

/// Keeps all imports right when files or folders move, each from an old path to a new one.
pub fn move_files(workspace: &Workspace, moves: &[(PathBuf, PathBuf)]) -> Vec<Edit> {
    let moved = |path: &Path| {
        let new = moves.iter().find_map(|(old, new)| Some(new.join(path.strip_prefix(old).ok()?)));
        new.map_or(path.into(), |new| normalise(&new))
    };
    let mut edits = Vec::new();
    for (path, source) in workspace.files() {
        for ((range, spelled), (_, file)) in
            links(path, source).into_iter().zip(imports(workspace, path))
        {
            // An import keeps its way through a link, unless the file leaves or `..` follows the link.
            let is_plain = relative(path, &spelled).is_some_and(|plain| {
                source.text().byte_slice(range.clone()).to_string().trim_start_matches("./")
                    == plain
            });
            let target = if is_plain && moved(&file) == file { spelled } else { file };
            let new = relative(&moved(path), &moved(&target));
            let changed = new.filter(|new| Some(new) != relative(path, &target).as_ref());
            edits.extend(changed.map(|text| Edit { path: path.into(), range, text }));
        }
    }
    edits
}
