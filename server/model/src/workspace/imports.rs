//! Which files a file brings in.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use hybrid_logic::Name;
use hybrid_syntax::ast::{Ident, Item, ItemKind, Span};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{File, Workspace};
use crate::elaborate::{Index, Scope};
use crate::{Code, Diagnostic};

/// Removes `.` and `..` without asking the file system, which is right where there are no links.
pub fn normalise(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match (component, normal.components().next_back()) {
            (Component::CurDir, _) | (Component::ParentDir, Some(Component::RootDir)) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(normal.pop()),
            _ => normal.push(component),
        }
    }
    normal
}

impl Workspace {
    /// `root` first, and then all that it imports, directly or not, whether or not it could be read.
    pub fn closure(&self, root: &Path) -> Vec<PathBuf> {
        let mut found = IndexSet::<PathBuf>::from([root.to_path_buf()]);
        let mut next = 0;
        while let Some(path) = found.get_index(next).cloned() {
            found.extend(self.imports(&path).into_iter().map(|(imported, ..)| imported));
            next += 1;
        }
        found.into_iter().collect()
    }

    /// The files to load before `root` is analysed. Each may import more.
    pub fn missing_imports(&self, root: &Path) -> Vec<PathBuf> {
        self.closure(root)
            .into_iter()
            .skip(1)
            .filter(|path| !self.files.contains_key(path))
            .collect()
    }

    /// What stands between the quotes of each import of a file.
    pub fn written_imports(&self, path: &Path) -> Vec<String> {
        self.imports(path).into_iter().map(|(_, written, _)| written.into()).collect()
    }

    /// Says which file an import leads to, as only the file system knows. Gives what was said before.
    pub fn set_import(
        &mut self,
        importer: &Path,
        written: String,
        target: PathBuf,
    ) -> Option<PathBuf> {
        if self.import_target(importer, &written) != target {
            self.resolver.files_changed();
        }
        self.targets.entry(importer.into()).or_default().insert(written, target)
    }

    pub fn import_target(&self, importer: &Path, written: &str) -> PathBuf {
        let known = self.targets.get(importer).and_then(|targets| targets.get(written)).cloned();
        known.unwrap_or_else(|| normalise(&importer.parent().unwrap_or(importer).join(written)))
    }

    /// What [`Workspace::set_import`] was told of `root` and of all that it imports.
    pub fn resolved_imports(&self, root: &Path) -> BTreeMap<PathBuf, BTreeMap<String, PathBuf>> {
        let known = |path: PathBuf| self.targets.get(&path).map(|targets| (path, targets.clone()));
        self.closure(root).into_iter().filter_map(known).collect()
    }

    pub(super) fn items(&self, path: &Path) -> impl Iterator<Item = &Arc<Item>> + use<'_> {
        self.file(path).into_iter().flat_map(|source| source.items()).map(|placed| &placed.item)
    }

    /// Each with its path as written, and the place of that.
    fn imports(&self, path: &Path) -> Vec<(PathBuf, &str, Span)> {
        let imports = self.items(path).filter_map(|item| match &item.kind {
            ItemKind::Import { path: written, span } if !item.broken => {
                Some((self.import_target(path, written), written.as_str(), *span))
            }
            _ => None,
        });
        imports.collect()
    }

    pub(super) fn scope(&self, path: &Path) -> Scope {
        let closure = self.closure(path);
        let items = || closure.iter().flat_map(|path| self.items(path));
        let mut repeats = Repeats::default();
        let distinct =
            closure.iter().flat_map(|path| self.items(path).map(move |item| (path, item)));
        let distinct =
            distinct.filter(|(path, item)| !repeats.is_repeat(path, item)).map(|(_, item)| item);
        let is_broken_import =
            |item: &Arc<Item>| item.broken && matches!(item.kind, ItemKind::Import { .. });
        Scope::new(
            distinct,
            closure.iter().any(|path| self.file(path).is_none()) || items().any(is_broken_import),
        )
    }

    pub(super) fn index(&self, files: &[PathBuf]) -> Index {
        let mut index = Index::default();
        files.iter().for_each(|path| _ = index.add(self.items(path), self.scope(path)));
        index
    }

    /// The imports of a file that cannot be read, and the names that it has twice.
    pub(super) fn file_faults(&self, path: &Path) -> Vec<Diagnostic> {
        let (mut faults, mut repeats) = (Vec::new(), Repeats::default());
        // Each definition, with the import that first brought it in.
        let mut known: FxHashMap<Name, (Span, Span)> = FxHashMap::default();
        for (imported, written, span) in self.imports(path) {
            let reason = match self.files.get(&imported) {
                Some(File::Read { .. }) => None,
                Some(File::Unreadable(reason)) => Some(reason.as_str()),
                None => Some("there is no such file"),
            };
            faults.extend(reason.map(|reason| {
                Diagnostic::error(
                    Code::UnknownName,
                    span,
                    format!("cannot import \"{written}\": {reason}"),
                )
            }));
            let others = self.closure(&imported).into_iter().filter(|other| other != path);
            for name in others.flat_map(|other| self.defined_names(&other, &mut repeats)) {
                let (first, through) = *known.entry(name.name).or_insert((name.span, span));
                if first != name.span && through != span {
                    let message = format!("\"{written}\" brings in a second `{}`", name.name);
                    let fault = Diagnostic::error(Code::DuplicateName, span, message);
                    faults.push(
                        fault
                            .related(first, "one is defined here")
                            .related(name.span, "the other here"),
                    );
                }
            }
        }
        for name in self.defined_names(path, &mut repeats) {
            let (first, _) = *known.entry(name.name).or_insert((name.span, name.span));
            faults.extend((first != name.span).then(|| Diagnostic::declared_twice(name, first)));
        }
        faults
    }

    fn defined_names(&self, path: &Path, repeats: &mut Repeats) -> Vec<Ident> {
        let definitions = self.items(path).filter(|item| !matches!(item.kind, ItemKind::Check(_)));
        definitions
            .filter(|item| !repeats.is_repeat(path, item))
            .filter_map(|item| item.name)
            .collect()
    }
}

/// Another file may repeat an enum word for word. That lets a flattened model stand alone, and also
/// be imported beside its source.
#[derive(Default)]
struct Repeats(FxHashMap<u128, PathBuf>);

impl Repeats {
    fn is_repeat(&mut self, path: &Path, item: &Item) -> bool {
        matches!(item.kind, ItemKind::Enum { .. })
            && self.0.entry(item.tokens_hash).or_insert_with(|| path.into()) != path
    }
}
