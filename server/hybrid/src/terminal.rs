//! Standard output and standard error. Colour is dropped unless they are a terminal.

use std::io::{ErrorKind, Write};

use anstyle::{AnsiColor, Style};

use crate::exit::Failure;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();

/// Writes a result.
pub fn print(text: &str) -> Result<(), Failure> {
    write(anstream::stdout().lock(), text.as_bytes())
}

/// Writes a file's contents, which may be in any encoding.
pub fn print_bytes(bytes: &[u8]) -> Result<(), Failure> {
    write(std::io::stdout().lock(), bytes)
}

fn write(mut stdout: impl Write, bytes: &[u8]) -> Result<(), Failure> {
    stdout.write_all(bytes).and_then(|()| stdout.flush()).map_err(|error| match error.kind() {
        ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::new(format!("cannot write the output: {error}")),
    })
}

/// Writes a line that is no result. If that fails, there is nowhere left to say so.
pub fn note(text: &str) {
    let _ = writeln!(anstream::stderr(), "{text}");
}

pub fn error(message: &str) {
    note(&format!("{BAD}error{BAD:#}: {message}"));
}

/// `1 check`, `2 checks`
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
