//! What one thread asks of a flow of the design, at every instant.
//!
//! The design's rates are put into the specification's predicate, so flows are compared by their
//! predicates and never by their ends. A hidden variable with one value and one rate moves along.
//! The bounds on an open one stay those of the monitor's last step, and a timer says how far it has
//! come. That is exact by two lemmas:
//!
//! - Where rates lie in a constant convex set, a straight line gets wherever any flow does. It meets
//!   a linear condition throughout if it does at both ends.
//! - Where a rate is constant, a condition that is linear in the open variables bounds their first
//!   values by a continuous function of time. One step, where that is tightest, says all of it.

use std::collections::BTreeMap;

use hybrid_core::rates::is_rate;
use hybrid_core::rewrite::{reduce, solve, tidy};
use hybrid_core::{Flow, NumberBounds, Role, Stay, Unsupported, Variable};
use hybrid_logic::{
    Expr, Formula, FormulaKind, Relation, Substitution, Term, TermKind, Var, Version,
};

use super::bounds::Bound;
use super::choices::{inside, limits};
use super::placement::is_stored;
use super::{Choices, Monitor, Thread, is_own, timer};
use crate::execution::{Cursor, RateGuess, is_choice};
use crate::lasting::{is_smooth, may_jump};

/// All is over the monitor's variables and the design's loose rates.
pub struct Demands {
    /// The states of the thread at the present instant.
    pub cursor: Cursor,
    /// Those states, or where the first lemma makes up for it, those without the invariant. The
    /// monitor's own steps keep these, so that they leave the bounds as they would be without them.
    pub kept: Cursor,
    /// Of each variable that it has a value for, if the rate is known. `None` if it has no flow.
    pub rates: Option<BTreeMap<Var, Term>>,
    /// What some of its states have to meet.
    pub on_states: During,
    /// What each of its states has to meet, or be dropped. It mentions choices.
    pub on_choices: During,
    /// Must hold on `[0, t)`, and each mentions a loose rate.
    pub on_rates: Vec<Formula>,
    /// Whether the cursor reads the timer.
    pub is_timed: bool,
    /// Whether a variable that it has a value for may take any rate in a range.
    pub has_range: bool,
    /// `false` if it is taken not to flow, because that is too hard to follow.
    pub can_flow: bool,
}

/// Conditions on a flow of duration `t > 0`.
pub struct During {
    /// Must hold on `[0, t]`.
    pub closed: Formula,
    /// Must hold on `[0, t)`.
    pub half_open: Formula,
}

impl During {
    pub fn both(&self) -> Formula {
        &self.closed & &self.half_open
    }
}

impl Demands {
    /// Of a thread that does not let time pass.
    fn stopped(cursor: Cursor) -> Self {
        Self {
            kept: cursor.clone(),
            cursor,
            rates: None,
            on_states: During { closed: true.into(), half_open: false.into() },
            on_choices: During { closed: true.into(), half_open: true.into() },
            on_rates: Vec::new(),
            is_timed: false,
            has_range: false,
            can_flow: true,
        }
    }
}

/// The choice that stands for a loose rate of the specification. In a cursor, it stands for the
/// integral of that rate since the monitor's last step.
pub fn unknown_rate(var: Var) -> Var {
    var.at(u32::MAX)
}

pub fn is_unknown_rate(var: Var) -> bool {
    var.version == Version::At(u32::MAX)
}

/// The integral, since the monitor's last step, of a linear term in unknown rates.
fn integral(rate: &Term) -> Option<Term> {
    let form =
        rate.linear().filter(|it| it.terms().iter().all(|(var, _)| is_unknown_rate(*var)))?;
    let constant = Term::from(form.constant.clone());
    Some(tidy(rate - &constant + constant * Term::from(timer())))
}

/// How the open variables have moved since the monitor's last step.
struct Displacement {
    /// Their present values, from the choices that stand for their values at that step.
    present: Substitution,
    condition: Formula,
    is_exact: bool,
}

