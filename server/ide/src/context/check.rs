//! What may come next in a check.

use super::{Expected, Member, Phrase, Usage, Wanted, in_expression, in_system};

const CLAIMS: &[&str] = &["always", "reaches", "satisfies", "refines", "dominates", "bisimilar"];
const ENDINGS: &[&str] = &["within", "for", "expect refuted"];

pub(super) fn expected(phrase: &Phrase) -> Expected {
    let or_end = |words: &[&'static str]| [words, ENDINGS].concat();
    let member =
        |which| phrase.subject().map_or(Expected::Nothing, |it| Expected::Member(it, which));
    match (phrase.clause, phrase.after_operand) {
        (":", _) => in_system(phrase, Wanted::Any, CLAIMS),
        ("always" | "reaches", _) => {
            let callee = phrase.brackets.last().and_then(|bracket| phrase.callee(bracket));
            match in_expression(phrase, Usage::State, ENDINGS) {
                Expected::Value(_) if callee == Some("at") => member(Member::Place),
                Expected::Value(_) => member(Member::Value),
                other => other,
            }
        }
        ("satisfies", _) => in_system(phrase, Wanted::Contract, &or_end(&["using"])),
        ("contract", _) => in_system(phrase, Wanted::Contract, ENDINGS),
        ("refines", _) => in_system(phrase, Wanted::Any, &or_end(&["by"])),
        ("dominates", _) => in_system(phrase, Wanted::Runnable, &["on"]),
        ("bisimilar", _) => in_system(phrase, Wanted::Automaton, ENDINGS),
        ("using", false) => member(Member::Part),
        ("by", false) => Expected::Keywords(vec!["direct", "compositionality", "assume_guarantee"]),
        ("by", true) => Expected::Keywords(or_end(&[])),
        ("on", false) if phrase.claim() == "dominates" => member(Member::Variable),
        ("on", true) => Expected::Keywords(or_end(&["tolerance"])),
        ("for", false) if phrase.brackets.is_empty() && phrase.back(0) != "in" => Expected::Unknown,
        ("for", true) if phrase.brackets.is_empty() => match phrase.back(0) {
            "]" => Expected::Keywords(vec!["split", "expect refuted"]),
            _ => Expected::Keywords(vec!["in"]),
        },
        ("tolerance", true) => Expected::Keywords(or_end(&[])),
        ("within", true) => Expected::Keywords(ENDINGS[1..].into()),
        ("split", true) => Expected::Keywords(ENDINGS[2..].into()),
        ("tolerance" | "within" | "for" | "split", false) => {
            in_expression(phrase, Usage::Constant, &[])
        }
        ("expect", false) => Expected::Keywords(vec!["refuted"]),
        _ => Expected::Nothing,
    }
}
