//! Facts that may hold: from the claim, the starts, the guards, and where rates are zero.

use hybrid_core::{Query, Start};
use hybrid_logic::{Formula, FormulaKind, Relation, Sort, Term, Var};
use indexmap::IndexSet;
use itertools::Itertools;

use super::{Family, Site, boxes, levels};
use crate::analysis::algebra::{closure, positive, spread};
use crate::analysis::cone::Slot;
use crate::analysis::ranges::Ranges;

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
    problem: &Query,
    starts: &[Start],
    slots: &[Slot],
    sites: &mut [Site],
    family: Family,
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
    let firsts = starts.iter().filter_map(|start| Ranges::default().within(&start.condition));
    let start = firsts.reduce(|all, other| all.hull(&other)).unwrap_or_default();
    let flows = || sites.iter().filter_map(|site| site.stay.flow.as_ref());
    let energies = || flows().flat_map(|flow| levels::just_enough(slots, flow)).unique();
    let special = match family {
        Family::Plain => {
            let own = slots.iter().filter(|slot| !slot.is_input && slot.var.sort == Sort::Real);
            boxes::guess(Ranges(own.map(|slot| (slot.var, start.get(slot.var))).collect()), sites)
        }
        Family::Conserved => energies().chain(cage(slots)).collect(),
        Family::Levels => {
            levels::guess(problem, &start, sites).into_iter().chain(energies()).collect()
        }
    };
    for site in sites {
        let is_usable = |guess: &&Formula| !guess.is_partial() && site.can_keep(guess);
        let plain = shared.0.iter().filter(is_usable).take(MAX_GUESSES);
        site.facts = plain.chain(special.iter().filter(is_usable)).unique().cloned().collect();
    }
}

/// Generous bounds. They spare the logic the far reaches of a curved level set.
fn cage(slots: &[Slot]) -> impl Iterator<Item = Formula> {
    slots.iter().filter(|slot| slot.moves && !slot.is_inert).flat_map(|slot| {
        let largest = slot.thresholds.iter().fold(1.0_f64, |most, at| most.max(at.abs()));
        let (value, far) = (Term::from(slot.var), Term::from((10.0 * largest) as i64));
        [value.at_most(&far), value.at_least(&-&far)]
    })
}

/// That a variable has the one value at which its rate is zero, if the rate is linear in it.
fn at_rest(var: Var, rate: &Term) -> Option<Formula> {
    let value = rate.polynomial().solved_for(&var.into())?.to_term();
    (!value.mentions(var)).then(|| value.equals(&var.into()))
}
