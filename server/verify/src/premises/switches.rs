//! Whether a run may slide along a switch that is not one part's alone.
//!
//! While it slides, every rate that the switch decides is a mix of its branches, in one proportion.
//! No trace shows that proportion. So a part knows nothing of it if another one holds the run there.

use std::collections::BTreeSet;

use hybrid_core::rates::is_rate;
use hybrid_logic::{Budget, Expr, Formula, FormulaKind, Sort, Term, TermKind, Var, is_satisfiable};
use hybrid_model::design::{Body, Part, TransitionKind};
use hybrid_model::wiring::{Instance, Wiring};
use itertools::Itertools;

use super::influence::behaviours;

type Vars = BTreeSet<Var>;

/// No run of the parts in parallel slides along a switch that two of them have a share in.
pub(crate) fn are_apart<'a>(parts: impl IntoIterator<Item = &'a Part>) -> Result<(), String> {
    let wirings = parts.into_iter().map(Wiring::of).collect_vec();
    check(wirings.iter().map(|wiring| wiring.instances.as_slice()).collect())
}

/// The same for a mode and its submodes, of which only one is active at a time.
pub(crate) fn are_nested_apart(mode: &Part) -> Result<(), String> {
    let wiring = Wiring::of(mode);
    let (own, nested) = wiring.instances.split_at(1);
    check(vec![own, nested])
}

fn check(groups: Vec<&[Instance]>) -> Result<(), String> {
    let whole = Dynamics::of(groups.iter().copied().flatten());
    let all = whole.switches(&whole);
    if all.is_empty() {
        return Ok(());
    }
    let held = Vars::from_iter(all.iter().flat_map(|switch| whole.held(switch, &all)));
    for (index, group) in groups.iter().enumerate() {
        let own = Dynamics::of(*group);
        let local = own.switches(&own);
        let held_alone = Vars::from_iter(local.iter().flat_map(|switch| own.held(switch, &local)));
        let others = groups[..index].iter().chain(&groups[index + 1..]).copied().flatten();
        let of_others = Dynamics::of(others).switches(&whole);
        let felt = own.switches(&whole).into_iter().flat_map(|switch| switch.tested);
        let is_shared = |var: &Var| {
            !held_alone.contains(var) || of_others.iter().any(|other| other.tested.contains(var))
        };
        if let Some(var) = felt.filter(|var| held.contains(var)).find(is_shared) {
            return Err(format!(
                "a run may slide along a switch on `{var}` that is not one part's alone"
            ));
        }
    }
    Ok(())
}

/// The tests in one flow statement.
struct Switch {
    tested: Vars,
    /// The variables whose rates they decide.
    steered: Vars,
}

/// All the flows and definitions of some blocks, whether or not they are active together.
struct Dynamics {
    flows: Vec<Formula>,
    definitions: Vec<(Var, Expr)>,
}

impl Dynamics {
    fn of<'a>(instances: impl IntoIterator<Item = &'a Instance>) -> Self {
        let (mut flows, mut definitions) = (Vec::new(), Vec::new());
        for instance in instances {
            let mut written = Vec::new();
            if let Body::Component(component) = &instance.block.body {
                written.extend(component.transitions.iter().filter_map(|it| match &it.kind {
                    TransitionKind::Flow { rates, .. } => Some(rates),
                    TransitionKind::Jump(_) => None,
                }));
            }
            let names = &instance.substitution;
            for behaviour in behaviours(instance) {
                let defined = behaviour.definitions.iter();
                definitions
                    .extend(defined.map(|it| (instance.var(it.var), it.value.substitute(names))));
                written.push(&behaviour.flow);
            }
            let parts = written.into_iter().flat_map(Formula::conjuncts);
            flows
                .extend(parts.filter(|it| it.mentions_any(is_rate)).map(|it| it.substitute(names)));
        }
        Self { flows, definitions }
    }

    /// With all that their definitions read.
    fn sources(&self, vars: Vars) -> Vars {
        spread(vars, |var| {
            self.definitions
                .iter()
                .filter(|it| it.0 == var)
                .flat_map(|it| it.1.variables())
                .collect()
        })
    }

    fn rates(&self, flow: &Formula) -> Vars {
        self.sources(
            flow.variables().into_iter().filter(|var| is_rate(*var)).map(Var::now).collect(),
        )
    }

    /// Those of its own flows, as they are in the `whole`.
    fn switches(&self, whole: &Self) -> Vec<Switch> {
        let switch = |flow: &Formula| {
            let mut tested = in_formula(flow);
            let read = whole.sources(flow.variables().into_iter().map(Var::now).collect());
            for (var, value) in whole.definitions.iter().filter(|it| read.contains(&it.0)) {
                tested.extend(match value {
                    Expr::Number(term) if var.sort == Sort::Real => in_term(term),
                    _ => value.variables(),
                });
            }
            let coupled = |var| {
                let rates = whole.flows.iter().map(|other| whole.rates(other));
                rates.filter(|rates| rates.contains(&var)).flatten().collect()
            };
            (!tested.is_empty()).then(|| Switch {
                tested: whole.sources(tested),
                steered: spread(whole.rates(flow), coupled),
            })
        };
        self.flows.iter().filter_map(switch).collect()
    }

    /// The variables that a switch tests and may hold still: by their rates, by their second
    /// derivatives as with a body at rest, or by way of other switches.
    fn held(&self, switch: &Switch, all: &[Switch]) -> Vars {
        let reached = |steered: &Vars| {
            let driven =
                self.flows.iter().filter(|it| !self.sources(it.variables()).is_disjoint(steered));
            steered | &driven.flat_map(|flow| self.rates(flow)).collect()
        };
        let borne = spread(reached(&switch.steered), |var| {
            all.iter()
                .filter(|it| it.tested.contains(&var))
                .flat_map(|it| reached(&it.steered))
                .collect()
        });
        &borne & &switch.tested
    }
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
        _ if !formula.mentions_any(is_rate) => formula.variables(),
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
    if let TermKind::Ite(test, then, otherwise) = term.kind() {
        // Branches that agree at the border, as those of a saturation do, are never mixed.
        let is_seamless = matches!(test.kind(), FormulaKind::Compare(left, _, right)
            if !term.mentions_any(is_rate) && is_satisfiable(&(left.equals(right) & !then.equals(otherwise)), &Budget::default()) == Some(false));
        tested.extend(test.variables().into_iter().filter(|_| !is_seamless));
    }
    tested
}
