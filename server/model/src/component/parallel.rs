//! The entry conditions of `A || B`, on which the two must agree.

use hybrid_core::{Role, deep};
use hybrid_logic::{Formula, Name, Var, Version};
use indexmap::IndexMap;
use itertools::Itertools;

use super::block::is_private;
use super::entries::{project, rename_variables};
use super::{Condition, Entries, Kind};
use crate::design::{Body, Interface, Part, Shape};
use crate::{Code, Diagnostic, Report, Suspicion, renamed};

/// One operand of `||`: the parts before the operator, or the one after it.
struct Side<'a> {
    parts: &'a [Part],
    condition: Option<Condition>,
}

impl Side<'_> {
    fn name(&self) -> String {
        self.parts.iter().join(" || ")
    }

    /// Whether an entry condition of this side could mention `var`.
    fn knows(&self, var: Var) -> bool {
        let declared = self.parts.iter().filter_map(|part| part.interface.variables.get(&var.name));
        let roles = declared.map(|variable| variable.role).collect_vec();
        !roles.is_empty() && (var.version == Version::Now || !roles.contains(&Role::Output))
    }

    fn formula(&self) -> Option<Formula> {
        self.condition.as_ref().map_or(Some(false.into()), |it| it.formula.clone())
    }

    fn seen_from(&self, other: &Side, interface: &Interface) -> Option<Formula> {
        let is_own = |var| !(self.knows(var) && other.knows(var));
        project(&self.formula()?, interface.variables.values(), is_own)
    }
}

pub(super) fn enter(
    entries: &mut Entries,
    parts: &[Part],
    interface: &Interface,
    report: &mut Report,
) {
    let ways = parts.iter().flat_map(|part| part.entries.conditions.keys()).unique();
    let (mut conditions, mut agree) = (IndexMap::new(), true);
    for &(location, kind) in ways {
        let side = |index: usize| Side {
            parts: &parts[index..=index],
            condition: parts[index].entries.conditions.get(&(location, kind)).cloned(),
        };
        let mut left = side(0);
        for index in 1..parts.len() {
            let right = side(index);
            agree = agree && check(entries, &left, &right, (location, kind), interface, report);
            // After a mismatch either part's condition will do, so that no other error follows.
            let join = |(one, other)| if agree { one & other } else { one | other };
            let formula = left.formula().zip(right.formula()).map(join);
            let condition =
                left.condition.or(right.condition).map(|it| Condition { formula, ..it });
            left = Side { parts: &parts[..=index], condition };
        }
        let Some(mut condition) = left.condition else { continue };
        let is_next_output = |var: Var| {
            var.version == Version::Next
                && interface.variables.get(&var.name).is_some_and(|it| it.is_writable())
        };
        // One part awaits what another writes, so the condition depends on what that one does.
        if agree && condition.formula.as_ref().is_some_and(|it| it.mentions_any(is_next_output)) {
            condition.formula = all_first_jumps(parts, location)
                .and_then(|jumps| project(&jumps, interface.variables.values(), is_next_output));
        }
        conditions.insert((location, kind), condition);
    }
    entries.conditions = conditions;
}

/// Reports a state of the common variables in which only one side can be entered.
fn check(
    entries: &Entries,
    left: &Side,
    right: &Side,
    (location, kind): (Name, Kind),
    interface: &Interface,
    report: &mut Report,
) -> bool {
    [(left, right), (right, left)].into_iter().all(|(open, shut)| {
        let Some(condition) = &open.condition else { return true };
        let fault = open.seen_from(shut, interface).zip(shut.seen_from(open, interface));
        let fault = fault.map(|(open, shut)| open & !shut);
        let suspicion = entries.suspect(fault, interface, report, || {
            let (one, other) = (open.name(), shut.name());
            let point = shut.parts.iter().find_map(|part| part.interface.points.get(&location));
            let message = match point {
                Some(_) => {
                    format!(
                        "`{one}` can be entered at `{location}` by a {kind} but `{other}` cannot"
                    )
                }
                None => format!("`{one}` has the entry `{location}` but `{other}` does not"),
            };
            let span = shut.condition.as_ref().map(|it| it.span).or(point.map(|it| it.span));
            Diagnostic::error(Code::EntryMismatch, right.parts[0].span, message)
                .related(condition.span, format!("`{one}` is entered here"))
                .related(span.unwrap_or(shut.parts[0].span), format!("but not `{other}`"))
                .hint(match point {
                    Some(_) => {
                        "parallel parts start together, so their entry conditions must agree"
                    }
                    None => "parallel parts start together, so rename their entries to one name",
                })
        });
        suspicion != Suspicion::Confirmed
    })
}

fn all_first_jumps(parts: &[Part], location: Name) -> Option<Formula> {
    let jumps = parts.iter().map(|part| deep(|| first_jumps(part, location)));
    jumps.collect::<Option<Vec<_>>>().map(Formula::all)
}

/// The relation between the visible states before and after a jump from an interface location.
fn first_jumps(part: &Part, location: Name) -> Option<Formula> {
    if !part.entries.conditions.contains_key(&(location, Kind::Jump)) {
        return Some(false.into());
    }
    let ways: Option<Vec<_>> = match &part.shape {
        Shape::Block(block) => {
            let Body::Component(component) = &block.body else { return None };
            (component.transitions.iter().zip(&part.entries.predicates))
                .filter(|(step, _)| step.source == location && step.step_kind() == Kind::Jump)
                .map(|(_, it)| project(it.as_ref()?, &block.variables, |v| is_private(block, v)))
                .collect()
        }
        Shape::Serial(parts) => parts.iter().map(|it| deep(|| first_jumps(it, location))).collect(),
        Shape::Renamed(inner, renamings) => (inner.interface.points.keys())
            .filter(|&&old| renamed(renamings, old) == location)
            .map(|&old| Some(rename_variables(&deep(|| first_jumps(inner, old))?, renamings)))
            .collect(),
        Shape::Hidden(inner, names) => {
            let is_hidden = |var: Var| names.iter().any(|ident| ident.name == var.name);
            let jumps = deep(|| first_jumps(inner, location))?;
            return project(&jumps, inner.interface.variables.values(), is_hidden);
        }
        shape => return all_first_jumps(shape.children(), location),
    };
    ways.map(Formula::any)
}
