//! Boxes of parameters: their halves, and the query that has only the runs in one.

use hybrid_logic::{Formula, FormulaKind, Interval, Rational, Relation, Term, Var};

use crate::{Control, Query, Start, System, Transform, Unsupported, Variable};

/// A constant or a first value, and a closed range of it.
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

    pub fn at(&self, value: Rational) -> Self {
        Self { var: self.var, from: value.clone(), to: value }
    }

    pub fn middle(&self) -> Self {
        self.at((&self.from + &self.to) / Rational::from(2))
    }

    pub fn is_point(&self) -> bool {
        self.from == self.to
    }

    pub fn range(&self) -> Formula {
        let (value, from) = (Term::from(self.var), self.from.clone().into());
        match self.is_point() {
            true => value.equals(&from),
            false => value.at_least(&from) & value.at_most(&self.to.clone().into()),
        }
    }

    pub fn enclosure(&self) -> Interval {
        Interval::from(&self.from).hull(Interval::from(&self.to))
    }

    /// Cuts a part of a box across the side that is longest, as a share of the box's own.
    /// `None` if the part is a point.
    pub fn bisect(part: &[Self], whole: &[Self]) -> Option<[Vec<Self>; 2]> {
        let width = |side: &Self| &side.to - &side.from;
        let open = (0..part.len()).rev().filter(|&axis| !part[axis].is_point());
        let axis = open.max_by_key(|&axis| width(&part[axis]).checked_div(&width(&whole[axis])))?;
        let (mut halves, middle) = ([part.to_vec(), part.to_vec()], part[axis].middle().from);
        (halves[0][axis].to, halves[1][axis].from) = (middle.clone(), middle);
        Some(halves)
    }
}

impl Query {
    /// With only the runs that start in the box. Each is a run of the original.
    pub fn narrowed(&self, sides: &[Parameter]) -> Self {
        if sides.is_empty() {
            return self.clone();
        }
        let mut variables = self.system.variables().to_vec();
        for variable in &mut variables {
            if let Some(side) = sides.iter().find(|side| side.var == variable.var) {
                variable.initial = Some(side.range());
            }
        }
        let condition = Formula::all(sides.iter().map(Parameter::range));
        self.transformed(Narrowed { variables, condition })
    }
}

struct Narrowed {
    variables: Vec<Variable>,
    condition: Formula,
}

impl Transform for Narrowed {
    fn variables<'a>(&'a self, _: &'a dyn System) -> &'a [Variable] {
        &self.variables
    }

    fn starts(&self, original: &dyn System) -> Result<Vec<Start>, Unsupported> {
        let narrow = |start: Start| Start { condition: start.condition & &self.condition, ..start };
        Ok(original.starts()?.into_iter().map(narrow).collect())
    }

    fn idle(&self, original: &dyn System, control: &Control) -> Vec<Var> {
        original.idle(control)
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
