//! What the elaborator found each name to mean, for an editor.

mod exports;
mod symbol;

use hybrid_syntax::ast::{Name, Span};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

pub use exports::{Exports, Member};
pub use symbol::{Access, Kind, Occurrence, Space, Symbol};

/// The names of one item.
#[derive(Debug, Default)]
pub struct Resolution {
    /// In the order of the text. Names that mean nothing are left out.
    pub occurrences: Vec<Occurrence>,
    /// Symbols of one name that are one thing: wired together, or declared twice.
    pub links: Vec<(Span, Span)>,
    /// Text that was not read, since it cannot stand where it does.
    pub skipped: Vec<Span>,
    /// Of a block or a system.
    pub exports: Exports,
    /// The item's own, and then those of its inline submodes, each before those inside it.
    pub(crate) levels: Vec<Level>,
}

/// What can be named in the body of an item or of an inline submode, but for the file's definitions.
#[derive(Debug)]
pub struct Level {
    pub(crate) span: Span,
    pub(crate) symbols: IndexMap<(Name, Space), Symbol, FxBuildHasher>,
    pub(crate) submodes: Vec<(Name, Exports)>,
}

impl Resolution {
    pub fn level_at(&self, span: Span) -> Option<&Level> {
        let covers = |level: &&Level| level.span.start <= span.start && span.end <= level.span.end;
        self.levels.iter().rfind(covers).or(self.levels.first())
    }

    pub(crate) fn link(&mut self, first: Span, second: Span) {
        if first != second {
            self.links.push((first, second));
        }
    }
}

impl Level {
    pub(crate) fn new(span: Span) -> Self {
        Self { span, symbols: IndexMap::default(), submodes: Vec::new() }
    }

    pub fn all(&self, space: Space) -> impl Iterator<Item = Symbol> {
        self.symbols.values().copied().filter(move |symbol| symbol.kind.space() == space)
    }

    /// The entries and exits of a submode.
    pub fn points(&self, submode: Name) -> impl Iterator<Item = Symbol> {
        let found = self.submodes.iter().find(|(name, _)| *name == submode);
        let ports = found.into_iter().flat_map(|(_, exports)| exports.ports());
        ports.filter(|port| port.kind.space() == Space::Place)
    }
}
