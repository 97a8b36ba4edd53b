//! Expressions as they were written, so that the imported model reads like its source.

mod lexer;
mod parser;
mod print;
mod table;

use std::collections::BTreeSet;
use std::rc::Rc;

use hybrid_logic::{Rational, Relation, Term, Var};

pub(crate) use lexer::number;
pub(crate) use parser::{Scope, Usage, parse};
pub(crate) use print::Spelling;
pub(crate) use table::Table;

/// The index of a variable or a label of the whole system.
pub(crate) type Id = usize;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expr {
    Number(Rational),
    Pi,
    Variable(Id),
    /// A rate in a flow, and a next value in an assignment.
    Primed(Id),
    /// A parameter of a component, and what its instance maps it to.
    Parameter(Rc<str>, Rc<Expr>),
    Negate(Box<Expr>),
    /// Each operand is subtracted if its flag is set.
    Sum(Vec<(bool, Expr)>),
    /// Each operand is divided by if its flag is set.
    Product(Vec<(bool, Expr)>),
    Power(Box<[Expr; 2]>),
    Call(&'static str, Vec<Expr>),
    Lookup(Rc<Table>, Vec<Expr>),
    Truth(bool),
    /// An automaton is in a location. Both are indices.
    At(usize, usize),
    /// A chain, with one more operand than relations.
    Compare(Vec<Expr>, Vec<Relation>),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
}

impl Expr {
    pub fn compare(left: Self, relation: Relation, right: Self) -> Self {
        Self::Compare(vec![left, right], vec![relation])
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: Vec<_> = parts.into_iter().flat_map(Self::conjuncts).collect();
        match parts.len() {
            _ if parts.contains(&Self::Truth(false)) => Self::Truth(false),
            0 => Self::Truth(true),
            1 => parts.remove(0),
            _ => Self::And(parts),
        }
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: Vec<_> = parts.into_iter().filter(|p| *p != Self::Truth(false)).collect();
        match parts.len() {
            _ if parts.contains(&Self::Truth(true)) => Self::Truth(true),
            0 => Self::Truth(false),
            1 => parts.remove(0),
            _ => Self::Or(parts),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Truth(truth) => Self::Truth(!truth),
            Self::Not(inner) => *inner,
            other => Self::Not(other.into()),
        }
    }

    pub fn conjuncts(self) -> Vec<Self> {
        match self {
            Self::Truth(true) => Vec::new(),
            Self::And(parts) => parts,
            other => vec![other],
        }
    }

    pub fn is_condition(&self) -> bool {
        use Expr::*;
        matches!(self, Truth(_) | At(..) | Compare(..) | Not(_) | And(_) | Or(_))
    }

    /// The links of a chain of comparisons.
    pub fn links(&self) -> Vec<(&Self, Relation, &Self)> {
        let Self::Compare(operands, relations) = self else { return Vec::new() };
        operands.windows(2).zip(relations).map(|(pair, link)| (&pair[0], *link, &pair[1])).collect()
    }

    pub fn as_equation(&self) -> Option<(&Self, &Self)> {
        match self.links().as_slice() {
            [(left, Relation::Eq, right)] => Some((left, right)),
            _ => None,
        }
    }

    /// Visits every node, those of the parameters' values too.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        use Expr::*;
        visit(self);
        match self {
            Parameter(_, value) => value.walk(visit),
            Negate(inner) | Not(inner) => inner.walk(visit),
            Sum(parts) | Product(parts) => parts.iter().for_each(|(_, part)| part.walk(visit)),
            Power(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Call(_, parts) | Lookup(_, parts) | Compare(parts, _) | And(parts) | Or(parts) => {
                parts.iter().for_each(|part| part.walk(visit));
            }
            Number(_) | Pi | Variable(_) | Primed(_) | Truth(_) | At(..) => {}
        }
    }

    /// Replaces the outermost nodes for which `replace` gives something.
    pub fn replace(&self, replace: &impl Fn(&Self) -> Option<Self>) -> Self {
        use Expr::*;
        let each = |parts: &[Self]| Vec::from_iter(parts.iter().map(|part| part.replace(replace)));
        let flagged = |parts: &[(bool, Self)]| {
            parts.iter().map(|(flag, part)| (*flag, part.replace(replace))).collect()
        };
        replace(self).unwrap_or_else(|| match self {
            Negate(inner) => Negate(inner.replace(replace).into()),
            Sum(parts) => Sum(flagged(parts)),
            Product(parts) => Product(flagged(parts)),
            Power(parts) => Power(parts.each_ref().map(|part| part.replace(replace)).into()),
            Call(function, parts) => Call(function, each(parts)),
            Lookup(table, parts) => Lookup(table.clone(), each(parts)),
            Compare(parts, relations) => Compare(each(parts), relations.clone()),
            Not(inner) => inner.replace(replace).negated(),
            And(parts) => Self::all(each(parts)),
            Or(parts) => Self::any(each(parts)),
            Number(_) | Pi | Variable(_) | Primed(_) | Parameter(..) | Truth(_) | At(..) => {
                self.clone()
            }
        })
    }

    /// With each parameter's value in its place.
    pub fn inlined(&self) -> Self {
        self.replace(&|node| match node {
            Self::Parameter(_, value) => Some(value.inlined()),
            _ => None,
        })
    }

    pub fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |_| size += 1);
        size
    }

    fn collect(&self, pick: impl Fn(&Self) -> Option<usize>) -> BTreeSet<usize> {
        let mut found = BTreeSet::new();
        self.walk(&mut |node| found.extend(pick(node)));
        found
    }

    /// Primed or not.
    pub fn variables(&self) -> BTreeSet<Id> {
        self.collect(|node| match node {
            Self::Variable(id) | Self::Primed(id) => Some(*id),
            _ => None,
        })
    }

    pub fn primed(&self) -> BTreeSet<Id> {
        self.collect(|node| if let Self::Primed(id) = node { Some(*id) } else { None })
    }

    /// The automata whose location it asks for.
    pub fn automata(&self) -> BTreeSet<usize> {
        self.collect(|node| if let Self::At(automaton, _) = node { Some(*automaton) } else { None })
    }

    /// As a term, if it is plain arithmetic and `leaf` knows all its variables.
    pub fn term(&self, leaf: &impl Fn(Id) -> Option<Term>) -> Option<Term> {
        Some(match self {
            Self::Number(number) => number.clone().into(),
            Self::Variable(id) => leaf(*id)?,
            Self::Parameter(_, value) => value.term(leaf)?,
            Self::Negate(inner) => -inner.term(leaf)?,
            Self::Sum(parts) => {
                let signed = |(minus, part): &(bool, Self)| {
                    part.term(leaf).map(|term| if *minus { -term } else { term })
                };
                Term::sum(parts.iter().map(signed).collect::<Option<Vec<_>>>()?)
            }
            Self::Product(parts) => {
                parts.iter().try_fold(Term::one(), |product, (over, part)| {
                    part.term(leaf).map(|term| if *over { product / term } else { product * term })
                })?
            }
            Self::Power(parts) => parts[0].term(leaf)?.pow(&parts[1].term(leaf)?),
            _ => return None,
        })
    }

    /// The symbol that stands for a variable in a term.
    pub fn symbol(id: Id) -> Var {
        Var::real(id.to_string().as_str())
    }
}
