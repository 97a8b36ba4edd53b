//! The open documents, the files that they import, and the analysis of each document.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use hybrid_model::{Analysis, CheckEntry, Code, Diagnostic, Workspace};
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::Span;
use tower_lsp_server::ls_types::Uri;

use crate::exit::panic_message;
use crate::models::load_imports;

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub source: SourceFile,
    pub analysis: Analysis,
    /// Itself and all that it imports. Empty until it is analysed.
    pub closure: Vec<PathBuf>,
}

impl Document {
    pub fn check(&self, name: &str) -> Option<&CheckEntry> {
        self.analysis.checks.iter().find(|check| check.name == name)
    }
}

/// Tells whether a file on disk has changed. `None` if it is not there.
type Stamp = Option<(u64, Option<SystemTime>)>;

fn stamp(path: &Path) -> Stamp {
    std::fs::metadata(path).ok().map(|metadata| (metadata.len(), metadata.modified().ok()))
}

#[derive(Default)]
pub struct Documents {
    pub workspace: Workspace,
    pub open: BTreeMap<PathBuf, Document>,
    /// The files that were read from disk.
    read: HashMap<PathBuf, Stamp>,
    changed: HashSet<PathBuf>,
    /// The files that stay in memory though no document imports them.
    pub neighbours: HashSet<PathBuf>,
    /// A document was analysed again because of a file that it imports.
    pub import_changed: bool,
}

impl Documents {
    pub fn set(&mut self, path: PathBuf, uri: Uri, version: i32, source: SourceFile) {
        self.read.remove(&path);
        self.workspace.set_file(path.clone(), source.clone());
        self.changed.insert(path.clone());
        self.open.insert(
            path,
            Document { uri, version, source, analysis: Analysis::default(), closure: Vec::new() },
        );
    }

    pub fn close(&mut self, path: &Path) {
        self.open.remove(path);
        self.reread(path);
    }

    /// The file on disk has changed, which matters unless it is open.
    pub fn reread(&mut self, path: &Path) {
        if !self.open.contains_key(path) {
            self.read.remove(path);
            self.workspace.remove_file(path);
            self.changed.insert(path.to_owned());
        }
    }

    /// Reads a file that is not open, and its imports, until the next change.
    pub fn borrow_from_disk(&mut self, path: &Path) {
        if self.workspace.file(path).is_none() {
            self.read.insert(path.to_owned(), stamp(path));
            if let Ok(text) = crate::text_file::read_regular(path) {
                self.workspace.set_file(path.to_owned(), SourceFile::parse(&text));
            }
        }
        load_imports(&mut self.workspace, path, |path| {
            self.read.insert(path.to_owned(), stamp(path));
        });
    }

    /// Brings every analysis up to date, and says whether any was not.
    pub fn analyse(&mut self) -> bool {
        // Not every client watches files.
        let outdated = self.read.iter().filter(|(path, known)| stamp(path) != **known);
        for path in outdated.map(|(path, _)| path.clone()).collect::<Vec<_>>() {
            self.reread(&path);
        }
        let changed = std::mem::take(&mut self.changed);
        if changed.is_empty() {
            return false;
        }
        for (path, document) in &mut self.open {
            if changed.contains(path) || document.closure.iter().any(|file| changed.contains(file))
            {
                self.import_changed |= !changed.contains(path);
                load_imports(&mut self.workspace, path, |path| {
                    self.read.insert(path.to_owned(), stamp(path));
                });
                document.closure = self.workspace.closure(path);
                document.analysis = analyse(&mut self.workspace, path, &document.source);
            }
        }
        let used: HashSet<&PathBuf> =
            self.open.values().flat_map(|document| &document.closure).collect();
        let is_idle = |path: &PathBuf| !used.contains(path) && !self.neighbours.contains(path);
        for (path, _) in self.read.extract_if(|path, _| is_idle(path)) {
            self.workspace.remove_file(&path);
        }
        true
    }

    pub fn uri(&self, path: &Path) -> Option<Uri> {
        self.open
            .get(path)
            .map(|document| document.uri.clone())
            .or_else(|| Uri::from_file_path(path))
    }

    pub fn checks(&self) -> impl Iterator<Item = (&Path, &CheckEntry)> {
        self.open.iter().flat_map(|(path, document)| {
            document.analysis.checks.iter().map(move |check| (path.as_path(), check))
        })
    }
}

/// After a panic the file has one error and no checks, and nothing that was memoised is trusted.
fn analyse(workspace: &mut Workspace, path: &Path, source: &SourceFile) -> Analysis {
    catch_unwind(AssertUnwindSafe(|| workspace.analyse(path))).unwrap_or_else(|panic| {
        workspace.forget_results();
        let first = source.items().first().and_then(|placed| placed.item.tokens.first().copied());
        let message = format!(
            "Hybrid has a bug and cannot check this file ({}); please report it",
            panic_message(&*panic)
        );
        let fault = Diagnostic::error(Code::Undecided, first.unwrap_or(Span::NOWHERE), message);
        Analysis { diagnostics: vec![fault], checks: Vec::new() }
    })
}
