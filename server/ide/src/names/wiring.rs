//! Which namesakes are one thing, because some composition or claim in some file joins them.

use hybrid_model::Workspace;
use hybrid_syntax::ast::{Item, ItemKind, Name, Span};
use rustc_hash::FxHashMap;

use super::{Access, Home, Kind, Names, Occurrence, Symbol};

/// All occurrences of some names, in all known files.
pub(crate) struct Wiring {
    /// In the order of the files, and of their text.
    pub occurrences: Vec<Occurrence>,
    /// A forest over the spans of symbols, with a tree for each net.
    parents: FxHashMap<Span, Span>,
}

impl Wiring {
    pub fn of(workspace: &Workspace, wanted: &[Name]) -> Self {
        let names = Names::new(workspace);
        let (mut occurrences, mut links) = (Vec::new(), defined_twice(workspace, wanted));
        for home in workspace.files().flat_map(|(path, source)| Home::all(path, source)) {
            if composes(home.item) || wanted.iter().any(|name| home.item.mentions.contains(name)) {
                let found = names.occurrences(home).into_iter();
                occurrences.extend(found.filter(|found| wanted.contains(&found.symbol.name)));
                links.extend_from_slice(&workspace.resolution(home.path, home.item.id).links);
            }
        }
        let mut wiring = Self { occurrences, parents: FxHashMap::default() };
        // Only namesakes are linked, so one end tells whether a link matters.
        let named = wiring.occurrences.iter().map(|found| (found.symbol.span, found.symbol.span));
        wiring.parents = named.collect();
        for (first, second) in links {
            if wiring.parents.contains_key(&first) {
                let roots = (wiring.root(first), wiring.root(second));
                wiring.parents.extend([(roots.1, roots.0), (first, roots.0), (second, roots.0)]);
            }
        }
        wiring.parents = wiring.parents.keys().map(|span| (*span, wiring.root(*span))).collect();
        wiring
    }

    /// Equal for the symbols of one net, and for no others.
    pub fn root(&self, mut symbol: Span) -> Span {
        while let Some(&parent) = self.parents.get(&symbol).filter(|parent| **parent != symbol) {
            symbol = parent;
        }
        symbol
    }

    /// The occurrences of a symbol, and of all that is wired to it.
    pub fn net(&self, symbol: Symbol) -> impl Iterator<Item = &Occurrence> {
        let root = self.root(symbol.span);
        self.occurrences.iter().filter(move |found| self.root(found.symbol.span) == root)
    }

    /// The other declarations in a symbol's net.
    pub fn partners(&self, symbol: Symbol) -> impl Iterator<Item = Symbol> {
        let declarations = self.net(symbol).filter(|found| found.access == Access::Declare);
        declarations.map(|found| found.symbol).filter(move |other| other.span != symbol.span)
    }
}

/// The definitions, variants and checks of these names that some file sees twice.
fn defined_twice(workspace: &Workspace, wanted: &[Name]) -> Vec<(Span, Span)> {
    let mut links = Vec::new();
    for (root, _) in workspace.files() {
        let mut first = FxHashMap::default();
        for home in
            workspace.visible_files(root).into_iter().flat_map(|(path, it)| Home::all(path, it))
        {
            let Some(owner) = Symbol::of_item(home.item) else { continue };
            let symbols = [owner].into_iter().chain(Symbol::variants_of(home.item));
            let is_check = owner.kind == Kind::Check;
            for it in
                symbols.filter(|it| wanted.contains(&it.name) && (!is_check || home.path == root))
            {
                let key = (owner.name, it.name, is_check, it.kind == Kind::Variant);
                links.push((*first.entry(key).or_insert(it.span), it.span));
            }
        }
    }
    links
}

/// Whether it can wire names that it does not mention.
fn composes(item: &Item) -> bool {
    let nesting = ["submode", "contains", "environment"];
    matches!(item.kind, ItemKind::System { .. } | ItemKind::Check(_))
        || nesting.iter().any(|word| item.mentions.contains(&Name::from(*word)))
}
