//! Expressions whose value is true or false.

use std::cmp::Ordering;
use std::ops::{BitAnd, BitOr, Not};
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::node::{Node, Summary};
use super::{Term, Var};
use crate::rational::operator;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(pub(super) Arc<Node<FormulaKind>>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum FormulaKind {
    Constant(bool),
    Variable(Var),
    Compare(Term, Relation, Term),
    /// Never of a constant, a comparison or a negation.
    Not(Formula),
    /// Two or more parts, in the order given, none a conjunction.
    And(Vec<Formula>),
    /// Two or more parts, in the order given, none a disjunction. `a => b` is `not a or b`.
    Or(Vec<Formula>),
    Iff(Formula, Formula),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Relation {
    /// Whether it holds between a left and a right side that compare as given.
    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Self::Eq => ordering.is_eq(),
            Self::Ne => ordering.is_ne(),
            Self::Lt => ordering.is_lt(),
            Self::Le => ordering.is_le(),
            Self::Gt => ordering.is_gt(),
            Self::Ge => ordering.is_ge(),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }

    /// The same relation with its sides exchanged.
    pub fn flipped(self) -> Self {
        match self {
            Self::Eq | Self::Ne => self,
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
        }
    }
}

impl Formula {
    fn new(kind: FormulaKind) -> Self {
        use FormulaKind::*;
        let summary = match &kind {
            Constant(_) => Summary::default(),
            Variable(var) => Summary::of_variable(*var),
            Compare(left, _, right) => left.0.summary.merge(right.0.summary),
            Not(inner) => inner.0.summary,
            And(parts) | Or(parts) => {
                parts.iter().fold(Summary::default(), |all, part| all.merge(part.0.summary))
            }
            Iff(left, right) => left.0.summary.merge(right.0.summary),
        };
        Self(Node::new(kind, summary))
    }

    /// The inverse of [`Formula::kind`], which must have given the kind: nothing is folded here.
    pub fn from_kind(kind: FormulaKind) -> Self {
        Self::new(kind)
    }

    pub fn kind(&self) -> &FormulaKind {
        &self.0.kind
    }

    pub fn constant(value: bool) -> Self {
        Self::new(FormulaKind::Constant(value))
    }

    /// The value, if it is plain to see. `sqrt(x) > 1 and false` is kept whole, but is false.
    pub fn as_constant(&self) -> Option<bool> {
        match self.kind() {
            FormulaKind::Constant(value) => Some(*value),
            FormulaKind::Not(inner) => inner.as_constant().map(bool::not),
            FormulaKind::And(parts) => parts.last()?.as_constant().filter(|value| !value),
            FormulaKind::Or(parts) => parts.last()?.as_constant().filter(|value| *value),
            _ => None,
        }
    }

    pub fn is_true(&self) -> bool {
        self.as_constant() == Some(true)
    }

    pub fn is_false(&self) -> bool {
        self.as_constant() == Some(false)
    }

    /// Whether some operation in it is not defined everywhere.
    pub fn is_partial(&self) -> bool {
        self.0.summary.partial
    }

    /// The number of nodes in the formula written out as a tree.
    pub fn size(&self) -> usize {
        self.0.summary.size as usize
    }

    pub fn compare(left: Term, relation: Relation, right: Term) -> Self {
        match (left.as_constant(), right.as_constant()) {
            (Some(left), Some(right)) => relation.holds(left.cmp(right)).into(),
            _ if left == right && !left.is_partial() => relation.holds(Ordering::Equal).into(),
            _ => Self::new(FormulaKind::Compare(left, relation, right)),
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Formula>) -> Self {
        Self::junction(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Formula>) -> Self {
        Self::junction(parts, false)
    }

    /// A conjunction if `neutral` is true, and otherwise a disjunction.
    pub(crate) fn junction(items: impl IntoIterator<Item = Formula>, neutral: bool) -> Self {
        let mut parts = IndexSet::<Formula, FxBuildHasher>::default();
        for item in items {
            for part in if neutral { item.conjuncts() } else { item.disjuncts() } {
                if *part.kind() != FormulaKind::Constant(neutral) {
                    parts.insert(part.clone());
                }
            }
            if item.as_constant() == Some(!neutral) {
                // What came before still guards the partial operations, so all stay or none.
                if !parts.iter().any(Formula::is_partial) {
                    return Self::constant(!neutral);
                }
                break;
            }
        }
        let mut parts = Vec::from_iter(parts);
        match parts.len() {
            0 => Self::constant(neutral),
            1 => parts.swap_remove(0),
            _ if neutral => Self::new(FormulaKind::And(parts)),
            _ => Self::new(FormulaKind::Or(parts)),
        }
    }

    pub fn implies(premise: Formula, conclusion: Formula) -> Self {
        Self::any([!premise, conclusion])
    }

    pub fn iff(left: Formula, right: Formula) -> Self {
        match (left.kind(), right.kind()) {
            (FormulaKind::Constant(value), _) => right.with_polarity(*value),
            (_, FormulaKind::Constant(value)) => left.with_polarity(*value),
            _ if left == right && !left.is_partial() => Self::constant(true),
            _ => Self::new(FormulaKind::Iff(left, right)),
        }
    }

    pub fn ite(test: Formula, then: Formula, otherwise: Formula) -> Self {
        if then == otherwise && !test.is_partial() {
            return then;
        }
        Self::any([&test & then, !test & otherwise])
    }

    /// The formula itself if `positive`, and otherwise its negation.
    pub fn with_polarity(&self, positive: bool) -> Self {
        if positive { self.clone() } else { !self }
    }

    /// The parts of a conjunction: none for `true`, and the formula itself for anything else.
    pub fn conjuncts(&self) -> &[Formula] {
        match self.kind() {
            FormulaKind::And(parts) => parts,
            FormulaKind::Constant(true) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// The parts of a disjunction: none for `false`, and the formula itself for anything else.
    pub fn disjuncts(&self) -> &[Formula] {
        match self.kind() {
            FormulaKind::Or(parts) => parts,
            FormulaKind::Constant(false) => &[],
            _ => std::slice::from_ref(self),
        }
    }
}

impl From<bool> for Formula {
    fn from(value: bool) -> Self {
        Self::constant(value)
    }
}

impl From<Var> for Formula {
    fn from(var: Var) -> Self {
        Self::new(FormulaKind::Variable(var))
    }
}

operator!(Formula, BitAnd, bitand, |left, right| Formula::all([left.clone(), right.clone()]));
operator!(Formula, BitOr, bitor, |left, right| Formula::any([left.clone(), right.clone()]));

impl Not for &Formula {
    type Output = Formula;
    fn not(self) -> Formula {
        match self.kind() {
            FormulaKind::Constant(value) => Formula::constant(!value),
            FormulaKind::Not(inner) => inner.clone(),
            FormulaKind::Compare(left, relation, right) => {
                Formula::new(FormulaKind::Compare(left.clone(), relation.negated(), right.clone()))
            }
            _ => Formula::new(FormulaKind::Not(self.clone())),
        }
    }
}

impl Not for Formula {
    type Output = Formula;
    fn not(self) -> Formula {
        !&self
    }
}
