//! Entry conditions, computed through each operator, and the side conditions of the operators.

use std::fmt;

use hybrid_core::rewrite::{exists, reduce};
use hybrid_core::{Role, Variable};
use hybrid_logic::{Budget, Formula, Name, Var, Version, is_satisfiable, is_valid, simplify};
use hybrid_syntax::ast::{Ident, Renaming, Span};
use indexmap::IndexMap;
use itertools::Itertools;

use super::{block, parallel};
use crate::design::{Interface, Part, Shape};
use crate::{Code, Diagnostic, Report, Suspicion, renamed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Jump,
    Flow,
}

/// When a component can be entered at one location by one kind of step.
#[derive(Clone, Debug)]
pub struct Condition {
    /// Over present values and, for a jump, next inputs. `None` if it could not be computed.
    pub formula: Option<Formula>,
    /// A jump or flow that starts there.
    pub span: Span,
}

/// The entry conditions of a component's interface locations.
#[derive(Clone, Debug, Default)]
pub struct Entries {
    /// What is missing is false.
    pub(crate) conditions: IndexMap<(Name, Kind), Condition>,
    /// The unknown constants of blocks that the conditions may mention.
    pub(crate) constants: Vec<Variable>,
    /// Of a block: the predicate of each transition, with `otherwise` spelt out.
    pub(crate) predicates: Vec<Option<Formula>>,
    /// Whether some hidden location was not shown to have a jump in every state.
    pub(crate) may_deadlock: bool,
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if *self == Self::Jump { "jump" } else { "flow" })
    }
}

impl Entries {
    /// The conditions that are not plainly false.
    pub fn iter(&self) -> impl Iterator<Item = (Name, Kind, &Condition)> {
        self.conditions.iter().map(|(&(location, kind), condition)| (location, kind, condition))
    }

    /// `None` if the condition could not be computed.
    pub fn formula(&self, location: Name, kind: Kind) -> Option<Formula> {
        self.conditions.get(&(location, kind)).map_or(Some(false.into()), |it| it.formula.clone())
    }

    /// For each transition of a block, its guard and update, with what it leaves unchanged.
    pub fn predicates(&self) -> &[Option<Formula>] {
        &self.predicates
    }

    /// Whether one of its blocks declares an unknown constant.
    pub fn has_constants(&self) -> bool {
        !self.constants.is_empty()
    }

    pub fn may_deadlock(&self) -> bool {
        self.may_deadlock
    }

    /// Adds one more way to enter.
    pub(super) fn allow(&mut self, location: Name, kind: Kind, condition: Condition) {
        let formula = condition.formula.zip(self.formula(location, kind));
        let formula = formula.map(|(new, old)| old | new);
        let span = self.conditions.get(&(location, kind)).map_or(condition.span, |old| old.span);
        self.conditions.insert((location, kind), Condition { formula, span });
    }

    /// Reports `diagnostic` if `fault` can hold for the variables of `interface`.
    pub(super) fn suspect(
        &self,
        fault: Option<Formula>,
        interface: &Interface,
        report: &mut Report,
        diagnostic: impl FnOnce() -> Diagnostic,
    ) -> Suspicion {
        let fault = fault.map(|fault| self.within_ranges(fault));
        let variables = interface.variables.values().chain(&self.constants);
        report.suspect(fault, variables, &interface.unknowns, diagnostic)
    }

    pub(super) fn within_ranges(&self, formula: Formula) -> Formula {
        if !self.constants.iter().any(|constant| formula.mentions(constant.var)) {
            return formula;
        }
        Formula::all(self.constants.iter().filter_map(|known| known.initial.clone())) & formula
    }

    fn simplified(mut self) -> Self {
        for formula in self.conditions.values_mut().filter_map(|it| it.formula.as_mut()) {
            *formula = simplest(formula);
        }
        self.conditions.retain(|_, it| !it.formula.as_ref().is_some_and(Formula::is_false));
        self
    }
}

