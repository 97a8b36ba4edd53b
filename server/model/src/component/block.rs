//! The predicates and entry conditions of one block, and its own checks.

use hybrid_core::{Role, Type, Variable};
use hybrid_logic::{Expr, Formula, Name, Sort, Term, Var, Version};
use itertools::Itertools;

use super::entries::project;
use super::{Condition, Entries, Kind};
use crate::design::{Block, Body, Guard, Interface, Point, PointKind, Transition, TransitionKind};
use crate::{Code, Diagnostic, Report, Suspicion};

impl Transition {
    pub fn step_kind(&self) -> Kind {
        match self.kind {
            TransitionKind::Jump(_) => Kind::Jump,
            TransitionKind::Flow { .. } => Kind::Flow,
        }
    }
}

/// A transition, and the states and next inputs for which it can be taken.
type Enabled<'a> = (&'a Transition, Option<Formula>);

pub(super) fn enter(
    entries: &mut Entries,
    block: &Block,
    interface: &Interface,
    report: &mut Report,
) {
    let Body::Component(component) = &block.body else { return };
    let constants = block.variables.iter().filter(|variable| variable.role == Role::Constant);
    entries.constants = constants.cloned().collect();
    let effects = component.transitions.iter().map(|step| effect(block, step)).collect_vec();
    let mut enabled: Vec<Enabled> = (component.transitions.iter().zip(&effects))
        .map(|(step, effect)| (step, enabling(block, step, &(step.guard.condition() & effect))))
        .collect();
    let leaving = (0..enabled.len())
        .into_group_map_by(|&index| (enabled[index].0.source, enabled[index].0.step_kind()));
    for (index, (step, effect)) in component.transitions.iter().zip(effects).enumerate() {
        let guard = match &step.guard {
            Guard::When(guard) => Some(guard.clone()),
            Guard::Otherwise => {
                let rivals = leaving[&(step.source, step.step_kind())].iter();
                let rivals = rivals.map(|&rival| &enabled[rival]);
                let rest = none_of(rivals.filter(|rival| rival.0.guard != Guard::Otherwise));
                enabled[index].1 = rest.as_ref().zip(enabled[index].1.take()).map(|(a, b)| a & b);
                rest
            }
        };
        entries.predicates.push(guard.map(|guard| guard & effect));
    }
    for point in &component.locations {
        for kind in [Kind::Jump, Kind::Flow] {
            let ways = leaving.get(&(point.name, kind)).into_iter().flatten();
            let ways = ways.map(|&index| &enabled[index]).collect_vec();
            if block.deterministic {
                check_disjoint(entries, block, &ways, interface, report);
            }
            if point.kind != PointKind::Hidden {
                ways.iter().for_each(|way| allow(entries, block, way));
            } else if kind == Kind::Jump {
                check_unstuck(entries, block, point, &ways, interface, report);
            }
        }
    }
}

fn none_of<'a>(ways: impl Iterator<Item = &'a Enabled<'a>>) -> Option<Formula> {
    ways.map(|way| Some(!way.1.as_ref()?)).collect::<Option<Vec<_>>>().map(Formula::all)
}

/// What a transition does to each variable that the block writes.
fn effect(block: &Block, step: &Transition) -> Formula {
    let written = block.variables.iter().filter(|variable| variable.is_writable());
    match &step.kind {
        TransitionKind::Jump(update) => {
            let held = written.map(|variable| variable.var).filter(|var| !update.writes(*var));
            let held = held.map(|var| Expr::from(var.next()).equals(&var.into()));
            update.relation() & Formula::all(held)
        }
        TransitionKind::Flow { rates, moving } => {
            let reals = written.filter(|it| it.var.sort == Sort::Real && !moving.contains(&it.var));
            rates & Formula::all(reals.map(natural_rate))
        }
    }
}

/// A clock has rate 1, and anything else that nothing moves stands still.
pub(super) fn natural_rate(variable: &Variable) -> Formula {
    Term::from(variable.var.rate()).equals(&i64::from(variable.ty == Type::Clock).into())
}

fn enabling(block: &Block, step: &Transition, predicate: &Formula) -> Option<Formula> {
    match step.step_kind() {
        Kind::Jump => project(predicate, &block.variables, |var| {
            var.version == Version::Next
                && block.variable(var.now()).is_some_and(Variable::is_writable)
        }),
        Kind::Flow => {
            let inputs = block.variables.iter().filter(|it| it.role == Role::Input);
            let typed = inputs.filter(|it| matches!(it.ty, Type::Clock | Type::DiscreteReal));
            let predicate = predicate & Formula::all(typed.map(natural_rate));
            project(&predicate, [], |var| var.version == Version::Rate)
        }
    }
}

pub(super) fn is_private(block: &Block, var: Var) -> bool {
    block.variable(var.now()).is_some_and(|variable| variable.role == Role::Private)
}

fn allow(entries: &mut Entries, block: &Block, (step, enabled): &Enabled) {
    let formula = (enabled.as_ref())
        .and_then(|enabled| project(enabled, &block.variables, |var| is_private(block, var)));
    entries.allow(step.source, step.step_kind(), Condition { formula, span: step.span });
}

fn check_disjoint(
    entries: &Entries,
    block: &Block,
    ways: &[&Enabled],
    interface: &Interface,
    report: &mut Report,
) {
    for ((first, one), (second, other)) in ways.iter().tuple_combinations() {
        if (first.guard == Guard::Otherwise) != (second.guard == Guard::Otherwise) {
            continue;
        }
        let fault = one.as_ref().zip(other.as_ref()).map(|(a, b)| entries.within_ranges(a & b));
        report.suspect(fault, &block.variables, &interface.unknowns, || {
            let arrow = |step: &Transition| format!("`{} -> {}`", step.source, step.target);
            let (name, kind) = (block.name, first.step_kind());
            let message = format!(
                "`{name}` is deterministic, but the {kind}s {} and {} are both enabled",
                arrow(first),
                arrow(second)
            );
            Diagnostic::error(Code::EntryOverlap, second.span, message)
                .related(first.span, format!("the other {kind}"))
                .hint("make the guards disjoint, or drop `deterministic`")
        });
    }
}

fn check_unstuck(
    entries: &mut Entries,
    block: &Block,
    point: &Point,
    jumps: &[&Enabled],
    interface: &Interface,
    report: &mut Report,
) {
    // An `otherwise` that can always update covers the rest, however hard the other guards are.
    let covers_the_rest = |(step, _): &&Enabled| {
        step.guard == Guard::Otherwise
            && enabling(block, step, &effect(block, step)).is_some_and(|it| it.is_true())
    };
    if jumps.iter().any(covers_the_rest) {
        return;
    }
    let stuck = none_of(jumps.iter().copied()).map(|stuck| entries.within_ranges(stuck));
    let suspicion = report.suspect(stuck, &block.variables, &interface.unknowns, || {
        let name: Name = point.name;
        let message = format!("`{}` has no jump from the hidden location `{name}`", block.name);
        let fault = Diagnostic::error(Code::HiddenDeadlock, point.span, message);
        let fault = jumps.iter().fold(fault, |fault, (step, _)| {
            fault.related(step.span, "this jump is not enabled then")
        });
        fault.hint(format!(
            "a partner may jump at any time, so add `jump {name} -> {name} otherwise;`"
        ))
    });
    entries.may_deadlock |= suspicion != Suspicion::Cleared;
}
