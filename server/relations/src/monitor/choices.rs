//! Turns a symbolic state of the specification into threads. Each hidden choice is copied from the
//! design, split into its few values, kept open within bounds, or guessed.

use hybrid_core::rewrite::{is_whole, reduce, tidy};
use hybrid_core::{Control, Role, Step, Unsupported};
use hybrid_logic::{Expr, Formula, Relation, Sort, Term, Var};
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::bounds::{Bound, Case, cases};
use super::placement::Follower;
use super::{Choices, Monitor};
use crate::execution::{Cursor, Executor, is_choice};
use crate::lasting::comparisons;
use crate::tuning::LOOKAHEAD;

/// Each thread that may exist after a step, and when it does.
pub type Followers = IndexMap<Follower, Formula>;

impl Monitor {
    /// Adds the threads for the states of a cursor after `step`.
    pub(super) fn resolve(
        &self,
        executor: &Executor,
        step: &Step,
        cursor: Cursor,
        followers: &mut Followers,
    ) -> Result<(), Unsupported> {
        let kept = self.kept(step, &cursor.control)?;
        let mut pending = vec![cursor];
        while let Some(cursor) = pending.pop() {
            if cursor.condition.is_false() || self.solver.budget.spend(10).is_err() {
                continue;
            }
            let is_open = |var: &Var| cursor.values[var].mentions_any(is_choice);
            let open = kept.iter().copied().filter(is_open).collect_vec();
            let unsettled = kept.iter().filter(|var| cursor.values[*var].mentions_any(|_| true));
            let copied = open.iter().find_map(|var| Some((*var, vec![self.copied(*var, step)?])));
            let listed =
                || unsettled.into_iter().find_map(|var| Some((*var, self.few_values(*var)?)));
            if let Some((var, values)) = copied.or_else(listed) {
                let cases =
                    values.into_iter().map(|it| cursor.clone().with_value(var, it).solved());
                pending.extend(cases.filter(|case| executor.may_hold(&case.condition)));
                continue;
            }
            let Some(threads) = self.keeping_open(executor, step, &cursor, &kept, &open)? else {
                pending.extend(self.guesses(step, &cursor, &open)?.into_iter().rev());
                continue;
            };
            for (follower, condition) in threads {
                let follows = followers.entry(follower).or_insert(false.into());
                *follows = &*follows | condition;
            }
        }
        Ok(())
    }

    /// The variables whose values a thread has to keep after `step`.
    fn kept(&self, step: &Step, control: &Control) -> Result<Vec<Var>, Unsupported> {
        let mut kept = self.sides.live(control)?;
        if self.sides.is_waiting(&*self.sides.design.stay(&step.target)?) {
            let (stay, shown) = (self.sides.specification.stay(control)?, self.sides.shown.iter());
            kept.extend(shown.map(|it| it.0.var).filter(|var| !stay.definitions.contains_key(var)));
        }
        Ok(kept)
    }

    /// All the values of a variable of the specification, if it is a boolean or an enum.
    pub(super) fn few_values(&self, var: Var) -> Option<Vec<Expr>> {
        if var.sort == Sort::Bool {
            return Some([false, true].map(|truth| Formula::from(truth).into()).into());
        }
        let declared =
            self.sides.specification.variables().iter().find(|it| it.var == var.now())?;
        let indices = 0..declared.ty.enumeration()?.variants.len() as i64;
        Some(indices.map(|index| Term::from(index).into()).collect())
    }

    /// What the design picks for the namesake of a hidden variable, if the settings copy that.
    fn copied(&self, var: Var, step: &Step) -> Option<Expr> {
        let declared = self.sides.hidden.iter().find(|it| it.var == var)?;
        let namesake = self.sides.namesake(var, &step.target)?;
        let copies = match self.settings.choices {
            Choices::Open | Choices::Guess => false,
            Choices::CopyCommon => namesake == var || declared.ty.is_continuous(),
            Choices::CopyNamesakes => true,
        };
        (copies && self.errs_to_prove()).then(|| step.next_value(namesake))
    }

    /// The threads in which the `open` variables stay so. `None` if one has to be guessed.
    fn keeping_open(
        &self,
        executor: &Executor,
        step: &Step,
        cursor: &Cursor,
        kept: &[Var],
        open: &[Var],
    ) -> Result<Option<Vec<(Follower, Formula)>>, Unsupported> {
        let bounds = !open.is_empty() && self.settings.choices != Choices::Guess;
        let cases = match bounds.then(|| cases(cursor, open, &self.solver.work())).flatten() {
            Some(cases) => {
                cases.into_iter().filter(|it| executor.may_hold(&it.condition)).collect()
            }
            None if !open.is_empty() && self.errs_to_prove() => return Ok(None),
            None => {
                let condition = self.for_some(is_choice, &cursor.condition);
                vec![Case { condition, values: [].into(), bounds: Vec::new() }]
            }
        };
        let mut threads = Vec::new();
        for Case { condition, values, bounds } in cases {
            let mut cursor = cursor.clone();
            cursor.values.retain(|var, _| kept.contains(var) && !open.contains(var));
            cursor.computed.extend(values.keys());
            cursor.values.extend(values);
            let followers = self.place(step, &cursor, &bounds)?;
            if !open.is_empty() && followers.iter().any(|it| !it.can_flow) {
                return Ok(None);
            }
            threads.extend(followers.into_iter().map(|it| (it, reduce(&condition))));
        }
        Ok(Some(threads))
    }

