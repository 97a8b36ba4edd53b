//! The models that a command names, read from disk.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use hybrid_model::design::Part;
use hybrid_model::{CheckEntry, Diagnostic, Workspace, normalise};
use hybrid_syntax::SourceFile;

use crate::exit::Failure;
use crate::spaceex::{self, Import};
use crate::{diagnostics, terminal, text_file};

#[derive(Default)]
pub struct Models {
    pub workspace: Workspace,
    /// Each once, though several files import its own.
    pub diagnostics: Vec<Diagnostic>,
    pub roots: Vec<Root>,
    pub imports: Vec<Import>,
    seen: HashSet<Diagnostic>,
}

/// A file that was named, and not only imported.
pub struct Root {
    pub path: PathBuf,
    pub checks: Vec<CheckEntry>,
    /// In it, or in what it imports.
    pub has_errors: bool,
}

impl Models {
    /// Reads and analyses files, and the `.hyb` files in folders. `config` is that of SpaceEx models.
    pub fn load(paths: &[PathBuf], config: Option<&Path>) -> Result<Self, Failure> {
        let (mut models, files) = (Self::default(), files_in(paths)?);
        if config.is_some() && !files.iter().any(|path| spaceex::is_model(path)) {
            return Err(Failure::new(
                "--config goes with a SpaceEx model, and no .xml file is named",
            ));
        }
        for path in files {
            if spaceex::is_model(&path) {
                models.import(Import::read(&path, config)?);
                continue;
            }
            if models.workspace.file(&path).is_none() {
                let file = read(&path)?;
                models.workspace.set_file(path.clone(), SourceFile::parse(&file.text));
            }
            models.analyse(path);
        }
        Ok(models)
    }

    pub fn import(&mut self, import: Import) {
        let path = import.text_path();
        match &import.imported {
            Some(imported) => {
                self.workspace.set_file(path.clone(), SourceFile::parse(&imported.text));
                self.analyse(path);
            }
            None => self.roots.push(Root { path, checks: Vec::new(), has_errors: true }),
        }
        self.imports.push(import);
    }

    /// Makes a root of a file that is already in the workspace.
    pub fn analyse(&mut self, path: PathBuf) {
        load_imports(&mut self.workspace, &path, |_| {});
        let analysis = self.workspace.analyse(&path);
        let has_errors = analysis.diagnostics.iter().any(Diagnostic::is_error);
        self.diagnostics
            .extend(analysis.diagnostics.into_iter().filter(|new| self.seen.insert(new.clone())));
        self.roots.push(Root { path, checks: analysis.checks, has_errors });
    }

    /// Loads one file for a command whose output is not a report. Its errors go to standard error.
    pub fn sound(file: &Path) -> Result<Self, Failure> {
        if file.is_dir() {
            return Err(Failure::new(format!("`{}` is a folder; name one file", file.display())));
        }
        let models = Self::load(&[file.to_owned()], None)?;
        for diagnostic in models.imports.iter().flat_map(|import| &import.diagnostics) {
            terminal::note(&diagnostics::render_reported(diagnostic));
        }
        if models.roots[0].has_errors {
            return Err(models.refuse(&models.diagnostics));
        }
        Ok(models)
    }

    /// The system that a text such as `Tank || Valve(2)` means in the first root.
    pub fn system(&mut self, text: &str) -> Result<Part, Failure> {
        self.workspace.system(&self.roots[0].path, text).map_err(|errors| self.refuse(&errors))
    }

    pub fn refuse(&self, errors: &[Diagnostic]) -> Failure {
        for error in errors.iter().filter(|error| error.is_error()) {
            terminal::note(&diagnostics::render(&self.workspace, error));
        }
        Failure::Reported
    }
}

pub fn read(path: &Path) -> Result<text_file::TextFile, Failure> {
    text_file::read(path).map_err(|cause| {
        Failure::Unreadable(path.into(), format!("cannot read `{}`: {cause}", path.display()))
    })
}

/// Reads all that a file imports and the workspace lacks. `reading` hears of each file first.
pub fn load_imports(workspace: &mut Workspace, root: &Path, mut reading: impl FnMut(&Path)) {
    loop {
        let missing = workspace.missing_imports(root);
        if missing.is_empty() {
            return;
        }
        for path in missing {
            reading(&path);
            match text_file::read_regular(&path) {
                Ok(text) => workspace.set_file(path, SourceFile::parse(&text)),
                Err(cause) => workspace.set_unreadable(path, cause),
            }
        }
    }
}

/// The files that paths name, each once. A folder stands for the `.hyb` files under it.
pub fn files_in(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let mut files = Vec::new();
    for path in paths {
        let found = if path.is_dir() { models_under(path, usize::MAX) } else { vec![path.clone()] };
        if found.is_empty() {
            return Err(Failure::new(format!("there is no .hyb file in `{}`", path.display())));
        }
        files.extend(found.iter().map(|file| normalise(file)));
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(fs::canonicalize(file).unwrap_or_else(|_| file.clone())));
    Ok(files)
}

/// Looks into at most `folders` folders, and not into hidden ones, build output or links.
pub fn models_under(root: &Path, folders: usize) -> Vec<PathBuf> {
    let (mut found, mut pending) =
        (Vec::new(), std::collections::VecDeque::from([root.to_owned()]));
    for _ in 0..folders {
        let Some(folder) = pending.pop_front() else { break };
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let (name, path) = (entry.file_name(), entry.path());
            if name.as_encoded_bytes().starts_with(b".")
                || name == "node_modules"
                || name == "target"
            {
                continue;
            }
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                pending.push_back(path);
            } else if path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("hyb"))
            {
                found.push(path);
            }
        }
    }
    found.sort();
    found
}
