//! The models that a command names, read from disk.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use hybrid_model::design::Part;
use hybrid_model::{CheckEntry, Diagnostic, Workspace};
use hybrid_syntax::SourceFile;

use crate::exit::Failure;
use crate::identity::{Names, real};
use crate::imports::{self, Loader};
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
    names: Names,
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
        let files: Vec<_> = files.iter().map(|path| models.names.of(real(path), path)).collect();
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
        imports::load(&mut self.workspace, [path.clone()], &mut self.names);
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

/// A command reads each file once, so that all that it says is of one text.
impl Loader for Names {
    fn name(&mut self, file: PathBuf, written: &Path) -> PathBuf {
        self.of(file, written)
    }

    fn load(&mut self, workspace: &mut Workspace, path: &Path) {
        if workspace.file(path).is_none() {
            imports::read(workspace, path);
        }
    }
}

/// The files that paths name, each once. A folder stands for the `.hyb` files under it.
pub fn files_in(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let (mut files, mut names) = (Vec::new(), Names::default());
    for path in paths {
        let found = if path.is_dir() {
            models_under(path, usize::MAX, Links::Skipped)
        } else {
            vec![path.clone()]
        };
        if found.is_empty() {
            return Err(Failure::new(format!("there is no .hyb file in `{}`", path.display())));
        }
        files.extend(found.iter().map(|file| names.of(real(file), file)));
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(file.clone()));
    Ok(files)
}

/// What a search does with links to folders.
#[derive(Clone, Copy, PartialEq)]
pub enum Links {
    Followed,
    Skipped,
}

/// Looks into at most `folders` folders, and not into hidden ones or build output.
pub fn models_under(root: &Path, folders: usize, links: Links) -> Vec<PathBuf> {
    let mut followed = HashSet::from([real(root)]);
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
            } else if links == Links::Followed
                && entry.file_type().is_ok_and(|kind| kind.is_symlink())
                && path.is_dir()
            {
                pending.extend(followed.insert(real(&path)).then_some(path));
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
