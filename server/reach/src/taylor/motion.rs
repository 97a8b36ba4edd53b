//! The flow of a situation as a differential equation with inputs.

use std::collections::BTreeMap;

use hybrid_core::Stay;
use hybrid_core::rewrite::exists;
use hybrid_logic::{Budget, Formula, Interval, Substitution, Term, Var, Version};

use super::atlas::{Atlas, Knowledge, Situation, time};
use crate::analysis::algebra::{Limits, positive};
use crate::analysis::escape::escaping;
use crate::analysis::ranges::Ranges;

const PROJECTION_WORK: u64 = 100_000;

/// All of it has the situation's exact values put in.
pub(super) struct Motion {
    pub invariant: Formula,
    pub throughout: Formula,
    /// False if time cannot pass.
    pub before_end: Formula,
    /// For each slot that may move.
    pub rates: BTreeMap<Var, Term>,
    /// The parameters, the slots that are known by a range, and the inputs that the rates need.
    pub ranges: Ranges,
}

/// A term that takes all the values that `formula` allows `var`, as its inputs vary. It has `var`
/// itself as its input, unless the limits on it depend on other variables.
pub(super) fn sweeping(
    var: Var,
    formula: &Formula,
    known: &dyn Fn(Var) -> bool,
    ranges: &mut Ranges,
) -> Term {
    let varies = |limit: &Term| limit.mentions_any(|_| true);
    match Limits::of(var, formula, known) {
        Limits { equal: Some(value), .. } => value,
        Limits { lower: Some(lower), upper: Some(upper), .. }
            if varies(&lower) || varies(&upper) =>
        {
            let share = Var::real(format!("({}, {:?})", var.name, var.version).as_str());
            ranges.set(share, Interval::UNIT);
            let half =
                |sum: Term| crate::analysis::algebra::spread(&(sum / Term::from(2))).to_term();
            half(&upper + &lower) + half(upper - lower) * Term::from(share)
        }
        _ => var.into(),
    }
}

/// Weakens each conjunct that compares a state with an input to what it says of the state. A noisy
/// guard then is a surface, and its side bounds the state. `given` has the limits of the inputs.
pub(super) fn for_some_input(atlas: &Atlas, formula: &Formula, given: &Formula) -> Formula {
    let is_input = |var: Var| atlas.slots.iter().any(|slot| slot.var == var && slot.is_input);
    let is_other = |var: Var| !is_input(var);
    let projected = |part: &Formula| {
        let is_mixed = part.mentions_any(is_input) && part.mentions_any(is_other);
        (is_mixed && !part.is_partial()).then_some(())?;
        let limits = given.conjuncts().iter().filter(|it| !it.mentions_any(is_other));
        let limits =
            limits.filter(|it| !it.is_partial() && it.mentions_any(|var| part.mentions(var)));
        exists(is_input, &(Formula::all(limits.cloned()) & part), &Budget::new(PROJECTION_WORK))
    };
    Formula::all(formula.conjuncts().iter().map(|part| projected(part).unwrap_or(part.clone())))
}

impl Motion {
    /// `None` if the invariant cannot hold.
    pub fn new(atlas: &Atlas, situation: &Situation, stay: &Stay) -> Option<Self> {
        let values = situation.exact_values(&atlas.slots);
        let mut ranges = atlas.parameter_ranges.clone();
        let mut domains = Vec::new();
        for (slot, knowledge) in atlas.slots.iter().zip(&situation.knowledge) {
            if let Knowledge::Range(range) = knowledge {
                ranges.set(slot.var, *range);
                let declared =
                    atlas.problem.system.variables().iter().find(|known| known.var == slot.var);
                domains.extend(declared.map(|declared| declared.domain_of(slot.var)));
            }
        }
        let invariant = stay.invariant.assign(&values) & atlas.in_time();
        let narrowed = ranges.within(&(Formula::all(domains) & &invariant))?;
        let is_slot = |var: &Var| !atlas.parameters.contains(var);
        ranges
            .0
            .iter_mut()
            .filter(|(var, _)| is_slot(var))
            .for_each(|(&var, range)| *range = narrowed.get(var));
        let (rates, never) = (BTreeMap::new(), Formula::from(false));
        let mut motion =
            Self { invariant, throughout: true.into(), before_end: never, rates, ranges };
        let Some(flow) = &stay.flow else { return Some(motion) };
        let (throughout, constraint) =
            (flow.throughout.assign(&values), positive(&flow.constraint.assign(&values)));
        let Some(flowing) = narrowed.within(&(&throughout & &constraint)) else {
            return Some(motion);
        };
        for (&var, &range) in flowing.0.iter().filter(|(var, _)| var.version == Version::Rate) {
            motion.ranges.set(var, range);
        }
        let is_input = |var: Var| atlas.slots.iter().any(|slot| slot.var == var && slot.is_input);
        let limits = positive(&(&motion.invariant & &throughout));
        let inputs: Substitution = (atlas
            .slots
            .iter()
            .filter(|slot| slot.is_input && slot.var.sort == hybrid_logic::Sort::Real))
        .map(|slot| {
            (
                slot.var,
                sweeping(slot.var, &limits, &|var| !is_input(var), &mut motion.ranges).into(),
            )
        })
        .collect();
        for slot in atlas.slots.iter().filter(|slot| slot.moves && !slot.is_input) {
            let rate = if slot.var == time() {
                Term::one()
            } else if flow.loose.contains(&slot.var) {
                sweeping(
                    slot.var.rate(),
                    &constraint,
                    &|var| var.version != Version::Rate,
                    &mut motion.ranges,
                )
            } else {
                flow.rate_of(slot.var).assign(&values)
            };
            motion.rates.insert(slot.var, rate.substitute(&inputs));
        }
        let before_end = for_some_input(atlas, &flow.before_end.assign(&values), &limits);
        Some(Self { throughout: for_some_input(atlas, &throughout, &limits), before_end, ..motion })
    }

