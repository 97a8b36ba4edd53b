//! Decides where a thread keeps each value: in its control, in a variable of the design that has
//! the same value and rate, or in a register. With the second, no engine has to discover that the
//! two stay equal.

use std::collections::BTreeMap;

use hybrid_core::{Control, Stay, Step, Unsupported};
use hybrid_logic::{Expr, Sort, Substitution, Term, Var};
use itertools::Itertools;

use super::choices::Draft;
use super::{Aim, Monitor, Thread, is_own, register};
use crate::inclusion::lasting::is_smooth;

/// So many threads at once at most, for each copy of the registers.
const THREADS_PER_COPY: usize = 32;

/// A thread whose stored values are all in the first copy, and what those registers have to hold.
type Placed = (Thread, Substitution);

fn same_value(left: &Term, right: &Term) -> bool {
    left == right || left.polynomial() == right.polynomial()
}

impl Monitor {
    /// The threads after `step`, and the new values of the registers.
    pub(super) fn place(
        &self,
        step: &Step,
        drafts: &[&Draft],
        before: &[Thread],
    ) -> Result<(Vec<Thread>, Substitution), Unsupported> {
        let mut drafts = drafts.iter().copied().cloned().collect_vec();
        let mut placed = Vec::new();
        for draft in &drafts {
            let (slow, has_range) = self.settle(step, draft, false)?;
            placed.push(slow);
            if has_range {
                placed.push(self.settle(step, draft, true)?.0);
            }
        }
        // The oldest and the newest choices are the likeliest to be needed.
        while let Some((var, users)) = self.crowded(&placed) {
            let index = users[users.len() / 2];
            match self.settings.aim {
                Aim::Prove => drop(placed.remove(index)),
                Aim::Refute => {
                    drafts[index].values.remove(&var);
                    placed[index] = self.settle(step, &drafts[index], false)?.0;
                }
            }
        }
        let mut placed = placed.into_iter().unique().collect_vec();
        // The history decides the order only among threads of one shape.
        placed.sort_by_cached_key(|(thread, stored)| {
            let values = thread
                .values
                .iter()
                .map(|(var, value)| (*var, value.as_term().cloned(), value.as_formula().cloned()));
            (
                thread.control.clone(),
                values.collect_vec(),
                thread.is_fast,
                stored.values().all(|it| it.variables().is_empty()),
            )
        });
        if self.settings.aim == Aim::Prove {
            placed.truncate(THREADS_PER_COPY * (1 + self.settings.copies));
        }
        let used =
            before.iter().flat_map(|thread| thread.values.values()).flat_map(Expr::variables);
        let mut registers: Substitution =
            used.filter(|var| is_own(&var.name)).map(|var| (var, Term::zero().into())).collect();
        let (mut threads, mut taken) = (Vec::new(), BTreeMap::<Var, usize>::new());
        for (mut thread, stored) in placed {
            for (var, value) in stored {
                let copy = taken.entry(var).or_default();
                thread.values.insert(var, register(var, *copy).into());
                registers.insert(register(var, *copy), value);
                *copy += 1;
            }
            threads.push(thread);
        }
        Ok((threads, registers))
    }

    /// A variable that more threads want to store than there are copies, and those threads.
    fn crowded(&self, placed: &[Placed]) -> Option<(Var, Vec<usize>)> {
        placed.iter().flat_map(|(_, stored)| stored.keys()).find_map(|var| {
            let users =
                placed.iter().enumerate().filter(|(_, (_, stored))| stored.contains_key(var));
            let users = users.unique_by(|(_, it)| *it).map(|(index, _)| index).collect_vec();
            (users.len() > self.settings.copies).then_some((*var, users))
        })
    }

