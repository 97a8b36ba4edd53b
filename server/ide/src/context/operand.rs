//! What may come next in an expression or a composition, wherever that stands.

use super::{Expected, Phrase, Usage, Wanted};

/// What can follow any operand of an expression.
const OPERATORS: &[&str] = &["and", "or", "in"];

/// `later` are the clauses that can follow the expression.
pub(super) fn in_expression(phrase: &Phrase, usage: Usage, later: &[&'static str]) -> Expected {
    if phrase.after_operand {
        let count = |word: &str| phrase.tokens.iter().filter(|token| token.text == word).count();
        let owed = [("if", "then"), ("then", "else")].into_iter();
        let owed = owed.filter(|(first, next)| count(first) > count(next)).map(|(_, next)| next);
        let later = later.iter().filter(|_| phrase.brackets.is_empty());
        return Expected::Keywords(owed.chain(later.chain(OPERATORS).copied()).collect());
    }
    match phrase.brackets.last().and_then(|bracket| phrase.callee(bracket)) {
        Some("der") => Expected::Variable { for_rate: true },
        _ if phrase.back(0) == "in" => Expected::Nothing,
        _ => Expected::Value(usage),
    }
}

pub(super) fn in_system(phrase: &Phrase, wanted: Wanted, later: &[&'static str]) -> Expected {
    if phrase.brackets.iter().any(|bracket| phrase.callee(bracket).is_some()) {
        return in_expression(phrase, Usage::Constant, &[]);
    }
    let bracket = phrase.brackets.last();
    let port = |is_hidden| {
        let operand = bracket.and_then(|bracket| phrase.operand_of(bracket));
        operand.map_or(Expected::Nothing, |of| Expected::Port { of, is_hidden })
    };
    match (bracket.map_or("", |bracket| phrase.tokens[bracket.index].text), phrase.back(0)) {
        ("", _) if phrase.after_operand => Expected::Keywords([later, &["as"]].concat()),
        ("(", _) if phrase.after_operand => Expected::Keywords(vec!["as"]),
        _ if phrase.after_operand => Expected::Nothing,
        (_, "as" | "\\") => Expected::Nothing,
        ("|[", _) => Expected::PortNearby { only_actions: true },
        ("[", ":=") => Expected::PortNearby { only_actions: false },
        ("[", _) => port(false),
        ("{", _) => port(true),
        _ => Expected::System(wanted),
    }
}
