//! The values of constants.

use std::path::Path;

use hybrid_logic::{Expr, Term};
use hybrid_model::Workspace;
use hybrid_numerics::Tape;
use hybrid_syntax::ast::{self, ExprKind};

use crate::declaration::Declaration;
use crate::names::{Kind, Names};
use crate::tree::covers;

/// A block's constants may use each other in a circle.
const MAX_SUBSTITUTIONS: usize = 100;
const DIGITS: usize = 6;

/// A constant's expression in the names of its file. `None` if it is written as its value already,
/// or depends on a parameter.
pub(crate) fn computation(names: &Names, constant: Declaration) -> Option<String> {
    let is_literal =
        |expr: &ast::Expr| matches!(expr.kind, ExprKind::Number(_) | ExprKind::Bool(_));
    let value = constant.constant().filter(|value| match &value.kind {
        ExprKind::Negate(inner) => !is_literal(inner),
        _ => !is_literal(value),
    })?;
    let home = names.home(value.span)?;
    let locals = constant.statement.map(|_| names.occurrences(home)).unwrap_or_default();
    let (mut text, mut pending) = (String::new(), vec![(value.span, "")]);
    for _ in 0..MAX_SUBSTITUTIONS {
        let Some((span, ending)) = pending.pop() else { return Some(text) };
        let local =
            locals.iter().find(|it| covers(span, it.span) && it.symbol.span.item == span.item);
        let Some(local) = local else {
            text.extend([home.item.slice(span), ending]);
            continue;
        };
        let inner = names.declaration(local.symbol).filter(|_| local.symbol.kind == Kind::Constant);
        text.extend([home.item.slice(ast::Span { end: local.span.start, ..span }), "("]);
        pending.push((ast::Span { start: local.span.end, ..span }, ending));
        pending.push((inner?.constant()?.span, ")"));
    }
    None
}

/// For each computation, `= 0.25` or `≈ 0.205548`, if it has one value.
pub(crate) fn values(
    workspace: &mut Workspace,
    path: &Path,
    texts: &[String],
) -> Vec<Option<String>> {
    if texts.is_empty() {
        return Vec::new();
    }
    let shown = workspace.constants(path, texts).into_iter().map(|constant| {
        let constant = constant.filter(|constant| constant.expr.variables().is_empty())?;
        let is_short = constant.text.len() <= 24;
        match &constant.expr {
            Expr::Number(term) => match term.as_constant() {
                Some(exact) if is_short && exact.decimals().is_some() => {
                    Some(format!("= {}", constant.text))
                }
                _ => approximate(term).map(|digits| format!("≈ {digits}")),
            },
            Expr::Truth(_) => is_short.then(|| format!("= {}", constant.text)),
        }
    });
    shown.collect()
}

/// Only if all the digits that are shown are certain.
fn approximate(term: &Term) -> Option<String> {
    let range = Tape::new(std::slice::from_ref(term), &[]).ranges(&[]).pop()?;
    let [low, high] = [range.lo(), range.hi()].map(|end| format!("{end:.0$e}", DIGITS - 1));
    let value: f64 = low.parse().ok().filter(|value: &f64| low == high && value.is_finite())?;
    Some(if (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") })
}
