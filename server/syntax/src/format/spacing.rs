//! What may stand between two tokens.

use super::pieces::Piece;

/// Whether a space parts them on one line.
pub(super) fn is_spaced(left: &Piece, right: &Piece) -> bool {
    match ((left.text, left.parent), (right.text, right.parent)) {
        _ if right.is_comment => true,
        (_, ("," | ";" | ":" | ")" | "]" | "]|" | "." | "'" | "?" | "!", _)) => false,
        _ if left.is_comment => true,
        (("(" | "[" | "|[" | "." | "^", _) | ("-", "unary") | ("{", "hide"), _) => false,
        (_, ("^", _) | ("(", "arguments" | "parameters") | ("[", "rename") | ("}", "hide")) => {
            false
        }
        (("{", _), ("}", _)) => false,
        _ => true,
    }
}

/// How much a line break between them would hurt, if there can be one.
pub(super) fn break_cost(left: &Piece, right: &Piece) -> Option<u8> {
    Some(match ((left.text, left.parent), (right.text, right.parent)) {
        _ if right.is_comment || right.begins => return None,
        (
            _,
            ("when" | "otherwise" | "do", "transition") | ("within" | "for" | "expect", "check"),
        ) => 0,
        (_, (word, "claim")) if word != "," => 0,
        ((":", "check"), _) => 0,
        ((",", parent), (next, _))
            if parent != "bounds" && !matches!(next, ")" | "]" | "}" | "]|") =>
        {
            1
        }
        (_, (_, "composition") | ("|[", _) | ("=>", _) | ("then" | "else", "conditional")) => 2,
        (_, ("or", "binary")) => 3,
        (_, ("and", "binary")) => 4,
        (_, ("+" | "-", "binary")) => 5,
        (_, ("*" | "/", "binary") | ("\\", _)) => 6,
        (_, ("^", _)) => return None,
        (_, (_, "binary"))
        | (("=" | ":=", "system" | "function" | "definition" | "assignment"), _) => 7,
        _ => return None,
    })
}
