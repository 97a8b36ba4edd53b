//! A tape on intervals, run forwards to enclose and backwards to narrow (HC4).

use super::{Coefficient, Node, Op, Tape};
use crate::{Function, Interval, Partial, Rational};

impl Coefficient for Interval {
    const PI: Self = Interval::PI;

    fn of(number: &Rational) -> Self {
        number.into()
    }
}

pub(crate) struct Enclosure {
    /// By node, over the points of the box at which all nodes are defined.
    pub values: Vec<Interval>,
    /// Whether all nodes are certainly defined in the whole box.
    pub is_total: bool,
}

impl Tape<Interval> {
    /// About how many operations on intervals one pass takes.
    pub(crate) fn cost(&self) -> usize {
        let cost = |op: &Op<_>| if let Op::Linear(_, terms) = op { 1 + 2 * terms.len() } else { 1 };
        self.width + self.ops.iter().map(cost).sum::<usize>()
    }

    /// A branch that is not taken need not be defined, so a tape with branches is left alone.
    fn has_branches(&self) -> bool {
        self.ops.iter().any(|op| matches!(op, Op::Choice(..)))
    }

    /// `None` if some node is defined nowhere in the box.
    pub(crate) fn evaluate(&self, domain: &[Interval]) -> Option<Enclosure> {
        let mut values = Vec::with_capacity(self.width + self.ops.len());
        let (mut is_total, has_branches) = (true, self.has_branches());
        values.extend_from_slice(domain);
        for op in &self.ops {
            let value = match *op {
                _ if has_branches => Partial::Partly(Interval::ENTIRE),
                Op::Linear(offset, ref terms) => Partial::Total(
                    terms.iter().fold(offset, |sum, &(node, by)| sum + by * values[node]),
                ),
                Op::Product(left, right) => Partial::Total(values[left] * values[right]),
                Op::Quotient(top, bottom) => values[top].divide(values[bottom]),
                Op::Power(base, exponent) => match values[base].powi(exponent.unsigned_abs()) {
                    power if exponent < 0 => Interval::ONE.divide(power),
                    power => Partial::Total(power),
                },
                Op::RealPower(base, exponent) => values[base].pow(values[exponent]),
                Op::Apply(function, argument) => apply(function, values[argument]),
                _ => Partial::Partly(Interval::ENTIRE),
            };
            is_total &= value.total().is_some();
            values.push(value.where_defined()?);
        }
        Some(Enclosure { values, is_total })
    }

    /// Narrows the box to points at which the nodes can have these values. `None` if none is left.
    pub(crate) fn narrow(&self, values: &mut [Interval], domain: &mut [Interval]) -> Option<()> {
        let ops = if self.has_branches() { &[] } else { &self.ops[..] };
        for (index, op) in ops.iter().enumerate().rev() {
            let result = values[self.width + index];
            match *op {
                Op::Linear(offset, ref terms) => narrow_sum(terms, offset, result, values)?,
                Op::Product(left, right) => {
                    values[left] = factor(result, values[right], values[left])?;
                    values[right] = factor(result, values[left], values[right])?;
                }
                Op::Quotient(top, bottom) => {
                    let allowed = result * values[bottom];
                    meet(&mut values[top], allowed)?;
                    values[bottom] = factor(values[top], result, values[bottom])?;
                }
                Op::Power(base, exponent) if exponent != 0 => {
                    let size = exponent.unsigned_abs();
                    let power = match exponent {
                        ..0 => factor(Interval::ONE, result, values[base].powi(size))?,
                        _ => result,
                    };
                    values[base] = base_of_power(power, size, values[base])?;
                }
                Op::RealPower(base, _) => meet(&mut values[base], Interval::NON_NEGATIVE)?,
                Op::Apply(Function::Sqrt, inner) => meet(&mut values[inner], result.square())?,
                Op::Apply(Function::Ln, inner) => meet(&mut values[inner], result.exp())?,
                Op::Apply(Function::Exp, inner) => {
                    meet(&mut values[inner], result.ln().where_defined()?)?;
                }
                _ => {}
            }
        }
        domain.copy_from_slice(&values[..self.width]);
        Some(())
    }
}

/// Narrows each summand to what the sum and the others leave for it.
fn narrow_sum(
    terms: &[(Node, Interval)],
    offset: Interval,
    mut sum: Interval,
    values: &mut [Interval],
) -> Option<()> {
    let earlier = terms
        .iter()
        .scan(offset, |sum, &(node, by)| Some(std::mem::replace(sum, *sum + by * values[node])));
    for (&(node, by), earlier) in terms.iter().zip(Vec::from_iter(earlier)).rev() {
        values[node] = factor(sum - earlier, by, values[node])?;
        sum -= by * values[node];
    }
    Some(())
}

fn apply(function: Function, argument: Interval) -> Partial {
    match function {
        Function::Sqrt => argument.sqrt(),
        Function::Ln => argument.ln(),
        Function::Tan => argument.tan(),
        Function::Exp => Partial::Total(argument.exp()),
        Function::Sin => Partial::Total(argument.sin()),
        Function::Cos => Partial::Total(argument.cos()),
        Function::Abs => Partial::Total(argument.abs()),
    }
}

pub(crate) fn meet(value: &mut Interval, allowed: Interval) -> Option<()> {
    *value = value.intersect(allowed)?;
    Some(())
}

/// The hull of what `candidates` has in common with either part.
fn either(parts: [Option<Interval>; 2], candidates: Interval) -> Option<Interval> {
    parts.into_iter().filter_map(|part| part?.intersect(candidates)).reduce(Interval::hull)
}

/// The candidates that give a member of `product` when multiplied by one of `other`.
fn factor(product: Interval, other: Interval, candidates: Interval) -> Option<Interval> {
    if product.contains(0.0) && other.contains(0.0) {
        return Some(candidates);
    }
    let halves = [Interval::NON_NEGATIVE, -Interval::NON_NEGATIVE];
    either(halves.map(|half| product.divide(other.intersect(half)?).where_defined()), candidates)
}

fn base_of_power(power: Interval, exponent: u32, candidates: Interval) -> Option<Interval> {
    let root = |values: Interval| {
        let values = values.intersect(Interval::NON_NEGATIVE)?;
        match exponent {
            2 => values.sqrt().where_defined(),
            _ => values.pow((&Rational::new(1, exponent.into())).into()).where_defined(),
        }
    };
    let mirrored = if exponent.is_multiple_of(2) { power } else { -power };
    either([root(power), root(mirrored).map(|root| -root)], candidates)
}
