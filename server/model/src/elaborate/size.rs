//! Refuses expressions that grow past the limits as functions and constants are written out.

use hybrid_core::deep;
use hybrid_logic::{Expr, FormulaKind, Rational, Term, TermKind};
use hybrid_syntax::ast::{self, ExprKind, Span};

use super::Elaborator;
use super::types::Typed;
use crate::{Code, Diagnostic, limits};

impl Elaborator<'_> {
    pub(super) fn limited(&mut self, expr: &ast::Expr, value: Typed) -> Option<Typed> {
        let (size, numbers) = match &value.expr {
            Expr::Number(term) => (
                term.size(),
                [&term.factors()[0], &term.summands()[term.summands().len() - 1]].map(bits),
            ),
            Expr::Truth(formula) => (formula.size(), [0, 0]),
        };
        let is_expanded = matches!(expr.kind, ExprKind::Call { .. } | ExprKind::Path(_));
        // The limit is on growth: a long text may have an operation for each of its bytes.
        if size > limits::EXPRESSION_SIZE + expr.span.range().len() {
            self.too_large(expr.span, &format!("more than {} operations", limits::EXPRESSION_SIZE))
        } else if numbers.iter().any(|bits| *bits > limits::NUMBER_BITS) {
            self.too_many_bits(expr.span)
        } else if is_expanded && is_deeper(&value.expr, limits::EXPRESSION_DEPTH) {
            self.too_large(expr.span, &format!("more than {} levels", limits::EXPRESSION_DEPTH))
        } else {
            Some(value)
        }
    }

    pub(super) fn too_many_bits<T>(&mut self, span: Span) -> Option<T> {
        self.too_large(span, &format!("a number of more than {} bits", limits::NUMBER_BITS))
    }

    fn too_large<T>(&mut self, span: Span, what: &str) -> Option<T> {
        let message = format!("written out, this expression has {what}");
        self.fail(Diagnostic::error(Code::TooLarge, span, message))
    }
}

pub(super) fn bits(term: &Term) -> usize {
    term.as_constant().map_or(0, Rational::bits)
}

fn is_deeper(expr: &Expr, levels: usize) -> bool {
    deep(|| match expr {
        Expr::Number(term) if term.size() <= levels => false,
        Expr::Truth(formula) if formula.size() <= levels => false,
        _ if levels == 0 => true,
        _ => operands(expr).iter().any(|operand| is_deeper(operand, levels - 1)),
    })
}

fn operands(expr: &Expr) -> Vec<Expr> {
    match expr {
        Expr::Number(term) => {
            let test = if let TermKind::Ite(test, ..) = term.kind() {
                Some(test.clone().into())
            } else {
                None
            };
            term.children().cloned().map(Expr::from).chain(test).collect()
        }
        Expr::Truth(formula) => match formula.kind() {
            FormulaKind::Constant(_) | FormulaKind::Variable(_) => Vec::new(),
            FormulaKind::Compare(left, _, right) => vec![left.clone().into(), right.clone().into()],
            FormulaKind::Not(inner) => vec![inner.clone().into()],
            FormulaKind::Iff(left, right) => vec![left.clone().into(), right.clone().into()],
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().cloned().map(Expr::from).collect()
            }
        },
    }
}
