//! Follows the tokens of one unfinished statement or definition, up to the cursor.

use hybrid_syntax::ast::{ItemKind, SystemExpr};
use hybrid_syntax::{SourceFile, Token, TokenKind};
use itertools::Itertools;

/// The words that open a clause, where they follow an operand.
const CLAUSES: &[&str] = &[
    "urgent",
    "on",
    "when",
    "otherwise",
    "do",
    "always",
    "reaches",
    "satisfies",
    "refines",
    "dominates",
    "bisimilar",
    "using",
    "by",
    "tolerance",
    "within",
    "for",
    "split",
    "expect",
];

pub(super) struct Phrase<'t> {
    pub tokens: &'t [Token<'t>],
    /// The keyword that says what it is.
    pub head: &'t str,
    /// The keyword or symbol that opened the present clause; empty in the first.
    pub clause: &'t str,
    /// The last token ends an operand, so a word that follows is a keyword.
    pub after_operand: bool,
    /// The open brackets, the innermost last.
    pub brackets: Vec<Bracket>,
    /// The index of the first token of each clause after the first, with what opened it.
    clauses: Vec<(&'t str, usize)>,
    /// The index of the first token of the last operand.
    operand: usize,
}

pub(super) struct Bracket {
    pub index: usize,
    /// It belongs to the operand before it, as in `f(`, `A[` and `A \ {`.
    pub is_postfix: bool,
    pub commas: usize,
    operand: usize,
}

impl<'t> Phrase<'t> {
    /// `tokens` is not empty, and has no comments.
    pub fn read(tokens: &'t [Token<'t>]) -> Self {
        let start = match tokens {
            [first, _, ..] if first.text == "deterministic" => 1,
            [first, second, ..] if matches!(first.text, "input" | "output") => {
                usize::from(second.text == "action" && tokens.iter().all(|it| it.text != ":"))
            }
            _ => 0,
        };
        let mut phrase = Self {
            tokens,
            head: tokens[start].text,
            clause: "",
            after_operand: false,
            brackets: Vec::new(),
            clauses: Vec::new(),
            operand: start + 1,
        };
        (start + 1..tokens.len()).for_each(|index| phrase.follow(index));
        phrase
    }

    fn follow(&mut self, index: usize) {
        let (Token { kind, text, .. }, previous) =
            (self.tokens[index], self.tokens[index - 1].text);
        let was_after_operand = self.after_operand;
        if !was_after_operand && !matches!(previous, "\\" | "as" | ".") {
            self.operand = index;
        }
        self.after_operand = match kind {
            TokenKind::Word if was_after_operand => matches!(text, "urgent" | "otherwise"),
            TokenKind::Word => !matches!(text, "not" | "if" | "discrete"),
            TokenKind::Symbol => matches!(text, ")" | "]" | "}" | "'" | "?" | "!"),
            _ => true,
        };
        match (text, self.brackets.last_mut()) {
            ("(" | "[" | "{" | "|[", _) => {
                let is_postfix = was_after_operand || previous == "\\";
                self.brackets.push(Bracket { index, is_postfix, commas: 0, operand: self.operand });
            }
            (")" | "]" | "}" | "]|", Some(bracket)) => {
                self.operand = bracket.operand;
                self.brackets.pop();
            }
            (",", Some(bracket)) => bracket.commas += 1,
            (_, Some(_)) => {}
            (",", None) => match self.clause {
                "split" => self.open("for", index),
                "contract" => self.open("using", index),
                "=" if self.head == "define" => self.open("", index),
                _ => {}
            },
            (":", None) if self.clause == "using" => self.open("contract", index),
            (":" | "=" | "->", None) => self.open(text, index),
            ("in", None) if self.head != "check" && self.clause == ":" => self.open("=", index),
            ("in", None) if self.head == "const" => self.open("=", index),
            (_, None) if was_after_operand && CLAUSES.contains(&text) => self.open(text, index),
            _ => {}
        }
    }

    fn open(&mut self, clause: &'t str, index: usize) {
        self.clause = clause;
        self.clauses.push((clause, index + 1));
    }

    /// The text of the token that is `count` before the last.
    pub fn back(&self, count: usize) -> &'t str {
        self.tokens.iter().rev().nth(count).map_or("", |token| token.text)
    }

    /// The name before a `(` that starts a list of arguments.
    pub fn callee(&self, bracket: &Bracket) -> Option<&'t str> {
        let name = self.tokens[bracket.index - 1];
        let is_call = bracket.is_postfix && self.tokens[bracket.index].text == "(";
        (is_call && name.is_word()).then_some(name.text)
    }

    /// The system that a postfix bracket applies to.
    pub fn operand_of(&self, bracket: &Bracket) -> Option<SystemExpr> {
        let end = bracket.index - usize::from(self.tokens[bracket.index - 1].text == "\\");
        parse_system(self.tokens.get(bracket.operand..end)?)
    }

    /// The system on the left of a check's claim.
    pub fn subject(&self) -> Option<SystemExpr> {
        let [(":", start), (_, after), ..] = self.clauses[..] else { return None };
        parse_system(&self.tokens[start..after - 1])
    }

    /// The keyword of a check's claim.
    pub fn claim(&self) -> &'t str {
        self.clauses.get(1).map_or("", |(keyword, _)| keyword)
    }
}

fn parse_system(tokens: &[Token]) -> Option<SystemExpr> {
    let text = format!("system Given = {};", tokens.iter().map(|token| token.text).join(" "));
    match &SourceFile::parse(&text).items().first()?.item.kind {
        ItemKind::System { body, .. } => Some(body.clone()),
        _ => None,
    }
}