impl Displacement {
    /// `constraint` is what the flow asks of the unknown rates.
    fn new(rates: impl Iterator<Item = (Var, Term)>, constraint: &Formula) -> Self {
        let (mut present, mut is_exact) = (Substitution::new(), true);
        for (var, rate) in rates.filter(|(_, rate)| !rate.is_zero()) {
            let distance = integral(&rate);
            is_exact &= distance.is_some();
            present.insert(
                var.at(0),
                (Term::from(var.at(0)) + distance.unwrap_or(unknown_rate(var).into())).into(),
            );
        }
        let (now, zero) = (Term::from(timer()), Term::zero());
        let read = present.values().flat_map(Expr::variables).filter(|var| is_unknown_rate(*var));
        let read = Vec::from_iter(read);
        let within_range = |var: &Var| {
            let (range, distance) = (NumberBounds::of(*var, constraint)?, Term::from(*var));
            let (least, most) = (Term::from(range.lower?) * &now, Term::from(range.upper?) * &now);
            Some(distance.at_least(&least) & distance.at_most(&most))
        };
        // Closed and bounded ranges need no case of their own for an instant.
        if let Some(ranges) = read.iter().map(within_range).collect::<Option<Vec<_>>>() {
            return Self { present, condition: Formula::all(ranges), is_exact };
        }
        let unmoved = Formula::all(read.iter().map(|var| Term::from(*var).equals(&zero)));
        let mut moved = now.above(&zero);
        for part in constraint.conjuncts().iter().filter(|it| it.mentions_any(is_unknown_rate)) {
            match Bound::of(part)
                .and_then(|it| Some((integral(&(it.form - it.value))?, it.relation)))
            {
                Some((gap, relation)) => {
                    moved = moved & Formula::compare(gap, relation, zero.clone())
                }
                None => is_exact = false,
            }
        }
        Self { present, condition: (now.equals(&zero) & unmoved) | moved, is_exact }
    }
}

/// How a condition on open variables can be made to hold throughout a flow.
#[derive(PartialEq, Eq)]
enum Check {
    /// By the first lemma.
    AtTheEnds,
    /// By the second.
    WhereTightest,
    Never,
}

/// `rate_of` is for the monitor's variables.
fn check_of(condition: &Formula, rate_of: impl Fn(Var) -> Term) -> Check {
    let has_range = condition.mentions_any(is_unknown_rate);
    if !has_range && !condition.mentions_any(|var| !rate_of(var).is_zero()) {
        return Check::AtTheEnds;
    }
    let Some(Bound { value, .. }) = Bound::of(condition) else { return Check::Never };
    if value.linear().is_some() && !value.mentions_any(|var| rate_of(var).as_constant().is_none()) {
        Check::AtTheEnds
    } else if has_range || may_jump(&value) {
        Check::Never
    } else {
        Check::WhereTightest
    }
}

