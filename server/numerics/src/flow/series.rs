//! The Taylor series in time of a flow, by the recurrences of automatic differentiation.
//!
//! Nothing here is rigorous. It proposes a polynomial, whose defect the step then bounds.

use rustc_hash::FxHashMap;

use crate::model::{Space, TaylorModel, greater_share};
use crate::rounding::add_scaled;
use crate::tape::{Builder, Node, Op, Tape, sign};
use crate::vector::widely;

/// A tape of rates, extended with the derivative of each function that it applies. With those, one
/// recurrence serves all functions: `w = f(u)` has `w' = f'(u) u'`.
#[derive(Clone, Debug)]
pub(super) struct Expander {
    tape: Tape,
    outer_slopes: FxHashMap<Node, Node>,
}

/// The series of every node, as far as they are known.
struct Expansion {
    space: Space,
    nodes: Vec<TaylorModel>,
    shares: Vec<f64>,
    first_state: usize,
    block: Vec<f64>,
}

impl Expander {
    pub fn new(rates: &Tape) -> Self {
        let (mut builder, mut outer_slopes) = (Builder::extending(rates), FxHashMap::default());
        let mut node = 0;
        while let Some(op) = builder.ops.get(node) {
            if let Op::Apply(function, argument) = *op {
                outer_slopes.insert(node, builder.outer_slope(node, function, argument));
            }
            node += 1;
        }
        Self { tape: Tape { ops: builder.ops, outputs: rates.outputs.clone() }, outer_slopes }
    }

    /// Each state's series, and the error that its rate has at the start, which no short step mends.
    pub fn expand(
        &self,
        space: Space,
        arguments: &[TaylorModel],
        first_state: usize,
    ) -> (Vec<TaylorModel>, Vec<f64>) {
        let mut expansion = self.begin(space, arguments, first_state);
        let errors = self.tape.outputs.iter().map(|&node| expansion.nodes[node].error).collect();
        let mut states = arguments[first_state..][..self.tape.outputs.len()].to_vec();
        let length = (space.order + 1) * space.basis.len();
        states.iter_mut().for_each(|state| state.coefficients.resize(length, 0.0));
        for power in 1..=space.order {
            let count = space.basis.count_up_to(space.degree_at(power));
            for (state, &rate) in states.iter_mut().zip(&self.tape.outputs) {
                let rate = &expansion.nodes[rate].block(power - 1)[..count];
                add_scaled(state.block_mut(power), 1.0 / power as f64, rate);
            }
            if power < space.order {
                self.add_power(&mut expansion, power, &states);
            }
        }
        (states, errors)
    }

    /// The series of the rates along given series of the states, which begin at `arguments`.
    pub fn rates_along(
        &self,
        space: Space,
        arguments: &[TaylorModel],
        first_state: usize,
        states: &[TaylorModel],
    ) -> Vec<TaylorModel> {
        let mut expansion = self.begin(space, arguments, first_state);
        (1..space.order).for_each(|power| self.add_power(&mut expansion, power, states));
        self.tape.outputs.iter().map(|&node| expansion.nodes[node].clone()).collect()
    }

    fn begin(&self, space: Space, arguments: &[TaylorModel], first_state: usize) -> Expansion {
        let mut nodes = self.tape.evaluate(space, arguments).models;
        let shares = self.tape.ops.iter().map(|op| first_share(op, &nodes)).collect();
        let length = space.basis.len();
        nodes.iter_mut().for_each(|node| node.coefficients.resize(space.order * length, 0.0));
        Expansion { space, nodes, shares, first_state, block: vec![0.0; length] }
    }

    fn add_power(&self, expansion: &mut Expansion, power: usize, states: &[TaylorModel]) {
        let Expansion { space, nodes, shares, first_state, block } = expansion;
        let count = space.basis.count_up_to(space.degree_at(power));
        for node in 0..nodes.len() {
            block.fill(0.0);
            if let Op::Variable(index) = self.tape.ops[node] {
                let state = index.checked_sub(*first_state).and_then(|index| states.get(index));
                state.inspect(|state| block.copy_from_slice(state.block(power)));
            } else {
                let sum = &mut block[..count];
                widely(
                    #[inline(always)]
                    || self.add_block(sum, (node, power), shares[node], nodes),
                );
            }
            nodes[node].block_mut(power).copy_from_slice(block);
        }
    }

    /// Adds the coefficient of this power of time in a node, from those already known.
    #[inline(always)]
    fn add_block(
        &self,
        sum: &mut [f64],
        (node, power): (Node, usize),
        share: f64,
        nodes: &[TaylorModel],
    ) {
        let space = nodes[node].space;
        // The next integration would drop any terms of higher degree.
        let degree = space.degree_at(power + 1);
        match self.tape.ops[node] {
            Op::Linear(_, ref terms) => {
                for &(term, factor) in terms {
                    add_scaled(sum, factor.mid(), nodes[term].block(power));
                }
            }
            Op::Product(left, right) => {
                for part in 0..=power {
                    let factors = (nodes[left].block(part), nodes[right].block(power - part));
                    space.basis.add_product(sum, 1.0, factors, degree);
                }
            }
            Op::Apply(_, argument) => {
                let outer = &nodes[self.outer_slopes[&node]];
                for part in (1..=power).filter(|_| outer.error.is_finite()) {
                    let factors = (nodes[argument].block(part), outer.block(power - part));
                    space.basis.add_product(sum, part as f64 / power as f64, factors, degree);
                }
            }
            Op::Max(first, second) | Op::Choice { positive: first, negative: second, .. } => {
                for (branch, weight) in [(first, share), (second, 1.0 - share)] {
                    if weight != 0.0 {
                        add_scaled(sum, weight, nodes[branch].block(power));
                    }
                }
            }
            Op::Variable(_) | Op::Impulse(_) => {}
        }
    }
}

/// For an operation that picks one of two branches, the weight of the first at the start.
fn first_share(op: &Op, nodes: &[TaylorModel]) -> f64 {
    match *op {
        Op::Max(left, right) => greater_share((nodes[left].clone() - &nodes[right]).range()),
        Op::Choice { test, .. } => sign(&nodes[test]).map_or(0.5, f64::from),
        _ => 0.0,
    }
}
