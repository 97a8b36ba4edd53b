//! Decides where a thread keeps each number: in its control, in a variable of the design that has
//! the same value and rate, or in a register. With the second, no engine has to discover that the
//! two stay equal.

use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_core::rewrite::{is_whole, tidy};
use hybrid_core::{Control, Role, Stay, Step, Type, Unsupported};
use hybrid_logic::{Expr, Formula, Relation, Sort, Term, Var};
use itertools::Itertools;

use super::bounds::Bound;
use super::{Choices, Monitor, Thread, is_own, register};
use crate::execution::{Cursor, RateGuess, is_choice};
use crate::lasting::is_smooth;
use crate::tuning::THREADS_PER_COPY;

/// A thread after a step, before it is given registers.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Follower {
    thread: Thread,
    slots: Vec<Slot>,
    /// `false` if it is taken not to flow, because that is too hard to follow.
    pub can_flow: bool,
}

/// The threads, and the new values of the registers.
type Allocation = (Vec<Thread>, Vec<(Var, Term)>);

/// A number that needs a register.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Slot {
    /// Stands for the register in the thread.
    name: Var,
    /// The hidden variable whose value or bound it is.
    owner: Var,
    /// Over the step.
    value: Term,
    rate: Term,
}

fn same_value(left: &Term, right: &Term) -> bool {
    let is_compound = |it: &Term| it.children().next().is_some();
    left == right
        || ((is_compound(left) || is_compound(right)) && left.polynomial() == right.polynomial())
}

pub fn is_stored(home: &Expr) -> bool {
    home.mentions_any(|var| is_own(&var.name))
}

impl Monitor {
    /// The threads with the values of a cursor and these bounds, after `step`. There are two if its
    /// hidden rates have to be guessed.
    pub(super) fn place(
        &self,
        step: &Step,
        cursor: &Cursor,
        bounds: &[Bound],
    ) -> Result<Vec<Follower>, Unsupported> {
        let placed = |rates| self.place_one(step, cursor, bounds.to_vec(), rates);
        let (first, has_range) = placed(cursor.rates)?;
        let guesses = has_range && (!first.can_flow || self.settings.choices == Choices::Guess);
        if cursor.rates.is_some() || !guesses || !self.errs_to_prove() {
            return Ok(vec![first]);
        }
        Ok(vec![placed(Some(RateGuess::Least))?.0, placed(Some(RateGuess::Greatest))?.0])
    }

    /// Tries the cheapest place for each value, and gives up those that the flow does not keep. A
    /// value with no place left is kept as a bound. Also says whether one had a range of rates.
    fn place_one(
        &self,
        step: &Step,
        cursor: &Cursor,
        mut bounds: Vec<Bound>,
        rates: Option<RateGuess>,
    ) -> Result<(Follower, bool), Unsupported> {
        let stay = self.sides.design.stay(&step.target)?;
        let homes = cursor.values.keys().map(|var| (*var, self.homes(step, cursor, *var, &stay)));
        let (mut homes, mut has_range) = (BTreeMap::from_iter(homes), false);
        loop {
            let values =
                homes.iter().filter_map(|(var, homes)| Some((*var, homes.last()?.clone())));
            let (formula, mut slots) = self.place_bounds(cursor, &bounds);
            let thread = Thread {
                control: cursor.control.clone(),
                values: values.collect(),
                bounds: formula,
                rates,
            };
            let key = (thread.clone(), step.target.clone());
            let demands =
                self.placed.get_or_try(&key, || self.demands(&thread, &stay).map(Arc::new))?;
            has_range |= demands.has_range;
            let keeps_up = |var: &Var, home: &Expr| {
                let (Some(rates), Some(flow), Some(term)) =
                    (&demands.rates, &stay.flow, home.as_term())
                else {
                    return true;
                };
                rates
                    .get(var)
                    .is_some_and(|rate| is_stored(home) || same_value(rate, &flow.slope(term)))
            };
            let value =
                |var: &Var| cursor.values[var].as_term().cloned().map_or_else(Term::zero, tidy);
            let Some((var, home)) = thread.values.iter().find(|(var, home)| !keeps_up(var, home))
            else {
                for (var, _) in thread.values.iter().filter(|(_, home)| is_stored(home)) {
                    let rate =
                        demands.rates.as_ref().map_or_else(Term::zero, |rates| rates[var].clone());
                    slots.push(Slot {
                        name: register(*var, 0),
                        owner: *var,
                        value: value(var),
                        rate,
                    });
                }
                return Ok((Follower { thread, slots, can_flow: demands.can_flow }, has_range));
            };
            if is_stored(home) {
                bounds.push(Bound {
                    form: var.at(0).into(),
                    relation: Relation::Eq,
                    value: value(var),
                });
            }
            homes.entry(*var).or_default().pop();
        }
    }

