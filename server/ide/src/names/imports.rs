//! The files that a file could import.

use std::path::Path;

use hybrid_syntax::SourceFile;

use super::Names;
use crate::edit::Edit;

impl<'a> Names<'a> {
    /// Those that it does not see yet, that do not see it, and that bring in no second definition
    /// of a name. Each comes with the edit that imports it.
    pub fn importable_files(&self, path: &'a Path) -> Vec<(&'a Path, &'a SourceFile, Edit)> {
        let workspace = self.workspace;
        let seen = workspace.closure(path);
        let others = workspace.files().filter(|(other, _)| seen.iter().all(|known| known != other));
        let importable = others.filter_map(|(other, source)| {
            let fits = workspace.definitions(other).into_iter().all(|theirs| {
                workspace.file(path).is_some_and(|own| own.item(theirs.span.item).is_none())
                    && workspace.definition(path, theirs.name).is_none_or(|ours| ours == theirs)
            });
            Some((
                other,
                source,
                Edit::import(path, workspace.file(path)?, other).filter(|_| fits)?,
            ))
        });
        importable.collect()
    }
}
