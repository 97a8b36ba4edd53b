//! Checks: their ranges, their horizon, and the systems and properties of their claims.

use std::sync::Arc;

use hybrid_core::{Fingerprint, deep};
use hybrid_logic::{Expr, Formula, Name, Rational, Sort, Var};
use hybrid_syntax::ast::{self, ForRange, Ident, Item, ItemKind, Path, SystemExpr};

use super::expr::Usage;
use super::index::{Binding, Index, Scope};
use super::names::Local;
use super::{Definition, Elaborator, Store};
use crate::design::{Check, Claim, Contract, Notation, Part, Range, Shape};
use crate::names::{Exports, Kind, Symbol};
use crate::wiring::Wiring;
use crate::{Code, Diagnostic, limits, lint};

impl Elaborator<'_> {
    pub(super) fn check(&mut self, name: Ident, check: &ast::Check) -> Option<Check> {
        self.check_distinct(check.ranges.iter().map(|range| range.name));
        let ranges = self.each(&check.ranges, Self::range);
        let horizon = self.each(&check.within, |this, horizon| this.amount(horizon, "a time"));
        if self.is_for_names() {
            check.ranges.iter().for_each(|range| self.bind_for_names(range.name));
            self.resolve_claim(check);
            return None;
        }
        for (position, written) in check.ranges.iter().enumerate() {
            let range = ranges.as_ref().map(|ranges| &ranges[position]);
            range.iter().for_each(|range| self.result.unknowns.insert(range.unknown()));
            self.bind(
                Symbol::new(written.name, Kind::Parameter),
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
            if matches!(self.binding(unknown.var.name), Binding::Clash(_)) {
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

    /// A `for` variable may give the range of an unknown constant of the file.
    fn bind_for_names(&mut self, name: Ident) {
        let symbol = Symbol::new(name, Kind::Parameter);
        self.note_declared(symbol);
        self.bind(symbol, Local::Value(Expr::from(Var::real(name.name).fixed()).into()));
        if let Some((item, _)) = self.binding(name.name).first().and_then(|id| self.index.get(id))
            && let (ItemKind::Const(ast::Value::Within(_)), Some(unknown)) = (&item.kind, item.name)
        {
            self.note_link(unknown.span, name.span);
        }
    }

    /// For names alone, a contract is a part like any other.
    fn resolve_claim(&mut self, check: &ast::Check) -> Option<()> {
        let subject = self.system(&check.subject)?;
        let subject = self.result.unknowns.iter().cloned().fold(subject, Part::with_unknown);
        match &check.claim {
            ast::Claim::Always(property) | ast::Claim::Reaches(property) => {
                self.about(&subject, |this| this.resolve_names(property));
            }
            ast::Claim::Satisfies { contract: other, .. }
            | ast::Claim::Refines { specification: other, .. }
            | ast::Claim::Bisimilar(other) => {
                let other = self.system(other)?;
                self.note_compared(&subject, &other);
            }
            ast::Claim::Dominates { other, on, tolerance } => {
                tolerance.iter().for_each(|tolerance| self.resolve_names(tolerance));
                let [narrow, wide] = [subject.clone(), self.system(other)?].map(|side| {
                    self.about(&side, |this| {
                        let declared = |path| {
                            this.variable(path)?;
                            Some(this.last_noted(path.span)?.symbol.span)
                        };
                        on.iter().map(declared).collect::<Vec<_>>()
                    })
                });
                for (narrow, wide) in narrow.into_iter().zip(wide).filter_map(|(a, b)| a.zip(b)) {
                    self.note_link(narrow, wide);
                }
            }
        }
        if let ast::Claim::Satisfies { using, .. } = &check.claim {
            for using in using {
                if let (Some(contract), Some(part)) =
                    (self.system(&using.contract), self.named_part(&subject, using.part))
                {
                    self.note_compared(&part, &contract);
                }
            }
        }
        Some(())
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
        let (part, contract) = (self.named_part(system, using.part)?, contract?);
        lint::satisfies(&part, &contract, using.contract.span, &mut self.report);
        Some((part, contract))
    }

    fn named_part(&mut self, system: &Part, name: Ident) -> Option<Part> {
        let mut operands = Vec::new();
        named_operands(system, &mut operands);
        let mut found = operands.iter().filter(|operand| operand.name == name.name);
        match (found.next(), found.next()) {
            (Some(operand), twin) if twin.is_none() || self.is_for_names() => {
                let symbol = self.is_for_names().then(|| self.symbol_of(operand)).flatten();
                self.note(name, || symbol);
                Some(Part { span: name.span, ..operand.part.clone() })
            }
            (Some(_), _) => {
                let message = format!("`{}` is ambiguous: the system has it twice", name.name);
                self.fail(
                    Diagnostic::error(Code::UnknownName, name.span, message)
                        .hint("tell twins apart with `as`"),
                )
            }
            (None, _) => {
                self.not_among(name, "the system has no part", operands.iter().map(|it| it.name))
            }
        }
    }

    fn symbol_of(&mut self, operand: &Operand) -> Option<Symbol> {
        operand
            .alias
            .or_else(|| Symbol::of_item(self.index.get(self.binding(operand.name).first()?)?.0))
    }
}

/// What a system lets others name, and the parts of it that `using` can name.
pub(crate) fn system_for_names(
    store: &mut Store,
    index: &Index,
    scope: &Scope,
    item: &Item,
    system: &SystemExpr,
) -> (Exports, Vec<Symbol>) {
    let mut elaborator = Elaborator::new(store, index, scope, item);
    let (part, mut operands) = (elaborator.system(system), Vec::new());
    part.iter().for_each(|part| named_operands(part, &mut operands));
    let symbols = operands.iter().filter_map(|operand| elaborator.symbol_of(operand)).collect();
    (Exports(part), symbols)
}

/// A part under the name that it goes by: that of its definition, or its alias.
struct Operand<'p> {
    name: Name,
    alias: Option<Symbol>,
    part: &'p Part,
}

/// The operands of `||`, to any depth.
fn named_operands<'p>(part: &'p Part, found: &mut Vec<Operand<'p>>) {
    found.extend(own_name(part).map(|(name, alias)| Operand { name, alias, part }));
    if let Shape::Parallel(parts) = &part.shape {
        parts.iter().for_each(|child| deep(|| named_operands(child, found)));
    }
}

fn own_name(part: &Part) -> Option<(Name, Option<Symbol>)> {
    match (&part.name, part.alias(), part.shape.children()) {
        (Some(name), ..) => Some((name.split('(').next()?.into(), None)),
        (_, Some(alias), _) => Some((alias.name, Some(alias))),
        (_, _, [inner]) => own_name(inner),
        _ => None,
    }
}
