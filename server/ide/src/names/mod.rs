//! What each name means, from syntax alone, so that it is known in text that has errors.
//!
//! The rules are those of the elaborator. Where that gives up, this goes on with what is left.

mod candidates;
mod imports;
mod interface;
mod locals;
mod members;
mod symbol;
mod walk;
mod wiring;

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use hybrid_model::Workspace;
use hybrid_syntax::ast::{Item, ItemId, Name, Span};
use hybrid_syntax::{PlacedItem, SourceFile};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(crate) use interface::Interface;
pub use symbol::{Access, Kind};
pub(crate) use symbol::{Occurrence, Space, Symbol};
pub(crate) use wiring::Wiring;

type Ordered<Key, Value> = IndexMap<Key, Value, FxBuildHasher>;

/// An item in its file.
#[derive(Clone, Copy)]
pub(crate) struct Home<'a> {
    pub path: &'a Path,
    pub item: &'a Item,
    pub offset: usize,
}

impl<'a> Home<'a> {
    pub fn new(path: &'a Path, placed: &'a PlacedItem) -> Self {
        Self { path, item: &placed.item, offset: placed.offset }
    }

    pub fn all(path: &'a Path, source: &'a SourceFile) -> impl Iterator<Item = Self> {
        source.items().iter().map(move |placed| Self::new(path, placed))
    }

    /// The items of a file that a range of bytes touches.
    pub fn touched(
        workspace: &'a Workspace,
        path: &'a Path,
        range: Range<usize>,
    ) -> impl Iterator<Item = Self> {
        let all = workspace.file(path).into_iter().flat_map(move |source| Self::all(path, source));
        all.filter(move |it| {
            it.offset <= range.end && range.start <= it.offset + it.item.text.len()
        })
    }

    /// The empty span at a byte of the file.
    pub fn point(self, offset: usize) -> Span {
        let start = offset.saturating_sub(self.offset) as u32;
        Span { item: self.item.id, start, end: start }
    }

    /// The bytes of the file that a span of the item covers.
    pub fn range(self, span: Span) -> Range<usize> {
        self.offset + span.start as usize..self.offset + span.end as usize
    }
}

/// The definitions of a file, and of all that it imports.
#[derive(Default)]
pub(crate) struct Scope<'a> {
    pub definitions: Ordered<Name, Home<'a>>,
    pub variants: Ordered<Name, Vec<Symbol>>,
}

impl Scope<'_> {
    pub fn symbol(&self, name: Name) -> Option<Symbol> {
        Symbol::of_item(self.definitions.get(&name)?.item)
    }
}

/// Answers for one request, and remembers what it has worked out.
pub(crate) struct Names<'a> {
    pub workspace: &'a Workspace,
    scopes: FxHashMap<&'a Path, Rc<Scope<'a>>>,
    interfaces: FxHashMap<ItemId, Rc<Interface>>,
    /// Namesakes that were found to be one thing: wired together, or declared twice.
    links: Vec<(Span, Span)>,
}

impl<'a> Names<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self {
            workspace,
            scopes: Default::default(),
            interfaces: Default::default(),
            links: vec![],
        }
    }

    pub fn home(&self, span: Span) -> Option<Home<'a>> {
        let (path, _) = self.workspace.locate(span)?;
        Some(Home::new(path, self.workspace.file(path)?.item(span.item)?))
    }

    /// The last item that starts at or before a byte.
    pub fn home_at(&self, path: &'a Path, offset: usize) -> Option<Home<'a>> {
        Some(Home::new(path, self.workspace.file(path)?.item_at(offset)?))
    }

    /// The name that a byte is in, or right after.
    pub fn occurrence_at(&mut self, path: &'a Path, offset: usize) -> Option<Occurrence> {
        let home = self.home_at(path, offset)?;
        let mut occurrences = self.occurrences(home).into_iter();
        occurrences.find(|found| crate::tree::covers(found.span, home.point(offset)))
    }

    pub fn scope(&mut self, path: &'a Path) -> Rc<Scope<'a>> {
        if let Some(known) = self.scopes.get(path) {
            return known.clone();
        }
        let (mut scope, mut checks) = (Scope::default(), Ordered::default());
        let files = self.workspace.visible_files(path);
        for home in files.into_iter().flat_map(|(path, source)| Home::all(path, source)) {
            let Some(symbol) = Symbol::of_item(home.item) else { continue };
            let table = match symbol.kind {
                Kind::Check if home.path != path => continue,
                Kind::Check => &mut checks,
                _ => &mut scope.definitions,
            };
            let first = table.entry(symbol.name).or_insert(home).item.name;
            self.link(first.map_or(symbol.span, |first| first.span), symbol.span);
            for variant in Symbol::variants_of(home.item) {
                let namesakes = scope.variants.entry(variant.name).or_default();
                match namesakes.iter().find(|known| known.span.item == variant.span.item) {
                    Some(twin) => self.link(twin.span, variant.span),
                    None => namesakes.push(variant),
                }
            }
        }
        self.scopes.entry(path).or_insert(Rc::new(scope)).clone()
    }

    pub fn definition(&mut self, path: &'a Path, name: Name) -> Option<Home<'a>> {
        self.scope(path).definitions.get(&name).copied()
    }

    fn link(&mut self, first: Span, second: Span) {
        if first != second {
            self.links.push((first, second));
        }
    }
}
