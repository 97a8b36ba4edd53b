//! Expressions.

use hybrid_core::{deep, place_var};
use hybrid_logic::{Expr, Formula, Rational, Relation, Term};
use hybrid_syntax::ast::{self, AddOp, CompareOp, ExprKind, MulOp, Span};

use super::Elaborator;
use super::size::bits;
use super::types::Typed;
use crate::{Code, Diagnostic, limits};

/// What an expression may mention where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Constant,
    /// Present values.
    State,
    /// Next values and events too.
    Step,
    /// Present values and rates.
    Flow,
}

impl Elaborator<'_> {
    pub(super) fn number(&mut self, expr: &ast::Expr, usage: Usage) -> Option<Term> {
        let value = self.expr(expr, usage)?;
        self.as_number(value, expr.span)
    }

    pub(super) fn truth(&mut self, expr: &ast::Expr, usage: Usage) -> Option<Formula> {
        let value = self.expr(expr, usage)?;
        self.as_truth(value, expr.span)
    }

    pub(super) fn all_of(&mut self, exprs: &[ast::Expr], usage: Usage) -> Option<Formula> {
        self.each(exprs, |this, expr| this.truth(expr, usage)).map(Formula::all)
    }

    pub(super) fn expr(&mut self, expr: &ast::Expr, usage: Usage) -> Option<Typed> {
        if self.is_for_names() {
            self.resolve_names(expr);
            return None;
        }
        let value = deep(|| self.unlimited(expr, usage))?;
        self.limited(expr, value)
    }

    fn unlimited(&mut self, expr: &ast::Expr, usage: Usage) -> Option<Typed> {
        let value: Expr = match &expr.kind {
            ExprKind::Number(text) => match text.parse::<Rational>() {
                Ok(number) => Term::from(number).into(),
                Err(error) => {
                    return self.fail(Diagnostic::error(
                        Code::TooLarge,
                        expr.span,
                        error.to_string(),
                    ));
                }
            },
            ExprKind::Bool(truth) => Formula::from(*truth).into(),
            ExprKind::Path(path) => return self.present_value(path, usage),
            ExprKind::Next(path) => return self.next_value(path, expr.span, usage),
            ExprKind::Occurs(path) => self.occurs(path, expr.span, usage)?.into(),
            ExprKind::Der(path) => self.rate(path, expr.span, usage)?.var.rate().into(),
            ExprKind::At(path) => place_var(self.place(path)?).into(),
            ExprKind::Any => {
                return self
                    .mismatch(expr.span, "`any` stands only in `x := any` and `der(x) == any`");
            }
            ExprKind::Call { function, arguments } => {
                return self.call(*function, arguments, expr.span, usage);
            }
            ExprKind::Negate(inner) => (-self.number(inner, usage)?).into(),
            ExprKind::Not(inner) => (!self.truth(inner, usage)?).into(),
            ExprKind::Power { base, exponent } => self.power(base, exponent, usage)?.into(),
            ExprKind::Sum { first, rest } => {
                let signed = [(AddOp::Add, &**first)]
                    .into_iter()
                    .chain(rest.iter().map(|(op, part)| (*op, part)));
                let parts = self.each(signed, |this, (op, part)| {
                    let part = this.number(part, usage)?;
                    Some(if op == AddOp::Add { part } else { -part })
                });
                Term::sum(parts?).into()
            }
            ExprKind::Product { first, rest } => self.product(first, rest, usage)?.into(),
            ExprKind::Compare { first, rest } => self.comparison(first, rest, usage)?.into(),
            ExprKind::In { value, bounds } => {
                let value = self.number(value, usage);
                self.within(value, bounds, usage)?.into()
            }
            ExprKind::And(parts) => self.all_of(parts, usage)?.into(),
            ExprKind::Or(parts) => {
                Formula::any(self.each(parts, |this, part| this.truth(part, usage))?).into()
            }
            ExprKind::Implies { premise, conclusion } => {
                let (premise, conclusion) =
                    (self.truth(premise, usage), self.truth(conclusion, usage));
                Formula::implies(premise?, conclusion?).into()
            }
            ExprKind::If { condition, then, otherwise } => {
                return self.choice(condition, [then, otherwise], usage);
            }
            ExprKind::Error => return self.give_up(),
        };
        Some(value.into())
    }

    pub(super) fn within(
        &mut self,
        value: Option<Term>,
        bounds: &ast::Bounds,
        usage: Usage,
    ) -> Option<Formula> {
        let (low, high) = (self.number(&bounds.low, usage), self.number(&bounds.high, usage));
        let (value, low, high) = (value?, low?, high?);
        Some(if low == high {
            value.equals(&low)
        } else {
            value.at_least(&low) & value.at_most(&high)
        })
    }

    fn power(&mut self, base: &ast::Expr, exponent: &ast::Expr, usage: Usage) -> Option<Term> {
        let span = base.span.to(exponent.span);
        let (base, exponent) = (self.number(base, usage), self.number(exponent, usage));
        let (base, exponent) = (base?, exponent?);
        let times = exponent.as_constant().map_or(0.0, |times| times.to_f64().abs());
        let growth = if base.as_constant().is_some() { bits(&base).saturating_sub(1) } else { 1 };
        if times * growth as f64 > limits::NUMBER_BITS as f64 {
            return self.too_many_bits(span);
        }
        Some(base.pow(&exponent))
    }

    fn product(
        &mut self,
        first: &ast::Expr,
        rest: &[(MulOp, ast::Expr)],
        usage: Usage,
    ) -> Option<Term> {
        let product = self.number(first, usage);
        let factors = self.each(rest, |this, (_, factor)| this.number(factor, usage));
        let mut product = product?;
        for ((op, written), factor) in rest.iter().zip(factors?) {
            product = if *op == MulOp::Multiply { product * factor } else { product / factor };
            if bits(&product.factors()[0]) > limits::NUMBER_BITS {
                return self.too_many_bits(first.span.to(written.span));
            }
        }
        Some(product)
    }

    fn comparison(
        &mut self,
        first: &ast::Expr,
        rest: &[(CompareOp, ast::Expr)],
        usage: Usage,
    ) -> Option<Formula> {
        let written = [first].into_iter().chain(rest.iter().map(|(_, operand)| operand));
        let operands =
            self.each(written, |this, operand| Some((this.expr(operand, usage)?, operand.span)))?;
        let links = self.each(rest.iter().zip(operands.windows(2)), |this, ((op, _), pair)| {
            let [(left, left_span), (right, right_span)] = pair else { return None };
            let relation = match op {
                CompareOp::Equal | CompareOp::NotEqual => {
                    this.check_alike([left, right], [*left_span, *right_span])?;
                    return Some(
                        left.expr.equals(&right.expr).with_polarity(*op == CompareOp::Equal),
                    );
                }
                CompareOp::Less => Relation::Lt,
                CompareOp::LessEqual => Relation::Le,
                CompareOp::Greater => Relation::Gt,
                CompareOp::GreaterEqual => Relation::Ge,
            };
            let left = this.as_number(left.clone(), *left_span)?;
            Some(Formula::compare(left, relation, this.as_number(right.clone(), *right_span)?))
        });
        links.map(Formula::all)
    }

    fn check_alike(&mut self, [left, right]: [&Typed; 2], spans: [Span; 2]) -> Option<()> {
        if left.is_like(right) {
            return Some(());
        }
        let [left_text, right_text] = spans.map(|span| self.text(span));
        let message = format!(
            "`{left_text}` is {}, but `{right_text}` is {}",
            left.describe(),
            right.describe()
        );
        self.mismatch(spans[0].to(spans[1]), message)
    }

    fn choice(
        &mut self,
        condition: &ast::Expr,
        branches: [&ast::Expr; 2],
        usage: Usage,
    ) -> Option<Typed> {
        let test = self.truth(condition, usage);
        let [then, otherwise] = branches.map(|branch| self.expr(branch, usage));
        let (test, then, otherwise) = (test?, then?, otherwise?);
        self.check_alike([&then, &otherwise], branches.map(|branch| branch.span))?;
        let expr = match (then.expr, otherwise.expr) {
            (Expr::Number(then), Expr::Number(otherwise)) => {
                Term::ite(test, then, otherwise).into()
            }
            (Expr::Truth(then), Expr::Truth(otherwise)) => {
                Formula::ite(test, then, otherwise).into()
            }
            _ => return None,
        };
        Some(Typed { expr, enumeration: then.enumeration })
    }
}
