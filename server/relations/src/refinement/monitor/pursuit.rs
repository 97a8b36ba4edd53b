//! What one flow of the specification asks of a flow of the design, at every instant.
//!
//! The design's rates are put into the specification's predicate, so flows are compared by their
//! predicates and never by their ends. A hidden variable with one value and one rate is carried
//! along. The facts about any other stay those of the start of the flow until it ends.

use hybrid_core::Flow;
use hybrid_core::rewrite::{reduce, solve};
use hybrid_logic::{Expr, Formula, FormulaKind, Relation, Sort, Substitution, Term, Var, Version};
use hybrid_model::component::Move;
use itertools::Itertools;

use super::knowledge::{points, separate};
use super::registers::duration;
use super::specification::{NEW, OLD, RATE, is_hidden, unchanged};
use super::{Monitor, Thread};

#[derive(Default)]
pub(super) struct Pursuit {
    /// The hidden variables that matter during the flow.
    pub kept: Vec<Var>,
    /// As in [`Thread::carried`].
    pub carried: Vec<(Var, Term)>,
    /// The carried variables that move as the design's variable does that holds their value.
    pub aliased: Vec<Var>,
    /// Must hold at the start.
    pub at_start: Vec<Formula>,
    /// Must hold at every instant, and does not follow from holding at both ends.
    pub throughout: Vec<Formula>,
    /// Over the design's loose rates, which must meet each at every instant.
    pub on_rates: Vec<Formula>,
    /// Relates the hidden values of the start and of the end.
    pub at_end: Vec<Formula>,
    /// Whether it asks more of a flow that takes time than of one that takes none.
    pub compares_rates: bool,
    /// Whether a hidden variable moves and is not carried.
    pub needs_timer: bool,
    /// Whether something that it asks was too hard to say, and is left out.
    pub is_incomplete: bool,
}

pub(super) fn is_rate(var: Var) -> bool {
    matches!(var.version, Version::Rate | Version::At(RATE))
}

/// All that holds at each instant of a flow, but for the equations of its rates.
fn during(flow: &Flow) -> Formula {
    &flow.throughout & &flow.constraint
}

impl Monitor {
    /// If `thread` is already flowing, it goes on carrying the same variables.
    pub(super) fn pursue(&self, thread: &Thread, answer: &Move, flow: &Flow) -> Pursuit {
        let Ok(predicate) = self.specification.machine.sliding_predicate(answer) else {
            return Pursuit { is_incomplete: true, ..Pursuit::default() };
        };
        let predicate = self.specification.translate(&predicate);
        let (dynamics, guard): (Vec<_>, Vec<_>) =
            predicate.conjuncts().iter().cloned().partition(|part| part.mentions_any(is_rate));
        let both = Flow { constraint: Formula::all(dynamics), ..flow.clone() };
        let crosses =
            flow.crosses(both.switches().into_iter().filter(|it| !it.mentions_any(is_hidden)));
        let dynamics = both.constraint.replace_vars(|var| {
            (var.version == Version::Rate).then(|| flow.rate_of(var.now()).into())
        });
        let is_hidden_rate = |var: Var| var.version == Version::At(RATE);
        let dynamics = self.mimicking_rates(dynamics, thread, flow);
        let (solved, demands) = solve(&dynamics, is_hidden_rate);
        let is_moved = |var: Var| answer.clauses.iter().any(|it| it.written.contains(&var));
        let rate_of = |var: Var| match solved.get(&var.at(RATE)).and_then(Expr::as_term) {
            Some(rate) => rate.clone(),
            None if var.sort == Sort::Real && is_moved(var) => var.at(RATE).into(),
            None => Term::zero(),
        };

        let mut kept = self.specification.live(&answer.target);
        let mut pending =
            (Formula::all(guard.clone()) & &demands).variables().into_iter().collect_vec();
        pending.extend(kept.iter().flat_map(|var| rate_of(*var).variables()));
        while let Some(var) = pending.pop() {
            if is_hidden(var) && !kept.contains(&var.now()) {
                kept.push(var.now());
                pending.extend(rate_of(var.now()).variables());
            }
        }
        let carried = match thread.flow {
            Some(_) => thread.carried.clone(),
            None => carriable(thread, &kept, rate_of),
        };
        let mut values = points(&thread.facts);
        values.retain(|var, _| carried.iter().any(|(known, _)| *known == var.now()));
        let mut pursuit = Pursuit { kept, carried, ..Pursuit::default() };
        self.find_aliases(&mut pursuit, thread, &values, flow);

        let is_carried = |var: &Var| values.contains_key(&var.at(OLD));
        let deferred = pursuit.kept.iter().filter(|var| !is_carried(var));
        let deferred = deferred.map(|&var| (var, rate_of(var))).collect_vec();
        pursuit.at_end.push(unchanged(pursuit.carried.iter().map(|(var, _)| *var)));
        for (var, rate) in &deferred {
            pursuit.defer(*var, rate);
        }
        let own = Formula::all(guard).substitute(&values);
        let given = during(flow) & &own;
        own.conjuncts().iter().for_each(|part| pursuit.demand(part, &deferred, thread, flow));
        for part in reduce(&demands.substitute(&values)).conjuncts() {
            if part.mentions_any(is_hidden_rate) {
                pursuit.drift(part);
                continue;
            }
            let is_plain = !part.mentions_any(|var| is_rate(var) || is_hidden(var));
            let part = if is_plain { part | &crosses } else { part.clone() };
            if part.is_partial() || self.may_hold(&(&given & !&part)) {
                pursuit.compares_rates = true;
                pursuit.demand(&part, &deferred, thread, flow);
            }
        }
        pursuit
    }