fn simplest(formula: &Formula) -> Formula {
    let (formula, budget) = (reduce(formula), Budget::default());
    if formula.as_constant().is_some() || formula.is_partial() {
        formula
    } else if is_valid(&formula, &budget) == Some(true) {
        true.into()
    } else if is_satisfiable(&formula, &budget) == Some(false) {
        false.into()
    } else {
        simplify(&formula, &budget)
    }
}

/// Checks one operator or block, whose operands are already checked.
pub(crate) fn entries_of(
    shape: &Shape,
    interface: &Interface,
    span: Span,
    report: &mut Report,
) -> Entries {
    let operands = || shape.children().iter().map(|child| &child.entries);
    let mut entries = Entries {
        constants: operands()
            .flat_map(|it| &it.constants)
            .unique_by(|it| it.var)
            .cloned()
            .collect(),
        may_deadlock: operands().any(|operand| operand.may_deadlock),
        ..Entries::default()
    };
    match shape {
        Shape::Block(block) => block::enter(&mut entries, block, interface, report),
        Shape::Parallel(_) | Shape::Synchronised(..) => {
            parallel::enter(&mut entries, shape.children(), interface, report)
        }
        Shape::Serial(parts) => in_series(&mut entries, parts, interface, report),
        Shape::Renamed(inner, renamings) => {
            rename(&mut entries, inner, renamings, interface, span, report)
        }
        Shape::Hidden(inner, names) => hide(&mut entries, inner, names, interface, report),
        Shape::Aliased(inner, _) => entries.conditions = inner.entries.conditions.clone(),
    }
    entries.simplified()
}

fn both(first: &Condition, second: &Condition) -> Option<Formula> {
    Some(first.formula.as_ref()? & second.formula.as_ref()?)
}

fn in_series(entries: &mut Entries, parts: &[Part], interface: &Interface, report: &mut Report) {
    parts.iter().skip(1).for_each(|part| check_outputs(&parts[0], part, report));
    let mut ways = IndexMap::<_, Vec<(&Part, &Condition)>>::new();
    for part in parts {
        for (location, kind, condition) in part.entries.iter() {
            let earlier = ways.entry((location, kind)).or_default();
            for (rival, other) in earlier.iter() {
                entries.suspect(both(other, condition), interface, report, || {
                    let message = format!(
                        "`{rival}` and `{part}` can both be entered at `{location}` by a {kind}"
                    );
                    Diagnostic::warning(Code::EntryOverlap, part.span, message)
                        .related(other.span, format!("`{rival}` is entered here"))
                        .related(condition.span, format!("`{part}` is entered here"))
                        .hint("make the guards disjoint, unless either part may run")
                });
            }
            earlier.push((part, condition));
            entries.allow(location, kind, condition.clone());
        }
    }
}

fn check_outputs(first: &Part, second: &Part, report: &mut Report) {
    let lacking = |with: &Part, without: &Part| -> Vec<Variable> {
        let drives =
            |name| without.interface.variables.get(name).is_some_and(|it| it.is_writable());
        let outputs = with.interface.variables.values().filter(|it| it.role == Role::Output);
        outputs.filter(|output| !drives(&output.name)).cloned().collect()
    };
    for (with, without) in [(first, second), (second, first)] {
        let outputs = lacking(with, without);
        let Some(output) = outputs.first() else { continue };
        let names = outputs.iter().map(|output| format!("`{}`", output.name)).join(", ");
        let message = format!(
            "parts in series need the same outputs, but `{with}` has {names} and `{without}` does not"
        );
        let fault = Diagnostic::error(Code::SerialOutputs, second.span, message)
            .related(output.span, format!("an output of `{with}`"))
            .related(first.span, format!("in series with `{first}`"));
        return report.push(fault.hint("declare it as an output of both, or hide it"));
    }
}

