//! Puts off a hidden choice of the specification until the design shows which value is needed.
//!
//! That is possible for a number that stands still, if what a flow asks of it only gets stricter
//! with time. The values that are left are then those of a fixed range that meet the demand now.

use hybrid_core::{Control, Role};
use hybrid_logic::{Expr, Formula, FormulaKind, Relation, Sort, Substitution, Term, Var};

use super::Monitor;
use crate::inclusion::instant::{Cursor, Instant};
use crate::inclusion::lasting::is_smooth;

impl Monitor {
    /// What a control has asked of `var` by the end of a flow. `None` if that is more than it asks then.
    pub(super) fn latest_demand(&self, control: &Control, var: Var) -> Option<Formula> {
        let stay = self.sides.specification.stay(control).ok()?;
        let about = |all: &Formula| {
            Vec::from_iter(all.conjuncts().iter().filter(|it| it.mentions(var)).cloned())
        };
        let standing = self.sides.standing(&stay);
        let Some(flow) = &stay.flow else { return Some(Formula::all(about(&standing))) };
        let steers =
            flow.constraint.mentions(var) || flow.rates.iter().any(|(_, rate)| rate.mentions(var));
        (!steers && flow.rate_of(var).is_zero()).then_some(())?;
        let at_the_end = |part: Formula, is_half_open: bool| {
            if !part.mentions_any(|read| !flow.rate_of(read).is_zero()) {
                return Some(part);
            }
            let FormulaKind::Compare(left, relation, right) = part.kind() else { return None };
            let room = match relation {
                Relation::Ge | Relation::Gt => left - right,
                Relation::Le | Relation::Lt => right - left,
                Relation::Eq | Relation::Ne => return None,
            };
            let change = room.derivative_along(&|read| flow.rate_of(read)).polynomial();
            (is_smooth(&room) && change.as_constant()?.is_negative()).then_some(())?;
            Some(if is_half_open { room.at_least(&Term::zero()) } else { part })
        };
        let closed =
            about(&(standing & &flow.throughout)).into_iter().map(|part| at_the_end(part, false));
        let half_open = about(&flow.before_end).into_iter().map(|part| at_the_end(part, true));
        closed.chain(half_open).collect::<Option<Vec<_>>>().map(Formula::all)
    }

    /// The variable that holds `choice`, and its fixed range, if the choice can wait.
    pub(super) fn deferral(
        &self,
        instant: &Instant,
        cursor: &Cursor,
        kept: &[Var],
        choice: Var,
    ) -> Option<(Var, Formula)> {
        let holders =
            Vec::from_iter(kept.iter().filter(|var| cursor.values[*var].mentions(choice)));
        let [&var] = holders[..] else { return None };
        let is_hidden = self.sides.hidden.iter().any(|variable| variable.var == var);
        (is_hidden
            && var.sort != Sort::Bool
            && var.sort == choice.sort
            && cursor.values[&var] == choice.into())
        .then_some(())?;
        let demand = self.latest_demand(&cursor.control, var)?.substitute(&cursor.values);
        let is_constant = |read: Var| {
            self.sides
                .design
                .variables()
                .iter()
                .any(|it| it.var == read && it.role == Role::Constant)
        };
        let about =
            cursor.condition.conjuncts().iter().filter(|part| part.mentions(choice)).cloned();
        let (changing, fixed): (Vec<_>, Vec<_>) =
            about.partition(|it| it.mentions_any(|read| read != choice && !is_constant(read)));
        let range = Formula::all(fixed);
        let is_covered = !cursor.condition.is_partial()
            && !instant.may_hold(&(&range & demand & !Formula::all(changing)));
        is_covered.then(|| {
            (var, range.substitute(&Substitution::from([(choice, Expr::from(var.at(0)))])))
        })
    }
}
