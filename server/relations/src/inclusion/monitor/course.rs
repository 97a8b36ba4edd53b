//! What one thread asks of a flow of the design, at every instant.
//!
//! The design's rates are put into the specification's predicate, so flows are compared by their
//! predicates and never by their ends.

use std::collections::BTreeMap;

use hybrid_core::rewrite::{reduce, solve};
use hybrid_core::{Flow, Role, Stay, Unsupported};
use hybrid_logic::{Expr, Formula, Relation, Sort, Substitution, Term, Var, Version};

use super::choices::limits;
use super::{Aim, Monitor, Thread, is_own};
use crate::inclusion::instant::{Cursor, is_choice};
use crate::inclusion::lasting::{is_smooth, may_jump};

/// All is over the monitor's variables and the design's loose rates.
pub(super) struct Course {
    /// Of each variable that the thread has a value for, if the rate is known.
    pub rates: BTreeMap<Var, Term>,
    /// Must hold on `[0, t]`.
    pub closed: Formula,
    /// Must hold on `[0, t)`.
    pub open: Formula,
    /// Must hold on `[0, t)` too, and each mentions a loose rate.
    pub on_rates: Vec<Formula>,
    /// Whether a hidden rate was picked from a range.
    pub has_range: bool,
}

pub(super) fn is_rate(var: Var) -> bool {
    var.version == Version::Rate
}

/// The unknown that stands for a loose rate of the specification.
fn unknown_rate(var: Var) -> Var {
    var.at(u32::MAX)
}

fn is_unknown_rate(var: Var) -> bool {
    var.version == Version::At(u32::MAX)
}

impl Monitor {
    pub(super) fn course(
        &self,
        thread: &Thread,
        design: &Stay,
        motion: &Flow,
    ) -> Result<Course, Unsupported> {
        let stay = self.sides.specification.stay(&thread.control)?;
        let Some(flow) = &stay.flow else {
            let rates = thread.values.keys().map(|var| (*var, Term::zero())).collect();
            return Ok(Course {
                rates,
                closed: true.into(),
                open: false.into(),
                on_rates: Vec::new(),
                has_range: false,
            });
        };
        let Cursor { mut values, condition: unchosen, .. } =
            self.cursor(thread, &self.view(design));
        values.extend(flow.loose.iter().map(|var| (var.rate(), unknown_rate(*var).into())));
        let predicate = flow.constraint.substitute(&values)
            & self.same_rates(&stay, flow, design, motion, &values);
        let (mut picked, mut rest) = solve(&predicate, is_unknown_rate);
        let mut has_range = false;
        for (var, home) in thread.values.iter().filter(|_| self.settings.aim == Aim::Prove) {
            let rate = flow.rate_of(*var).substitute(&values).substitute(&picked);
            for unknown in rate.variables().into_iter().filter(|it| is_unknown_rate(*it)) {
                let holder = home.as_term().filter(|it| it.mentions_any(|var| !is_own(&var.name)));
                has_range |= holder.is_none();
                let rate = holder.map_or_else(
                    || extreme_rate(unknown, &rest, thread.is_fast),
                    |it| it.derivative_along(&|var| motion.rate_of(var)),
                );
                let pick = Substitution::from([(unknown, rate.into())]);
                picked.values_mut().for_each(|value| *value = value.substitute(&pick));
                rest = rest.substitute(&pick);
                picked.extend(pick);
            }
        }
        let mut rates = BTreeMap::new();
        for (var, home) in &thread.values {
            let rate = if var.sort == Sort::Real {
                flow.rate_of(*var).substitute(&values).substitute(&picked)
            } else {
                Term::zero()
            };
            let is_stored = home.mentions_any(|it| is_own(&it.name));
            if !rate.mentions_any(is_choice) && self.can_carry(&rate, is_stored) {
                rates.insert(*var, rate);
            }
        }
        let is_followed = self.settings.aim == Aim::Refute || self.keeps_all(thread, &stay);
        let demands = reduce(&self.for_some(is_choice, &rest));
        let (on_rates, on_states): (Vec<_>, Vec<_>) =
            demands.conjuncts().iter().cloned().partition(|it| it.mentions_any(is_rate));
        let switches = flow.switches().into_iter().map(|switch| switch.substitute(&values));
        let is_seen = |it: &Formula| !it.mentions_any(|var| is_choice(var) || is_own(&var.name));
        let crosses = motion.crosses(switches.filter(is_seen).chain(motion.switches()));
        let on_states = on_states.into_iter().map(|demand| demand | &crosses);
        let meaning = |formula: &Formula| {
            reduce(&self.for_some(is_choice, &(&unchosen & formula.substitute(&values))))
        };
        Ok(Course {
            closed: meaning(&(self.sides.standing(&stay) & &flow.throughout)),
            open: meaning(&flow.before_end) & Formula::all(on_states) & Formula::from(is_followed),
            rates,
            on_rates,
            has_range,
        })
    }

