//! Appends operations to a tape, folding constants and sharing repeats.

use std::collections::BTreeMap;

use hybrid_logic::Interval;
use rustc_hash::FxHashMap;

use super::{Node, Op, Tape};
use crate::model::Elementary;

#[derive(Default)]
pub(crate) struct Builder {
    pub ops: Vec<Op>,
    known: FxHashMap<Key, Node>,
}

/// Identifies an operation, with its intervals as bits.
#[derive(PartialEq, Eq, Hash)]
struct Key(std::mem::Discriminant<Op>, Vec<u64>);

impl Key {
    fn of(op: &Op) -> Self {
        let mut words: Vec<u64> = op.operands().map(|node| node as u64).collect();
        match op {
            Op::Variable(index) => words.push(*index as u64),
            Op::Apply(function, _) => words.push(*function as u64),
            Op::Linear(offset, terms) => {
                let numbers = terms.iter().map(|(_, factor)| factor).chain([offset]);
                words.extend(numbers.flat_map(|x| [x.lo().to_bits(), x.hi().to_bits()]));
            }
            _ => {}
        }
        Self(std::mem::discriminant(op), words)
    }
}

impl Builder {
    /// Goes on from a tape, whose nodes keep their numbers.
    pub fn extending(tape: &Tape) -> Self {
        Self { ops: tape.ops.clone(), known: tape.ops.iter().map(Key::of).zip(0..).collect() }
    }

    pub fn push(&mut self, op: Op) -> Node {
        // Equal intervals may stand for different numbers, which must not cancel.
        if let Op::Linear(offset, terms) = &op
            && !(offset.is_point() && terms.iter().all(|(_, factor)| factor.is_point()))
        {
            self.ops.push(op);
            return self.ops.len() - 1;
        }
        *self.known.entry(Key::of(&op)).or_insert_with(|| {
            self.ops.push(op);
            self.ops.len() - 1
        })
    }

    pub fn constant(&mut self, value: Interval) -> Node {
        self.push(Op::Linear(value, Vec::new()))
    }

    pub fn as_constant(&self, node: Node) -> Option<Interval> {
        match &self.ops[node] {
            Op::Linear(value, terms) if terms.is_empty() => Some(*value),
            _ => None,
        }
    }

    pub fn linear(&mut self, terms: impl IntoIterator<Item = (Node, Interval)>) -> Node {
        let (mut offset, mut factors) = (Interval::ZERO, BTreeMap::<Node, Interval>::new());
        for (node, factor) in terms {
            if let Op::Linear(inner_offset, inner_terms) = &self.ops[node] {
                offset += factor * *inner_offset;
                for &(inner, inner_factor) in inner_terms {
                    *factors.entry(inner).or_default() += factor * inner_factor;
                }
            } else {
                *factors.entry(node).or_default() += factor;
            }
        }
        // Any other term that cancels is kept, since it may be undefined.
        factors.retain(|&node, factor| {
            *factor != Interval::ZERO || !matches!(self.ops[node], Op::Variable(_))
        });
        match Vec::from_iter(factors) {
            terms if offset == Interval::ZERO && matches!(terms[..], [(_, Interval::ONE)]) => {
                terms[0].0
            }
            terms => self.push(Op::Linear(offset, terms)),
        }
    }

    pub fn scaled(&mut self, factor: f64, node: Node) -> Node {
        self.linear([(node, Interval::point(factor))])
    }

    pub fn difference(&mut self, left: Node, right: Node) -> Node {
        self.linear([(left, Interval::ONE), (right, -Interval::ONE)])
    }

    pub fn product(&mut self, left: Node, right: Node) -> Node {
        match (self.as_constant(left), self.as_constant(right)) {
            (Some(factor), _) => self.linear([(right, factor)]),
            (_, Some(factor)) => self.linear([(left, factor)]),
            _ => {
                let ((left, left_factor), (right, right_factor)) =
                    (self.unscaled(left), self.unscaled(right));
                let product = self.push(Op::Product(left.min(right), left.max(right)));
                self.linear([(product, left_factor * right_factor)])
            }
        }
    }

    /// Splits off a constant factor, so that multiples of one product share it.
    fn unscaled(&self, node: Node) -> (Node, Interval) {
        match &self.ops[node] {
            Op::Linear(Interval::ZERO, terms) if terms.len() == 1 => terms[0],
            _ => (node, Interval::ONE),
        }
    }

    pub fn power(&mut self, base: Node, exponent: i32) -> Node {
        let base = if exponent < 0 { self.apply(Elementary::Reciprocal, base) } else { base };
        self.whole_power(base, exponent.unsigned_abs())
    }

    fn whole_power(&mut self, base: Node, exponent: u32) -> Node {
        match exponent {
            0 => self.constant(Interval::ONE),
            1 => base,
            _ => {
                let root = self.whole_power(base, exponent / 2);
                let square = self.product(root, root);
                if exponent.is_multiple_of(2) { square } else { self.product(square, base) }
            }
        }
    }

    pub fn apply(&mut self, function: Elementary, argument: Node) -> Node {
        match self.as_constant(argument).and_then(|value| function.of(value).total()) {
            Some(value) => self.constant(value),
            None => self.push(Op::Apply(function, argument)),
        }
    }

    pub fn max(&mut self, left: Node, right: Node) -> Node {
        match (self.as_constant(left), self.as_constant(right)) {
            (Some(left), Some(right)) => self.constant(left.max(right)),
            _ => self.push(Op::Max(left, right)),
        }
    }

    pub fn min(&mut self, left: Node, right: Node) -> Node {
        let (left, right) = (self.scaled(-1.0, left), self.scaled(-1.0, right));
        let greater = self.max(left, right);
        self.scaled(-1.0, greater)
    }

    pub fn abs(&mut self, node: Node) -> Node {
        let opposite = self.scaled(-1.0, node);
        self.max(node, opposite)
    }

    /// The tape of these outputs, without the operations that they do not need.
    pub fn finish(self, outputs: Vec<Node>) -> Tape {
        let mut needed = vec![false; self.ops.len()];
        outputs.iter().for_each(|&node| needed[node] = true);
        for (node, op) in self.ops.iter().enumerate().rev() {
            if needed[node] {
                op.operands().for_each(|operand| needed[operand] = true);
            }
        }
        let (mut ops, mut new) = (Vec::new(), vec![0; self.ops.len()]);
        for (node, op) in self.ops.iter().enumerate().filter(|&(node, _)| needed[node]) {
            new[node] = ops.len();
            ops.push(op.renumbered(&new));
        }
        Tape { ops, outputs: outputs.into_iter().map(|node| new[node]).collect() }
    }
}
