//! Line breaks and comments.

use itertools::Itertools;

const WIDTH: usize = 100;

pub(super) fn comment(indent: usize, mark: &str, lines: &[String]) -> String {
    lines.iter().map(|line| format!("{:indent$}{mark} {line}\n", "")).collect()
}

/// `head a, b;` on one line if it fits, and otherwise with a line for each part. Nothing if there are none.
pub(super) fn statement(indent: usize, head: &str, parts: &[String]) -> String {
    let line = format!("{:indent$}{head} {};", "", parts.join(", "));
    match parts {
        [] => String::new(),
        [_, _, ..] if line.len() > WIDTH => {
            let lines = parts.iter().map(|part| wrapped(indent + 2, part));
            format!("{:indent$}{head}\n{};\n", "", { lines }.join(",\n"))
        }
        _ => wrapped(indent, line.trim_start()) + "\n",
    }
}

/// Breaks before operators and after commas, and indents the later lines.
pub(super) fn wrapped(indent: usize, text: &str) -> String {
    let words = text.split(' ').map(str::to_owned).coalesce(|chunk, word| {
        let may_break =
            chunk.ends_with(',') || ["+", "-", "and", "or", "when", "do"].contains(&word.as_str());
        if may_break { Err((chunk, word)) } else { Ok(format!("{chunk} {word}")) }
    });
    let (mut lines, mut column) = (" ".repeat(indent), indent);
    for (index, chunk) in words.enumerate() {
        if index > 0 && column + chunk.len() + 2 > WIDTH {
            lines += &format!("\n{:1$}", "", indent + 2);
            column = indent + 2;
        } else if index > 0 {
            lines.push(' ');
            column += 1;
        }
        lines += &chunk;
        column += chunk.len();
    }
    lines
}

/// What follows the `=` of a `system`.
pub(super) fn composition(operands: &[String]) -> String {
    let line = operands.join(" || ");
    if line.len() <= WIDTH * 2 / 3 {
        return format!(" {line}");
    }
    let lines = operands.iter().enumerate().map(|(index, operand)| {
        wrapped(2, &format!("{}{operand}", if index == 0 { "" } else { "|| " }))
    });
    lines.map(|line| format!("\n{line}")).collect()
}
