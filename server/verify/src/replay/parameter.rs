use hybrid_logic::{Formula, FormulaKind, Rational, Relation, Term, Var};

/// A constant, for each of whose values in a range a run is to exist.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameter {
    pub var: Var,
    pub from: Rational,
    pub to: Rational,
}

impl Parameter {
    /// `None` unless the formula says that the variable lies between two numbers, and no more.
    pub fn within(var: Var, formula: &Formula) -> Option<Self> {
        let (mut from, mut to) = (None, None);
        for conjunct in formula.conjuncts() {
            let FormulaKind::Compare(left, relation, right) = conjunct.kind() else { return None };
            let linear = (left - right).linear()?;
            let bound = linear.solved_for(&var)?.as_constant()?.clone();
            match if linear.coefficient(&var)?.is_positive() {
                *relation
            } else {
                relation.flipped()
            } {
                Relation::Ge => from = from.max(Some(bound)),
                Relation::Le => to = Some(to.map_or(bound.clone(), |to: Rational| to.min(bound))),
                Relation::Eq if formula.conjuncts().len() == 1 => {
                    (from, to) = (Some(bound.clone()), Some(bound))
                }
                _ => return None,
            }
        }
        Some(Self { var, from: from?, to: to? }).filter(|range| range.from <= range.to)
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