    /// A bound is part of the control if it is one of finitely many constants.
    fn place_bounds(&self, cursor: &Cursor, bounds: &[Bound]) -> (Formula, Vec<Slot>) {
        let variables = self.sides.design.variables();
        let varies = |var| !variables.iter().any(|it| it.var == var && it.role == Role::Constant);
        let (mut parts, mut slots) = (Vec::new(), Vec::new());
        for Bound { form, relation, value } in
            bounds.iter().sorted_by_key(|it| (it.form.clone(), it.relation))
        {
            let mut end = value.clone();
            if value.mentions_any(varies)
                || form.mentions_any(|var| cursor.computed.contains(&var.now()))
            {
                let Some(owner) = form.variables().first().map(|var| var.now()) else { continue };
                let sort = if is_whole(form) && is_whole(value) { Sort::Int } else { Sort::Real };
                let name = register(Var::new(owner.name, sort), slots.len() + 1);
                slots.push(Slot { name, owner, value: value.clone(), rate: Term::zero() });
                end = name.into();
            }
            parts.push(Formula::compare(form.clone(), *relation, end));
        }
        (Formula::all(parts), slots)
    }

    /// The places that could keep a value, the best last.
    fn homes(&self, step: &Step, cursor: &Cursor, var: Var, design: &Stay) -> Vec<Expr> {
        let value = &cursor.values[&var];
        let Some(term) = value.as_term().filter(|_| self.few_values(var).is_none()) else {
            return vec![value.clone()];
        };
        let after = |home: &Term| home.replace_vars(|own| Some(step.next_value(own)));
        let holds_it = |own: &Var| {
            own.sort == var.sort
                && !design.definitions.contains_key(own)
                && same_value(&after(&(*own).into()), term)
        };
        let is_literal = !cursor.computed.contains(&var)
            && term.as_constant().is_some_and(|it| var.sort == Sort::Real || it.is_integer());
        // A clock that stands still here will soon move, and most likely with one of the design's.
        let is_clock = self.sides.hidden.iter().any(|it| it.var == var && it.ty == Type::Clock);
        let others = self.sides.design.variables().iter().rev().map(|it| it.var).filter(holds_it);
        let (clocks, others): (Vec<_>, Vec<_>) = others.partition(|own| {
            is_clock
                && self
                    .sides
                    .design
                    .variables()
                    .iter()
                    .any(|it| it.var == *own && it.ty == Type::Clock)
        });
        let mut homes = vec![register(var, 0).into()];
        homes.extend(
            self.implied_values(&cursor.control, design, var)
                .into_iter()
                .filter(|it| same_value(&after(it), term)),
        );
        homes.extend(
            others
                .into_iter()
                .map(Term::from)
                .chain(is_literal.then(|| term.clone()))
                .chain(clocks.into_iter().map(Term::from)),
        );
        homes.extend(self.sides.namesake(var, &step.target).filter(holds_it).map(Term::from));
        homes.into_iter().map(Expr::from).collect()
    }

