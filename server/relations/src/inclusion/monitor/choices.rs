//! Makes the open choices of the specification, so that each thread has single values.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_core::rewrite::{exists, is_whole, reduce, tidy};
use hybrid_core::{Control, Role, Step, Unsupported};
use hybrid_logic::{Expr, Formula, FormulaKind, Rational, Relation, Sort, Substitution, Term, Var};
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::{Aim, Monitor};
use crate::inclusion::instant::{Cursor, Instant, QUESTION_WORK, is_choice};
use crate::inclusion::lasting::on_comparisons;

const LOOKAHEAD: usize = 8;

/// A thread whose values are still expressions over the step that leads to it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Draft {
    pub control: Control,
    pub values: BTreeMap<Var, Expr>,
    pub deferred: BTreeMap<Var, Formula>,
    /// These may take ever new values, and so must not become part of a control.
    pub computed: BTreeSet<Var>,
}

/// Each thread that may exist after a step, and when it does.
pub(super) type Followers = IndexMap<Draft, Formula>;

impl Monitor {
    /// Holds at least where `formula` holds for some values of the bound variables.
    pub(super) fn somewhere(
        &self,
        is_bound: impl Fn(Var) -> bool + Copy,
        formula: &Formula,
    ) -> Formula {
        let free = formula.conjuncts().iter().filter(|part| !part.mentions_any(is_bound));
        exists(is_bound, formula, &self.budget.portion(QUESTION_WORK))
            .unwrap_or_else(|| Formula::all(free.cloned()))
    }

    /// That some values of the bound variables meet `formula`. If that is hard to say, the aim says
    /// which way to err.
    pub(super) fn for_some(
        &self,
        is_bound: impl Fn(Var) -> bool + Copy,
        formula: &Formula,
    ) -> Formula {
        match self.settings.aim {
            Aim::Prove => exists(is_bound, formula, &self.budget.portion(QUESTION_WORK))
                .unwrap_or(false.into()),
            Aim::Refute => self.somewhere(is_bound, formula),
        }
    }

    /// The variables whose values a thread has to keep after `step`.
    fn kept(&self, step: &Step, control: &Control) -> Result<Vec<Var>, Unsupported> {
        let (stay, idle) =
            (self.sides.specification.stay(control)?, self.sides.specification.idle(control));
        let mut kept = Vec::from_iter(
            self.sides.hidden.iter().map(|it| it.var).filter(|var| !idle.contains(var)),
        );
        if self.sides.is_waiting(&*self.sides.design.stay(&step.target)?) {
            kept.extend(self.sides.shown.iter().map(|(variable, _)| variable.var));
        }
        kept.retain(|var| !stay.definitions.contains_key(var));
        Ok(kept)
    }

    pub(super) fn few_values(&self, var: Var) -> Option<Vec<Expr>> {
        if var.sort == Sort::Bool {
            return Some([false, true].map(|truth| Formula::from(truth).into()).into());
        }
        let declared =
            self.sides.specification.variables().iter().find(|it| it.var == var.now())?;
        Some(
            (0..declared.ty.enumeration()?.variants.len() as i64)
                .map(|index| Term::from(index).into())
                .collect(),
        )
    }

    pub(super) fn resolve(
        &self,
        instant: &Instant,
        step: &Step,
        cursor: Cursor,
        followers: &mut Followers,
    ) -> Result<(), Unsupported> {
        let kept = self.kept(step, &cursor.control)?;
        let mut pending = vec![cursor];
        while let Some(mut cursor) = pending.pop() {
            if cursor.condition.is_false() || self.budget.spend(10).is_err() {
                continue;
            }
            let is_unsettled = |var: &&Var| cursor.values[*var].mentions_any(|_| true);
            if let Some((var, values)) = kept
                .iter()
                .filter(is_unsettled)
                .find_map(|var| Some((*var, self.few_values(*var)?)))
            {
                for value in values {
                    let mut case = cursor.clone();
                    case.condition = reduce(&(&case.condition & case.values[&var].equals(&value)));
                    case.values.insert(var, value);
                    case.computed.remove(&var);
                    pending.extend(instant.may_hold(&case.condition).then_some(case));
                }
                continue;
            }
            let open = kept.iter().flat_map(|var| cursor.values[var].variables());
            let mut open =
                open.filter(|var| is_choice(*var) && self.settings.aim == Aim::Prove).collect_vec();
            let mut deferred = BTreeMap::new();
            open.retain(|choice| {
                let deferral = self.deferral(instant, &cursor, &kept, *choice);
                deferred.extend(deferral.clone());
                deferral.is_none()
            });
            if let Some(choice) = open.first().copied() {
                let values = self
                    .few_values(choice)
                    .unwrap_or_else(|| self.likely_values(choice, &cursor.condition, step));
                pending.extend(
                    values
                        .into_iter()
                        .rev()
                        .map(|value| cursor.clone().assign(&[(choice, value)].into())),
                );
                continue;
            }
            cursor.values.retain(|var, value| kept.contains(var) && !value.mentions_any(is_choice));
            cursor
                .computed
                .retain(|var| cursor.values.contains_key(var) && self.few_values(*var).is_none());
            let tidied = |(var, value): (Var, Expr)| {
                (var, value.as_term().cloned().map_or(value, |term| tidy(term).into()))
            };
            let values: Substitution = cursor.values.into_iter().map(tidied).collect();
            let draft =
                Draft { control: cursor.control, values, deferred, computed: cursor.computed };
            let follows = followers.entry(draft).or_insert(false.into());
            *follows = &*follows | reduce(&self.for_some(is_choice, &cursor.condition));
        }
        Ok(())
    }