pub(super) fn rename_variables(formula: &Formula, renamings: &[Renaming]) -> Formula {
    formula.map_vars(|var| match var.version {
        Version::Fixed => var,
        _ => Var { name: renamed(renamings, var.name), ..var },
    })
}

fn rename(
    entries: &mut Entries,
    inner: &Part,
    renamings: &[Renaming],
    interface: &Interface,
    span: Span,
    report: &mut Report,
) {
    let mut ways = IndexMap::<_, Vec<(Name, Condition)>>::new();
    for (old, kind, condition) in inner.entries.iter() {
        let new = renamed(renamings, old);
        let formula = condition.formula.as_ref().map(|it| rename_variables(it, renamings));
        let condition = Condition { formula, span: condition.span };
        let earlier = ways.entry((new, kind)).or_default();
        for (rival, other) in earlier.iter() {
            entries.suspect(both(other, &condition), interface, report, || {
                let pair = renamings.iter().rfind(|pair| pair.to.name == new);
                let span = pair.map_or(span, |pair| pair.from.span.to(pair.to.span));
                let message = format!(
                    "this renaming merges `{rival}` and `{old}` of `{inner}`, which can both be entered by a {kind}"
                );
                Diagnostic::error(Code::EntryOverlap, span, message)
                    .related(other.span, format!("`{rival}` is entered here"))
                    .related(condition.span, format!("`{old}` is entered here"))
                    .hint("make the guards disjoint")
            });
        }
        earlier.push((old, condition.clone()));
        entries.allow(new, kind, condition);
    }
}

/// Locations are hidden first, so a variable that is hidden with them keeps its value across them.
fn hide(
    entries: &mut Entries,
    inner: &Part,
    names: &[Ident],
    interface: &Interface,
    report: &mut Report,
) {
    let before = Interface { unknowns: interface.unknowns.clone(), ..(*inner.interface).clone() };
    for ident in names {
        let Some(point) = before.points.get(&ident.name) else { continue };
        let stuck = inner.entries.formula(ident.name, Kind::Jump).map(|formula| !formula);
        let suspicion = entries.suspect(stuck, &before, report, || {
            let message =
                format!("`{}` cannot be hidden, since `{inner}` has no jump from it", ident.name);
            let fault = Diagnostic::error(Code::HiddenDeadlock, ident.span, message);
            match inner.entries.conditions.get(&(ident.name, Kind::Jump)) {
                Some(condition) => fault
                    .related(condition.span, "the jumps from it do not cover every state")
                    .hint("add a jump for the other states"),
                None => fault
                    .related(point.span, "declared here")
                    .hint("put a part in series that is entered there"),
            }
        });
        entries.may_deadlock |= suspicion != Suspicion::Cleared;
    }
    let is_hidden = |name: Name| names.iter().any(|ident| ident.name == name);
    for (location, kind, condition) in inner.entries.iter().filter(|entry| !is_hidden(entry.0)) {
        let variables = before.variables.values();
        let formula = (condition.formula.as_ref())
            .and_then(|formula| project(formula, variables, |var| is_hidden(var.name)));
        entries.allow(location, kind, Condition { formula, span: condition.span });
    }
}

/// Where `formula` holds for some values, within their types, of the bound versions of `variables`.
pub(super) fn project<'a>(
    formula: &Formula,
    variables: impl IntoIterator<Item = &'a Variable>,
    is_bound: impl Fn(Var) -> bool,
) -> Option<Formula> {
    let is_bound = |var: Var| var.version != Version::Fixed && is_bound(var);
    let bound = formula.variables().into_iter().filter(|var| is_bound(*var)).collect_vec();
    if bound.is_empty() {
        return Some(formula.clone());
    }
    let domains = variables.into_iter().flat_map(|variable| {
        bound.iter().filter(|var| var.now() == variable.var).map(|var| variable.domain_of(*var))
    });
    exists(is_bound, &(formula & Formula::all(domains)), &Budget::default())
}
