//! Parses an expression and resolves its names.

use std::rc::Rc;

use hybrid_logic::Relation;

use super::lexer::{Token, number, skip_blanks, token};
use super::{Expr, Table};
use crate::message::{Remark, Text, Warnings, excerpt};

/// Leaves room below the nesting that the language allows.
const MAX_DEPTH: usize = 60;

/// SpaceEx's name, the language's, and the number of arguments.
const FUNCTIONS: [(&str, &str, usize); 10] = [
    ("sqrt", "sqrt", 1),
    ("exp", "exp", 1),
    ("ln", "ln", 1),
    ("log", "ln", 1),
    ("sin", "sin", 1),
    ("cos", "cos", 1),
    ("tan", "tan", 1),
    ("abs", "abs", 1),
    ("min", "min", 2),
    ("max", "max", 2),
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Usage {
    Value,
    Condition,
    Flow,
    Assignment,
}

/// What names mean. An error is a sentence about the name.
pub(crate) trait Scope {
    fn name(&self, name: &str) -> Result<Expr, String>;

    fn location(&self, _instance: &str, _location: &str) -> Result<Expr, String> {
        Err("`loc` can stand only in the configuration".into())
    }
}

/// An empty condition is true.
pub(crate) fn parse(
    text: &Text,
    usage: Usage,
    scope: &dyn Scope,
    warnings: &mut Warnings,
) -> Result<Expr, Remark> {
    let mut parser =
        Parser { text, rest: skip_blanks(&text.content), usage, scope, warnings, depth: 0 };
    if parser.rest.is_empty() && usage != Usage::Value {
        return Ok(Expr::Truth(true));
    }
    let start = parser.rest;
    let expr = parser.disjunction()?;
    if !parser.rest.is_empty() {
        return Err(parser.expected("an operator or the end"));
    }
    parser.of_sort(expr, usage != Usage::Value, start)
}

pub(super) struct Parser<'a> {
    text: &'a Text,
    /// Starts with a token.
    pub rest: &'a str,
    usage: Usage,
    scope: &'a dyn Scope,
    warnings: &'a mut Warnings,
    depth: usize,
}

pub(super) type Parsed<T = Expr> = Result<T, Remark>;

impl<'a> Parser<'a> {
    pub fn remark(&self, at: &str, message: impl Into<String>) -> Remark {
        self.text.place_of(self.text.content.len() - at.len()).says(message)
    }

    /// What has been read from `start` on.
    fn since(&self, start: &str) -> String {
        excerpt(&start[..start.len() - self.rest.len()])
    }

    fn warn(&mut self, start: &str, message: impl FnOnce(String) -> String) {
        let warning = self.remark(start, message(self.since(start)));
        self.warnings.insert(warning);
    }

    fn expected(&self, what: &str) -> Remark {
        let message = match self.rest {
            "" => format!("expected {what}, but the expression ends"),
            rest => format!("expected {what}, but found `{}`", excerpt(rest)),
        };
        self.remark(self.rest, message)
    }

    pub fn take(&mut self, wanted: Token) -> bool {
        let (found, length) = token(self.rest);
        if found == wanted {
            self.rest = skip_blanks(&self.rest[length..]);
        }
        found == wanted
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        self.take(Token::Symbol(symbol))
    }

    pub fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn of_sort(&self, expr: Expr, condition: bool, start: &str) -> Parsed {
        if expr.is_condition() == condition {
            return Ok(expr);
        }
        let written = self.since(start);
        let wanted = if condition { "a condition" } else { "a number" };
        Err(self.remark(start, format!("{wanted} is needed here, and `{written}` is none")))
    }

    fn operand(&mut self, condition: bool, level: fn(&mut Self) -> Parsed) -> Parsed {
        let start = self.rest;
        let expr = self.nested(level)?;
        self.of_sort(expr, condition, start)
    }

    pub fn value(&mut self) -> Parsed {
        self.operand(false, Self::sum)
    }

    fn too_deep(&self) -> Remark {
        self.remark(self.rest, "the expression is nested too deeply")
    }

