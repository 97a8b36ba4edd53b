//! The documents whose checks are shown, the files that they import, and the analysis of each document.
//!
//! A file is known by its real path. The client's paths are translated here, both ways.

use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use hybrid_model::{Analysis, CheckEntry, Code, Diagnostic, Workspace};
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::Span;
use tower_lsp_server::ls_types::Uri;

use super::buffers::Buffers;
use super::convert;
use super::disk::Disk;
use crate::exit::panic_message;
use crate::identity::real;
use crate::imports;

pub struct Document {
    pub uri: Uri,
    /// `None` if the client does not have it open.
    pub version: Option<i32>,
    /// That of its buffer.
    revision: Option<u64>,
    /// It is not the text of a file, so nothing imports it. See [`Buffers::placed`].
    pub is_aside: bool,
    pub source: SourceFile,
    pub analysis: Analysis,
    /// Itself and all that it imports. Empty until it is analysed.
    pub closure: Vec<PathBuf>,
}

impl Document {
    fn new(uri: &Uri, source: &SourceFile) -> Self {
        Self {
            uri: uri.clone(),
            version: None,
            revision: None,
            is_aside: false,
            source: source.clone(),
            analysis: Analysis::default(),
            closure: Vec::new(),
        }
    }

    pub fn check(&self, name: &str) -> Option<&CheckEntry> {
        self.analysis.checks.iter().find(|check| check.name == name)
    }
}

#[derive(Default)]
pub struct Documents {
    pub buffers: Buffers,
    /// The file whose picture is on screen. It is a document even while the client has it closed.
    pub pictured: Option<Uri>,
    /// The folders of the workspace, as the client names them.
    pub folders: Vec<PathBuf>,
    pub workspace: Workspace,
    pub open: BTreeMap<PathBuf, Document>,
    disk: Disk,
    /// The files that stay in memory though no document imports them.
    pub neighbours: HashSet<PathBuf>,
}

/// What [`Documents::analyse`] found.
#[derive(Default)]
pub struct Changes {
    /// Whether a document came, went or was analysed again.
    pub any: bool,
    pub analysed: Vec<PathBuf>,
    /// A document was analysed again because of a file that it imports.
    pub in_imports: bool,
    /// The files that something other than an edit has changed.
    pub on_disk: Vec<PathBuf>,
}

impl Documents {
    pub fn has_any(&self) -> bool {
        !self.buffers.is_empty() || self.pictured.is_some()
    }

    /// Reads files that are not open, and their imports, until the next change.
    pub fn borrow_from_disk(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        // A link may have taken the place of a folder.
        self.disk.retain(&mut self.workspace, |path| real(path) == *path);
        self.load(self.disk.files().cloned().chain(paths).collect());
    }

    fn load(&mut self, roots: Vec<PathBuf>) {
        let redirected = imports::load(&mut self.workspace, roots, &mut self.disk);
        self.disk.changed.extend(redirected);
    }

    /// Brings every analysis up to date with the buffers and the disk.
    pub fn analyse(&mut self) -> Changes {
        let identified = self.buffers.identify();
        let mut changed = self.take_buffers();
        let pictured = self.pictured.as_ref().map(|uri| self.path(uri));
        let buffered = self.open.iter().filter(|(_, document)| document.revision.is_some());
        self.load(buffered.map(|(path, _)| path.clone()).chain(pictured.clone()).collect());
        let read = self.take_pictured(pictured, &mut changed);

        let on_disk = self.disk.changed.drain().chain(identified).chain(read).collect();
        let mut changes = Changes { on_disk, ..Changes::default() };
        changed.extend(changes.on_disk.iter().cloned());
        changes.any = !changed.is_empty();
        for (path, document) in &mut self.open {
            if changed.contains(path) || document.closure.iter().any(|file| changed.contains(file))
            {
                changes.in_imports |= !changed.contains(path);
                changes.analysed.push(path.clone());
                document.closure = self.workspace.closure(path);
                document.analysis = analyse(&mut self.workspace, path, &document.source);
            }
        }
        if changes.any {
            let used: HashSet<&PathBuf> =
                self.open.values().flat_map(|document| &document.closure).collect();
            let is_wanted = |path: &PathBuf| used.contains(path) || self.neighbours.contains(path);
            self.disk.retain(&mut self.workspace, is_wanted);
        }
        changes
    }

