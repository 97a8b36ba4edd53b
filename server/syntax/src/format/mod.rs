//! The formatter. It chooses the space between tokens, and changes nothing else.
//!
//! The author's line breaks are kept, within limits. Each definition, and each statement of a body
//! that has several lines, starts a line. A line that is too long is broken at its weakest link.

mod layout;
mod pieces;
mod spacing;

use std::ops::Range;

use crate::SourceFile;

/// The formatted text, or `None` if the file has a syntax error.
pub fn format(source: &SourceFile) -> Option<String> {
    let text = source.text().to_string();
    let (mut formatted, mut end) = (String::with_capacity(text.len()), 0);
    for (range, space) in format_edits(source)? {
        formatted.extend([&text[end..range.start], &space]);
        end = range.end;
    }
    Some(formatted + &text[end..])
}

/// The ranges of white space that formatting changes, in order, each with what it becomes.
pub fn format_edits(source: &SourceFile) -> Option<Vec<(Range<usize>, String)>> {
    if source.items().iter().any(|placed| placed.item.broken) {
        return None;
    }
    let text = source.text().to_string();
    let pieces = pieces::of(source, &text)?;
    let mark = if text.starts_with('\u{FEFF}') { '\u{FEFF}'.len_utf8() } else { 0 };
    let starts = [mark].into_iter().chain(pieces.iter().map(pieces::Piece::end));
    let ends = pieces.iter().map(|piece| piece.start).chain([text.len()]);
    let gaps: Vec<_> = starts.zip(ends).map(|(start, end)| start..end).collect();
    // A comment keeps its own line ends, so it has no say.
    let first_break =
        gaps.iter().find_map(|gap| Some(gap.start + text[gap.clone()].find(['\r', '\n'])?));
    let ending = source.line_ending(first_break.unwrap_or(0));
    let edits = gaps.into_iter().zip(layout::gaps(pieces, ending));
    Some(edits.filter(|(range, space)| text[range.clone()] != *space).collect())
}