    /// Takes all aliases to last, and gives up those that do not until the rest agree.
    fn find_aliases(
        &self,
        pursuit: &mut Pursuit,
        thread: &Thread,
        values: &Substitution,
        flow: &Flow,
    ) {
        let held = thread.facts.iter().filter(|fact| !fact.is_stored);
        let mut aliases = held.filter_map(|it| Some((it.subject()?, it.holder()?))).collect_vec();
        aliases.retain(|(var, _)| values.contains_key(&var.at(OLD)));
        let mut values = values.clone();
        while let Some(broken) = aliases.iter().position(|(var, holder)| {
            let rate = pursuit.carried.iter().find(|(known, _)| known == var);
            rate.is_none_or(|(_, rate)| {
                (rate.substitute(&values) - flow.rate_of(*holder)).polynomial()
                    != Term::zero().polynomial()
            })
        }) {
            values.remove(&aliases.remove(broken).0.at(OLD));
        }
        pursuit.aliased = aliases.into_iter().map(|(var, _)| var).collect();
        // A value that escapes to infinity would end the monitor's flow before the design's.
        let may_escape = |(var, rate): &(Var, Term)| {
            !pursuit.aliased.contains(var)
                && separate(rate).is_none()
                && rate.mentions_any(|it| {
                    pursuit
                        .carried
                        .iter()
                        .any(|(other, rate)| other.at(OLD) == it && !rate.is_zero())
                })
        };
        pursuit.is_incomplete |= pursuit.carried.iter().any(may_escape);
    }
}

/// The largest set of variables with one value whose rates depend on no other hidden ones.
fn carriable(thread: &Thread, kept: &[Var], rate_of: impl Fn(Var) -> Term) -> Vec<(Var, Term)> {
    let known = thread.facts.iter().filter_map(|fact| fact.subject());
    let mut carried =
        known.filter(|it| kept.contains(it)).map(|it| (it, rate_of(it))).collect_vec();
    while let Some(index) = carried.iter().position(|(_, rate)| {
        rate.mentions_any(|var| is_hidden(var) && carried.iter().all(|it| it.0.at(OLD) != var))
    }) {
        carried.remove(index);
    }
    carried
}

impl Pursuit {
    /// Says where a variable that is not carried ends up.
    fn defer(&mut self, var: Var, rate: &Term) {
        if rate.is_zero() {
            self.at_end.push(unchanged([var]));
        } else {
            self.needs_timer = true;
            self.drift(&Term::from(var.at(RATE)).equals(rate));
        }
    }

    /// A linear bound on hidden rates holds at every instant exactly if the mean rates meet it.
    fn drift(&mut self, bound: &Formula) {
        let FormulaKind::Compare(left, relation, right) = bound.kind() else {
            return self.is_incomplete |= !bound.is_true();
        };
        let form = (left - right).linear().filter(|form| {
            *relation != Relation::Ne
                && form.terms().iter().all(|it| it.0.version == Version::At(RATE))
        });
        let Some(form) = form else { return self.is_incomplete = true };
        let change = |var: &Var| Term::from(var.at(NEW)) - Term::from(var.at(OLD));
        let changes =
            form.terms().iter().map(|(var, factor)| Term::from(factor.clone()) * change(var));
        let total = Term::sum(changes) + Term::from(form.constant.clone()) * Term::from(duration());
        self.at_end.push(Formula::compare(total, *relation, Term::zero()));
        self.needs_timer = true;
    }

    /// Files one conjunct by the instants at which it has to be looked at.
    fn demand(&mut self, part: &Formula, deferred: &[(Var, Term)], thread: &Thread, flow: &Flow) {
        if part.mentions_any(is_rate) {
            self.is_incomplete |= part.mentions_any(is_hidden);
            return self.on_rates.extend((!part.mentions_any(is_hidden)).then(|| part.clone()));
        }
        self.at_start.push(part.clone());
        let rate_of = |var: Var| {
            let holds = |hidden: Var| {
                thread
                    .facts
                    .iter()
                    .any(|it| it.subject() == Some(hidden) && it.holder() == Some(var))
            };
            let own =
                deferred.iter().find(|(known, _)| known.at(OLD) == var).map(|it| it.1.clone());
            let moving =
                self.carried.iter().find(|(hidden, rate)| holds(*hidden) && !rate.is_zero());
            own.or(moving.map(|it| it.1.clone())).unwrap_or_else(|| flow.rate_of(var))
        };
        if !part.mentions_any(is_hidden) {
            return self.throughout.push(part.clone());
        }
        let rates = part.variables().into_iter().map(|var| (var, rate_of(var))).collect_vec();
        if rates.iter().all(|(_, rate)| rate.is_zero()) {
            return;
        }
        let difference = match part.kind() {
            FormulaKind::Compare(left, relation, right) if *relation != Relation::Ne => {
                left - right
            }
            _ => return self.is_incomplete = true,
        };
        let are_steady = |hidden: bool| {
            let mut rates = rates.iter().filter(|(var, _)| is_hidden(*var) == hidden);
            rates.all(|(_, rate)| rate.as_constant().is_some())
        };
        if are_steady(false) && difference.linear().is_some() {
            self.at_end.push(part.map_vars(|var| if is_hidden(var) { var.at(NEW) } else { var }));
        } else if are_steady(true) && separate(&difference).is_some() {
            let later = |var: Var| Term::from(var) + rate_of(var) * Term::from(duration());
            self.throughout
                .push(part.replace_vars(|var| is_hidden(var).then(|| later(var).into())));
        } else {
            self.is_incomplete = true;
        }
    }
}