impl Monitor {
    pub(super) fn demands(&self, thread: &Thread, design: &Stay) -> Result<Demands, Unsupported> {
        let (stay, at_rest) =
            (self.sides.specification.stay(&thread.control)?, self.cursor(thread, design));
        let (Some(flow), Some(motion)) = (&stay.flow, &design.flow) else {
            return Ok(Demands::stopped(at_rest));
        };
        let mut values = at_rest.values.clone();
        values.extend(flow.loose.iter().map(|var| (var.rate(), unknown_rate(*var).into())));
        let predicate = flow.constraint.substitute(&values)
            & self.same_rates(&stay, flow, design, motion, &values);
        let (solved, constraint) = self.solve_rates(
            thread,
            &predicate,
            |var| flow.rate_of(var).substitute(&values),
            motion,
        );
        let rate_of = |var: Var| flow.rate_of(var).substitute(&values).substitute(&solved);
        let monitor_rate = |var: Var| match thread
            .values
            .iter()
            .find(|(_, home)| is_stored(home) && home.mentions(var))
        {
            Some((hidden, _)) => rate_of(*hidden),
            None if var == timer() => Term::one(),
            None => motion.rate_of(var),
        };
        let mut rates = BTreeMap::from_iter(thread.values.keys().map(|var| (*var, rate_of(*var))));
        let has_range = rates.values().any(|rate| rate.mentions_any(is_unknown_rate));
        rates.retain(|var, rate| {
            !rate.mentions_any(is_choice)
                && self.can_carry(rate, &thread.values[var], |it| !monitor_rate(it).is_zero())
        });

        let open = self
            .sides
            .live(&thread.control)?
            .into_iter()
            .filter(|var| !thread.values.contains_key(var));
        let Displacement { present, condition, mut is_exact } =
            Displacement::new(open.map(|var| (var, rate_of(var))), &constraint);
        let now = |formula: &Formula| formula.substitute(&values).substitute(&present);
        let demands = reduce(&self.for_some(is_unknown_rate, &constraint)).substitute(&present);
        let (mut on_rates, on_slopes): (Vec<_>, Vec<_>) =
            demands.conjuncts().iter().cloned().partition(|it| it.mentions_any(is_rate));
        is_exact &= on_rates.extract_if(.., |it| it.mentions_any(is_choice)).count() == 0;
        let switches = flow.switches().into_iter().map(|switch| switch.substitute(&values));
        let is_seen = |it: &Formula| !it.mentions_any(|var| is_choice(var) || is_own(&var.name));
        let crosses = motion.crosses(switches.filter(is_seen).chain(motion.switches()));
        let on_slopes = Formula::all(on_slopes.into_iter().map(|demand| demand | &crosses));

        // Each part of the flow's conditions, and whether the cursor or a step sees to its two ends.
        let is_lockstep = self.sides.lockstep().is_some();
        let (invariant, throughout) = (now(&self.sides.invariant(&stay)), now(&flow.throughout));
        let mut narrowing = |all: &Formula, is_checked_at_the_ends: bool| {
            let parts = all.conjuncts().iter().filter(|part| part.mentions_any(is_choice));
            let parts = parts.filter(|part| match check_of(part, monitor_rate) {
                Check::AtTheEnds if is_checked_at_the_ends => false,
                Check::AtTheEnds | Check::WhereTightest if !part.mentions_any(is_unknown_rate) => {
                    true
                }
                _ => {
                    is_exact = false;
                    false
                }
            });
            Formula::all(parts.cloned())
        };
        let (closed, half_open, on_choices);
        if is_lockstep {
            // The loop of the flow checks its guard, and its rates count at the last instant too.
            narrowing(&throughout, true);
            (closed, half_open) =
                (&on_slopes & self.at_the_last_instant(&on_rates, motion), true.into());
            on_choices = During { closed: narrowing(&on_slopes, false), half_open: true.into() };
        } else {
            (closed, half_open) = (&invariant & &throughout, now(&flow.before_end) & on_slopes);
            let closed = narrowing(&invariant, true) & narrowing(&throughout, false);
            on_choices = During { closed, half_open: narrowing(&half_open, false) };
        }
        let rates = Some(rates);
        if !is_exact && self.errs_to_prove() {
            let at_rest = at_rest.require(&self.sides.invariant(&stay));
            return Ok(Demands { rates, has_range, can_flow: false, ..Demands::stopped(at_rest) });
        }

        let inside = invariant.conjuncts().iter().filter(|it| it.mentions_any(is_choice)).cloned();
        let mut moved = at_rest.and(condition);
        moved.values.values_mut().for_each(|value| *value = value.substitute(&present));
        let cursor = moved.clone().and(Formula::all(inside));
        let is_convex = on_choices.both().is_true()
            && moved.condition.conjuncts().iter().all(|it| it.disjuncts().len() == 1);
        let kept = if is_convex && is_exact { moved } else { cursor.clone() };
        let for_some = |demand: Formula| match demand.mentions_any(is_choice) {
            true => reduce(&self.for_some(is_choice, &(&cursor.condition & demand))),
            false => reduce(&demand),
        };
        let on_states = During { closed: for_some(closed), half_open: for_some(half_open) };
        let is_timed = !present.is_empty();
        Ok(Demands {
            cursor,
            kept,
            rates,
            on_states,
            on_choices,
            on_rates,
            is_timed,
            has_range,
            can_flow: true,
        })
    }

    /// The unknown rates that the predicate gives or the thread picks, and the rest of the predicate.
    /// A value that the design holds takes the design's rate.
    fn solve_rates(
        &self,
        thread: &Thread,
        predicate: &Formula,
        rate_of: impl Fn(Var) -> Term,
        motion: &Flow,
    ) -> (Substitution, Formula) {
        let (mut solved, mut rest) = solve(predicate, is_unknown_rate);
        for (var, home) in &thread.values {
            let holder = home.as_term().filter(|it| it.mentions_any(|var| !is_own(&var.name)));
            let copies = self.settings.choices != Choices::Open || thread.rates.is_some();
            for unknown in rate_of(*var)
                .substitute(&solved)
                .variables()
                .into_iter()
                .filter(|it| is_unknown_rate(*it))
            {
                let rate = match (holder, thread.rates) {
                    (Some(holder), _) if copies && self.errs_to_prove() => motion.slope(holder),
                    (_, Some(guess)) => extreme_rate(unknown, &rest, guess),
                    _ => continue,
                };
                let pick = Substitution::from([(unknown, rate.into())]);
                solved.values_mut().for_each(|value| *value = value.substitute(&pick));
                rest = rest.substitute(&pick);
                solved.extend(pick);
            }
        }
        (solved, rest)
    }