    pub fn rate_of(&self, var: Var) -> Term {
        self.rates.get(&var).cloned().unwrap_or_else(Term::zero)
    }

    /// Whether a variable may move at any rate, as an input does.
    pub fn is_free(&self, var: Var) -> bool {
        self.rate_of(var).as_variable() == Some(var.rate())
            && self.ranges.get(var.rate()) == Interval::ENTIRE
    }

    /// A tracked slot whose rate has no bound even where the states have one.
    pub fn untrackable(&self, atlas: &Atlas, situation: &Situation) -> Option<usize> {
        let states = Vec::from_iter(situation.tracked().map(|slot| atlas.slots[slot].var));
        let ranges = self.ranges.within(&self.throughout).unwrap_or_else(|| self.ranges.clone());
        situation
            .tracked()
            .find(|&slot| !is_bounded(&self.rate_of(atlas.slots[slot].var), &states, &ranges))
    }

    /// The situation with ranges that hold for the whole stay, unless they already do.
    pub fn grown(&self, atlas: &Atlas, situation: &Situation) -> Option<Situation> {
        let flowing = self.ranges.within(&(&self.invariant & &self.throughout))?;
        let mut grown = situation.clone();
        for (slot, knowledge) in atlas.slots.iter().zip(&mut grown.knowledge) {
            let Knowledge::Range(range) = knowledge else { continue };
            // An end holds if the rate cannot point outward anywhere beyond it.
            let rate_in = |beyond: Interval| {
                let mut ranges = flowing.clone();
                ranges.set(slot.var, beyond);
                ranges.of(&self.rate_of(slot.var))
            };
            let (lo, hi) = (range.lo(), range.hi());
            let lo = if rate_in(Interval::new(f64::NEG_INFINITY, lo)).lo() >= 0.0 {
                lo
            } else {
                f64::NEG_INFINITY
            };
            let hi = if rate_in(Interval::new(hi, f64::INFINITY)).hi() <= 0.0 {
                hi
            } else {
                f64::INFINITY
            };
            let mut reached = atlas.parameter_ranges.clone();
            reached.set(slot.var, Interval::new(lo, hi));
            if let Some(reached) = reached.within(&(&self.invariant & &self.throughout)) {
                *range = range.hull(reached.get(slot.var));
            }
        }
        (grown != *situation).then_some(grown)
    }

    /// A variable without bounds whose rate may grow so fast that it leaves them all in finite time.
    pub fn escaping(&self, states: &[Var]) -> Option<Var> {
        let is_driven = |&(var, rate): &(&Var, &Term)| {
            !states.contains(var) && rate.as_variable() != Some(var.rate())
        };
        let rates = self.rates.iter().filter(is_driven).map(|(&var, rate)| (var, rate.clone()));
        escaping(&Vec::from_iter(rates), &self.ranges)
    }
}

/// Whether a term seems to be bounded where the states are. A wrong answer costs only accuracy.
pub(super) fn is_bounded(term: &Term, states: &[Var], ranges: &Ranges) -> bool {
    if !term.mentions_any(|var| !states.contains(&var) && !ranges.get(var).is_bounded()) {
        return true;
    }
    let mut sample = ranges.clone();
    states.iter().for_each(|&state| sample.set(state, std::f64::consts::LN_2.into()));
    sample.of(term).is_bounded()
}
