//! Finds and reads what files import, for the command line and the editor alike.

use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};

use hybrid_model::Workspace;
use hybrid_syntax::SourceFile;

use crate::identity::real;
use crate::text_file;

pub trait Loader {
    /// What the workspace calls the file that has this real path.
    fn name(&mut self, file: PathBuf, _written: &Path) -> PathBuf {
        file
    }

    /// Puts a file into the workspace, unless it is there as it should be.
    fn load(&mut self, workspace: &mut Workspace, path: &Path);
}

/// Loads files and all that they import. Gives those in which an import now leads somewhere else.
pub fn load(
    workspace: &mut Workspace,
    roots: impl IntoIterator<Item = PathBuf>,
    loader: &mut impl Loader,
) -> Vec<PathBuf> {
    let (mut pending, mut seen) = (VecDeque::from_iter(roots), HashSet::new());
    let mut redirected = Vec::new();
    while let Some(path) = pending.pop_front() {
        if !seen.insert(path.clone()) {
            continue;
        }
        loader.load(workspace, &path);
        for written in workspace.written_imports(&path) {
            let beside = |file: &Path| file.parent().unwrap_or(file).join(&written);
            let target = loader.name(real(&beside(&real(&path))), &beside(&path));
            if workspace.set_import(&path, written, target.clone()).is_some_and(|old| old != target)
            {
                redirected.push(path.clone());
            }
            pending.push_back(target);
        }
    }
    redirected
}

/// Reads a file into the workspace, and says whether that changed it.
pub fn read(workspace: &mut Workspace, path: &Path) -> bool {
    match text_file::read_regular(path) {
        Ok(text) if workspace.file(path).is_some_and(|known| *known.text() == text) => {
            return false;
        }
        Ok(text) => workspace.set_file(path.into(), SourceFile::parse(&text)),
        Err(cause) => workspace.set_unreadable(path.into(), cause),
    }
    true
}
