//! The variables in which the monitor keeps its facts, and its timers.

use hybrid_core::rewrite::is_whole;
use hybrid_core::{Role, Type, Variable};
use hybrid_logic::{Expr, Relation, Sort, Term, Var};
use hybrid_syntax::ast::Span;
use itertools::Itertools;

use super::specification::is_hidden;
use super::{Aim, Settings, Thread};

pub(super) struct Registers {
    reals: Vec<Var>,
    integers: Vec<Var>,
    timers: Vec<Var>,
}

/// The time since the flow began.
pub(super) fn duration() -> Var {
    Var::real("#duration")
}

/// The time since the design took to rates that a thread forbids.
pub(super) fn strained() -> Var {
    Var::real("#strained")
}

pub(super) fn in_use(threads: &[Thread]) -> impl Iterator<Item = Var> {
    let facts = threads.iter().flat_map(|thread| &thread.facts);
    facts.filter(|fact| fact.is_stored).filter_map(|fact| fact.holder()).unique()
}

impl Registers {
    pub(super) fn new(hidden: &[Variable], settings: Settings) -> Self {
        let pool = |sort: Sort, stem: &str| {
            // A bound on an integer may be a fraction.
            let fits = |own| own == sort || (own == Sort::Int && settings.copies > 1);
            let is_stored = |it: &&Variable| fits(it.var.sort) && it.ty.enumeration().is_none();
            let size = hidden.iter().filter(is_stored).count() * settings.copies;
            (0..size).map(|index| Var::new(format!("#{stem}{index}").as_str(), sort)).collect()
        };
        let timers = match (settings.has_timer, settings.aim) {
            (false, _) => Vec::new(),
            (true, Aim::Prove) => vec![duration()],
            (true, Aim::Refute) => vec![duration(), strained()],
        };
        Self { reals: pool(Sort::Real, "real"), integers: pool(Sort::Int, "int"), timers }
    }

    pub(super) fn variables(&self, span: Span) -> impl Iterator<Item = Variable> {
        self.reals.iter().chain(&self.integers).chain(&self.timers).map(move |&var| {
            let ty = if var.sort == Sort::Int { Type::Int } else { Type::Real };
            Variable { name: var.name, var, ty, role: Role::Private, initial: None, span }
        })
    }

    /// Puts the values of the threads' facts into registers, in an order that depends on the
    /// threads alone. Returns the assignments, or `None` if the registers are too few.
    pub(super) fn store(&self, threads: &mut [Thread]) -> Option<Vec<(Var, Expr)>> {
        let (mut reals, mut integers) = (self.reals.iter(), self.integers.iter());
        let (mut stored, mut assignments) = (Vec::new(), Vec::new());
        for (ordinal, thread) in threads.iter_mut().enumerate() {
            for fact in thread.facts.iter_mut().filter(|fact| fact.is_stored) {
                let carried = thread.carried.iter().find(|it| Some(it.0) == fact.subject());
                let rate = carried.map_or(Term::zero(), |(_, rate)| rate.clone());
                // Threads share a register only if it is plain that their values stay equal.
                let owner = rate.mentions_any(is_hidden).then_some(ordinal);
                let is_point = fact.relation == Relation::Eq;
                let key = (fact.form.clone(), is_point, fact.value.clone(), rate, owner);
                let register = match stored.iter().find(|(known, _)| *known == key) {
                    Some((_, register)) => *register,
                    None => {
                        let is_integer = [&fact.form, &fact.value]
                            .iter()
                            .all(|side| side.as_term().is_some_and(is_whole));
                        let register = *if is_integer { integers.next() } else { reals.next() }?;
                        stored.push((key, register));
                        assignments.push((register, fact.value.clone()));
                        register
                    }
                };
                fact.value = register.into();
            }
        }
        Some(assignments)
    }
}
