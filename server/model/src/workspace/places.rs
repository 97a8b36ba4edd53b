//! From spans to places in files, and back after an edit of layout.

use std::ops::Range;
use std::path::Path;

use hybrid_protocol::{Outcome, Place};
use hybrid_syntax::ast::{ItemKind, Span};
use hybrid_syntax::{ColumnUnit, PlacedItem, SourceFile};

use super::{File, Workspace};

impl Workspace {
    fn find(&self, span: Span) -> Option<(&Path, &SourceFile, &PlacedItem)> {
        self.files.iter().find_map(|(path, file)| match file {
            File::Read { source, positions } => {
                Some((path.as_path(), source, &source.items()[*positions.get(&span.item)?]))
            }
            File::Unreadable(_) => None,
        })
    }

    /// The file and the bytes of it that a span covers.
    pub fn locate(&self, span: Span) -> Option<(&Path, Range<usize>)> {
        let (path, _, placed) = self.find(span)?;
        Some((path, placed.offset + span.start as usize..placed.offset + span.end as usize))
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        let (path, source, placed) = self.find(span)?;
        let position = source.position(placed.offset + span.start as usize, ColumnUnit::Char);
        Some(Place {
            file: path.into(),
            line: position.line + 1,
            column: position.column + 1,
            definition: placed.item.name.map(|name| name.name.to_string()).unwrap_or_default(),
            token: placed.item.token_range(span).start,
        })
    }

    /// Points the links of a stored outcome, for a check of `root`, at the present text.
    pub fn relocate(&self, root: &Path, outcome: &mut Outcome) {
        let files = self.closure(root);
        outcome.for_each_place(&mut |place| {
            let mut items = files.iter().flat_map(|path| self.items(path));
            let item = items.find(|item| {
                !matches!(item.kind, ItemKind::Check(_))
                    && item.name.is_some_and(|name| name.name == place.definition.as_str())
            });
            let span = item.and_then(|item| item.tokens.get(place.token as usize));
            if let Some(present) = span.and_then(|span| self.place(*span)) {
                *place = present;
            }
        });
    }
}
