use tree_sitter::Node;

use super::{Lower, chain, field, fields, optional};
use crate::ast::{AddOp, Bounds, CompareOp, Expr, ExprKind, Fix, MulOp, Value};

impl Lower<'_> {
    pub(super) fn expr(&mut self, mut node: Node) -> Expr {
        while node.kind() == "parenthesized" {
            node = field(node, "value");
        }
        let kind = self.nested(node, |lower| lower.expr_kind(node));
        Expr { kind: kind.unwrap_or(ExprKind::Error), span: self.span(node) }
    }

    pub(super) fn exprs(&mut self, node: Node, name: &str) -> Vec<Expr> {
        fields(node, name).into_iter().map(|node| self.expr(node)).collect()
    }

    pub(super) fn optional_expr(&mut self, node: Node, name: &str) -> Option<Expr> {
        optional(node, name).map(|node| self.expr(node))
    }

    pub(super) fn bounds(&mut self, node: Node) -> Bounds {
        let (low, high) = (self.expr(field(node, "low")), self.expr(field(node, "high")));
        Bounds { low, high, span: self.span(node) }
    }

    pub(super) fn value(&mut self, node: Node) -> Value {
        match node.kind() {
            "bounds" => Value::Within(self.bounds(node)),
            _ => Value::Exactly(self.expr(node)),
        }
    }

    /// One of a list of conditions, where `x == 0,5` parses as two.
    pub(super) fn condition(&mut self, node: Node) -> Expr {
        let mut condition = self.expr(node);
        let start = condition.span.start as usize;
        let is_arithmetic = matches!(
            condition.kind,
            ExprKind::Number(_)
                | ExprKind::Sum { .. }
                | ExprKind::Product { .. }
                | ExprKind::Power { .. }
        );
        let around = self.text.as_bytes().get(start.saturating_sub(2)..=start);
        if is_arithmetic && matches!(around, Some([b'0'..=b'9', b',', b'0'..=b'9'])) {
            let span = self.span_of(start - 1..start);
            self.error(span, crate::recover::DECIMAL_COMMA, Some(Fix::new(span, ".")));
            condition.kind = ExprKind::Error;
        }
        condition
    }

    fn boxed(&mut self, node: Node, name: &str) -> Box<Expr> {
        Box::new(self.expr(field(node, name)))
    }

    fn expr_kind(&mut self, node: Node) -> ExprKind {
        match node.kind() {
            "number" => ExprKind::Number(self.source(node).to_owned()),
            "boolean" => ExprKind::Bool(self.source(node) == "true"),
            "path" if self.source(node) == "any" => ExprKind::Any,
            "path" => ExprKind::Path(self.path(node)),
            "next" => self.next(node),
            "occurs" => ExprKind::Occurs(self.path(field(node, "variable"))),
            "call" => self.call(node),
            "unary" if self.source(node).starts_with('-') => {
                ExprKind::Negate(self.boxed(node, "operand"))
            }
            "unary" => ExprKind::Not(self.boxed(node, "operand")),
            "membership" => ExprKind::In {
                value: self.boxed(node, "value"),
                bounds: Box::new(self.bounds(field(node, "bounds"))),
            },
            "conditional" => ExprKind::If {
                condition: self.boxed(node, "condition"),
                then: self.boxed(node, "then"),
                otherwise: self.boxed(node, "else"),
            },
            _ => self.binary(node),
        }
    }

    fn next(&mut self, node: Node) -> ExprKind {
        let variable = field(node, "variable");
        if !self.in_flow {
            return ExprKind::Next(self.path(variable));
        }
        let (name, span) = (self.source(variable), self.span(node));
        let message =
            format!("`{name}'` is the value after a step; a derivative is written `der({name})`");
        self.error(span, message, Some(Fix::new(span, format!("der({name})"))));
        ExprKind::Der(self.path(variable))
    }

    fn call(&mut self, node: Node) -> ExprKind {
        let function = self.ident(field(node, "name"));
        let arguments = self.exprs(field(node, "arguments"), "argument");
        let message = match (function.name.as_str(), &arguments[..]) {
            ("der", [Expr { kind: ExprKind::Path(path), .. }]) => {
                return ExprKind::Der(path.clone());
            }
            ("at", [Expr { kind: ExprKind::Path(path), .. }]) => return ExprKind::At(path.clone()),
            ("der", _) => "`der` takes one variable, as in `der(x)`",
            ("at", _) => "`at` takes one place, as in `at(Tank.Full)`",
            _ => return ExprKind::Call { function, arguments },
        };
        self.error(self.span(node), message, None);
        ExprKind::Error
    }

    fn binary(&mut self, node: Node) -> ExprKind {
        match field(node, "operator").kind() {
            "^" => ExprKind::Power {
                base: self.boxed(node, "left"),
                exponent: self.boxed(node, "right"),
            },
            "=>" => ExprKind::Implies {
                premise: self.boxed(node, "left"),
                conclusion: self.boxed(node, "right"),
            },
            "and" => ExprKind::And(self.operands(node, "and")),
            "or" => ExprKind::Or(self.operands(node, "or")),
            "+" | "-" => {
                let (first, rest) = self.chain(node, &[("+", AddOp::Add), ("-", AddOp::Subtract)]);
                ExprKind::Sum { first, rest }
            }
            "*" | "/" => {
                let (first, rest) =
                    self.chain(node, &[("*", MulOp::Multiply), ("/", MulOp::Divide)]);
                ExprKind::Product { first, rest }
            }
            _ => {
                let (first, rest) = self.chain(node, COMPARISONS);
                ExprKind::Compare { first, rest }
            }
        }
    }

    fn operands(&mut self, node: Node, operator: &str) -> Vec<Expr> {
        let (first, rest) = self.chain(node, &[(operator, ())]);
        std::iter::once(*first).chain(rest.into_iter().map(|((), operand)| operand)).collect()
    }

    fn chain<Op: Copy>(
        &mut self,
        node: Node,
        operators: &[(&str, Op)],
    ) -> (Box<Expr>, Vec<(Op, Expr)>) {
        let meaning =
            |text: &str| operators.iter().find(|(known, _)| *known == text).map(|(_, op)| *op);
        let (first, rest) = chain(node, |text| meaning(text).is_some());
        let first = Box::new(self.expr(first));
        let rest = rest
            .into_iter()
            .filter_map(|(op, operand)| Some((meaning(op.kind())?, self.expr(operand))));
        (first, rest.collect())
    }
}

const COMPARISONS: &[(&str, CompareOp)] = &[
    ("==", CompareOp::Equal),
    ("!=", CompareOp::NotEqual),
    ("<", CompareOp::Less),
    ("<=", CompareOp::LessEqual),
    (">", CompareOp::Greater),
    (">=", CompareOp::GreaterEqual),
];
