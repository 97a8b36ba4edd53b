//! Terms as a list of operations on intervals, run forwards to enclose and backwards to narrow (HC4).

use rustc_hash::FxHashMap;

use crate::{Function, Interval, Partial, Rational, Term, TermKind, Var};

#[derive(Clone, Copy)]
enum Operation {
    Constant(Interval),
    Variable(usize),
    Add(usize, usize),
    Multiply(usize, usize),
    Divide(usize, usize),
    Power(usize, u32),
    RealPower(usize, usize),
    Apply(Function, usize),
    /// Nothing is known of it, not even that it is defined.
    Opaque,
}

pub(super) struct Tape {
    pub variables: Vec<Var>,
    operations: Vec<Operation>,
    nodes: FxHashMap<Term, usize>,
}

pub(super) struct Enclosure {
    /// By node, over the points of the box at which all nodes are defined.
    pub values: Vec<Interval>,
    /// Whether all nodes are certainly defined in the whole box.
    pub is_total: bool,
}

pub(super) fn enclose(number: &Rational) -> Interval {
    let (lo, hi) = number.to_f64_bounds();
    Interval::new(lo, hi)
}

impl Tape {
    pub fn new(variables: Vec<Var>) -> Self {
        Self { variables, operations: Vec::new(), nodes: FxHashMap::default() }
    }

    pub fn len(&self) -> usize {
        self.operations.len()
    }

    fn push(&mut self, operation: Operation) -> usize {
        self.operations.push(operation);
        self.operations.len() - 1
    }

    pub fn add(&mut self, term: &Term) -> usize {
        if let Some(node) = self.nodes.get(term) {
            return *node;
        }
        let operation = match term.kind() {
            TermKind::Constant(value) => Operation::Constant(enclose(value)),
            TermKind::Pi => Operation::Constant(Interval::PI),
            TermKind::Variable(var) => {
                let index = self.variables.iter().position(|other| other == var);
                index.map_or(Operation::Opaque, Operation::Variable)
            }
            TermKind::Sum(parts) => self.chain(parts, Operation::Add),
            TermKind::Product(parts) => self.chain(parts, Operation::Multiply),
            TermKind::Quotient(top, bottom) => Operation::Divide(self.add(top), self.add(bottom)),
            TermKind::Power(base, exponent) => {
                let power = Operation::Power(self.add(base), exponent.unsigned_abs());
                match exponent {
                    ..0 => Operation::Divide(self.add(&Term::one()), self.push(power)),
                    _ => power,
                }
            }
            TermKind::RealPower(base, power) => {
                Operation::RealPower(self.add(base), self.add(power))
            }
            TermKind::Apply(function, argument) => Operation::Apply(*function, self.add(argument)),
            TermKind::Min(..) | TermKind::Max(..) | TermKind::Ite(..) => Operation::Opaque,
        };
        let node = self.push(operation);
        self.nodes.insert(term.clone(), node);
        node
    }

    /// Of two parts or more.
    fn chain(&mut self, parts: &[Term], operation: fn(usize, usize) -> Operation) -> Operation {
        let mut last = operation(self.add(&parts[0]), self.add(&parts[1]));
        for part in &parts[2..] {
            last = operation(self.push(last), self.add(part));
        }
        last
    }

    /// `None` if some node is defined nowhere in the box.
    pub fn evaluate(&self, domain: &[Interval]) -> Option<Enclosure> {
        let (mut values, mut is_total) = (Vec::<Interval>::with_capacity(self.len()), true);
        for operation in &self.operations {
            let value = match *operation {
                Operation::Constant(value) => Partial::Total(value),
                Operation::Variable(index) => Partial::Total(domain[index]),
                Operation::Add(left, right) => Partial::Total(values[left] + values[right]),
                Operation::Multiply(left, right) => Partial::Total(values[left] * values[right]),
                Operation::Divide(top, bottom) => values[top].divide(values[bottom]),
                Operation::Power(base, exponent) => Partial::Total(values[base].powi(exponent)),
                Operation::RealPower(base, exponent) => values[base].pow(values[exponent]),
                Operation::Apply(function, argument) => apply(function, values[argument]),
                Operation::Opaque => Partial::Partly(Interval::ENTIRE),
            };
            is_total &= value.total().is_some();
            values.push(value.where_defined()?);
        }
        Some(Enclosure { values, is_total })
    }

    /// Narrows the box to points at which the nodes can have these values. `None` if none is left.
    pub fn narrow(&self, values: &mut [Interval], domain: &mut [Interval]) -> Option<()> {
        for (node, operation) in self.operations.iter().enumerate().rev() {
            let result = values[node];
            match *operation {
                Operation::Variable(index) => meet(&mut domain[index], result)?,
                Operation::Add(left, right) => {
                    for (own, other) in [(left, right), (right, left)] {
                        let allowed = result - values[other];
                        meet(&mut values[own], allowed)?;
                    }
                }
                Operation::Multiply(left, right) => {
                    values[left] = factor(result, values[right], values[left])?;
                    values[right] = factor(result, values[left], values[right])?;
                }
                Operation::Divide(top, bottom) => {
                    let allowed = result * values[bottom];
                    meet(&mut values[top], allowed)?;
                    values[bottom] = factor(values[top], result, values[bottom])?;
                }
                Operation::Power(base, exponent @ 1..) => {
                    values[base] = base_of_power(result, exponent, values[base])?;
                }
                Operation::RealPower(base, _) => meet(&mut values[base], Interval::NON_NEGATIVE)?,
                Operation::Apply(Function::Sqrt, inner) => {
                    meet(&mut values[inner], result.square())?
                }
                Operation::Apply(Function::Ln, inner) => meet(&mut values[inner], result.exp())?,
                Operation::Apply(Function::Exp, inner) => {
                    meet(&mut values[inner], result.ln().where_defined()?)?;
                }
                _ => {}
            }
        }
        Some(())
    }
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

pub(super) fn meet(value: &mut Interval, allowed: Interval) -> Option<()> {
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
            _ => values.pow(enclose(&Rational::new(1, exponent.into()))).where_defined(),
        }
    };
    let mirrored = if exponent.is_multiple_of(2) { power } else { -power };
    either([root(power), root(mirrored).map(|root| -root)], candidates)
}