    /// What the design picks for its twin, and with room for more, the ends and the middle of the range.
    fn likely_values(&self, choice: Var, condition: &Formula, step: &Step) -> Vec<Expr> {
        let mut values = Vec::from_iter(self.sides.twin(choice).map(|twin| step.next_value(twin)));
        let (limits, half) = (limits(choice, condition), Term::from(Rational::new(1, 2)));
        let chosen = step.chosen.iter().map(|var| var.next());
        let constants = self.sides.design.variables().iter().filter(|it| it.role == Role::Constant);
        if values.is_empty() || self.settings.copies > 1 {
            values.extend(
                chosen
                    .chain(constants.map(|it| it.var))
                    .filter(|var| var.sort == choice.sort)
                    .map(Expr::from),
            );
            let inside = |(end, relation): &(Term, Relation)| match relation {
                Relation::Gt => end + Term::one(),
                Relation::Lt => end - Term::one(),
                _ => end.clone(),
            };
            let middles = limits
                .iter()
                .tuple_combinations()
                .map(|(first, last)| (&first.0 + &last.0) * &half);
            let ends = limits
                .iter()
                .map(inside)
                .chain(self.numbers_ahead(&step.target))
                .chain(middles)
                .chain(limits.is_empty().then(Term::zero));
            values.extend(
                ends.map(tidy)
                    .filter(|end| choice.sort == Sort::Real || is_whole(end))
                    .map(Expr::from),
            );
        }
        values.into_iter().unique().collect()
    }

    /// The numbers that the design compares with from a control on, as far as a short look shows.
    fn numbers_ahead(&self, control: &Control) -> Vec<Term> {
        let (mut controls, mut numbers) = (IndexSet::from([control.clone()]), IndexSet::new());
        for index in 0..LOOKAHEAD {
            let Some(control) = controls.get_index(index) else { break };
            let invariant = self.sides.design.stay(control).map(|stay| stay.invariant.clone());
            let steps = self.sides.design.steps(control).unwrap_or_default();
            for condition in invariant.iter().chain(steps.iter().map(|step| &step.guard)) {
                on_comparisons(condition, &mut |gap, relation| {
                    let form = gap.polynomial();
                    numbers.extend(
                        form.terms()
                            .iter()
                            .exactly_one()
                            .map(|(_, factor)| -&form.constant / factor),
                    );
                    form.compared(relation)
                });
            }
            controls.extend(steps.iter().map(|step| step.target.clone()));
        }
        numbers.into_iter().take(LOOKAHEAD).map(Term::from).collect()
    }
}

/// The conjuncts that say `var relation end`, where the end has no choice in it.
pub(super) fn limits(var: Var, condition: &Formula) -> Vec<(Term, Relation)> {
    let limit = |part: &Formula| {
        let FormulaKind::Compare(left, relation, right) = part.kind() else { return None };
        let (gap, key) = ((left - right).polynomial(), Term::from(var));
        let relation =
            if gap.coefficient(&key)?.is_negative() { relation.flipped() } else { *relation };
        Some((gap.solved_for(&key)?.to_term(), relation))
            .filter(|(end, _)| !end.mentions_any(is_choice))
    };
    condition.conjuncts().iter().filter_map(limit).collect()
}
