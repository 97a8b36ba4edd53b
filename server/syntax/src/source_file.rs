//! A file's text together with its items.

use std::ops::Range;
use std::sync::Arc;

use ropey::Rope;
use rustc_hash::FxHashMap;

use crate::ast::{Item, ItemId, Span, SyntaxError};
use crate::position::{self, ColumnUnit, Position};
use crate::{lower, resplit, split};

/// A longer text is refused, with one error.
pub const MAX_FILE_BYTES: usize = 16 << 20;

/// Explaining an error costs far more than parsing, and a file with this many is no model.
const MAX_BROKEN_ITEMS: usize = 200;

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
    indices: Arc<FxHashMap<ItemId, usize>>,
}

impl SourceFile {
    pub fn parse(text: &str) -> Self {
        let mut file = Self::default();
        file.edit(0..0, text);
        file
    }

    /// Replaces a range of bytes. Items whose text is unchanged keep their identity.
    pub fn edit(&mut self, range: Range<usize>, replacement: &str) {
        let old = self.text.clone();
        self.replace(range, replacement);
        self.reparse(&old);
    }

    /// Applies changes in turn, each to the result of the last. One with no range replaces all text.
    pub fn apply<'a>(
        &mut self,
        changes: impl IntoIterator<Item = (Option<Range<Position>>, &'a str)>,
        unit: ColumnUnit,
    ) {
        let old = self.text.clone();
        for (range, replacement) in changes {
            if let Some(range) = range.as_ref().filter(|_| unit == ColumnUnit::Utf16) {
                self.split_pair(range.start);
                self.split_pair(range.end);
            }
            let bytes =
                range.map(|range| self.offset(range.start, unit)..self.offset(range.end, unit));
            self.replace(bytes.unwrap_or(0..usize::MAX), replacement);
        }
        self.reparse(&old);
    }

    /// An edit between the halves of a surrogate pair leaves two units that are no character.
    fn split_pair(&mut self, at: Position) {
        let Some(column) = at.column.checked_sub(1) else { return };
        let before = Position { column, ..at };
        let start = self.offset(before, ColumnUnit::Utf16);
        let next = self.text.get_char(self.text.byte_to_char(start));
        if next.is_some_and(|next| next.len_utf16() == 2)
            && self.position(start, ColumnUnit::Utf16) == before
        {
            self.replace(start..start + 4, "\u{FFFD}\u{FFFD}");
        }
    }

    fn replace(&mut self, range: Range<usize>, replacement: &str) {
        let character = |byte: usize| self.text.byte_to_char(byte.min(self.text.len_bytes()));
        let (start, end) = (character(range.start), character(range.end.max(range.start)));
        self.text.remove(start..end);
        self.text.insert(start, replacement);
    }

    fn reparse(&mut self, old: &Rope) {
        let too_large =
            format!("this file is larger than {} MB, which is the limit", MAX_FILE_BYTES >> 20);
        let items = match self.text.len_bytes() {
            0..=MAX_FILE_BYTES => self.parse_items(&String::from(old), &String::from(&self.text)),
            _ => vec![PlacedItem { offset: 0, item: Arc::new(refusal(too_large)) }],
        };
        self.indices = Arc::new(
            items.iter().enumerate().map(|(index, placed)| (placed.item.id, index)).collect(),
        );
        self.items = Arc::new(items);
    }

    fn parse_items(&self, old: &str, text: &str) -> Vec<PlacedItem> {
        let mut known: FxHashMap<&str, Vec<&Arc<Item>>> = FxHashMap::default();
        for placed in self.items.iter().rev() {
            known.entry(&placed.item.text).or_default().push(&placed.item);
        }
        let mut items = Vec::new();
        let mut broken = 0;
        let ranges = resplit::ranges_after_edit(&self.items, old, text);
        for range in ranges.unwrap_or_else(|| split::item_ranges(text)) {
            let source = &text[range.clone()];
            let reused = known.get_mut(source).and_then(Vec::pop).cloned();
            let item = reused.unwrap_or_else(|| Arc::new(lower::item(source)));
            broken += usize::from(item.broken);
            items.push(PlacedItem { offset: range.start, item });
            if broken == MAX_BROKEN_ITEMS {
                let message = format!(
                    "{broken} definitions have syntax errors, so the rest of the file is not read"
                );
                items.push(PlacedItem { offset: range.end, item: Arc::new(refusal(message)) });
                break;
            }
        }
        items
    }

    pub fn text(&self) -> &Rope {
        &self.text
    }

    /// That of the line that a byte is in, or else of the first line, or else `\n`.
    pub fn line_ending(&self, offset: usize) -> &'static str {
        let index = self.text.byte_to_line(offset);
        let line = self.text.line(if index + 1 < self.text.len_lines() { index } else { 0 });
        let mut backwards = line.chars_at(line.len_chars()).reversed();
        match (backwards.next(), backwards.next()) {
            (Some('\n'), Some('\r')) => "\r\n",
            (Some('\r'), _) => "\r",
            _ => "\n",
        }
    }

    /// In the order of the text. Every syntax error belongs to one of them.
    pub fn items(&self) -> &[PlacedItem] {
        &self.items
    }

    pub fn item(&self, id: ItemId) -> Option<&PlacedItem> {
        self.items.get(*self.indices.get(&id)?)
    }

    /// The last item that starts at or before a byte.
    pub fn item_at(&self, offset: usize) -> Option<&PlacedItem> {
        self.items[..self.items.partition_point(|placed| placed.offset <= offset)].last()
    }

    /// The bytes of the file that a span covers, if its item is in this file.
    pub fn range_of(&self, span: Span) -> Option<Range<usize>> {
        let placed = self.item(span.item)?;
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

/// An item with no text, which says why some of the file is not read.
fn refusal(message: String) -> Item {
    let mut item = lower::item("");
    item.errors = vec![SyntaxError { span: item.span(), message, fix: None }];
    item.broken = true;
    item
}