    /// To prove, a register must not escape to infinity and so end the design's flow. To refute, the
    /// rate must leave the specification no other solution.
    fn can_carry(&self, rate: &Term, home: &Expr, moves: impl Fn(Var) -> bool + Copy) -> bool {
        let is_tame = |(key, _): &(Term, _)| {
            let stored = key
                .factors()
                .iter()
                .filter(|it| it.mentions_any(|var| is_own(&var.name) && moves(var)));
            matches!(Vec::from_iter(stored.map(Term::as_variable))[..], [] | [Some(_)])
        };
        let has_poles = rate.hazards().iter().any(|it| it.undefined_when.mentions_any(moves));
        let stays_finite =
            !is_stored(home) || (!has_poles && rate.polynomial().terms().iter().all(is_tame));
        let is_unique = !has_poles && !switches(rate, moves);
        if stays_finite == is_unique || self.errs_to_prove() { stays_finite } else { is_unique }
    }

    /// That the design's loose rates cannot break a demand for only the last instant of a flow. One
    /// that includes its border is never broken so briefly.
    fn at_the_last_instant(&self, on_rates: &[Formula], motion: &Flow) -> Formula {
        let breach = |demand: &Formula| {
            use Relation::{Eq, Ge, Le};
            let includes_border = matches!(demand.kind(), FormulaKind::Compare(_, Le | Eq | Ge, _));
            let breach = (!includes_border)
                .then(|| self.somewhere(is_rate, &(&motion.constraint & !demand)))?;
            (!breach.is_false() && self.errs_to_prove()).then_some(breach)
        };
        !Formula::any(on_rates.iter().filter_map(breach))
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
        let is_hidden =
            |var| flow.loose.contains(&var) && self.sides.hidden.iter().any(|it| it.var == var);
        let demand = |(variable, own): &(Variable, Var)| -> Formula {
            let (value, defined) = (design.value_of(*own), stay.definitions.get(&variable.var));
            let moves = value.mentions_any(|var| !motion.rate_of(var).is_zero());
            let has_rate = |term: &&Term| {
                !moves || is_smooth(term) || (!may_jump(term) && self.errs_to_prove())
            };
            let Some(shown) = value.as_term().filter(has_rate) else {
                let is_free = defined.is_some() || variable.role == Role::Input;
                return (is_free || !moves || !self.errs_to_prove()).into();
            };
            let rate = match defined.and_then(Expr::as_term) {
                // The definition is demanded in every state. Its derivative tells the hidden rates.
                Some(term) if term.mentions_any(is_hidden) && has_rate(&term) => flow.slope(term),
                Some(_) => return true.into(),
                None => flow.rate_of(variable.var),
            };
            let (rate, shown) =
                (rate.substitute(values), if moves { motion.slope(shown) } else { Term::zero() });
            let is_plain = rate.polynomial() == shown.polynomial()
                && rate.hazards().len() <= shown.hazards().len();
            if is_plain { true.into() } else { rate.equals(&shown) }
        };
        Formula::all(self.sides.shown.iter().map(demand))
    }
}

/// An end of the range that the conjuncts give to a rate, or a value near it.
fn extreme_rate(rate: Var, condition: &Formula, guess: RateGuess) -> Term {
    let mut limits = limits(rate, condition);
    limits.sort_by_key(|(_, it)| {
        matches!(it, Relation::Le | Relation::Lt) != (guess == RateGuess::Greatest)
    });
    match &limits[..] {
        [limit] | [limit @ (_, Relation::Le | Relation::Ge), ..] => inside(limit),
        [(end, _), .., (other, _)] => (end + other) / Term::from(2),
        [] => Term::zero(),
    }
}

/// Whether a term has an `if` whose test may change.
fn switches(term: &Term, moves: impl Fn(Var) -> bool + Copy) -> bool {
    matches!(term.kind(), TermKind::Ite(test, ..) if test.mentions_any(moves))
        || term.children().any(|child| switches(child, moves))
}
