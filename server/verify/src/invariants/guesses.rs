//! Facts that may hold: from the claim, the starts, the guards, and where rates are zero.

use hybrid_logic::{Formula, FormulaKind, Relation, Sort, Term, Var};
use hybrid_model::core::Start;
use hybrid_model::design::Role;
use indexmap::IndexSet;

use super::{Site, levels};
use crate::nonlinear::algebra::{closure, positive, spread};
use crate::nonlinear::survey::Slot;
use crate::problem::Reachability;

const MAX_GUESSES: usize = 160;

#[derive(Default)]
struct Guesses(IndexSet<Formula>);

impl Guesses {
    /// Each comparison in the formula, as it stands and closed. If `both_ways`, its opposite too.
    fn add(&mut self, formula: &Formula, both_ways: bool) {
        match formula.kind() {
            FormulaKind::Constant(_) => {}
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().for_each(|part| self.add(part, both_ways))
            }
            FormulaKind::Compare(left, relation, right) => {
                let relations = match relation {
                    Relation::Ne => vec![Relation::Lt, Relation::Gt],
                    _ if both_ways || *relation == Relation::Eq => vec![Relation::Le, Relation::Ge],
                    _ => vec![*relation],
                };
                let guesses = relations
                    .into_iter()
                    .map(|relation| spread(&(left - right)).compared(relation));
                self.0.extend(guesses.flat_map(|guess| [closure(&guess), guess]));
            }
            _ => self.0.extend([formula.clone(), !formula]),
        }
    }
}

pub(super) fn fill(
    problem: &Reachability,
    starts: &[Start],
    slots: &[Slot],
    sites: &mut [Site],
    with_levels: bool,
) {
    let mut shared = Guesses::default();
    for site in sites.iter() {
        let claim = positive(&!problem.goal_in(&site.stay));
        shared.add(&claim, false);
        shared.0.extend(claim.conjuncts().iter().cloned());
    }
    starts.iter().for_each(|start| shared.add(&positive(&start.condition), false));
    for site in sites.iter() {
        shared.add(&positive(&site.stay.invariant), true);
        if let Some(flow) = &site.stay.flow {
            shared.add(&positive(&flow.throughout), true);
            flow.rates
                .iter()
                .filter_map(|(var, rate)| at_rest(*var, rate))
                .for_each(|rest| shared.add(&rest, true));
        }
        for step in site.steps.iter() {
            shared.add(&positive(&step.guard), true);
            let constants =
                step.assignments.iter().filter(|(_, value)| value.variables().is_empty());
            constants.for_each(|(var, value)| shared.add(&value.equals(&(*var).into()), true));
        }
        site.stay
            .hazards()
            .iter()
            .for_each(|hazard| shared.add(&positive(&!&hazard.undefined_when), false));
    }
    for slot in slots.iter().filter(|slot| slot.var.sort != Sort::Bool) {
        let value = Term::from(slot.var);
        [value.above(&Term::zero()), value.below(&Term::zero())]
            .iter()
            .for_each(|sign| shared.add(sign, false));
    }
    let level_sets =
        if with_levels { levels::guess(problem, starts, slots, sites) } else { Vec::new() };
    let variables = problem.system.variables();
    for site in sites {
        let is_stored = |var: Var| {
            variables.iter().any(|known| known.var == var && known.role != Role::Input)
                && slots.iter().any(|slot| slot.var == var)
                && !site.stay.definitions.contains_key(&var)
        };
        let is_usable = |guess: &&Formula| {
            !guess.is_partial()
                && guess.as_constant().is_none()
                && !guess.mentions_any(|var| !is_stored(var))
        };
        let plain = shared.0.iter().filter(is_usable).take(MAX_GUESSES);
        site.guesses = plain.chain(level_sets.iter().filter(is_usable)).cloned().collect();
    }
}

/// That a variable has the one value at which its rate is zero, if the rate is linear in it.
fn at_rest(var: Var, rate: &Term) -> Option<Formula> {
    let value = rate.polynomial().solved_for(&var.into())?.to_term();
    (!value.mentions(var)).then(|| value.equals(&var.into()))
}
