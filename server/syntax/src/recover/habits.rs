//! What people paste from papers, or type from other languages.

use std::ops::Range;

use super::message::Failure;
use crate::lexer::{Token, TokenKind};

pub(crate) const DECIMAL_COMMA: &str = "a number takes a decimal point, not a comma";

/// Each habit, with what it may stand for: the first of them that is expected.
const SPELLINGS: &[(&[&str], &[&str])] = &[
    (&["≤", "⩽", "≦", "=<"], &["<="]),
    (&["≥", "⩾", "≧"], &[">="]),
    (&["≠", "<>", "~=", "/="], &["!="]),
    (&["−", "–", "—", "‐", "‑"], &["-"]),
    (&["×", "·", "⋅", "∗"], &["*"]),
    (&["÷", "∕"], &["/"]),
    (&["**"], &["^"]),
    (&["&&", "&", "∧"], &["and"]),
    (&["||", "|", "∨", "∥", "‖"], &["or", "||"]),
    (&["!", "¬", "~"], &["not"]),
    (&["∈"], &["in"]),
    (&["→", "⟶", "⇒", "->", "=>", "-->", "==>"], &["->", "=>"]),
    (&["′", "’"], &["'"]),
    (&["===", "="], &[":=", "=="]),
    (&["==", ":=", "≔", "←"], &[":=", "=", "=="]),
];

pub(super) struct Habit {
    pub range: Range<usize>,
    pub message: String,
    pub replacement: Option<String>,
}

fn habit(
    range: Range<usize>,
    message: impl Into<String>,
    replacement: impl Into<String>,
) -> Option<Habit> {
    Some(Habit { range, message: message.into(), replacement: Some(replacement.into()) })
}

pub(super) fn recognise(failure: &Failure) -> Option<Habit> {
    let found = failure.rest.first()?;
    let previous = failure.before.last().filter(|previous| previous.end() == found.start);
    let next = failure.rest.get(1).filter(|next| next.start == found.end());
    let is_number =
        |token: Option<&Token>| token.is_some_and(|token| token.kind == TokenKind::Number);
    let unfixable = |message: &str| {
        Some(Habit { range: found.range(), message: message.into(), replacement: None })
    };
    if let Some(habit) =
        misplaced_comma(failure).or_else(|| spelling(failure, previous, found, next))
    {
        return Some(habit);
    }
    match found.text {
        "/*" => unfixable("this comment is never closed: a `*/` is missing"),
        "\"" => unfixable("this string is not closed on its line"),
        "“" | "”" | "„" | "'" | "‘" if failure.expects("string") => {
            unfixable("a path stands in straight double quotes, as in `import \"plant.hyb\";`")
        }
        "#" | "%" if found.indent.is_some() || failure.before.is_empty() => {
            habit(found.range(), format!("a comment starts with `//`, not `{}`", found.text), "//")
        }
        ";" if failure.before.is_empty() => habit(found.range(), "this `;` ends nothing", ""),
        "²" => habit(found.range(), "write `^2` instead of `²`", "^2"),
        "³" => habit(found.range(), "write `^3` instead of `³`", "^3"),
        "." if is_number(next) && failure.expects("number") => {
            habit(found.range(), "a number needs a digit before its point", "0.")
        }
        "." if is_number(previous) && !is_number(next) => {
            habit(found.range(), "a number needs a digit after its point", ".0")
        }
        text if is_number(previous)
            && (found.is_word() || text == "(")
            && !text.starts_with('_') =>
        {
            habit(
                found.range(),
                format!("a product needs a `*` before `{text}`"),
                format!(" * {text}"),
            )
        }
        _ => None,
    }
}

/// `0,5`, where the comma or the number after it is one too many.
fn misplaced_comma(failure: &Failure) -> Option<Habit> {
    let start = failure.before.len().saturating_sub(4);
    let near: Vec<&Token> =
        failure.before[start..].iter().chain(failure.rest.iter().take(2)).collect();
    let found = failure.rest.first()?;
    let comma = near.windows(3).find_map(|tokens| {
        let is_digits = |token: &Token| token.text.bytes().all(|byte| byte.is_ascii_digit());
        let is_tight = tokens[0].end() + 1 == tokens[2].start && tokens[1].text == ",";
        let is_cause = found.text == "," || found == tokens[2];
        (is_tight && is_cause && is_digits(tokens[0]) && tokens[2].kind == TokenKind::Number)
            .then_some(tokens[1])
    })?;
    habit(comma.range(), DECIMAL_COMMA, ".")
}

fn spelling(
    failure: &Failure,
    previous: Option<&Token>,
    found: &Token,
    next: Option<&Token>,
) -> Option<Habit> {
    let joined = |first: &Token, second: &Token| {
        (format!("{}{}", first.text, second.text), first.start..second.end())
    };
    let readings = [
        previous.map(|previous| (joined(previous, found), true)),
        next.map(|next| (joined(found, next), false)),
        Some(((found.text.to_owned(), found.range()), false)),
    ];
    readings.into_iter().flatten().find_map(|((written, range), began_before)| {
        let (_, meanings) =
            SPELLINGS.iter().find(|(habits, _)| habits.contains(&written.as_str()))?;
        let meant = *meanings.iter().find(|meaning| began_before || failure.expects(meaning))?;
        let message = match (written.as_str(), meant) {
            ("=", "==") => "write `==` to compare; `=` only defines".to_owned(),
            ("=", ":=") => "write `:=` to assign; `=` only defines".to_owned(),
            _ => format!("write `{meant}` instead of `{written}`"),
        };
        let is_word = meant.starts_with(char::is_alphabetic);
        let before =
            if is_word && previous.is_some_and(|previous| previous.text != "(") { " " } else { "" };
        let after = if is_word && next.is_some() { " " } else { "" };
        habit(range, message, format!("{before}{meant}{after}"))
    })
}
