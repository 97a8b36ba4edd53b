//! Which item each name means in each file.

use std::cell::RefCell;
use std::sync::Arc;

use hybrid_logic::Name;
use hybrid_syntax::ast::{Item, ItemId, ItemKind};
use rustc_hash::FxHashMap;

use crate::spelling::nearest;

/// The items of some files, each with the scope that its names are read in.
#[derive(Default)]
pub(crate) struct Index {
    items: FxHashMap<ItemId, (Arc<Item>, usize)>,
    scopes: Vec<Scope>,
}

/// The definitions of one file and of all that it imports.
#[derive(Default)]
pub(crate) struct Scope {
    definitions: FxHashMap<Name, Binding>,
    /// The enums that have a variant of each name.
    variants: FxHashMap<Name, Vec<ItemId>>,
    /// An import could not be read, so an unknown name may be no fault.
    incomplete: bool,
    /// Renaming a block makes every use of it ask for the same name.
    respellings: RefCell<FxHashMap<Name, Option<Name>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binding {
    Item(ItemId),
    /// Defined more than once.
    Clash,
    Missing,
}

impl Index {
    pub fn add<'a>(&mut self, items: impl IntoIterator<Item = &'a Arc<Item>>, scope: Scope) {
        let own = items.into_iter().map(|item| (item.id, (item.clone(), self.scopes.len())));
        self.items.extend(own);
        self.scopes.push(scope);
    }

    pub(super) fn get(&self, id: ItemId) -> Option<(&Item, &Scope)> {
        self.items.get(&id).map(|(item, scope)| (&**item, &self.scopes[*scope]))
    }
}

impl Scope {
    pub fn new<'a>(items: impl IntoIterator<Item = &'a Arc<Item>>, incomplete: bool) -> Self {
        let mut scope = Self { incomplete, ..Self::default() };
        for item in items {
            let Some(name) = item.name.filter(|_| !matches!(item.kind, ItemKind::Check(_))) else {
                continue;
            };
            let binding = scope.definitions.entry(name.name);
            binding.and_modify(|known| *known = Binding::Clash).or_insert(Binding::Item(item.id));
            if let ItemKind::Enum { variants } = &item.kind {
                for variant in variants {
                    let enums = scope.variants.entry(variant.name).or_default();
                    if enums.last() != Some(&item.id) {
                        enums.push(item.id);
                    }
                }
            }
        }
        scope
    }

    pub(super) fn binding(&self, name: Name) -> Binding {
        self.definitions.get(&name).copied().unwrap_or(Binding::Missing)
    }

    pub(super) fn enums_with(&self, variant: Name) -> &[ItemId] {
        self.variants.get(&variant).map_or(&[], Vec::as_slice)
    }

    /// The name that was most likely meant.
    pub(super) fn nearest(&self, wrong: Name) -> Option<Name> {
        let names = || self.definitions.keys().chain(self.variants.keys()).copied();
        *self.respellings.borrow_mut().entry(wrong).or_insert_with(|| nearest(wrong, names()))
    }

    pub(super) fn is_incomplete(&self) -> bool {
        self.incomplete
    }
}
