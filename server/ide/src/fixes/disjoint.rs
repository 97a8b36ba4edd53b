//! `entry-overlap`: one of two steps gives way to the other.

use hybrid_model::Diagnostic;
use hybrid_syntax::ast::{
    CompareOp, Expr, ExprKind, Guard, Item, Span, Statement, Transition, TransitionKind,
};
use itertools::Itertools;

use super::{Fix, Site};
use crate::declaration::quote;
use crate::edit::Edit;
use crate::names::{Kind, Names, Space};
use crate::tree::{condition, covers};

#[derive(Clone, Copy)]
struct Step<'a> {
    site: Site<'a>,
    statement: &'a Statement,
    transition: &'a Transition,
}

pub(super) fn separate(names: &Names, diagnostic: &Diagnostic) -> Option<Vec<Fix>> {
    let spans = diagnostic.related.iter().map(|(span, _)| *span).chain([diagnostic.span]);
    let steps = spans.unique().sorted().filter_map(|span| {
        let site = Site::of(names, span)?;
        site.transition(span).map(|(statement, transition)| Step { site, statement, transition })
    });
    let (first, second) =
        steps.sorted_by_key(|it| (it.site.home.path, it.site.home.offset)).collect_tuple()?;
    let mut fixes = Vec::new();
    for (yielding, other) in [(second, first), (first, second)] {
        if yielding.may_yield_to(other)
            && let Some(excluded) = condition(other.transition)
        {
            fixes.extend(yielding.exclude(names, other, excluded));
            fixes.extend(yielding.take_the_rest(other));
        }
    }
    Some(fixes)
}

impl<'a> Step<'a> {
    fn sources(self) -> impl Iterator<Item = &'a str> {
        self.transition.sources.iter().map(move |path| self.site.slice(path.span))
    }

    fn arrow(self) -> String {
        format!(
            "{} -> {}",
            self.sources().format(", "),
            self.site.slice(self.transition.target.span)
        )
    }

    /// A guard is shared by all sources, and must not change where there is no rival.
    fn may_yield_to(self, other: Self) -> bool {
        self.transition.sources.len() == 1
            || self.sources().all(|own| other.sources().contains(&own))
    }

    /// From `when` to the end of the guard, with its parentheses. It is empty if there is none.
    fn guard_span(self) -> Option<Span> {
        let (item, step) = (self.site.home.item, self.transition);
        let before = step.action.map(|it| it.span).or(step.urgent).unwrap_or(step.target.span);
        let Some(guard) = condition(step) else {
            return step.guard.is_none().then_some(Span { start: before.end, ..before });
        };
        let after = &item.tokens[item.token_range(guard.span).end as usize..];
        let last = after.iter().take_while(|token| item.slice(**token) == ")").last();
        Some(item.tokens[item.token_range(before).end as usize].to(*last.unwrap_or(&guard.span)))
    }

    fn set_guard(self, title: String, guard: &str) -> Option<Fix> {
        let span = self.guard_span()?;
        let space = if span.start == span.end { " " } else { "" };
        Some(Fix::new(title, [Edit::replace(self.site.home, span, format!("{space}{guard}"))]))
    }

    fn exclude(self, names: &Names<'a>, other: Self, excluded: &Expr) -> Option<Fix> {
        let item = self.site.home.item;
        if item.id != other.site.home.item.id && !self.can_read(names, other, excluded) {
            return None;
        }
        let negation = negated(other.site.home.item, excluded);
        let guard = match condition(self.transition) {
            None => format!("when {negation}"),
            Some(Expr {
                kind: ExprKind::Or(_) | ExprKind::Implies { .. } | ExprKind::If { .. },
                span,
            }) => {
                format!("when ({}) and {negation}", item.slice(*span))
            }
            Some(own) => format!("when {} and {negation}", item.slice(own.span)),
        };
        self.set_guard(format!("Add `{negation}` to the guard of `{}`", self.arrow()), &guard)
    }

    fn take_the_rest(self, other: Self) -> Option<Fix> {
        let (site, own) = (self.site, self.transition);
        let siblings = site.owner(self.statement.span)?.body().iter();
        let mut siblings = siblings.filter_map(|statement| site.transition(statement.span));
        let is_taken = siblings.any(|(_, step)| {
            matches!(step.guard, Some(Guard::Otherwise(_)))
                && (step.kind, step.action.map(|it| it.name))
                    == (own.kind, own.action.map(|it| it.name))
                && step.sources.iter().any(|path| self.sources().contains(&site.slice(path.span)))
        });
        if is_taken
            || own.kind == TransitionKind::Flow
            || site.home.item.id != other.site.home.item.id
        {
            return None;
        }
        self.set_guard(format!("Make `{}` apply `otherwise`", self.arrow()), "otherwise")
    }

    /// Whether each name in another block's guard means the same in this block.
    fn can_read(self, names: &Names<'a>, other: Self, guard: &Expr) -> bool {
        let (home, used) = (self.site.home, names.occurrences(other.site.home));
        let (interface, workspace) = (names.exports_of(home), names.workspace);
        let mut symbols = used.iter().filter(|it| covers(guard.span, it.span)).map(|it| it.symbol);
        symbols.all(|symbol| match symbol.kind {
            Kind::Variable(_) => {
                symbol.kind.is_port() && interface.port(symbol.name, Space::Value).is_some()
            }
            Kind::Variant => workspace.variants(home.path, symbol.name).contains(&symbol),
            _ => workspace.definition(home.path, symbol.name) == Some(symbol),
        })
    }
}

/// It binds at least as tightly as `and`.
fn negated(item: &Item, condition: &Expr) -> String {
    let text = quote(item, condition.span);
    match &condition.kind {
        ExprKind::Not(inner)
            if matches!(
                inner.kind,
                ExprKind::Path(_) | ExprKind::Next(_) | ExprKind::Occurs(_)
            ) =>
        {
            quote(item, inner.span)
        }
        ExprKind::Path(_) | ExprKind::Next(_) | ExprKind::Occurs(_) => format!("not {text}"),
        ExprKind::Compare { first, rest } if rest.len() == 1 => {
            let opposite = match rest[0].0 {
                CompareOp::Equal => "!=",
                CompareOp::NotEqual => "==",
                CompareOp::Less => ">=",
                CompareOp::LessEqual => ">",
                CompareOp::Greater => "<=",
                CompareOp::GreaterEqual => "<",
            };
            let after = item.tokens[item.token_range(first.span).end as usize..].iter();
            let operator =
                after.copied().find(|token| item.slice(*token) != ")").unwrap_or(first.span);
            let left = quote(item, Span { end: operator.start, ..condition.span });
            format!(
                "{left} {opposite} {}",
                quote(item, Span { start: operator.end, ..condition.span })
            )
        }
        _ => format!("not ({text})"),
    }
}