    fn keeps_all(&self, thread: &Thread, stay: &Stay) -> bool {
        let idle = self.sides.specification.idle(&thread.control);
        let mut hidden = self.sides.hidden.iter().map(|variable| variable.var);
        hidden.all(|var| {
            thread.values.contains_key(&var)
                || thread.deferred.contains_key(&var)
                || idle.contains(&var)
                || stay.definitions.contains_key(&var)
        })
    }

    /// To prove, a register must not escape to infinity and so end the design's flow. To refute, the
    /// rate must leave the specification no other solution.
    fn can_carry(&self, rate: &Term, is_stored: bool) -> bool {
        let is_tame = |(key, _): &(Term, _)| {
            let stored =
                key.factors().iter().filter(|factor| factor.mentions_any(|var| is_own(&var.name)));
            matches!(Vec::from_iter(stored.map(Term::as_variable))[..], [] | [Some(_)])
        };
        match self.settings.aim {
            Aim::Prove => {
                !is_stored || (!rate.is_partial() && rate.polynomial().terms().iter().all(is_tame))
            }
            Aim::Refute => !rate.is_partial() && !may_jump(rate),
        }
    }

    /// That each visible variable moves in the specification as it does in the design.
    fn same_rates(
        &self,
        stay: &Stay,
        flow: &Flow,
        design: &Stay,
        motion: &Flow,
        values: &Substitution,
    ) -> Formula {
        let is_hopeful = self.settings.aim == Aim::Refute;
        let moves = |var: Var| !motion.rate_of(var).is_zero();
        let demand = |(variable, own): &(hybrid_core::Variable, Var)| -> Formula {
            let (value, defined) = (design.value_of(*own), stay.definitions.get(&variable.var));
            let is_free = defined.is_some() || variable.role == Role::Input;
            let is_smooth = |term: &&Term| {
                !value.mentions_any(moves)
                    || if is_hopeful { is_smooth(term) } else { !may_jump(term) }
            };
            let Some(shown) = value.as_term().filter(is_smooth) else {
                return (is_free || is_hopeful || !value.mentions_any(moves)).into();
            };
            let rate = match defined.and_then(Expr::as_term) {
                // The definition is demanded in every state. Its derivative tells the hidden rates.
                Some(term)
                    if term.mentions_any(|var| {
                        flow.loose.contains(&var) && !self.view(design).contains_key(&var)
                    }) && is_smooth(&term) =>
                {
                    term.derivative_along(&|var| flow.rate_of(var))
                }
                Some(_) => return true.into(),
                None => flow.rate_of(variable.var),
            };
            let shown = if value.mentions_any(moves) {
                shown.derivative_along(&|var| motion.rate_of(var))
            } else {
                Term::zero()
            };
            let rate = rate.substitute(values);
            if rate.polynomial() == shown.polynomial()
                && rate.hazards().len() <= shown.hazards().len()
            {
                true.into()
            } else {
                rate.equals(&shown)
            }
        };
        Formula::all(self.sides.shown.iter().map(demand))
    }
}

/// An end of the range that the conjuncts give to a rate, or a value near it.
fn extreme_rate(rate: Var, condition: &Formula, is_fast: bool) -> Term {
    let mut limits = limits(rate, condition);
    limits.sort_by_key(|(_, relation)| matches!(relation, Relation::Le | Relation::Lt) != is_fast);
    match &limits[..] {
        [(end, Relation::Le | Relation::Ge), ..] => end.clone(),
        [(end, _), .., (other, _)] => (end + other) / Term::from(2),
        [(end, relation)] => end + Term::from(if *relation == Relation::Lt { -1 } else { 1 }),
        [] => Term::zero(),
    }
}
