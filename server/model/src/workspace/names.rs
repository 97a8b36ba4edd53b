//! What names mean, worked out when an editor asks, so that an edit does not pay for it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hybrid_syntax::ast::{Item, ItemId, Name, SystemExpr};
use rustc_hash::FxHashMap;

use super::Workspace;
use crate::elaborate::{Index, Scope, Store, system_for_names};
use crate::names::{Exports, Resolution, Symbol};

/// Copies of a workspace share the results, each of which is checked against the files that ask.
pub(super) struct Resolver {
    store: Arc<Mutex<Store>>,
    files: Arc<Mutex<Indexed>>,
    /// The store is that of the workspace that this one is a copy of.
    is_borrowed: bool,
}

/// The files that were asked about since the last change, and all that they import.
#[derive(Default)]
struct Indexed {
    index: Index,
    scopes: FxHashMap<PathBuf, usize>,
    /// The round of the store in which results were last checked against these files.
    round: Option<u64>,
}

/// A panic leaves no half-made entry in what is locked.
fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Default for Resolver {
    fn default() -> Self {
        Self {
            store: Arc::new(Mutex::new(Store::for_names())),
            files: Arc::default(),
            is_borrowed: false,
        }
    }
}

impl Resolver {
    pub fn for_copy(&self) -> Self {
        Self { store: self.store.clone(), files: self.files.clone(), is_borrowed: true }
    }

    /// A copy that is edited, as for a rename, must not displace the results of its original.
    pub fn files_changed(&mut self) {
        if std::mem::take(&mut self.is_borrowed) {
            let own = lock(&self.store).clone();
            self.store = Arc::new(Mutex::new(own));
        }
        self.files = Arc::default();
    }

    pub fn keep_only(&self, items: impl IntoIterator<Item = ItemId>) {
        lock(&self.store).keep_only(items);
    }
}

impl Workspace {
    fn ask<T>(&self, path: &Path, question: impl FnOnce(&mut Store, &Index, &Scope) -> T) -> T {
        let (mut files, mut store) = (lock(&self.resolver.files), lock(&self.resolver.store));
        let Indexed { index, scopes, round } = &mut *files;
        if !scopes.contains_key(path) {
            for file in self.closure(path).into_iter().rev() {
                let add = |file: &PathBuf| index.add(self.items(file), self.scope(file));
                scopes.entry(file).or_insert_with_key(add);
            }
        }
        *round = Some(store.resume(*round));
        question(&mut store, index, index.scope(scopes[path]))
    }

    /// Of an item of a file, whatever errors it has, and whether or not anything uses it.
    pub fn resolution(&self, path: &Path, item: ItemId) -> Arc<Resolution> {
        let result = self.ask(path, |store, index, _| store.get(index, &item.into()));
        result.and_then(|result| result.resolution.clone()).unwrap_or_default()
    }

    /// Of a system as it would be read in `item`, where it need not stand.
    pub fn exports(&self, path: &Path, item: &Item, system: &SystemExpr) -> Exports {
        self.ask(path, |store, index, scope| system_for_names(store, index, scope, item, system).0)
    }

    /// The parts of such a system that `using` can name.
    pub fn named_parts(&self, path: &Path, item: &Item, system: &SystemExpr) -> Vec<Symbol> {
        self.ask(path, |store, index, scope| system_for_names(store, index, scope, item, system).1)
    }

    /// Of several with this name, the first.
    pub fn definition(&self, path: &Path, name: Name) -> Option<Symbol> {
        self.ask(path, |_, index, scope| Symbol::of_item(index.definition(scope, name)?))
    }

    /// All that a file can name, its own first.
    pub fn definitions(&self, path: &Path) -> Vec<Symbol> {
        let files = self.closure(path);
        self.ask(path, |_, _, scope| {
            let items = files.iter().flat_map(|file| self.items(file));
            items
                .filter(|item| scope.names(item))
                .filter_map(|item| Symbol::of_item(item))
                .collect()
        })
    }

    /// Those that a bare name could mean in a file.
    pub fn variants(&self, path: &Path, name: Name) -> Vec<Symbol> {
        self.ask(path, |_, index, scope| {
            let variant = |item| Symbol::variants_of(item).find(|it| it.name == name);
            index.enums_with(scope, name).filter_map(variant).collect()
        })
    }
}
