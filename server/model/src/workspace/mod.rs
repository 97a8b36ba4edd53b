//! The files that are known, and all that was worked out about them.

mod analysis;
mod imports;
mod names;
mod places;
mod query;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hybrid_protocol::Job;
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::ItemId;
use rustc_hash::FxHashMap;

pub use analysis::{Analysis, CheckEntry, Ready};
pub use imports::normalise;
pub use query::Constant;

use crate::elaborate::Store;

/// Paths are compared as they are given, so a caller gives each file one name. Where there are no
/// links, [`normalise`] does that; where there may be, it also calls [`Workspace::set_import`].
#[derive(Default)]
pub struct Workspace {
    files: BTreeMap<PathBuf, File>,
    /// Where the imports of each file lead, by what is written in them.
    targets: BTreeMap<PathBuf, BTreeMap<String, PathBuf>>,
    store: Store,
    resolver: names::Resolver,
}

#[derive(Clone)]
enum File {
    Read {
        source: SourceFile,
        /// The index of each item.
        positions: Arc<FxHashMap<ItemId, usize>>,
    },
    Unreadable(String),
}

impl Workspace {
    pub fn set_file(&mut self, path: PathBuf, source: SourceFile) {
        let positions = source
            .items()
            .iter()
            .enumerate()
            .map(|(index, placed)| (placed.item.id, index))
            .collect();
        self.resolver.files_changed();
        self.files.insert(path, File::Read { source, positions: Arc::new(positions) });
    }

    /// `reason` is shown at each import of the file.
    pub fn set_unreadable(&mut self, path: PathBuf, reason: String) {
        self.resolver.files_changed();
        self.files.insert(path, File::Unreadable(reason));
    }

    pub fn remove_file(&mut self, path: &Path) {
        self.resolver.files_changed();
        self.files.remove(path);
        self.targets.remove(path);
    }

    /// The same files, with nothing worked out about them but what their names mean.
    pub fn copy_files(&self) -> Self {
        Self {
            files: self.files.clone(),
            targets: self.targets.clone(),
            store: Store::default(),
            resolver: self.resolver.for_copy(),
        }
    }

    /// Drops all that was memoised, which a panic may have left half-made.
    pub fn forget_results(&mut self) {
        self.store = Store::default();
        self.resolver = Default::default();
    }

    pub fn file(&self, path: &Path) -> Option<&SourceFile> {
        match self.files.get(path)? {
            File::Read { source, .. } => Some(source),
            File::Unreadable(_) => None,
        }
    }

    /// One check of `root`, with the present text of all that it imports.
    pub fn job(&self, root: &Path, check: &str, timeout: f64, threads: usize) -> Job {
        let text = |path: PathBuf| Some((path.clone(), self.file(&path)?.text().to_string()));
        let sources = self.closure(root).into_iter().filter_map(text).collect();
        let imports = self.resolved_imports(root);
        Job {
            file: root.into(),
            check: check.into(),
            sources,
            imports,
            timeout,
            threads,
            shard: None,
        }
    }

    pub fn from_job(job: &Job) -> Self {
        let mut workspace = Self { targets: job.imports.clone(), ..Self::default() };
        for (path, text) in &job.sources {
            workspace.set_file(path.clone(), SourceFile::parse(text));
        }
        workspace
    }
}