    fn nested(&mut self, level: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth >= MAX_DEPTH {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let expr = hybrid_core::deep(|| level(self));
        self.depth -= 1;
        expr
    }

    fn disjunction(&mut self) -> Parsed {
        self.junction("|", Self::conjunction, Expr::any)
    }

    fn conjunction(&mut self) -> Parsed {
        self.junction("&", Self::negation, Expr::all)
    }

    fn junction(
        &mut self,
        symbol: &str,
        level: fn(&mut Self) -> Parsed,
        join: fn(Vec<Expr>) -> Expr,
    ) -> Parsed {
        let start = self.rest;
        let first = level(self)?;
        if token(self.rest).0 != Token::Symbol(symbol) {
            return Ok(first);
        }
        let mut parts = vec![self.of_sort(first, true, start)?];
        while let (at, true) = (self.rest, self.eat(symbol)) {
            if symbol == "&" && matches!(token(self.rest).0, Token::End | Token::Symbol(")")) {
                let dangling = self.remark(at, "nothing follows this `&`; it is skipped");
                self.warnings.insert(dangling);
                break;
            }
            parts.push(self.operand(true, level)?);
        }
        Ok(join(parts))
    }

    fn negation(&mut self) -> Parsed {
        if self.eat("!") {
            Ok(self.operand(true, Self::negation)?.negated())
        } else {
            self.comparison()
        }
    }

    fn relation(&mut self) -> Option<Relation> {
        use Relation::*;
        let assigns = matches!(self.usage, Usage::Assignment | Usage::Flow);
        let relations = [("==", Eq), ("!=", Ne), ("<=", Le), (">=", Ge), ("<", Lt), (">", Gt)];
        let found = relations.into_iter().find(|(symbol, _)| self.eat(symbol));
        found.map(|(_, relation)| relation).or_else(|| (assigns && self.eat(":=")).then_some(Eq))
    }

    fn comparison(&mut self) -> Parsed {
        let start = self.rest;
        let first = self.sum()?;
        let is_assigned = token(self.rest).0 == Token::Symbol(":=");
        let is_single_sign = token(self.rest) == (Token::Symbol("=="), 1);
        let Some(relation) = self.relation() else { return Ok(first) };
        let mut operands = vec![self.of_sort(first, false, start)?, self.value()?];
        let mut relations = vec![relation];
        while let Some(relation) = self.relation() {
            relations.push(relation);
            operands.push(self.value()?);
        }
        let is_plain = || operands.iter().all(|operand| operand.primed().is_empty());
        let may_assign = matches!(self.usage, Usage::Assignment | Usage::Flow);
        let assigns = is_assigned
            || (self.usage == Usage::Assignment && is_plain())
            || (may_assign && is_single_sign && matches!(operands[0], Expr::Variable(_)));
        match (&operands[0], relations.as_slice()) {
            _ if !assigns => {}
            (Expr::Primed(_), [Relation::Eq]) => {}
            (&Expr::Variable(id), [Relation::Eq]) => {
                operands[0] = Expr::Primed(id);
                if self.usage == Usage::Flow {
                    let meaning = "a rate, as `x' == …` does; a value belongs in the invariant";
                    self.warn(start, |written| format!("in a flow, `{written}` gives {meaning}"));
                }
            }
            _ => {
                let written = self.since(start);
                let message = format!("`{written}` sets no variable; write `x' == …` or `x' <= …`");
                return Err(self.remark(start, message));
            }
        }
        Ok(Expr::Compare(operands, relations))
    }

    fn sum(&mut self) -> Parsed {
        self.chain(["+", "-"], Self::product, Expr::Sum)
    }

    fn product(&mut self) -> Parsed {
        self.chain(["*", "/"], Self::signed, Expr::Product)
    }

    fn chain(
        &mut self,
        [plain, inverse]: [&str; 2],
        level: fn(&mut Self) -> Parsed,
        join: fn(Vec<(bool, Expr)>) -> Expr,
    ) -> Parsed {
        let start = self.rest;
        let first = level(self)?;
        if ![plain, inverse].map(Token::Symbol).contains(&token(self.rest).0) {
            return Ok(first);
        }
        let mut parts = vec![(false, self.of_sort(first, false, start)?)];
        while let Some(symbol) = [plain, inverse].into_iter().find(|symbol| self.eat(symbol)) {
            parts.push((symbol == inverse, self.operand(false, level)?));
        }
        Ok(join(parts))
    }

    /// As in SpaceEx, powers group to the left, and a minus that touches a number is part of it.
    fn signed(&mut self) -> Parsed {
        let start = self.rest;
        let is_negative_number = start
            .strip_prefix(['-', '−'])
            .is_some_and(|digits| matches!(token(digits).0, Token::Number(_)));
        if self.eat("+") {
            return self.operand(false, Self::signed);
        } else if !is_negative_number && self.eat("-") {
            return Ok(Expr::Negate(self.operand(false, Self::signed)?.into()));
        }
        let (mut power, mut exponents) = (self.factor()?, 0);
        while self.eat("^") {
            exponents += 1;
            if self.depth + exponents >= MAX_DEPTH {
                return Err(self.too_deep());
            }
            let base = self.of_sort(power, false, start)?;
            power = Expr::Power([base, self.operand(false, Self::factor)?].into());
        }
        if is_negative_number && exponents > 0 {
            let rule = "SpaceEx reads `-2^2` as `(-2)^2`";
            self.warn(start, |written| format!("`{written}` needs brackets to be clear: {rule}"));
        }
        if exponents > 1 {
            let rule = "SpaceEx reads `2^3^2` as `(2^3)^2`";
            self.warn(start, |written| format!("`{written}` needs brackets to be clear: {rule}"));
        }
        Ok(power)
    }

    fn factor(&mut self) -> Parsed {
        if self.eat("+") {
            self.operand(false, Self::factor)
        } else if self.eat("-") {
            Ok(Expr::Negate(self.operand(false, Self::factor)?.into()))
        } else {
            self.atom()
        }
    }

    fn atom(&mut self) -> Parsed {
        let (start, found) = (self.rest, token(self.rest).0);
        if !matches!(found, Token::Number(_) | Token::Name(_) | Token::Symbol("(")) {
            return Err(self.expected("a number, a name or `(`"));
        }
        self.take(found);
        match found {
            Token::Number(digits) => number(digits).map(Expr::Number).ok_or_else(|| {
                self.remark(start, format!("`{}` cannot be read as a number", excerpt(digits)))
            }),
            Token::Name(name) if self.eat("(") => self.call(name, start),
            Token::Name(name) => self.name(name).map_err(|cause| self.remark(start, cause)),
            _ => {
                let inner = self.nested(Self::disjunction)?;
                self.expect(")").map(|()| inner)
            }
        }
    }

    fn name(&mut self, name: &str) -> Result<Expr, String> {
        let meaning =
            self.scope.name(name).or_else(|cause| match name.to_lowercase().as_str() {
                "true" => Ok(Expr::Truth(true)),
                "false" => Ok(Expr::Truth(false)),
                "pi" => Ok(Expr::Pi),
                _ => Err(cause),
            })?;
        if !self.eat("'") {
            return Ok(meaning);
        }
        match (self.usage, meaning) {
            (Usage::Value | Usage::Condition, _) => {
                Err(format!("`{name}'` can stand only in a flow or an assignment"))
            }
            (_, Expr::Variable(id)) => Ok(Expr::Primed(id)),
            (Usage::Flow, value) if value.variables().is_empty() => Ok(Expr::Number(0.into())),
            _ => Err(format!("`{name}` is not mapped to a variable, so `{name}'` has no meaning")),
        }
    }

    fn call(&mut self, name: &str, start: &str) -> Parsed {
        if name == "loc" {
            return self.location(start);
        } else if name == "lut" {
            let (table, arguments) = Table::parse(self, start)?;
            return Ok(Expr::Lookup(Rc::new(table), arguments));
        }
        let Some(&(_, function, count)) = FUNCTIONS.iter().find(|(known, ..)| *known == name)
        else {
            return Err(self.remark(start, format!("there is no function `{name}`")));
        };
        let mut arguments = vec![self.value()?];
        while arguments.len() < count {
            self.expect(",")?;
            arguments.push(self.value()?);
        }
        self.expect(")").map(|()| Expr::Call(function, arguments))
    }

    /// The names of instances and locations need not be identifiers.
    fn location(&mut self, start: &str) -> Parsed {
        let instance = self.until(&[')']);
        self.expect(")")?;
        let is_negated = self.eat("!=");
        if !is_negated {
            self.expect("==")?;
        }
        let location = self.until(&[')', '&', '|', '\n', '#']);
        let at =
            self.scope.location(instance, location).map_err(|cause| self.remark(start, cause))?;
        Ok(if is_negated { at.negated() } else { at })
    }

    fn until(&mut self, ends: &[char]) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        self.rest = skip_blanks(rest);
        taken.trim()
    }
}
