//! Terms compiled for evaluation in floating point. An undefined value is NaN.

use hybrid_core::Variable;
use hybrid_logic::{Expr, Formula, FormulaKind, Function, Relation, Term, TermKind, Var};
use rustc_hash::FxHashMap;

use crate::plan::elapsed;

/// Rounding may push the argument of a root this far below zero.
const ROOT_SLACK: f64 = 1e-9;

/// Where each variable stands in a frame: present values, the time, next values, then rates.
/// A tape keeps its intermediate results after those. Truth values are 0 and 1.
pub struct Layout {
    slots: FxHashMap<Var, usize>,
    /// The slot of the time, which is also the number of variables.
    pub time: usize,
}

impl Layout {
    pub fn new(variables: &[Variable]) -> Self {
        let now = || variables.iter().map(|variable| variable.var);
        let all = now().chain([elapsed()]).chain(now().map(Var::next)).chain(now().map(Var::rate));
        Self { slots: all.zip(0..).collect(), time: variables.len() }
    }

    /// Variables that the system does not have share a slot that is always NaN.
    pub fn slot(&self, var: Var) -> usize {
        self.slots.get(&var).copied().unwrap_or(3 * self.time + 1)
    }

    pub fn frame(&self) -> Vec<f64> {
        let mut frame = vec![0.0; 3 * self.time + 1];
        frame.push(f64::NAN);
        frame
    }
}

enum Op {
    Linear(f64, Vec<(usize, f64)>),
    Product(usize, usize),
    Quotient(usize, usize),
    Power(usize, i32),
    RealPower(usize, usize),
    Apply(Function, usize),
    Min(usize, usize),
    Max(usize, usize),
    Compare(usize, Relation, usize),
    Choice(usize, usize, usize),
}

pub struct Tape {
    first: usize,
    ops: Vec<Op>,
    outputs: Vec<usize>,
}

impl Tape {
    pub fn new(exprs: impl IntoIterator<Item = impl Into<Expr>>, layout: &Layout) -> Self {
        let tape = Self { first: 3 * layout.time + 2, ops: Vec::new(), outputs: Vec::new() };
        let mut compiler = Compiler { tape, layout, done: FxHashMap::default() };
        for expr in exprs {
            let output = match expr.into() {
                Expr::Number(term) => compiler.term(&term),
                Expr::Truth(formula) => compiler.formula(&formula),
            };
            compiler.tape.outputs.push(output);
        }
        compiler.tape
    }

    pub fn run<'a>(&'a self, frame: &'a mut Vec<f64>) -> impl Iterator<Item = f64> + 'a {
        if frame.len() < self.first + self.ops.len() {
            frame.resize(self.first + self.ops.len(), 0.0);
        }
        let values = frame.as_mut_slice();
        for (index, op) in self.ops.iter().enumerate() {
            values[self.first + index] = op.value(values);
        }
        self.outputs.iter().map(|&output| values[output])
    }
}

impl Op {
    #[inline]
    fn value(&self, at: &[f64]) -> f64 {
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
            Self::Min(left, right) => {
                at[if at[left] < at[right] || at[left].is_nan() { left } else { right }]
            }
            Self::Max(left, right) => {
                at[if at[left] > at[right] || at[left].is_nan() { left } else { right }]
            }
            Self::Compare(left, relation, right) => {
                at[left].partial_cmp(&at[right]).map_or(f64::NAN, |it| relation.holds(it).into())
            }
            Self::Choice(test, ..) if at[test].is_nan() => f64::NAN,
            Self::Choice(test, then, otherwise) => {
                at[if at[test] > 0.0 { then } else { otherwise }]
            }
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

struct Compiler<'a> {
    tape: Tape,
    layout: &'a Layout,
    done: FxHashMap<Term, usize>,
}

impl Compiler<'_> {
    fn push(&mut self, op: Op) -> usize {
        self.tape.ops.push(op);
        self.tape.first + self.tape.ops.len() - 1
    }

    fn constant(&mut self, value: f64) -> usize {
        self.push(Op::Linear(value, Vec::new()))
    }

    fn term(&mut self, term: &Term) -> usize {
        if let Some(&node) = self.done.get(term) {
            return node;
        }
        let op = match term.kind() {
            TermKind::Variable(var) => return self.layout.slot(*var),
            TermKind::Pi => Op::Linear(std::f64::consts::PI, Vec::new()),
            TermKind::Product(factors) if factors[0].as_constant().is_none() => {
                Op::Product(self.term(&factors[0]), self.product(&factors[1..]))
            }
            TermKind::Constant(_) | TermKind::Sum(_) | TermKind::Product(_) => self.linear(term),
            TermKind::Quotient(top, bottom) => Op::Quotient(self.term(top), self.term(bottom)),
            TermKind::Power(base, exponent) => Op::Power(self.term(base), *exponent),
            TermKind::RealPower(base, power) => Op::RealPower(self.term(base), self.term(power)),
            TermKind::Apply(function, argument) => Op::Apply(*function, self.term(argument)),
            TermKind::Min(left, right) => Op::Min(self.term(left), self.term(right)),
            TermKind::Max(left, right) => Op::Max(self.term(left), self.term(right)),
            TermKind::Ite(test, then, otherwise) => {
                Op::Choice(self.formula(test), self.term(then), self.term(otherwise))
            }
        };
        let node = self.push(op);
        self.done.insert(term.clone(), node);
        node
    }

    fn product(&mut self, factors: &[Term]) -> usize {
        match factors {
            [only] => self.term(only),
            _ => self.term(&Term::product(factors.iter().cloned())),
        }
    }

    fn linear(&mut self, term: &Term) -> Op {
        let (mut offset, mut terms) = (0.0, Vec::new());
        for summand in term.summands() {
            let factors = summand.factors();
            match (factors[0].as_constant(), &factors[1..]) {
                (Some(constant), []) => offset += constant.to_f64(),
                (Some(factor), rest) => terms.push((self.product(rest), factor.to_f64())),
                (None, _) => terms.push((self.term(summand), 1.0)),
            }
        }
        Op::Linear(offset, terms)
    }

    fn formula(&mut self, formula: &Formula) -> usize {
        let op = match formula.kind() {
            FormulaKind::Constant(truth) => return self.constant(f64::from(*truth)),
            FormulaKind::Variable(var) => return self.layout.slot(*var),
            FormulaKind::Compare(left, relation, right) => {
                Op::Compare(self.term(left), *relation, self.term(right))
            }
            FormulaKind::Not(inner) => Op::Linear(1.0, vec![(self.formula(inner), -1.0)]),
            FormulaKind::Iff(left, right) => {
                Op::Compare(self.formula(left), Relation::Eq, self.formula(right))
            }
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let is_and = matches!(formula.kind(), FormulaKind::And(_));
                let mut all = self.formula(&parts[0]);
                for part in &parts[1..] {
                    let part = self.formula(part);
                    let (then, otherwise) = if is_and { (part, all) } else { (all, part) };
                    all = self.push(Op::Choice(all, then, otherwise));
                }
                return all;
            }
        };
        self.push(op)
    }
}
