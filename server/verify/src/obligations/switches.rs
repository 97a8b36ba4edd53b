//! Whether a run may slide along a switch that several parts feel.
//!
//! While it slides, every rate that the switch decides is a mix of its branches, in one proportion.
//! No trace shows that proportion, so a part on its own knows nothing of it.

use std::collections::BTreeSet;

use hybrid_logic::{Expr, Formula, FormulaKind, Sort, Term, TermKind, Var, Version};
use hybrid_model::design::{Body, Part, TransitionKind};
use hybrid_model::wiring::{Instance, Wiring};
use itertools::Itertools;

use super::influence::behaviours;

type Vars = BTreeSet<Var>;

/// The tests in one flow statement.
struct Switch {
    group: usize,
    tested: Vars,
    /// The variables whose rates they decide.
    steered: Vars,
    /// Whether one is in the definition of another group.
    is_foreign: bool,
}

/// No run of the parts in parallel slides along a switch that two of them have.
pub(crate) fn are_apart<'a>(parts: impl IntoIterator<Item = &'a Part>) -> Result<(), String> {
    let wirings = parts.into_iter().map(Wiring::of).collect_vec();
    let groups = wirings.iter().enumerate();
    check(groups.flat_map(|(group, wiring)| wiring.instances.iter().map(move |it| (group, it))))
}

/// The same for a mode and its submodes, of which only one is active at a time.
pub(crate) fn are_nested_apart(mode: &Part) -> Result<(), String> {
    check(Wiring::of(mode).instances.iter().enumerate().map(|(index, it)| (index.min(1), it)))
}

fn check<'a>(instances: impl Iterator<Item = (usize, &'a Instance)>) -> Result<(), String> {
    let (mut definitions, mut flows) = (Vec::new(), Vec::new());
    for (group, instance) in instances {
        let names = &instance.substitution;
        if let Body::Component(component) = &instance.block.body {
            for transition in &component.transitions {
                if let TransitionKind::Flow { rates, .. } = &transition.kind {
                    flows.extend(rates.conjuncts().iter().map(|it| (group, it.substitute(names))));
                }
            }
        }
        for behaviour in behaviours(instance) {
            let defined = behaviour.definitions.iter();
            definitions.extend(
                defined.map(|it| (group, instance.var(it.var), it.value.substitute(names))),
            );
            flows.extend(behaviour.flow.conjuncts().iter().map(|it| (group, it.substitute(names))));
        }
    }
    let through_definitions = |vars: Vars| {
        spread(vars, |var| {
            definitions.iter().filter(|it| it.1 == var).flat_map(|it| it.2.variables()).collect()
        })
    };
    let rates = |flow: &Formula| {
        let rates = flow.variables().into_iter().filter(|var| var.version == Version::Rate);
        through_definitions(rates.map(Var::now).collect())
    };
    let coupled = flows.iter().map(|(_, flow)| rates(flow)).collect_vec();
    let mut switches = Vec::new();
    for ((group, flow), own) in flows.iter().zip(&coupled).filter(|(_, own)| !own.is_empty()) {
        let (mut tested, mut is_foreign) = (in_formula(flow), false);
        let read = through_definitions(flow.variables().into_iter().map(Var::now).collect());
        for (owner, var, value) in definitions.iter().filter(|it| read.contains(&it.1)) {
            let tests = match value {
                Expr::Number(term) if var.sort == Sort::Real => in_term(term),
                _ => value.variables().into_iter().collect(),
            };
            is_foreign |= owner != group && !tests.is_empty();
            tested.extend(tests);
        }
        if !tested.is_empty() {
            let steered = spread(own.clone(), |var| {
                coupled.iter().filter(|it| it.contains(&var)).flatten().copied().collect()
            });
            // A body at rest is also held where a force switches on its position.
            let driven = flows.iter().zip(&coupled).filter(|((_, flow), _)| {
                !through_definitions(flow.variables()).is_disjoint(&steered)
            });
            let steered = &steered | &driven.flat_map(|(_, rates)| rates.iter().copied()).collect();
            switches.push(Switch {
                group: *group,
                tested: through_definitions(tested),
                steered,
                is_foreign,
            });
        }
    }
    for (felt, slippery) in switches.iter().cartesian_product(&switches) {
        let is_shared = felt.is_foreign || felt.group != slippery.group;
        let mut held = slippery.tested.intersection(&slippery.steered);
        if let Some(var) = held.find(|var| is_shared && felt.tested.contains(var)) {
            return Err(format!(
                "a run may slide along a switch on `{var}` that more than one part has"
            ));
        }
    }
    Ok(())
}

fn spread(mut vars: Vars, next: impl Fn(Var) -> Vec<Var>) -> Vars {
    let mut pending = Vec::from_iter(vars.iter().copied());
    while let Some(var) = pending.pop() {
        pending.extend(next(var).into_iter().filter(|var| vars.insert(*var)));
    }
    vars
}

/// The variables that are read to choose between rates.
fn in_formula(formula: &Formula) -> Vars {
    match formula.kind() {
        _ if !formula.mentions_any(|var| var.version == Version::Rate) => formula.variables(),
        FormulaKind::Compare(left, _, right) => &in_term(left) | &in_term(right),
        FormulaKind::Not(inner) => in_formula(inner),
        FormulaKind::Iff(left, right) => &in_formula(left) | &in_formula(right),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            parts.iter().flat_map(in_formula).collect()
        }
        FormulaKind::Constant(_) | FormulaKind::Variable(_) => Vars::new(),
    }
}

fn in_term(term: &Term) -> Vars {
    let mut tested: Vars = term.children().flat_map(in_term).collect();
    if let TermKind::Ite(test, ..) = term.kind() {
        tested.extend(test.variables());
    }
    tested
}
