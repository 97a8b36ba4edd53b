//! Writes expressions in the language, with the fewest parentheses.

use itertools::Itertools;

use super::{Expr, Id, Table};

/// How one scope writes what has a name.
pub(crate) trait Spelling {
    fn variable(&self, id: Id) -> String;
    fn primed(&self, id: Id) -> String;
    /// `None` if its value must stand in its place.
    fn parameter(&self, name: &str) -> Option<String>;
    fn table(&self, table: &Table) -> String;
    fn place(&self, automaton: usize, location: usize) -> String;
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Minus,
    Power,
    Atom,
}

impl Expr {
    pub fn written(&self, spelling: &dyn Spelling) -> String {
        self.at(Level::Or, spelling)
    }

    fn at(&self, wanted: Level, spelling: &dyn Spelling) -> String {
        let (level, text) = self.text(spelling);
        if level < wanted { format!("({text})") } else { text }
    }

    fn text(&self, spelling: &dyn Spelling) -> (Level, String) {
        let list = |parts: &[Self], level, separator| {
            parts.iter().map(|part| part.at(level, spelling)).join(separator)
        };
        let chain = |parts: &[(bool, Self)], level, symbols: [&str; 2]| {
            let operands = parts.iter().enumerate().map(|(index, (flag, part))| {
                let symbol = if index == 0 { "" } else { symbols[usize::from(*flag)] };
                format!("{symbol}{}", part.at(level, spelling))
            });
            operands.collect::<String>()
        };
        match self {
            Self::Number(number) if number.decimals().is_none() => {
                (Level::Product, number.to_string())
            }
            Self::Number(number) if number.is_negative() => (Level::Minus, number.to_string()),
            Self::Number(number) => (Level::Atom, number.to_string()),
            Self::Pi => (Level::Atom, "pi".into()),
            Self::Truth(truth) => (Level::Atom, truth.to_string()),
            Self::Variable(id) => (Level::Atom, spelling.variable(*id)),
            Self::Primed(id) => (Level::Atom, spelling.primed(*id)),
            Self::Parameter(name, value) => match spelling.parameter(name) {
                Some(name) => (Level::Atom, name),
                None => value.inlined().text(spelling),
            },
            Self::At(automaton, location) => {
                (Level::Atom, format!("at({})", spelling.place(*automaton, *location)))
            }
            Self::Negate(inner) => (Level::Minus, format!("-{}", inner.at(Level::Power, spelling))),
            Self::Sum(parts) => (Level::Sum, chain(parts, Level::Product, [" + ", " - "])),
            Self::Product(parts) => (Level::Product, chain(parts, Level::Minus, [" * ", " / "])),
            Self::Power(parts) => (Level::Power, list(parts.as_slice(), Level::Atom, "^")),
            Self::Call(function, parts) => {
                (Level::Atom, format!("{function}({})", list(parts, Level::Or, ", ")))
            }
            Self::Lookup(table, parts) => (
                Level::Atom,
                format!("{}({})", spelling.table(table), list(parts, Level::Or, ", ")),
            ),
            Self::Compare(operands, relations) => {
                let operands = operands.iter().map(|operand| operand.at(Level::Sum, spelling));
                let text = operands.interleave(relations.iter().map(ToString::to_string)).join(" ");
                (Level::Comparison, text)
            }
            Self::Not(inner) => (Level::Not, format!("not {}", inner.at(Level::Atom, spelling))),
            Self::And(parts) => (Level::And, list(parts, Level::Not, " and ")),
            Self::Or(parts) => (Level::Or, list(parts, Level::Not, " or ")),
        }
    }
}
