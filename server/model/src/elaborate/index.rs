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
    /// Defined more than once, and first by this item.
    Clash(ItemId),
    Missing,
}

impl Binding {
    pub fn first(self) -> Option<ItemId> {
        match self {
            Self::Item(id) | Self::Clash(id) => Some(id),
            Self::Missing => None,
        }
    }
}

impl Index {
    /// Gives the position of the scope.
    pub fn add<'a>(
        &mut self,
        items: impl IntoIterator<Item = &'a Arc<Item>>,
        scope: Scope,
    ) -> usize {
        let own = items.into_iter().map(|item| (item.id, (item.clone(), self.scopes.len())));
        self.items.extend(own);
        self.scopes.push(scope);
        self.scopes.len() - 1
    }

    pub fn scope(&self, position: usize) -> &Scope {
        &self.scopes[position]
    }

    /// Of several with this name, the first.
    pub fn definition(&self, scope: &Scope, name: Name) -> Option<&Item> {
        Some(self.get(scope.binding(name).first()?)?.0)
    }

    pub fn enums_with(&self, scope: &Scope, variant: Name) -> impl Iterator<Item = &Item> {
        scope.enums_with(variant).iter().filter_map(|id| Some(self.get(*id)?.0))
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
            let clash =
                |known: &mut Binding| *known = Binding::Clash(known.first().unwrap_or(item.id));
            binding.and_modify(clash).or_insert(Binding::Item(item.id));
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

    /// Whether the item is the first definition of its name.
    pub fn names(&self, item: &Item) -> bool {
        item.name.is_some_and(|name| self.binding(name.name).first() == Some(item.id))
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
