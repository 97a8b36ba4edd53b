//! The words of the language. Each is a keyword only where it could start or continue a construct.

use crate::ast::BlockKind;

/// The words that start a definition at the level of the file.
pub const ITEMS: &[&str] = &[
    "automaton",
    "mode",
    "agent",
    "component",
    "contract",
    "deterministic",
    "system",
    "check",
    "const",
    "fn",
    "enum",
    "import",
];

/// The words that start a statement in a block.
pub const STATEMENTS: &[&str] = &[
    "input",
    "output",
    "shared",
    "var",
    "const",
    "action",
    "location",
    "entry",
    "exit",
    "submode",
    "edge",
    "jump",
    "flow",
    "inv",
    "init",
    "final",
    "define",
    "contains",
    "ignore",
    "environment",
    "assume",
    "guarantee",
];

/// The words that can follow a name.
pub const CONTINUATIONS: &[&str] = &[
    "and",
    "or",
    "in",
    "then",
    "else",
    "do",
    "when",
    "on",
    "urgent",
    "otherwise",
    "as",
    "within",
    "for",
    "expect",
    "split",
    "tolerance",
    "using",
    "by",
    "always",
    "reaches",
    "satisfies",
    "refines",
    "dominates",
    "bisimilar",
];

/// The kind of block that a word opens.
pub fn block_kind(word: &str) -> Option<BlockKind> {
    Some(match word {
        "automaton" => BlockKind::Automaton,
        "mode" => BlockKind::Mode,
        "agent" => BlockKind::Agent,
        "component" => BlockKind::Component,
        "contract" => BlockKind::Contract,
        _ => return None,
    })
}

/// The candidate that a word is a slip of the fingers away from, or is known as elsewhere.
pub(crate) fn intended<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    if word.len() > 32 {
        return None;
    }
    let lowered = word.to_lowercase();
    let word = match lowered.as_str() {
        "invariant" => "inv",
        "initial" => "init",
        "transition" => "edge",
        "state" => "location",
        "variable" => "var",
        "constant" => "const",
        "function" => "fn",
        "include" => "import",
        "guard" | "if" => "when",
        other => other,
    };
    let words = candidates.iter().filter(|candidate| candidate.starts_with(char::is_alphabetic));
    words
        .map(|candidate| (strsim::osa_distance(word, candidate), *candidate))
        .filter(|(distance, candidate)| *distance <= candidate.len() / 4)
        .min()
        .map(|(_, candidate)| candidate)
}
