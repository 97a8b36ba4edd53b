//! A tape over plain intervals: forward to enclose its terms, and backward to narrow its variables.

use hybrid_logic::Interval;

use super::{Op, Tape};
use crate::model::Elementary;

impl Tape {
    /// Encloses each term wherever it is defined. Unlike a model, a range may be bounded on one
    /// side only, and exact results stay exact.
    pub fn ranges(&self, variables: &[Interval]) -> Vec<Interval> {
        let ranges = self.node_ranges(variables);
        self.outputs.iter().map(|&node| ranges[node]).collect()
    }

    pub(super) fn node_ranges(&self, variables: &[Interval]) -> Vec<Interval> {
        let mut ranges: Vec<Interval> = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            ranges.push(match *op {
                Op::Variable(index) => variables[index],
                Op::Linear(offset, ref terms) => {
                    terms.iter().fold(offset, |sum, &(node, factor)| sum + factor * ranges[node])
                }
                Op::Product(left, right) if left == right => ranges[left].square(),
                Op::Product(left, right) => ranges[left] * ranges[right],
                Op::Apply(function, node) => {
                    function.of(ranges[node]).where_defined().unwrap_or(Interval::ENTIRE)
                }
                Op::Max(left, right) => ranges[left].max(ranges[right]),
                Op::Choice { test, positive, .. } if ranges[test].lo() > 0.0 => ranges[positive],
                Op::Choice { test, negative, .. } if ranges[test].hi() < 0.0 => ranges[negative],
                Op::Choice { positive, negative, .. } => ranges[positive].hull(ranges[negative]),
                Op::Impulse(test) if ranges[test].contains(0.0) => Interval::ENTIRE,
                Op::Impulse(_) => Interval::ZERO,
            });
        }
        ranges
    }

    /// Narrows a box to the points at which each term is undefined or lies in its target. `None`
    /// if there are no such points.
    pub fn narrow(&self, variables: &mut [Interval], targets: &[Interval]) -> Option<()> {
        let mut ranges = self.node_ranges(variables);
        let mut partial: Vec<bool> = Vec::with_capacity(ranges.len());
        for op in &self.ops {
            let here = matches!(*op, Op::Apply(f, node) if f.of(ranges[node]).total().is_none());
            partial.push(here || op.operands().any(|node| partial[node]));
        }
        let mut bound = vec![false; ranges.len()];
        for (&node, &target) in
            self.outputs.iter().zip(targets).filter(|(node, _)| !partial[**node])
        {
            (ranges[node], bound[node]) = (ranges[node].intersect(target)?, true);
        }
        for (node, op) in self.ops.iter().enumerate().rev() {
            if !bound[node] {
                continue;
            }
            if let Op::Variable(index) = *op {
                variables[index] = variables[index].intersect(ranges[node])?;
            }
            for (operand, allowed) in preimages(op, ranges[node], &ranges) {
                (ranges[operand], bound[operand]) = (ranges[operand].intersect(allowed)?, true);
            }
        }
        Some(())
    }
}

/// What each operand must lie in for the result to lie in `value`.
fn preimages(op: &Op, value: Interval, ranges: &[Interval]) -> Vec<(usize, Interval)> {
    match *op {
        Op::Linear(offset, ref terms) => (terms.iter())
            .map(|&(node, factor)| {
                let others = terms.iter().filter(|(other, _)| *other != node);
                let rest = others.fold(offset, |sum, &(other, by)| sum + by * ranges[other]);
                (node, (value - rest) / factor)
            })
            .collect(),
        Op::Product(left, right) if left == right => {
            let root = value.sqrt().where_defined().unwrap_or(Interval::ZERO);
            let sides = [root, -root].into_iter().filter_map(|side| side.intersect(ranges[left]));
            vec![(left, sides.reduce(Interval::hull).unwrap_or(root))]
        }
        Op::Product(left, right) => {
            vec![(left, value / ranges[right]), (right, value / ranges[left])]
        }
        Op::Apply(Elementary::Reciprocal, node) => vec![(node, Interval::ONE / value)],
        Op::Apply(Elementary::Sqrt, node) => vec![(node, value.square())],
        Op::Apply(Elementary::Ln, node) => vec![(node, value.exp())],
        Op::Apply(Elementary::Exp, node) => {
            vec![(node, value.ln().where_defined().unwrap_or(Interval::ENTIRE))]
        }
        Op::Max(left, right) => {
            let below = Interval::new(f64::NEG_INFINITY, value.hi());
            let allowed =
                |other: usize| if ranges[other].hi() < value.lo() { value } else { below };
            vec![(left, allowed(right)), (right, allowed(left))]
        }
        _ => Vec::new(),
    }
}
