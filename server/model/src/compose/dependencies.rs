//! Which variables await or define which, and circles among them.

use std::collections::BTreeSet;

use hybrid_logic::{Name, Var, Version};
use hybrid_syntax::ast::Span;
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::design::{Behaviour, Block, Body, Dependency, Transition, TransitionKind};
use crate::{Code, Diagnostic, Report};

/// The dependencies between a block's visible variables. Reports a circle among any of its variables.
pub(super) fn of_block(block: &Block, report: &mut Report) -> Vec<Dependency> {
    let nested = |index: usize| {
        block.nested()[index].map_or(Vec::new(), |part| part.interface.dependencies.clone())
    };
    // Definitions in different locations are never active together, so each location is checked alone.
    let (everywhere, by_place): (_, Vec<Vec<_>>) = match &block.body {
        Body::Automaton(automaton) => {
            let places = automaton.locations.iter().enumerate();
            let places = places.map(|(index, at)| match at.contains {
                Some(_) => [of_behaviour(&at.behaviour), nested(index)].concat(),
                None => of_behaviour(&at.behaviour),
            });
            (of_behaviour(&automaton.behaviour), places.collect())
        }
        Body::Mode(mode) => {
            (of_behaviour(&mode.behaviour), (0..mode.submodes.len()).map(nested).collect())
        }
        Body::Component(component) => (
            component.transitions.iter().flat_map(|step| of_transition(block, step)).collect(),
            Vec::new(),
        ),
    };
    let is_visible =
        |name| block.variables.iter().any(|known| known.name == name && known.is_visible());
    let mut visible = Vec::new();
    for local in [Vec::new()].iter().chain(by_place.iter().filter(|local| !local.is_empty())) {
        let active = [everywhere.as_slice(), local].concat();
        if check_acyclic(&active, None, report) {
            return Vec::new();
        }
        let joined = [visible.as_slice(), &between(&active, is_visible)].concat();
        if find_circle(&joined).is_none() {
            visible = joined.into_iter().unique_by(|known| (known.from, known.to)).collect();
        }
    }
    visible
}

fn of_behaviour(behaviour: &Behaviour) -> Vec<Dependency> {
    let mut found = Vec::new();
    for definition in &behaviour.definitions {
        let read =
            definition.value.variables().into_iter().filter(|var| var.version == Version::Now);
        found.extend(read.map(|var| Dependency {
            from: var.name,
            to: definition.var.name,
            span: definition.span,
        }));
    }
    found
}

/// A guard that awaits an input makes everything that the step writes depend on it.
fn of_transition(block: &Block, transition: &Transition) -> Vec<Dependency> {
    let is_awaited = |var: &Var| matches!(var.version, Version::Next | Version::Rate);
    let is_written = |var: &Var| block.variable(var.now()).is_some_and(|known| known.is_writable());
    let mut found = Vec::new();
    let mut link = |from: &mut dyn Iterator<Item = Var>, to: &[Var]| {
        for (from, to) in from.cartesian_product(to) {
            found.push(Dependency { from: from.name, to: to.name, span: transition.span });
        }
    };
    let inputs = |vars: &BTreeSet<Var>| -> Vec<Var> {
        vars.iter().copied().filter(|var| is_awaited(var) && !is_written(var)).collect()
    };
    let outputs: Vec<Var> =
        block.variables.iter().map(|known| known.var).filter(is_written).collect();
    link(&mut inputs(&transition.guard.condition().variables()).into_iter(), &outputs);
    let predicate = match &transition.kind {
        TransitionKind::Flow { rates, .. } => rates,
        TransitionKind::Jump(update) => {
            for (target, value) in &update.assignments {
                link(&mut value.variables().into_iter().filter(is_awaited), &[*target]);
            }
            &update.constraint
        }
    };
    for vars in predicate.conjuncts().iter().map(|conjunct| conjunct.variables()) {
        let written: Vec<Var> =
            vars.iter().copied().filter(|var| is_awaited(var) && is_written(var)).collect();
        link(&mut inputs(&vars).into_iter(), if written.is_empty() { &outputs } else { &written });
    }
    found
}

fn successors(dependencies: &[Dependency]) -> IndexMap<Name, Vec<&Dependency>> {
    let mut successors: IndexMap<Name, Vec<&Dependency>> = IndexMap::new();
    dependencies.iter().for_each(|known| successors.entry(known.from).or_default().push(known));
    successors
}

/// The dependencies between visible variables, those through hidden ones included.
pub(super) fn between(
    dependencies: &[Dependency],
    is_visible: impl Fn(Name) -> bool,
) -> Vec<Dependency> {
    let successors = successors(dependencies);
    let mut found = Vec::new();
    for (&from, first) in successors.iter().filter(|(name, _)| is_visible(**name)) {
        let (mut pending, mut seen) =
            (first.iter().rev().copied().collect_vec(), FxHashSet::default());
        while let Some(next) = pending.pop() {
            match (seen.insert(next.to), is_visible(next.to)) {
                (true, true) => found.push(Dependency { from, ..*next }),
                (true, false) => pending.extend(successors.get(&next.to).into_iter().flatten()),
                (false, _) => {}
            }
        }
    }
    found
}

fn find_circle(dependencies: &[Dependency]) -> Option<Vec<Dependency>> {
    let successors = successors(dependencies);
    let mut finished = FxHashSet::default();
    for &root in successors.keys() {
        // The variables on the path from `root`, each with how many of its successors were followed.
        let mut path = IndexMap::<Name, usize>::from([(root, 0)]);
        while let Some((&name, followed)) = path.last_mut() {
            *followed += 1;
            let Some(next) = successors.get(&name).and_then(|known| known.get(*followed - 1))
            else {
                finished.insert(name);
                path.pop();
                continue;
            };
            if let Some(start) = path.get_index_of(&next.to) {
                return Some(
                    path[start..]
                        .iter()
                        .map(|(name, followed)| *successors[name][followed - 1])
                        .collect(),
                );
            }
            if !finished.contains(&next.to) {
                path.insert(next.to, 0);
            }
        }
    }
    None
}

/// Reports a circle, at `span` or else at one of its own links, and says whether there is one.
pub(super) fn check_acyclic(
    dependencies: &[Dependency],
    span: Option<Span>,
    report: &mut Report,
) -> bool {
    let Some(circle) = find_circle(dependencies) else { return false };
    let links =
        circle.iter().rev().map(|link| format!("`{}`", link.from)).join(", which depends on ");
    let message = format!("`{}` depends without delay on {links}", circle[0].from);
    let mut fault =
        Diagnostic::error(Code::DependencyCycle, span.unwrap_or(circle[0].span), message);
    let primary = fault.span;
    for link in circle.iter().filter(|link| link.span != primary) {
        fault = fault.related(link.span, format!("`{}` depends on `{}` here", link.to, link.from));
    }
    report.push(
        fault.hint("let one of them read an old value, or give it a rate in place of a definition"),
    );
    true
}
