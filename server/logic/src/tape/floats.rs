//! A tape in floating point. An undefined value is NaN.

use super::{Coefficient, Op, Tape};
use crate::{Function, Rational};

/// Rounding may push the argument of a root this far below zero.
const ROOT_SLACK: f64 = 1e-9;

impl Coefficient for f64 {
    const PI: Self = std::f64::consts::PI;

    fn of(number: &Rational) -> Self {
        number.to_f64()
    }
}

impl Tape<f64> {
    /// The outputs. The frame begins with the variables, and gets the other nodes after those.
    #[inline]
    pub fn run<'a>(&'a self, frame: &'a mut Vec<f64>) -> impl Iterator<Item = f64> + 'a {
        if frame.len() < self.width + self.ops.len() {
            frame.resize(self.width + self.ops.len(), 0.0);
        }
        let values = frame.as_mut_slice();
        for (index, op) in self.ops.iter().enumerate() {
            values[self.width + index] = op.estimate(values);
        }
        self.outputs.iter().map(|&output| values[output])
    }
}

impl Op<f64> {
    #[inline]
    fn estimate(&self, at: &[f64]) -> f64 {
        let choose = |test: usize, then: usize, otherwise: usize| match at[test] {
            test if test.is_nan() => test,
            test => at[if test > 0.0 { then } else { otherwise }],
        };
        match *self {
            Self::Linear(mut sum, ref terms) => {
                for &(term, factor) in terms {
                    sum += factor * at[term];
                }
                sum
            }
            Self::Product(left, right) => at[left] * at[right],
            Self::Quotient(_, bottom) if at[bottom] == 0.0 => f64::NAN,
            Self::Quotient(top, bottom) => at[top] / at[bottom],
            Self::Power(base, 2) => at[base] * at[base],
            Self::Power(base, exponent) => at[base].powi(exponent),
            Self::RealPower(base, exponent) => radicand(at[base]).powf(at[exponent]),
            Self::Apply(function, argument) => apply(function, at[argument]),
            Self::Min(left, right) if at[left] < at[right] || at[left].is_nan() => at[left],
            Self::Max(left, right) if at[left] > at[right] || at[left].is_nan() => at[left],
            Self::Min(_, right) | Self::Max(_, right) => at[right],
            Self::Choice(test, then, otherwise) => choose(test, then, otherwise),
            Self::Compare(left, relation, right) => {
                at[left].partial_cmp(&at[right]).map_or(f64::NAN, |it| relation.holds(it).into())
            }
            Self::Not(inner) => 1.0 - at[inner],
            Self::And(left, right) => choose(left, right, left),
            Self::Or(left, right) => choose(left, left, right),
            Self::Iff(left, right) => 1.0 - (at[left] - at[right]).abs(),
            Self::Unknown => f64::NAN,
        }
    }
}

fn radicand(value: f64) -> f64 {
    if value < -ROOT_SLACK || value.is_nan() { f64::NAN } else { value.max(0.0) }
}

fn apply(function: Function, argument: f64) -> f64 {
    match function {
        Function::Sqrt => radicand(argument).sqrt(),
        Function::Exp => argument.exp(),
        Function::Ln if argument == 0.0 => f64::NAN,
        Function::Ln => argument.ln(),
        Function::Sin => argument.sin(),
        Function::Cos => argument.cos(),
        Function::Tan => argument.tan(),
        Function::Abs => argument.abs(),
    }
}
