//! Checks: their ranges, their horizon, and the systems and properties of their claims.

use std::sync::Arc;

use hybrid_core::{Fingerprint, deep};
use hybrid_logic::{Expr, Formula, Name, Rational, Sort, Var};
use hybrid_syntax::ast::{self, ForRange, Ident, Path, SystemExpr};

use super::expr::Usage;
use super::index::Binding;
use super::names::Local;
use super::{Definition, Elaborator};
use crate::design::{Check, Claim, Contract, Notation, Part, Range, Shape};
use crate::wiring::Wiring;
use crate::{Code, Diagnostic, limits, lint};

impl Elaborator<'_> {
    pub(super) fn check(&mut self, name: Ident, check: &ast::Check) -> Option<Check> {
        self.check_distinct(check.ranges.iter().map(|range| range.name));
        let ranges = self.each(&check.ranges, Self::range);
        let horizon = self.each(&check.within, |this, horizon| this.amount(horizon, "a time"));
        for (position, written) in check.ranges.iter().enumerate() {
            let range = ranges.as_ref().map(|ranges| &ranges[position]);
            range.iter().for_each(|range| self.result.unknowns.insert(range.unknown()));
            self.bind(
                written.name.name,
                range.map_or(Local::Faulty, |range| Local::Value(Expr::from(range.var).into())),
            );
        }
        let since = self.meaning.len();
        let (mut claim, ranges) = (self.claim(check)?, ranges?);
        self.check_cells(&ranges);
        for range in &ranges {
            self.check_has_effect(range, since, &claim);
        }
        for unknown in self.result.unknowns.clone().iter() {
            // Two files may each have an unknown of this name, which would here become one.
            if self.binding(unknown.var.name) == Binding::Clash {
                return self.give_up();
            }
            claim.set_unknown(unknown);
        }
        if let Claim::Always { system, property } | Claim::Reaches { system, property } = &mut claim
            && system.interface.unknowns.iter().next().is_some()
        {
            *property = Wiring::of(system).with_constants(property);
        }
        Some(Check { name: name.name, claim, horizon: horizon?.pop(), ranges })
    }

    fn rational(&mut self, written: &ast::Expr) -> Option<Rational> {
        let value = self.constant_value(written)?;
        self.as_number(value, written.span)?.as_constant().cloned().or_else(|| {
            let message = format!(
                "`{}` is not a known rational number, as is needed here",
                self.text(written.span)
            );
            self.mismatch(written.span, message)
        })
    }

    fn amount(&mut self, written: &ast::Expr, what: &str) -> Option<Rational> {
        let amount = self.rational(written)?;
        if amount.is_negative() {
            return self.mismatch(
                written.span,
                format!("{what} cannot be negative, but this is {amount}"),
            );
        }
        Some(amount)
    }

    fn range(&mut self, written: &ForRange) -> Option<Range> {
        let (from, to) = (self.rational(&written.bounds.low), self.rational(&written.bounds.high));
        let split = self.each(&written.split, |this, split| {
            let count = this.rational(split)?.to_i64().filter(|count| *count >= 1);
            let count = count.map(|count| u32::try_from(count).unwrap_or(u32::MAX));
            count.or_else(|| {
                this.mismatch(split.span, "`split` needs a whole number of cells, at least 1")
            })
        });
        let (from, to) = (from?, to?);
        if from > to {
            return self.mismatch(
                written.bounds.span,
                format!("this range is empty, since {from} is above {to}"),
            );
        }
        if written.split.is_some() && !(to.to_f64() - from.to_f64()).is_finite() {
            let message = "the ends and the width of a map's axis can be at most 1.7e308 in size";
            return self.fail(Diagnostic::error(Code::TooLarge, written.bounds.span, message));
        }
        Some(Range {
            var: Var::real(written.name.name).fixed(),
            from,
            to,
            split: split?.pop(),
            span: written.name.span,
        })
    }

    fn check_cells(&mut self, ranges: &[Range]) {
        let cells = ranges
            .iter()
            .filter_map(|range| range.split)
            .map(u64::from)
            .fold(1, u64::saturating_mul);
        if let Some(last) = ranges.last().filter(|_| cells > limits::MAP_CELLS) {
            let message = format!("this map has more than {} cells", limits::MAP_CELLS);
            self.reject(Diagnostic::error(Code::TooLarge, last.span, message));
        }
    }

    /// A range that reaches nothing would pass for a proof over all its values.
    fn check_has_effect(&mut self, range: &Range, since: usize, claim: &Claim) {
        let read: Fingerprint = Self::value_fingerprint(&range.var.into());
        if !self.meaning[since..].contains(&read) && !claim.has_unknown(range.var) {
            let message =
                format!("nothing in this claim depends on the `for` variable `{}`", range.var);
            let hint = "pass it as an argument, or name an unknown constant of the file (`const k in [a, b];`)";
            self.reject(Diagnostic::error(Code::UnknownName, range.span, message).hint(hint));
        }
    }

    fn claim(&mut self, check: &ast::Check) -> Option<Claim> {
        match &check.claim {
            ast::Claim::Always(property) => {
                let (system, property) = self.property(&check.subject, property)?;
                Some(Claim::Always { system, property })
            }
            ast::Claim::Reaches(property) => {
                let (system, property) = self.property(&check.subject, property)?;
                Some(Claim::Reaches { system, property })
            }
            ast::Claim::Satisfies { contract, using } => {
                let (system, instance) =
                    (self.whole_system(&check.subject), self.contract_instance(contract));
                let (system, instance) = (system?, instance?);
                lint::satisfies(&system, &instance, contract.span, &mut self.report);
                self.check_distinct(using.iter().map(|using| using.part));
                let using = self.each(using, |this, using| this.using(&system, using))?;
                Some(Claim::Satisfies { system, contract: instance, using })
            }
            ast::Claim::Refines { specification, by } => self.refines(check, specification, *by),
            ast::Claim::Dominates { other, on, tolerance } => {
                let (narrow, wide) = (self.whole_system(&check.subject), self.whole_system(other));
                let tolerance =
                    self.each(tolerance, |this, tolerance| this.amount(tolerance, "a tolerance"));
                let (narrow, wide) = (narrow?, wide?);
                let on = self
                    .observed(&narrow, on)?
                    .into_iter()
                    .zip(self.observed(&wide, on)?)
                    .collect();
                Some(Claim::Dominates { narrow, wide, on, tolerance: tolerance?.pop() })
            }
            ast::Claim::Bisimilar(other) => {
                let (left, right) = (self.system(&check.subject), self.system(other));
                let (left, right) = (left?, right?);
                lint::bisimilar(&left, &right, check.keyword, &mut self.report);
                Some(Claim::Bisimilar(left, right))
            }
        }
    }

    fn refines(
        &mut self,
        check: &ast::Check,
        other: &SystemExpr,
        by: Option<(ast::Rule, ast::Span)>,
    ) -> Option<Claim> {
        let (design, specification) =
            (self.system_or_contract(&check.subject), self.system_or_contract(other));
        match (design?, specification?) {
            (Definition::Part(design), Definition::Part(specification)) => {
                lint::refines(&design, &specification, check.keyword, &mut self.report);
                Some(Claim::Refines { design, specification, rule: by.map(|(rule, _)| rule) })
            }
            (Definition::Contract(design), Definition::Contract(specification)) => {
                if let Some((_, span)) = by.filter(|(rule, _)| *rule != ast::Rule::Direct) {
                    return self
                        .mismatch(span, "contracts are compared directly, and by no other rule");
                }
                lint::contract_refines(&design, &specification, check.keyword, &mut self.report);
                Some(Claim::ContractRefines {
                    design: (*design).clone(),
                    specification: (*specification).clone(),
                })
            }
            _ => {
                let fault = Diagnostic::error(
                    Code::IncompatibleRefinement,
                    check.keyword,
                    "`refines` compares two systems, or two contracts",
                );
                self.fail(fault.hint("a system is compared with a contract by `satisfies`"))
            }
        }
    }

    /// A system that can run on its own.
    pub(super) fn whole_system(&mut self, written: &SystemExpr) -> Option<Part> {
        let part = self.system(written)?;
        if part.notation == Notation::Mode {
            let fault = Diagnostic::error(
                Code::TypeMismatch,
                written.span,
                format!("`{part}` is a mode, which does not run on its own"),
            );
            return self.fail(fault.hint("make it a submode of an `agent`"));
        }
        Some(part)
    }

    fn about<T>(&mut self, system: &Part, elaborate: impl FnOnce(&mut Self) -> T) -> T {
        self.subject = Some(Arc::new(Wiring::of(system)));
        let result = elaborate(self);
        self.subject = None;
        result
    }

    fn property(&mut self, system: &SystemExpr, property: &ast::Expr) -> Option<(Part, Formula)> {
        let system = self.whole_system(system)?;
        let property = self.about(&system, |this| this.truth(property, Usage::State))?;
        Some((system, property))
    }

    fn observed(&mut self, system: &Part, paths: &[Path]) -> Option<Vec<Var>> {
        self.about(system, |this| {
            this.each(paths, |this, path| match this.variable(path)? {
                variable if variable.var.sort != Sort::Bool => Some(variable.var),
                variable => this.mismatch(
                    path.span,
                    format!(
                        "`{}` is `{}`, but `dominates` compares numbers",
                        variable.name, variable.ty
                    ),
                ),
            })
        })
    }

    fn using(&mut self, system: &Part, using: &ast::Using) -> Option<(Part, Contract)> {
        let contract = self.contract_instance(&using.contract);
        let mut operands = Vec::new();
        named_operands(system, &mut operands);
        let mut found = operands.iter().filter(|(name, _)| *name == using.part.name);
        let part = match (found.next(), found.next()) {
            (Some((_, part)), None) => Part { span: using.part.span, ..(*part).clone() },
            (Some(_), Some(_)) => {
                let message =
                    format!("`{}` is ambiguous: the system has it twice", using.part.name);
                return self.fail(
                    Diagnostic::error(Code::UnknownName, using.part.span, message)
                        .hint("tell twins apart with `as`"),
                );
            }
            (None, _) => {
                return self.not_among(
                    using.part,
                    "the system has no part",
                    operands.iter().map(|(name, _)| *name),
                );
            }
        };
        let contract = contract?;
        lint::satisfies(&part, &contract, using.contract.span, &mut self.report);
        Some((part, contract))
    }
}

/// The operands of `||`, to any depth, each under the name that it goes by.
fn named_operands<'p>(part: &'p Part, found: &mut Vec<(Name, &'p Part)>) {
    found.extend(own_name(part).map(|name| (name, part)));
    if let Shape::Parallel(parts) = &part.shape {
        parts.iter().for_each(|child| deep(|| named_operands(child, found)));
    }
}

fn own_name(part: &Part) -> Option<Name> {
    match (&part.name, &part.shape, part.shape.children()) {
        (Some(name), ..) => name.split('(').next().map(Name::from),
        (_, Shape::Aliased(_, alias), _) => Some(*alias),
        (_, _, [inner]) => own_name(inner),
        _ => None,
    }
}
