//! A box over named variables, which a formula can narrow.

use std::collections::BTreeMap;

use hybrid_core::Signs;
use hybrid_logic::{Formula, FormulaKind, Interval, Relation, Sort, Term, Var};
use hybrid_numerics::Tape;

use super::algebra::positive;

/// A variable that is not listed has any value. A boolean is 0 or 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ranges(pub BTreeMap<Var, Interval>);

/// All that is reached from a range by moving in directions of these signs.
pub fn extended(range: Interval, directions: Signs) -> Interval {
    let lo = if directions.meets(Signs::NEGATIVE) { f64::NEG_INFINITY } else { range.lo() };
    Interval::new(lo, if directions.meets(Signs::POSITIVE) { f64::INFINITY } else { range.hi() })
}

impl Ranges {
    pub fn get(&self, var: Var) -> Interval {
        let any = if var.sort == Sort::Bool { Interval::new(0.0, 1.0) } else { Interval::ENTIRE };
        self.0.get(&var).copied().unwrap_or(any)
    }

    pub fn set(&mut self, var: Var, range: Interval) {
        self.0.insert(var, range);
    }

    pub fn with(&self, var: Var, range: Interval) -> Self {
        Self(self.0.clone().into_iter().chain([(var, range)]).collect())
    }

    /// Encloses a term wherever it is defined.
    pub fn of(&self, term: &Term) -> Interval {
        if let Some(var) = term.as_variable() {
            return self.get(var);
        } else if let Some(number) = term.as_constant() {
            return number.into();
        }
        let (tape, _, sides) = self.compiled(term);
        tape.ranges(&sides)[0]
    }

    fn compiled(&self, term: &Term) -> (Tape, Vec<Var>, Vec<Interval>) {
        let variables = Vec::from_iter(term.variables());
        let sides = variables.iter().map(|&var| self.get(var)).collect();
        (Tape::new(std::slice::from_ref(term), &variables), variables, sides)
    }

    /// Contains the points of this box at which the formula holds or is undefined. `None` if there
    /// are none.
    pub fn within(&self, formula: &Formula) -> Option<Self> {
        const ROUNDS: usize = 4;
        let (formula, mut narrowed) = (positive(formula), self.clone());
        for _ in 0..ROUNDS {
            let before = narrowed.clone();
            narrowed.narrow(&formula)?;
            if narrowed == before {
                break;
            }
        }
        Some(narrowed)
    }

    fn narrow(&mut self, formula: &Formula) -> Option<()> {
        match formula.kind() {
            FormulaKind::Constant(holds) => holds.then_some(()),
            FormulaKind::Variable(var) => self.meet(*var, Interval::ONE),
            FormulaKind::Not(inner) if let FormulaKind::Variable(var) = inner.kind() => {
                self.meet(*var, Interval::ZERO)
            }
            FormulaKind::Compare(left, relation, right) => self.compare(&(left - right), *relation),
            FormulaKind::And(parts) => parts.iter().try_for_each(|part| self.narrow(part)),
            FormulaKind::Or(parts) => {
                let narrowed = |part| {
                    let mut option = self.clone();
                    option.narrow(part).map(|()| option)
                };
                *self =
                    parts.iter().filter_map(narrowed).reduce(|all, option| all.hull(&option))?;
                Some(())
            }
            FormulaKind::Not(_) | FormulaKind::Iff(..) => Some(()),
        }
    }

    fn compare(&mut self, lead: &Term, relation: Relation) -> Option<()> {
        let is_whole = lead.linear().is_some_and(|linear| {
            let mut terms = linear.terms().iter();
            linear.constant.is_integer()
                && terms.all(|(var, by)| var.sort == Sort::Int && by.is_integer())
        });
        let signs = Signs::meeting(relation);
        let nearest = match relation {
            Relation::Lt if is_whole => -1.0,
            Relation::Gt if is_whole => 1.0,
            _ => 0.0,
        };
        let (tape, variables, mut sides) = self.compiled(lead);
        tape.narrow(&mut sides, &[extended(nearest.into(), signs)])?;
        let is_strict = !signs.meets(Signs::ZERO) && !lead.is_partial();
        (!is_strict || tape.ranges(&sides)[0] != Interval::ZERO).then_some(())?;
        variables.into_iter().zip(sides).try_for_each(|(var, side)| self.meet(var, side))
    }

    fn meet(&mut self, var: Var, range: Interval) -> Option<()> {
        let mut range = self.get(var).intersect(range)?;
        if var.sort != Sort::Real {
            let (lo, hi) = (range.lo().ceil(), range.hi().floor());
            range = (lo <= hi).then(|| Interval::new(lo, hi))?;
        }
        self.set(var, range);
        Some(())
    }

    pub fn hull(&self, other: &Self) -> Self {
        Self(self.0.iter().map(|(&var, range)| (var, range.hull(other.get(var)))).collect())
    }
}