    /// Makes one choice in some likely ways. Those that bear on a flow's rates come first, as bounds
    /// may do for the others.
    fn guesses(
        &self,
        step: &Step,
        cursor: &Cursor,
        open: &[Var],
    ) -> Result<Vec<Cursor>, Unsupported> {
        let stay = self.sides.specification.stay(&cursor.control)?;
        let cursor = &cursor.clone().require(&self.sides.invariant(&stay));
        let is_at_rest = |var: &&Var| {
            stay.flow.iter().all(|flow| {
                let mut rates = flow.rates.iter().map(|(_, rate)| rate);
                !(flow.moves(**var)
                    || flow.constraint.mentions(**var)
                    || rates.any(|it| it.mentions(**var)))
            })
        };
        let mut read =
            open.iter().sorted_by_key(is_at_rest).flat_map(|var| cursor.values[var].variables());
        let Some(choice) = read.find(|var| is_choice(*var)) else { return Ok(Vec::new()) };
        let values = self
            .few_values(choice)
            .unwrap_or_else(|| self.likely_values(choice, &cursor.condition, step));
        Ok(values
            .into_iter()
            .map(|value| cursor.clone().assign(&[(choice, value)].into()).solved())
            .collect())
    }

    /// What the design picks for its namesake, and with room for more, the ends and the middle of
    /// the range.
    fn likely_values(&self, choice: Var, condition: &Formula, step: &Step) -> Vec<Expr> {
        let namesake = self.sides.namesake(choice, &step.target).map(|var| step.next_value(var));
        if namesake.is_some() && self.settings.copies == 1 {
            return Vec::from_iter(namesake);
        }
        let constants = self.sides.design.variables().iter().filter(|it| it.role == Role::Constant);
        let picked = step.chosen.iter().map(|var| var.next()).chain(constants.map(|it| it.var));
        let picked = picked.filter(|var| var.sort == choice.sort).map(Expr::from);
        let limits = limits(choice, condition);
        let middles =
            limits.iter().tuple_combinations().map(|(a, b)| (&a.0 + &b.0) / Term::from(2));
        let numbers = limits.iter().map(inside).chain(self.numbers_ahead(&step.target));
        let numbers = numbers.chain(middles).chain(limits.is_empty().then(Term::zero)).map(tidy);
        let numbers =
            numbers.filter(|it| choice.sort == Sort::Real || is_whole(it)).map(Expr::from);
        namesake.into_iter().chain(picked).chain(numbers).unique().collect()
    }

    /// The numbers that the design compares with from a control on, as far as a short look shows.
    fn numbers_ahead(&self, control: &Control) -> Vec<Term> {
        let (mut controls, mut conditions) = (IndexSet::from([control.clone()]), Vec::new());
        for index in 0..LOOKAHEAD {
            let Some(control) = controls.get_index(index) else { break };
            let steps = self.sides.design.steps(control).unwrap_or_default();
            conditions.extend(self.sides.design.stay(control).map(|stay| stay.invariant.clone()));
            conditions.extend(steps.iter().map(|step| step.guard.clone()));
            controls.extend(steps.iter().map(|step| step.target.clone()));
        }
        let gaps = conditions.iter().flat_map(comparisons).map(|(gap, _)| gap.polynomial());
        let roots =
            gaps.filter_map(|gap| Some(-&gap.constant / &gap.terms().iter().exactly_one().ok()?.1));
        roots.unique().take(LOOKAHEAD).map(Term::from).collect()
    }
}

/// The conjuncts that say `var relation end`, where the end has no choice in it.
pub fn limits(var: Var, condition: &Formula) -> Vec<(Term, Relation)> {
    let limit = |Bound { form, relation, value }| match form {
        _ if form == var.into() => Some((value, relation)),
        _ => (form + Term::from(var))
            .is_identically_zero()
            .then(|| (tidy(-value), relation.flipped())),
    };
    condition.conjuncts().iter().filter_map(Bound::of).filter_map(limit).collect()
}

/// A value at or near a limit that meets it.
pub fn inside((end, relation): &(Term, Relation)) -> Term {
    match relation {
        Relation::Gt => end + Term::one(),
        Relation::Lt => end - Term::one(),
        _ => end.clone(),
    }
}
