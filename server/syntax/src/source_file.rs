//! A file's text together with its items.

use std::ops::Range;
use std::sync::Arc;

use ropey::Rope;

use crate::ast::{Item, Span};
use crate::position::{self, ColumnUnit, Position};

/// An item and the byte of the file at which its text starts.
#[derive(Clone, Debug)]
pub struct PlacedItem {
    pub offset: usize,
    pub item: Arc<Item>,
}

/// A parsed file. A clone is a cheap snapshot.
#[derive(Clone, Debug, Default)]
pub struct SourceFile {
    text: Rope,
    items: Arc<Vec<PlacedItem>>,
}

impl SourceFile {
    pub fn parse(text: &str) -> Self {
        let mut file = Self::default();
        file.edit(0..0, text);
        file
    }

    /// Replaces a range of bytes. Items whose text is unchanged keep their identity.
    pub fn edit(&mut self, range: Range<usize>, replacement: &str) {
        let character = |byte: usize| self.text.byte_to_char(byte.min(self.text.len_bytes()));
        let (start, end) = (character(range.start), character(range.end.max(range.start)));
        self.text.remove(start..end);
        self.text.insert(start, replacement);
    }

    pub fn text(&self) -> &Rope {
        &self.text
    }

    /// In the order of the text. Every syntax error belongs to one of them.
    pub fn items(&self) -> &[PlacedItem] {
        &self.items
    }

    /// The bytes of the file that a span covers, if its item is in this file.
    pub fn range_of(&self, span: Span) -> Option<Range<usize>> {
        let placed = self.items.iter().find(|placed| placed.item.id == span.item)?;
        Some(placed.offset + span.start as usize..placed.offset + span.end as usize)
    }

    pub fn position(&self, offset: usize, unit: ColumnUnit) -> Position {
        position::position(&self.text, offset, unit)
    }

    /// A position past the end of its line, or of the file, means that end.
    pub fn offset(&self, position: Position, unit: ColumnUnit) -> usize {
        position::offset(&self.text, position, unit)
    }
}
