//! The flow of a location as a differential equation with bounded inputs.

use std::collections::BTreeMap;

use hybrid_core::rewrite::exists;
use hybrid_core::{Flow, Signs, Stay};
use hybrid_logic::{Budget, Formula, Interval, Sort, Substitution, Term, Valuation, Var, Version};

use super::cache::{Key, LocationCache, Repr, time};
use crate::analysis::algebra::{Limits, conjuncts_where, positive, spread};
use crate::analysis::cone::Slot;
use crate::analysis::escape::{escaping, limits_of_rates};
use crate::analysis::ranges::{Ranges, extended};
use crate::taylor::tuning::{NEARBY, PROJECTION_WORK};

/// A stay, with the exact values of a key put in.
pub struct Dynamics<'a> {
    pub cache: &'a LocationCache,
    pub key: &'a Key,
    pub exact: Valuation,
    pub tracked: Vec<Var>,
    pub invariant: Formula,
    pub throughout: Formula,
    /// False if time cannot pass.
    pub before_end: Formula,
    /// For each slot that may move.
    rates: BTreeMap<Var, Term>,
    /// What the rates that have no term may be as large as.
    limits: Vec<(Var, Term)>,
    /// The parameters, the slots that are known by a range, and the inputs that the rates need.
    pub ranges: Ranges,
}

/// A term that takes all the values that `formula` allows `var`, as a new input ranges over
/// `[-1, 1]`. It is `var` itself unless the limits on that depend on `known` variables.
pub fn parametrised(
    var: Var,
    formula: &Formula,
    known: &dyn Fn(Var) -> bool,
    ranges: &mut Ranges,
) -> Term {
    let varies = |limit: &Term| limit.mentions_any(|_| true);
    match Limits::of(var, formula, known) {
        Limits { equal: Some(value), .. } => value,
        Limits { lower: Some(lo), upper: Some(hi), .. } if varies(&lo) || varies(&hi) => {
            let input = Var::real(format!("({}, {:?})", var.name, var.version).as_str());
            ranges.set(input, Interval::UNIT);
            let half = |sum: Term| spread(&(sum / Term::from(2))).to_term();
            half(&hi + &lo) + half(hi - lo) * Term::from(input)
        }
        _ => var.into(),
    }
}

impl<'a> Dynamics<'a> {
    /// `None` if the invariant cannot hold.
    pub fn new(cache: &'a LocationCache, key: &'a Key, stay: &Stay) -> Option<Self> {
        let (mut exact, mut tracked) = (Valuation::new(), Vec::new());
        let mut ranges = cache.parameter_ranges.clone();
        for (slot, repr) in cache.slots.iter().zip(&key.reprs) {
            match repr {
                Repr::Exact(value) => drop(exact.insert(slot.var, value.clone())),
                Repr::Range(range) => ranges.set(slot.var, *range),
                Repr::Tracked => tracked.push(slot.var),
            }
        }
        let ranged =
            cache.query.system.variables().iter().filter(|it| ranges.0.contains_key(&it.var));
        let domains = Formula::all(ranged.map(|it| it.domain_of(it.var)));
        let in_time =
            cache.query.horizon.clone().map(|end| Term::from(time()).at_most(&end.into()));
        let invariant = stay.invariant.assign(&exact) & Formula::all(in_time);
        let narrowed = ranges.within(&(domains & &invariant))?;
        for (&var, range) in ranges.0.iter_mut().filter(|it| !cache.parameters.contains(it.0)) {
            *range = narrowed.get(var);
        }
        let (throughout, before_end) = (true.into(), false.into());
        let (rates, limits) = Default::default();
        let mut dynamics = Self {
            cache,
            key,
            exact,
            tracked,
            invariant,
            throughout,
            before_end,
            rates,
            limits,
            ranges,
        };
        stay.flow.iter().for_each(|flow| dynamics.add_flow(flow, &narrowed));
        Some(dynamics)
    }

    /// `staying` encloses the states that meet the invariant.
    fn add_flow(&mut self, flow: &Flow, staying: &Ranges) {
        let (cache, throughout) = (self.cache, flow.throughout.assign(&self.exact));
        let constraint = positive(&flow.constraint.assign(&self.exact));
        let Some(flowing) = staying.within(&(&throughout & &constraint)) else { return };
        // The ranges of what moves are widened by these rates, so the rates must not rest on them.
        let mut anywhere = staying.clone();
        cache
            .slots
            .iter()
            .filter(|it| it.moves && !it.is_input)
            .for_each(|it| _ = anywhere.0.remove(&it.var));
        let flowing = match constraint.mentions_any(|var| var.version == Version::Now) {
            true => {
                anywhere.within(&(&self.invariant & &throughout & &constraint)).unwrap_or_default()
            }
            false => flowing,
        };
        self.ranges.0.extend(flowing.0.iter().filter(|(var, _)| var.version == Version::Rate));
        let (limits, mut inputs) =
            (positive(&(&self.invariant & &throughout)), Substitution::new());
        for slot in cache.slots.iter().filter(|slot| slot.is_input && slot.var.sort == Sort::Real) {
            let value =
                parametrised(slot.var, &limits, &|it| !cache.is_input(it), &mut self.ranges);
            inputs.insert(slot.var, value.into());
        }
        let is_value = |var: Var| var.version != Version::Rate;
        for var in cache.slots.iter().filter(|it| it.moves && !it.is_input).map(|slot| slot.var) {
            let rate = match flow.loose.contains(&var) {
                _ if var == time() => Term::one(),
                true => parametrised(var.rate(), &constraint, &is_value, &mut self.ranges),
                false => flow.rate_of(var).assign(&self.exact),
            };
            self.rates.insert(var, rate.substitute(&inputs));
        }
        self.limits = limits_of_rates(&constraint);
        self.limits.retain(|(var, _)| self.rates.get(var) == Some(&var.rate().into()));
        self.before_end = self.for_some_input(&flow.before_end.assign(&self.exact), &limits);
        self.throughout = self.for_some_input(&throughout, &limits);
    }