    /// What a hidden real has to be, in the design's variables, for a visible one to have the right
    /// value or rate.
    fn implied_values(&self, control: &Control, design: &Stay, var: Var) -> Vec<Term> {
        let (Ok(stay), Some(motion), Sort::Real) =
            (self.sides.specification.stay(control), &design.flow, var.sort)
        else {
            return Vec::new();
        };
        let (view, unknown) = (self.view(design), Term::from(var.at(0)));
        let solution = |(visible, shown): (&Var, &Expr)| {
            let (own, wanted) = match stay.definitions.get(visible) {
                Some(definition) => (definition.as_term()?.clone(), shown.as_term()?.clone()),
                None => (stay.flow.as_ref()?.rate_of(*visible), motion.slope(shown.as_term()?)),
            };
            own.mentions(var).then_some(())?;
            let own = own
                .replace_vars(|read| Some(view.get(&read).cloned().unwrap_or(read.at(0).into())));
            let value = (own - wanted).polynomial().solved_for(&unknown)?.to_term();
            (is_smooth(&value) && !value.mentions_any(|read| read != read.now())).then_some(value)
        };
        view.iter().filter_map(solution).collect()
    }

    /// Gives out the registers, and drops or blurs threads while they are too few.
    pub(super) fn allocate(&self, mut followers: Vec<Follower>) -> Allocation {
        loop {
            // The history decides the order only among threads of one shape.
            let sorted =
                followers.iter().sorted_by_cached_key(|Follower { thread, slots, .. }| {
                    let values = thread
                        .values
                        .iter()
                        .map(|(var, it)| (*var, it.as_term().cloned(), it.as_formula().cloned()));
                    let is_fresh = slots.iter().all(|slot| slot.value.variables().is_empty());
                    (
                        thread.control.clone(),
                        values.collect_vec(),
                        thread.bounds.clone(),
                        thread.rates,
                        is_fresh,
                    )
                });
            if let Some((mut threads, stored)) = self.store(sorted) {
                let most = THREADS_PER_COPY * (1 + self.settings.copies);
                if threads.len() > most && self.errs_to_prove() {
                    threads.truncate(most);
                }
                return (threads, stored);
            }
            // The oldest and the newest choices are the likeliest to be needed.
            let costly = followers.iter().positions(|it| !it.slots.is_empty()).collect_vec();
            let index = costly[costly.len() / 2];
            if self.errs_to_prove() {
                followers.remove(index);
            } else {
                let Follower { thread, slots, .. } = &mut followers[index];
                thread.values.retain(|_, home| !is_stored(home));
                (thread.bounds, *slots) = (true.into(), Vec::new());
            }
        }
    }

    /// `None` if the registers are too few.
    fn store<'a>(&self, followers: impl Iterator<Item = &'a Follower>) -> Option<Allocation> {
        let (mut free, mut taken, mut threads) = (self.registers.clone(), Vec::new(), Vec::new());
        for Follower { thread, slots, .. } in followers {
            let mut names = BTreeMap::new();
            for slot in slots {
                // Threads share a register only if it is plain that their values stay equal.
                let is_plain = !slot.rate.mentions_any(|var| is_own(&var.name) || is_choice(var));
                let register = match taken.iter().find(|(_, other)| is_plain && *other == slot) {
                    Some((register, _)) => *register,
                    None => {
                        let fitting = free.iter().positions(|it| it.0.sort == slot.name.sort);
                        let (register, _) =
                            free.remove(fitting.min_by_key(|it| free[*it].1 != slot.owner)?);
                        taken.push((register, slot));
                        register
                    }
                };
                names.insert(slot.name, register);
            }
            let rename = |var| names.get(&var).copied().unwrap_or(var);
            let values =
                thread.values.iter().map(|(var, home)| (*var, home.map_vars(rename))).collect();
            threads.push(Thread {
                values,
                bounds: thread.bounds.map_vars(rename),
                ..thread.clone()
            });
        }
        let stored = taken.into_iter().map(|(register, slot)| (register, slot.value.clone()));
        Some((threads.into_iter().unique().collect(), stored.collect()))
    }
}