    /// Makes a document of each buffer. Gives the paths whose text that changed.
    fn take_buffers(&mut self) -> HashSet<PathBuf> {
        let (placed, mut changed) = (self.buffers.placed(), HashSet::new());
        let is_closed = |path: &PathBuf, document: &mut Document| {
            document.revision.is_some() && !placed.contains_key(path)
        };
        for (path, _) in self.open.extract_if(.., is_closed) {
            self.workspace.remove_file(&path);
            changed.insert(path);
        }
        for (path, buffer) in placed {
            let revision = Some(buffer.revision);
            if self.open.get(&path).is_none_or(|document| document.revision != revision) {
                self.disk.release(&path);
                self.workspace.set_file(path.clone(), buffer.source.clone());
                let document = Document {
                    version: Some(buffer.version),
                    revision,
                    is_aside: buffer.file.as_ref() != Some(&path),
                    ..Document::new(&buffer.uri, &buffer.source)
                };
                self.open.insert(path.clone(), document);
                changed.insert(path);
            }
        }
        changed
    }

    /// The same for the pictured file, once that is loaded. Gives its path if it was taken anew.
    fn take_pictured(
        &mut self,
        pictured: Option<PathBuf>,
        changed: &mut HashSet<PathBuf>,
    ) -> Option<PathBuf> {
        let is_outdated = |path: &PathBuf, document: &mut Document| {
            document.revision.is_none()
                && (pictured.as_ref() != Some(path) || self.disk.changed.contains(path))
        };
        changed.extend(self.open.extract_if(.., is_outdated).map(|(path, _)| path));
        let path = pictured.filter(|path| !self.open.contains_key(path))?;
        let document = Document::new(self.pictured.as_ref()?, self.workspace.file(&path)?);
        self.open.insert(path.clone(), document);
        Some(path)
    }

    /// The files that a change may edit or import: of the buffers that are set aside, only the one
    /// that asks. Saving an edit of another would bring back a file that has moved.
    pub fn files_for(&self, asking: Option<&Path>) -> Workspace {
        let mut files = self.workspace.copy_files();
        for (path, document) in &self.open {
            if document.is_aside && asking != Some(path) {
                files.remove_file(path);
            }
        }
        files
    }

    /// The path in the workspace of what the client calls by this URI.
    pub fn path(&self, uri: &Uri) -> PathBuf {
        let name = convert::path(uri);
        let mut buffered = self.open.iter().filter(|(_, document)| document.revision.is_some());
        let open = buffered.find(|(_, document)| convert::path(&document.uri) == name);
        open.map_or_else(|| real(&name), |(path, _)| path.clone())
    }

    /// What the client calls a file: by its real path, it would open a second copy.
    pub fn client_path(&self, path: &Path) -> PathBuf {
        if let Some(document) = self.open.get(path) {
            return convert::path(&document.uri);
        }
        let names: Vec<_> = self.open.values().map(|open| convert::path(&open.uri)).collect();
        let folders = self.folders.iter().map(PathBuf::as_path);
        let mut folders = folders.chain(names.iter().filter_map(|name| name.parent()));
        let name =
            folders.find_map(|folder| Some(folder.join(path.strip_prefix(real(folder)).ok()?)));
        name.unwrap_or_else(|| path.to_owned())
    }

    pub fn uri(&self, path: &Path) -> Option<Uri> {
        let open = self.open.get(path).map(|document| document.uri.clone());
        open.or_else(|| Uri::from_file_path(self.client_path(path)))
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
