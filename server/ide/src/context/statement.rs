//! What may come next in a statement.

use hybrid_syntax::ast::BlockKind;

use super::{Expected, Phrase, Usage, Wanted, in_expression, in_system};

pub(super) fn expected(phrase: &Phrase, block: BlockKind) -> Expected {
    let is_open = !phrase.after_operand;
    match (phrase.head, phrase.clause) {
        ("input" | "output", "") if phrase.tokens.len() == 1 && block == BlockKind::Automaton => {
            Expected::Keywords(vec!["action"])
        }
        ("input" | "output" | "shared" | "var", ":") => match phrase.back(0) {
            "discrete" => Expected::Keywords(vec!["real"]),
            ":" => Expected::Type { of_parameter: false },
            _ => Expected::Keywords(vec!["in"]),
        },
        ("const", "=") => in_expression(phrase, Usage::Constant, &[]),
        ("output" | "shared" | "var" | "define", "=") => in_expression(phrase, Usage::State, &[]),
        ("define", _) if is_open => Expected::Variable { for_rate: false },
        ("submode", "=") => in_system(phrase, Wanted::Mode, &[]),
        ("contains", _) => in_system(phrase, Wanted::Automaton, &[]),
        ("environment", _) => in_system(phrase, Wanted::Runnable, &[]),
        ("ignore", _) if is_open => Expected::Action,
        ("flow", _) if block != BlockKind::Component => in_expression(phrase, Usage::Flow, &[]),
        ("edge" | "jump" | "flow", _) => in_transition(phrase, block),
        ("inv" | "init" | "final" | "assume" | "guarantee", _) => {
            in_expression(phrase, Usage::State, &[])
        }
        _ => Expected::Nothing,
    }
}

fn in_transition(phrase: &Phrase, block: BlockKind) -> Expected {
    const CLAUSES: [&str; 6] = ["->", "urgent", "on", "when", "otherwise", "do"];
    let is_flow = phrase.head == "flow";
    let usage = |other| if is_flow { Usage::Flow } else { other };
    let starts_update = phrase.brackets.is_empty() && matches!(phrase.back(0), "do" | ",");
    match (phrase.clause, phrase.after_operand) {
        ("", false) => Expected::Endpoint { is_source: true },
        ("", true) => Expected::Nothing,
        ("->", false) => Expected::Endpoint { is_source: false },
        ("on", false) => Expected::Action,
        ("when", _) => in_expression(phrase, usage(Usage::State), &["do"]),
        ("do", _) if starts_update && !is_flow => Expected::Variable { for_rate: false },
        ("do", _) => in_expression(phrase, usage(Usage::Update), &[]),
        (clause, _) => {
            let later = CLAUSES.into_iter().skip_while(|earlier| *earlier != clause).skip(1);
            let fits =
                |word: &&str| block == BlockKind::Automaton || !["urgent", "on"].contains(word);
            Expected::Keywords(later.filter(fits).collect())
        }
    }
}
