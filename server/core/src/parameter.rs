use hybrid_logic::{Formula, FormulaKind, Interval, Rational, Relation, Term, Var};

/// A constant, for each of whose values in a range a run is to exist.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub var: Var,
    pub from: Rational,
    pub to: Rational,
}

impl Parameter {
    /// `None` unless the formula says that the variable lies between two numbers, and no more.
    pub fn within(var: Var, formula: &Formula) -> Option<Self> {
        let NumberBounds { lower: from, upper: to, .. } =
            NumberBounds::of(var, formula).filter(|bounds| bounds.rest.is_empty())?;
        Some(Self { var, from: from?, to: to? }).filter(|range| range.from <= range.to)
    }

    /// `None` unless the side is bounded.
    pub fn across(var: Var, side: Interval) -> Option<Self> {
        Some(Self { var, from: Rational::from_f64(side.lo())?, to: Rational::from_f64(side.hi())? })
    }

    pub fn middle(&self) -> Self {
        let middle = (&self.from + &self.to) / Rational::from(2);
        Self { var: self.var, from: middle.clone(), to: middle }
    }

    pub fn range(&self) -> Formula {
        let value = Term::from(self.var);
        value.at_least(&self.from.clone().into()) & value.at_most(&self.to.clone().into())
    }
}

/// What a formula says of one variable, if that is only closed and constant bounds.
#[derive(Default)]
pub struct NumberBounds {
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
    pub rest: Vec<Formula>,
}

impl NumberBounds {
    pub fn of(var: Var, formula: &Formula) -> Option<Self> {
        let mut bounds = Self::default();
        for part in formula.conjuncts() {
            if !part.mentions(var) {
                bounds.rest.push(part.clone());
                continue;
            }
            let FormulaKind::Compare(left, relation, right) = part.kind() else { return None };
            let gap = (left - right).linear()?;
            let bound = gap.solved_for(&var)?.as_constant()?.clone();
            let relation =
                if gap.coefficient(&var)?.is_positive() { *relation } else { relation.flipped() };
            matches!(relation, Relation::Le | Relation::Eq | Relation::Ge).then_some(())?;
            if relation != Relation::Le {
                bounds.lower = bounds.lower.max(Some(bound.clone()));
            }
            if relation != Relation::Ge {
                bounds.upper = bounds.upper.into_iter().chain([bound]).min();
            }
        }
        Some(bounds)
    }
}
