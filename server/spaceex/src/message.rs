//! Errors and warnings, and their places in the two files.

use indexmap::IndexSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum File {
    Model,
    Config,
}

/// Lines and columns start at 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub file: File,
    pub line: usize,
    pub column: usize,
    pub text: String,
}

/// A byte of a file, or the start of a line some way below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    file: File,
    byte: usize,
    lines_below: usize,
}

/// A message whose line is not yet counted.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Remark {
    place: Place,
    text: String,
}

/// Each once, though many instances share a component.
pub(crate) type Warnings = IndexSet<Remark>;

/// A value from one of the files, with its XML escapes resolved.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub content: String,
    pub place: Place,
}

impl Place {
    pub fn new(file: File, byte: usize) -> Self {
        Self { file, byte, lines_below: 0 }
    }

    pub fn says(self, text: impl Into<String>) -> Remark {
        Remark { place: self, text: text.into() }
    }

    pub fn below(self, lines: usize) -> Self {
        Self { lines_below: self.lines_below + lines, ..self }
    }
}

impl Text {
    /// Escapes shift the bytes, so only the line of an offset is known.
    pub fn place_of(&self, offset: usize) -> Place {
        self.place.below(line_ends(&self.content[..offset]))
    }
}

impl Remark {
    pub fn located(self, model: &str, config: &str) -> Message {
        let Place { file, byte, lines_below } = self.place;
        let source = if file == File::Model { model } else { config };
        let before = &source[..source.floor_char_boundary(byte)];
        let in_line = before.rsplit(['\n', '\r']).next().unwrap_or_default();
        let column = if lines_below == 0 { in_line.chars().count() + 1 } else { 1 };
        Message { file, line: line_ends(before) + lines_below + 1, column, text: self.text }
    }
}

fn line_ends(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}

/// The start of a text, on one line, to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 40;
    let line = text.trim().lines().next().unwrap_or_default().trim();
    match line.char_indices().nth(LENGTH) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.to_owned(),
    }
}
