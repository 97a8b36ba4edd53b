//! Facts that may hold: from the claim, the starts, the guards, and where rates are zero.

use hybrid_core::{Query, Start, Variable};
use hybrid_logic::Relation::{self, Eq, Ge, Gt, Le, Lt, Ne};
use hybrid_logic::{Expr, Formula, FormulaKind, Sort, Term, Var};
use indexmap::IndexSet;
use itertools::Itertools;

use super::houdini::Location;
use super::tuning::{MAX_DISCRETE_GUESSES, MAX_GUESSES};
use super::{Family, boxes, levels};
use crate::analysis::algebra::{closure, positive, spread};
use crate::analysis::cone::Slot;
use crate::analysis::ranges::Ranges;

/// The relations that are guessed between the two sides of a comparison.
const AS_WRITTEN: &[Relation] = &[];
const CLOSED: &[Relation] = &[Le, Ge];
const ALL: &[Relation] = &[Lt, Gt];

#[derive(Default)]
pub(super) struct Guesses {
    /// From the comparisons of the model. A location takes only the first `limit` that suit it.
    plain: IndexSet<Formula>,
    limit: usize,
    /// What the family adds.
    special: Vec<Formula>,
}

impl Guesses {
    pub fn new(
        query: &Query,
        starts: &[Start],
        slots: &[Slot],
        sample: &[Location],
        family: Family,
    ) -> Self {
        let mut guesses = Self { limit: MAX_GUESSES, ..Self::default() };
        let firsts = starts.iter().filter_map(|start| Ranges::default().within(&start.condition));
        let start = firsts.reduce(|all, other| all.hull(&other)).unwrap_or_default();
        let flows = sample.iter().filter_map(|location| location.stay.flow.as_ref());
        let energies = flows.flat_map(|flow| levels::just_enough(slots, flow));
        for location in sample {
            let claim = positive(&!query.goal_in(&location.stay));
            guesses.add(&claim, AS_WRITTEN);
            guesses.plain.extend(claim.conjuncts().iter().cloned());
        }
        match family {
            Family::Discrete => {
                guesses.limit = MAX_DISCRETE_GUESSES;
                guesses.add_discrete(query.system.variables(), sample);
            }
            Family::Box => {
                let own = slots.iter().filter(|slot| !slot.is_input && slot.var.sort == Sort::Real);
                let sides = own.map(|slot| (slot.var, start.get(slot.var)));
                guesses.special = boxes::guess(Ranges(sides.collect()), sample);
            }
            Family::Conserved => guesses.special.extend(energies.chain(cage(slots))),
            Family::Levels => {
                guesses.special =
                    [levels::guess(query, &start, sample), energies.collect()].concat();
            }
        }
        starts.iter().for_each(|start| guesses.add(&positive(&start.condition), AS_WRITTEN));
        sample.iter().for_each(|location| guesses.add_conditions(location));
        guesses.add_signs(slots.iter().map(|slot| slot.var));
        guesses
    }

    pub fn at(&self, location: &Location) -> Vec<Formula> {
        let is_usable = |guess: &&Formula| !guess.is_partial() && location.can_keep(guess);
        let plain = self.plain.iter().filter(is_usable).take(self.limit);
        plain.chain(self.special.iter().filter(is_usable)).unique().cloned().collect()
    }

    /// Each boolean of the formula and its negation, and each comparison and its closure.
    fn add(&mut self, formula: &Formula, relations: &[Relation]) {
        let FormulaKind::Compare(left, written, right) = formula.kind() else {
            if let FormulaKind::Variable(_) = formula.kind() {
                self.plain.extend([formula.clone(), !formula]);
            }
            formula.map_children(|part| {
                self.add(part, relations);
                part.clone()
            });
            return;
        };
        let relations = match (written, relations) {
            (Ne, _) => ALL,
            (Eq, AS_WRITTEN) => CLOSED,
            (_, AS_WRITTEN) => &[*written],
            _ => relations,
        };
        let guesses = relations.iter().map(|it| spread(&(left - right)).compared(*it));
        self.plain.extend(guesses.flat_map(|guess| [closure(&guess), guess]));
    }

    fn add_signs(&mut self, variables: impl Iterator<Item = Var>) {
        for var in variables.filter(|var| var.sort != Sort::Bool) {
            self.add(&Term::from(var).equals(&Term::zero()), ALL);
        }
    }

    fn add_conditions(&mut self, Location { stay, steps, .. }: &Location) {
        self.add(&stay.invariant, CLOSED);
        if let Some(flow) = &stay.flow {
            self.add(&flow.throughout, CLOSED);
            let rests = flow.rates.iter().filter_map(|(var, rate)| at_rest(*var, rate));
            rests.for_each(|rest| self.add(&rest, CLOSED));
        }
        for step in steps.iter() {
            self.add(&step.guard, CLOSED);
            let constants = step.assignments.iter().filter(|(_, it)| it.variables().is_empty());
            constants.for_each(|(var, value)| self.add(&value.equals(&(*var).into()), CLOSED));
        }
        for hazard in stay.hazards() {
            self.add(&positive(&!hazard.undefined_when), AS_WRITTEN);
        }
    }

    /// The flags, all that steps test, choose or assign, and the order of each two integers.
    fn add_discrete(&mut self, variables: &[Variable], sample: &[Location]) {
        let of_sort = |sort| variables.iter().map(|it| it.var).filter(move |it| it.sort == sort);
        of_sort(Sort::Bool).for_each(|flag| self.add(&flag.into(), ALL));
        for Location { stay, steps, .. } in sample {
            stay.flow.iter().for_each(|flow| self.add(&flow.throughout, ALL));
            for step in steps.iter() {
                self.add(&(&step.guard & step.constraint.map_vars(Var::now)), ALL);
                for (var, value) in &step.assignments {
                    self.add(&Expr::from(*var).equals(value), ALL);
                }
            }
        }
        variables.iter().for_each(|variable| self.add(&variable.start(), ALL));
        self.add_signs(variables.iter().map(|variable| variable.var));
        for (one, other) in of_sort(Sort::Int).map(Term::from).tuple_combinations() {
            self.add(&one.equals(&other), ALL);
        }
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