    /// Tries the cheapest place for each value, and gives up those that the flow does not keep. Also
    /// says whether the thread had a range of rates to choose from.
    fn settle(
        &self,
        step: &Step,
        draft: &Draft,
        is_fast: bool,
    ) -> Result<(Placed, bool), Unsupported> {
        let stay = self.sides.design.stay(&step.target)?;
        let mut options = BTreeMap::new();
        for (var, value) in &draft.values {
            options.insert(*var, self.homes(step, draft, *var, value, &stay));
        }
        loop {
            let values = options
                .iter()
                .filter_map(|(var, homes): (&Var, &Vec<Expr>)| Some((*var, homes.last()?.clone())));
            let thread = Thread {
                control: draft.control.clone(),
                values: values.collect(),
                deferred: draft.deferred.clone(),
                is_fast,
            };
            let course =
                stay.flow.as_ref().map(|flow| self.course(&thread, &stay, flow)).transpose()?;
            let drifts = |(var, home): &(&Var, &Expr)| {
                let (Some(course), Some(flow), Some(home)) = (&course, &stay.flow, home.as_term())
                else {
                    return false;
                };
                let keeps_up = |rate: &Term| {
                    home.mentions_any(|it| is_own(&it.name))
                        || same_value(rate, &home.derivative_along(&|it| flow.rate_of(it)))
                };
                !course.rates.get(*var).is_some_and(keeps_up)
            };
            let Some((var, _)) = thread.values.iter().find(drifts) else {
                let stored = thread
                    .values
                    .iter()
                    .filter(|(_, home)| home.mentions_any(|it| is_own(&it.name)));
                let stored = stored.map(|(var, _)| (*var, draft.values[var].clone())).collect();
                return Ok(((thread, stored), course.is_some_and(|course| course.has_range)));
            };
            options.entry(*var).or_default().pop();
        }
    }

    /// The places that could keep a value, the best last.
    fn homes(
        &self,
        step: &Step,
        draft: &Draft,
        var: Var,
        value: &Expr,
        design: &Stay,
    ) -> Vec<Expr> {
        let (Some(term), true) = (value.as_term(), self.few_values(var).is_none()) else {
            return vec![value.clone()];
        };
        let holds_it = |own: &Var| {
            own.sort == var.sort
                && !design.definitions.contains_key(own)
                && step.next_value(*own).as_term().is_some_and(|it| same_value(it, term))
        };
        let mut homes = vec![register(var, 0).into()];
        let after = |home: &Term| home.replace_vars(|own| Some(step.next_value(own)));
        let implied = self.implied_values(&draft.control, design, var).into_iter();
        homes.extend(implied.filter(|home| same_value(&after(home), term)).map(Expr::from));
        let others = self.sides.design.variables().iter().rev().map(|it| it.var);
        homes.extend(others.filter(holds_it).map(Expr::from));
        let is_literal =
            term.as_constant().is_some_and(|it| var.sort == Sort::Real || it.is_integer());
        homes.extend((is_literal && !draft.computed.contains(&var)).then(|| value.clone()));
        homes.extend(self.sides.twin(var).filter(holds_it).map(Expr::from));
        homes
    }

    /// What a hidden real has to be, in the design's variables, for a visible one to have the right
    /// value or rate.
    fn implied_values(&self, control: &Control, design: &Stay, var: Var) -> Vec<Term> {
        let (Ok(stay), Some(motion)) = (self.sides.specification.stay(control), &design.flow)
        else {
            return Vec::new();
        };
        let (view, unknown) = (self.view(design), Term::from(var.at(0)));
        let solution = |(visible, shown): (&Var, &Expr)| {
            let (own, wanted) = match stay.definitions.get(visible) {
                Some(definition) => (definition.as_term()?.clone(), shown.as_term()?.clone()),
                None => (
                    stay.flow.as_ref()?.rate_of(*visible),
                    shown.as_term()?.derivative_along(&|it| motion.rate_of(it)),
                ),
            };
            let own = own
                .replace_vars(|read| Some(view.get(&read).cloned().unwrap_or(read.at(0).into())));
            let value = (own - wanted).polynomial().solved_for(&unknown)?.to_term();
            (is_smooth(&value) && !value.mentions_any(|read| read != read.now())).then_some(value)
        };
        view.iter().filter(|_| var.sort == Sort::Real).filter_map(solution).collect()
    }
}
