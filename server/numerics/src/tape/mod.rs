//! The tape of [`hybrid_logic::tape`], lowered so that it can be differentiated and run on Taylor
//! models.

mod builder;
mod derivative;
mod lower;
mod ranges;

use hybrid_logic::{Interval, Term, Var};

pub(crate) use builder::Builder;

use crate::map::Signature;
use crate::model::{Elementary, Space, TaylorModel};

/// The position of an operation on its tape.
pub(crate) type Node = usize;

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Variable(usize),
    /// A constant plus multiples of other nodes.
    Linear(Interval, Vec<(Node, Interval)>),
    Product(Node, Node),
    Apply(Elementary, Node),
    Max(Node, Node),
    /// One branch where the test is positive, the other where it is negative, and either at zero.
    Choice {
        test: Node,
        positive: Node,
        negative: Node,
    },
    /// The derivative of a step that stands where the test is zero.
    Impulse(Node),
}

/// Several terms over one list of variables, with common subterms computed once.
#[derive(Clone, Debug)]
pub struct Tape {
    pub(crate) ops: Vec<Op>,
    pub(crate) outputs: Vec<Node>,
}

/// The value of each node of a tape.
pub(crate) struct Evaluation {
    pub models: Vec<TaylorModel>,
    pub regularity: Vec<Regularity>,
}

/// What was shown of a function on the whole of a set. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Regularity {
    /// It may be undefined somewhere. Enclosures speak of the points where it is defined.
    Partial,
    Defined,
    Continuous,
}

impl Tape {
    /// A variable that is not listed may have any value.
    pub fn new(terms: &[Term], variables: &[Var]) -> Self {
        lower::lower(terms, variables, &[])
    }

    /// Its variables are the parameters, then the states. Each input takes all values in its range.
    pub fn over(terms: &[Term], signature: &Signature) -> Self {
        let variables = [&signature.parameters[..], &signature.states].concat();
        lower::lower(terms, &variables, &signature.inputs)
    }

    /// Encloses each term wherever it is defined, given a model of each variable.
    pub fn enclose(&self, space: Space, variables: &[TaylorModel]) -> Vec<TaylorModel> {
        let Evaluation { models, .. } = self.evaluate(space, variables);
        self.outputs.iter().map(|&node| models[node].clone()).collect()
    }

    /// As `enclose`, with what was shown of each term.
    pub fn enclose_defined(
        &self,
        space: Space,
        variables: &[TaylorModel],
    ) -> Vec<(TaylorModel, Regularity)> {
        let Evaluation { models, regularity } = self.evaluate(space, variables);
        self.outputs.iter().map(|&node| (models[node].clone(), regularity[node])).collect()
    }

    /// Whether it is defined and continuous everywhere, by its form alone.
    pub(crate) fn is_plainly_continuous(&self) -> bool {
        use Elementary::{Ln, Reciprocal, Sqrt};
        !self
            .ops
            .iter()
            .any(|op| matches!(op, Op::Apply(Reciprocal | Sqrt | Ln, _) | Op::Choice { .. }))
    }

    pub(crate) fn evaluate(&self, space: Space, variables: &[TaylorModel]) -> Evaluation {
        let count = self.ops.len();
        let mut done =
            Evaluation { models: Vec::with_capacity(count), regularity: Vec::with_capacity(count) };
        let mut ranges = None;
        for (node, op) in self.ops.iter().enumerate() {
            let (mut model, regularity) = done.next(op, space, variables);
            // A model cannot be bounded on one side only, as what a saturation is built from may be.
            if model.error.is_infinite() && !matches!(op, Op::Variable(_) | Op::Impulse(_)) {
                let ranges = ranges.get_or_insert_with(|| {
                    self.node_ranges(&Vec::from_iter(variables.iter().map(TaylorModel::range)))
                });
                model = TaylorModel::constant(space, ranges[node]);
            }
            done.models.push(model);
            done.regularity.push(regularity);
        }
        done
    }
}

impl Evaluation {
    fn next(&self, op: &Op, space: Space, variables: &[TaylorModel]) -> (TaylorModel, Regularity) {
        let Self { models, regularity } = self;
        let inherited = op.operands().map(|node| regularity[node]).min();
        let inherited = inherited.unwrap_or(Regularity::Continuous);
        let model = match *op {
            Op::Variable(index) => variables[index].clone(),
            Op::Linear(offset, ref terms) => {
                let mut sum = TaylorModel::constant(space, offset);
                terms.iter().for_each(|&(node, factor)| sum.add_multiple(factor, &models[node]));
                sum
            }
            Op::Product(left, right) => &models[left] * &models[right],
            Op::Max(left, right) => models[left].max(&models[right]),
            Op::Apply(function, argument) => {
                let (model, total) = models[argument].apply(function);
                return (model, if total { inherited } else { Regularity::Partial });
            }
            Op::Choice { test, positive, negative } => {
                let Some(is_positive) = sign(&models[test]) else {
                    let model = models[positive].either(&models[negative]);
                    return (model, inherited.min(Regularity::Defined));
                };
                let taken = if is_positive { positive } else { negative };
                return (models[taken].clone(), regularity[taken].min(regularity[test]));
            }
            Op::Impulse(test) => match sign(&models[test]) {
                Some(_) => TaylorModel::constant(space, Interval::ZERO),
                None => TaylorModel::constant(space, Interval::ENTIRE),
            },
        };
        (model, inherited)
    }
}

/// Whether the function is positive, if it is certainly not zero.
pub(crate) fn sign(model: &TaylorModel) -> Option<bool> {
    let range = model.range();
    (!range.contains(0.0)).then(|| range.lo() > 0.0)
}

impl Op {
    fn operands(&self) -> impl Iterator<Item = Node> {
        let (fixed, terms): (_, &[_]) = match *self {
            Self::Variable(_) => ([None; 3], &[]),
            Self::Linear(_, ref terms) => ([None; 3], terms),
            Self::Apply(_, node) | Self::Impulse(node) => ([Some(node), None, None], &[]),
            Self::Product(left, right) | Self::Max(left, right) => {
                ([Some(left), Some(right), None], &[])
            }
            Self::Choice { test, positive, negative } => {
                ([Some(test), Some(positive), Some(negative)], &[])
            }
        };
        fixed.into_iter().flatten().chain(terms.iter().map(|&(node, _)| node))
    }

    fn renumbered(&self, new: &[Node]) -> Self {
        match *self {
            Self::Variable(index) => Self::Variable(index),
            Self::Linear(offset, ref terms) => {
                Self::Linear(offset, terms.iter().map(|&(node, by)| (new[node], by)).collect())
            }
            Self::Product(left, right) => Self::Product(new[left], new[right]),
            Self::Apply(function, node) => Self::Apply(function, new[node]),
            Self::Max(left, right) => Self::Max(new[left], new[right]),
            Self::Choice { test, positive, negative } => {
                Self::Choice { test: new[test], positive: new[positive], negative: new[negative] }
            }
            Self::Impulse(test) => Self::Impulse(new[test]),
        }
    }
}
