//! Asks the elaborator what names mean, and places its answers in the files.

mod candidates;
mod imports;
mod wiring;

use std::ops::Range;
use std::path::Path;

use hybrid_model::Workspace;
pub use hybrid_model::names::{Access, Kind};
pub(crate) use hybrid_model::names::{Exports, Occurrence, Space, Symbol};
use hybrid_syntax::ast::{Item, Name, Span, SystemExpr};
use hybrid_syntax::{PlacedItem, SourceFile};

pub(crate) use wiring::Wiring;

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

pub(crate) struct Names<'a> {
    pub workspace: &'a Workspace,
}

impl<'a> Names<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self { workspace }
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
    pub fn occurrence_at(&self, path: &'a Path, offset: usize) -> Option<Occurrence> {
        let home = self.home_at(path, offset)?;
        let mut occurrences = self.occurrences(home).into_iter();
        occurrences.find(|found| crate::tree::covers(found.span, home.point(offset)))
    }

    /// In the order of the text. Names that mean nothing are left out.
    pub fn occurrences(&self, home: Home<'a>) -> Vec<Occurrence> {
        let resolution = self.workspace.resolution(home.path, home.item.id);
        let mut found = resolution.occurrences.clone();
        if home.item.broken || !resolution.skipped.is_empty() {
            found.extend(self.guesses(home, &resolution));
            found.sort_by_key(|occurrence| occurrence.span);
        }
        found
    }

    pub fn definition(&self, path: &Path, name: Name) -> Option<Home<'a>> {
        self.home(self.workspace.definition(path, name)?.span)
    }

    /// Of a block or a system.
    pub fn exports_of(&self, home: Home) -> Exports {
        self.workspace.resolution(home.path, home.item.id).exports.clone()
    }

    pub fn exports(&self, home: Home, system: &SystemExpr) -> Exports {
        self.workspace.exports(home.path, home.item, system)
    }
}
