//! Keeps a choice open, as linear bounds on what the hidden variables may still be.
//!
//! The values of one run form a convex set. Its linear forms are part of the monitor's control and
//! their bounds are data, so a finite control can follow a specification that picks a real early.

use hybrid_core::rewrite::{exists, reduce, solve};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Linear, Rational, Relation, Substitution, Term, Var,
    Version,
};
use itertools::Itertools;

use crate::execution::{Cursor, is_choice};
use crate::lasting::on_comparisons;
use crate::tuning::MOST_CASES;

/// The version of a choice that stands for the value of a variable after the step.
const AFTER: u32 = u32::MAX - 1;

/// `form relation value`, where the relation is `==`, `<=` or `<`.
#[derive(Clone)]
pub struct Bound {
    /// Over the open variables, as choices. Its first coefficient is 1 or -1.
    pub form: Term,
    pub relation: Relation,
    /// Over the step.
    pub value: Term,
}

/// What is known of the open variables after a step, if it meets the condition.
#[derive(Clone)]
pub struct Case {
    pub condition: Formula,
    /// Of those that have one value.
    pub values: Substitution,
    pub bounds: Vec<Bound>,
}

/// The values of the `open` numbers in the states of a cursor. `None` if that is too hard to say.
pub fn cases(cursor: &Cursor, open: &[Var], budget: &Budget) -> Option<Vec<Case>> {
    let named = open.iter().map(|var| Expr::from(var.at(AFTER)).equals(&cursor.values[var]));
    let is_bound = |var: Var| is_choice(var) && var.version != Version::At(AFTER);
    let relation = exists(is_bound, &(&cursor.condition & Formula::all(named)), budget)?;
    let relation = relation.map_vars(|var| if is_choice(var) { var.at(0) } else { var });
    let relation = on_comparisons(&relation, &mut |gap, relation| {
        Formula::compare(gap, relation, Term::zero())
    });
    let mut all = Vec::new();
    for cube in cubes(&reduce(&relation))? {
        let (solved, rest) = solve(&cube, is_choice);
        let (tied, values): (Vec<_>, Vec<_>) =
            solved.into_iter().partition(|it| it.1.mentions_any(is_choice));
        let values = values.into_iter().map(|(var, value)| (var.now(), value)).collect();
        let mut cases =
            vec![Case { condition: exists(is_choice, &rest, budget)?, values, bounds: Vec::new() }];
        let tied = tied.iter().map(|(var, value)| Expr::from(*var).equals(value));
        for part in
            tied.chain(rest.conjuncts().iter().cloned()).filter(|it| it.mentions_any(is_choice))
        {
            let bound = Bound::of(&part)?;
            cases = cases.into_iter().flat_map(|case| case.tightened(&bound)).collect();
            (all.len() + cases.len() <= MOST_CASES).then_some(())?;
        }
        all.extend(cases);
    }
    Some(all)
}

/// A disjunctive form of a formula without negations. What mentions no choice counts as an atom.
fn cubes(formula: &Formula) -> Option<Vec<Formula>> {
    let all = match formula.kind() {
        _ if !formula.mentions_any(is_choice) => vec![formula.clone()],
        FormulaKind::Or(parts) => parts.iter().map(cubes).collect::<Option<Vec<_>>>()?.concat(),
        FormulaKind::And(parts) => {
            let factors: Vec<_> = parts.iter().map(cubes).collect::<Option<_>>()?;
            factors
                .into_iter()
                .multi_cartesian_product()
                .map(Formula::all)
                .take(MOST_CASES + 1)
                .collect()
        }
        FormulaKind::Compare(left, Relation::Ne, right) => {
            vec![left.below(right), left.above(right)]
        }
        _ => vec![formula.clone()],
    };
    (all.len() <= MOST_CASES).then_some(all)
}

impl Bound {
    /// `None` unless the formula is a convex comparison, and linear in the choices that it has.
    pub fn of(formula: &Formula) -> Option<Self> {
        let FormulaKind::Compare(left, relation, right) = formula.kind() else { return None };
        let gap = (left - right).polynomial();
        let (open, known): (Vec<_>, Vec<_>) =
            gap.terms().iter().cloned().partition(|it| it.0.mentions_any(is_choice));
        open.iter().all(|(key, _)| key.as_variable().is_some()).then_some(())?;
        let leading = &open.first()?.1;
        let (divisor, relation) = match relation {
            Relation::Eq => (leading.clone(), Relation::Eq),
            Relation::Le | Relation::Lt => (leading.abs(), *relation),
            Relation::Ge | Relation::Gt => (-leading.abs(), relation.flipped()),
            Relation::Ne => return None,
        };
        let scale = Rational::ONE.checked_div(&divisor)?;
        let form = Linear::new(open, Rational::ZERO).scaled(&scale).to_term();
        Some(Self {
            form,
            relation,
            value: Linear::new(known, gap.constant).scaled(&-scale).to_term(),
        })
    }
}

impl Case {
    /// Of two inequalities on one form the tighter stays, and which that is makes two cases.
    fn tightened(mut self, new: &Bound) -> Vec<Self> {
        let is_rival = |old: &Bound| {
            old.form == new.form && ![old.relation, new.relation].contains(&Relation::Eq)
        };
        let Some(rival) = self.bounds.iter().position(is_rival) else {
            self.bounds.push(new.clone());
            return vec![self];
        };
        let tighter = if new.relation == Relation::Lt { Relation::Le } else { Relation::Lt };
        let replaces =
            Formula::compare(new.value.clone(), tighter, self.bounds[rival].value.clone());
        let mut replaced =
            Self { condition: reduce(&(&self.condition & &replaces)), ..self.clone() };
        replaced.bounds[rival] = new.clone();
        self.condition = reduce(&(&self.condition & !replaces));
        [self, replaced].into_iter().filter(|case| !case.condition.is_false()).collect()
    }
}
