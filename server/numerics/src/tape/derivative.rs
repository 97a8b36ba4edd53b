//! Forward differentiation of a tape. At a kink the derivative takes in both slopes, which is what
//! the mean value theorem needs; at a step it is unbounded.

use std::ops::Range;

use hybrid_logic::Interval;

use super::{Builder, Node, Op, Tape};
use crate::model::Elementary;

impl Tape {
    /// The derivatives of the outputs by these variables that are not plainly zero, and the row and
    /// column of each.
    pub(crate) fn jacobian(&self, variables: Range<usize>) -> (Self, Vec<(usize, usize)>) {
        let mut builder = Builder::extending(self);
        let (mut outputs, mut places) = (Vec::new(), Vec::new());
        for (column, variable) in variables.enumerate() {
            let mut slopes = Vec::with_capacity(self.ops.len());
            for (node, op) in self.ops.iter().enumerate() {
                slopes.push(builder.derivative(node, op, variable, &slopes));
            }
            for (row, &output) in self.outputs.iter().enumerate() {
                if let Some(slope) = slopes[output] {
                    outputs.push(slope);
                    places.push((row, column));
                }
            }
        }
        (builder.finish(outputs), places)
    }
}

impl Builder {
    /// The derivative of the function that `node` applies, at its argument.
    pub(crate) fn outer_slope(&mut self, node: Node, function: Elementary, argument: Node) -> Node {
        let (factor, slope) = match function {
            Elementary::Reciprocal => (-1.0, self.product(node, node)),
            Elementary::Sqrt => (0.5, self.apply(Elementary::Reciprocal, node)),
            Elementary::Exp => (1.0, node),
            Elementary::Ln => (1.0, self.apply(Elementary::Reciprocal, argument)),
            Elementary::Sin => (1.0, self.apply(Elementary::Cos, argument)),
            Elementary::Cos => (-1.0, self.apply(Elementary::Sin, argument)),
        };
        self.scaled(factor, slope)
    }

    /// `None` stands for zero.
    fn derivative(
        &mut self,
        node: Node,
        op: &Op,
        variable: usize,
        slopes: &[Option<Node>],
    ) -> Option<Node> {
        match *op {
            Op::Variable(index) => (index == variable).then(|| self.constant(Interval::ONE)),
            Op::Linear(_, ref terms) => {
                let terms = terms.iter().filter_map(|&(term, by)| Some((slopes[term]?, by)));
                let terms: Vec<_> = terms.collect();
                (!terms.is_empty()).then(|| self.linear(terms))
            }
            Op::Product(left, right) => {
                let first = slopes[left].map(|slope| self.product(slope, right));
                let second = slopes[right].map(|slope| self.product(left, slope));
                self.sum(first, second)
            }
            Op::Apply(function, argument) => {
                let inner = slopes[argument]?;
                let outer = self.outer_slope(node, function, argument);
                Some(self.product(outer, inner))
            }
            Op::Max(left, right) => {
                let lead = self.difference(left, right);
                self.choose(lead, slopes[left], slopes[right])
            }
            Op::Choice { test, positive, negative } => {
                let branch = self.choose(test, slopes[positive], slopes[negative]);
                let step = slopes[test].map(|_| self.push(Op::Impulse(test)));
                self.sum(branch, step)
            }
            Op::Impulse(_) => Some(node),
        }
    }

    fn sum(&mut self, first: Option<Node>, second: Option<Node>) -> Option<Node> {
        match (first, second) {
            (Some(first), Some(second)) => {
                Some(self.linear([(first, Interval::ONE), (second, Interval::ONE)]))
            }
            _ => first.or(second),
        }
    }

    fn choose(
        &mut self,
        test: Node,
        positive: Option<Node>,
        negative: Option<Node>,
    ) -> Option<Node> {
        positive.or(negative)?;
        let zero = self.constant(Interval::ZERO);
        let (positive, negative) = (positive.unwrap_or(zero), negative.unwrap_or(zero));
        Some(self.push(Op::Choice { test, positive, negative }))
    }
}
