//! Between LSP's places and ours.

use std::ops::Range as Bytes;
use std::path::PathBuf;

use hybrid_core::Fingerprint;
use hybrid_model::normalise;
use hybrid_syntax::ast::Span;
use hybrid_syntax::{ColumnUnit, SourceFile};
use tower_lsp_server::ls_types::{Position, Range, Uri};

/// The path as the client has it, which may lead through links. A document that is no file, such as
/// an unsaved one, gets a path that no file has.
pub fn path(uri: &Uri) -> PathBuf {
    match uri.to_file_path().filter(|_| uri.as_str().starts_with("file:")) {
        Some(path) => normalise(&path),
        None => {
            PathBuf::from(format!("/unsaved-{}/untitled.hyb", Fingerprint::of(uri.as_str(), [])))
        }
    }
}

pub fn position(Position { line, character }: Position) -> hybrid_syntax::Position {
    hybrid_syntax::Position { line, column: character }
}

/// A file, with the unit in which the client counts columns.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub source: &'a SourceFile,
    pub unit: ColumnUnit,
}

impl Text<'_> {
    pub fn offset(self, at: Position) -> usize {
        self.source.offset(position(at), self.unit)
    }

    pub fn bytes(self, range: Range) -> Bytes<usize> {
        let start = self.offset(range.start);
        start..self.offset(range.end).max(start)
    }

    pub fn position(self, offset: usize) -> Position {
        let position = self.source.position(offset, self.unit);
        Position::new(position.line, position.column)
    }

    /// `None` if it is in another file.
    pub fn span(self, span: Span) -> Option<Range> {
        Some(self.range(self.source.range_of(span)?))
    }

    pub fn range(self, bytes: Bytes<usize>) -> Range {
        Range::new(self.position(bytes.start), self.position(bytes.end))
    }
}