    /// Weakens each conjunct that compares a state with an input to what it says of the state. A noisy
    /// guard then is a surface, and its side bounds the state. `given` has the limits of the inputs.
    pub fn for_some_input(&self, formula: &Formula, given: &Formula) -> Formula {
        let (is_input, is_other) = (|it| self.cache.is_input(it), |it| !self.cache.is_input(it));
        let projected = |part: &Formula| {
            let is_mixed = part.mentions_any(is_input) && part.mentions_any(is_other);
            (is_mixed && !part.is_partial()).then_some(())?;
            let limits = conjuncts_where(&given.total_part(), |it| {
                !it.mentions_any(is_other) && it.mentions_any(|var| part.mentions(var))
            });
            exists(is_input, &(limits & part), &Budget::new(PROJECTION_WORK))
        };
        Formula::all(formula.conjuncts().iter().map(|part| projected(part).unwrap_or(part.clone())))
    }

    pub fn rate_of(&self, var: Var) -> Term {
        self.rates.get(&var).cloned().unwrap_or_else(Term::zero)
    }

    /// The ranges while time passes.
    pub fn flow_ranges(&self) -> Ranges {
        self.ranges.within(&self.throughout).unwrap_or_else(|| self.ranges.clone())
    }

    /// Whether a variable may move at any rate, as an input does.
    pub fn is_free(&self, var: Var) -> bool {
        self.rate_of(var).as_variable() == Some(var.rate())
            && self.ranges.get(var.rate()) == Interval::ENTIRE
    }

    /// Whether a term seems bounded where the tracked variables are. A wrong answer costs only accuracy.
    pub fn seems_bounded(&self, term: &Term, ranges: &Ranges) -> bool {
        if !term.mentions_any(|var| !self.tracked.contains(&var) && !ranges.get(var).is_bounded()) {
            return true;
        }
        let mut sample = ranges.clone();
        self.tracked.iter().for_each(|&var| sample.set(var, std::f64::consts::LN_2.into()));
        sample.of(term).is_bounded()
    }

    /// A tracked slot whose rate has no bound.
    pub fn untrackable(&self) -> Option<usize> {
        let ranges = self.flow_ranges();
        self.cache.slots.iter().zip(&self.key.reprs).position(|(slot, repr)| {
            *repr == Repr::Tracked && !self.seems_bounded(&self.rate_of(slot.var), &ranges)
        })
    }

    /// The key with its ranges widened to where the flow may take them, unless it stays within them.
    pub fn wider_key(&self) -> Option<Key> {
        let condition = &self.invariant & &self.throughout;
        let (flowing, mut wider) = (self.ranges.within(&condition)?, self.key.clone());
        let mut nearby = self.ranges.clone();
        for slot in self.cache.slots.iter().filter(|it| it.moves && !it.is_input) {
            nearby.0.entry(slot.var).and_modify(|it| *it += Interval::symmetric(NEARBY));
        }
        let nearby = nearby.within(&condition)?;
        for (Slot { var, .. }, repr) in self.cache.slots.iter().zip(&mut wider.reprs) {
            let Repr::Range(range) = repr else { continue };
            // Where solutions need not be unique, two variables may leave their ranges together.
            let rate = self.rate_of(*var);
            let flowing =
                if rate.is_partial() || rate.first_test().is_some() { &nearby } else { &flowing };
            // An end holds if the rate cannot point outward anywhere beyond it.
            let outward = |end: f64, side: Signs| {
                let beyond = flowing.with(*var, extended(end.into(), side));
                Signs::within(beyond.of(&rate)) & side
            };
            let open = outward(range.lo(), Signs::NEGATIVE) | outward(range.hi(), Signs::POSITIVE);
            let reached = self.cache.parameter_ranges.with(*var, extended(*range, open));
            *range = reached.within(&condition).map_or(*range, |it| range.hull(it.get(*var)));
        }
        (wider != *self.key).then_some(wider)
    }

    /// An untracked variable whose rate may grow so fast that it leaves all bounds in finite time.
    pub fn escaping(&self) -> Option<Var> {
        let mut rates = Vec::from_iter(self.rates.clone().into_iter().chain(self.limits.clone()));
        rates.retain(|(var, rate)| !self.tracked.contains(var) && *rate != var.rate().into());
        escaping(&rates, &self.ranges)
    }
}
