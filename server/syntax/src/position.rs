//! Lines and columns.

use ropey::Rope;

/// A place in a text. Both members start at 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// What a column counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnUnit {
    Char,
    Utf8,
    Utf16,
}

impl ColumnUnit {
    /// How many units come before a character.
    fn before(self, text: &Rope, character: usize) -> usize {
        match self {
            Self::Char => character,
            Self::Utf8 => text.char_to_byte(character),
            Self::Utf16 => text.char_to_utf16_cu(character),
        }
    }

    fn character_at(self, text: &Rope, units: usize) -> usize {
        match self {
            Self::Char => units,
            Self::Utf8 => text.byte_to_char(units),
            Self::Utf16 => text.utf16_cu_to_char(units),
        }
    }
}

pub(crate) fn position(text: &Rope, offset: usize, unit: ColumnUnit) -> Position {
    let character = text.byte_to_char(offset.min(text.len_bytes()));
    let line = text.char_to_line(character);
    let column = unit.before(text, character) - unit.before(text, text.line_to_char(line));
    Position { line: line as u32, column: column as u32 }
}

pub(crate) fn offset(text: &Rope, position: Position, unit: ColumnUnit) -> usize {
    let Some(line) = text.get_line(position.line as usize) else { return text.len_bytes() };
    let start = text.line_to_char(position.line as usize);
    let mut backwards = line.chars_at(line.len_chars()).reversed();
    let ending = backwards.by_ref().take_while(|last| matches!(last, '\r' | '\n')).count();
    let limit = unit.before(text, start + line.len_chars() - ending);
    let wanted = unit.before(text, start) + position.column as usize;
    text.char_to_byte(unit.character_at(text, wanted.min(limit)))
}
