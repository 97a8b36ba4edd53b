//! From terms to operations.

use hybrid_logic::{Formula, FormulaKind, Function, Interval, Relation, Term, TermKind, Var};
use rustc_hash::FxHashMap;

use super::{Builder, Node, Op};
use crate::model::Elementary;

pub(super) struct Compiler<'a> {
    pub builder: Builder,
    variables: &'a [Var],
    inputs: &'a [(Var, Interval)],
    compiled: FxHashMap<Term, Node>,
}

impl<'a> Compiler<'a> {
    pub fn new(variables: &'a [Var], inputs: &'a [(Var, Interval)]) -> Self {
        Self { builder: Builder::default(), variables, inputs, compiled: FxHashMap::default() }
    }

    pub fn term(&mut self, term: &Term) -> Node {
        if let Some(&node) = self.compiled.get(term) {
            return node;
        }
        let node = self.fresh_term(term);
        self.compiled.insert(term.clone(), node);
        node
    }

    fn fresh_term(&mut self, term: &Term) -> Node {
        match term.kind() {
            TermKind::Constant(value) => {
                let (lo, hi) = value.to_f64_bounds();
                self.builder.constant(Interval::new(lo, hi))
            }
            TermKind::Pi => self.builder.constant(Interval::PI),
            TermKind::Variable(var) => self.variable(*var),
            TermKind::Sum(terms) => {
                let terms: Vec<_> = terms.iter().map(|t| (self.term(t), Interval::ONE)).collect();
                self.builder.linear(terms)
            }
            TermKind::Product(factors) => {
                let one = self.builder.constant(Interval::ONE);
                factors.iter().fold(one, |product, factor| {
                    let factor = self.term(factor);
                    self.builder.product(product, factor)
                })
            }
            TermKind::Quotient(dividend, divisor) => self.binary(dividend, divisor, quotient),
            TermKind::Power(base, exponent) => {
                let base = self.term(base);
                self.builder.power(base, *exponent)
            }
            TermKind::RealPower(base, exponent) => self.binary(base, exponent, real_power),
            TermKind::Apply(function, argument) => {
                let argument = self.term(argument);
                apply(&mut self.builder, *function, argument)
            }
            TermKind::Min(left, right) => self.binary(left, right, Builder::min),
            TermKind::Max(left, right) => self.binary(left, right, Builder::max),
            TermKind::Ite(condition, then, otherwise) => {
                let test = self.margin(condition);
                let (positive, negative) = (self.term(then), self.term(otherwise));
                self.builder.push(Op::Choice { test, positive, negative })
            }
        }
    }

    fn binary(
        &mut self,
        left: &Term,
        right: &Term,
        op: fn(&mut Builder, Node, Node) -> Node,
    ) -> Node {
        let (left, right) = (self.term(left), self.term(right));
        op(&mut self.builder, left, right)
    }

    fn variable(&mut self, var: Var) -> Node {
        match self.variables.iter().position(|&listed| listed == var) {
            Some(index) => self.builder.push(Op::Variable(index)),
            None => {
                let input = self.inputs.iter().find(|(input, _)| *input == var);
                self.builder.constant(input.map_or(Interval::ENTIRE, |&(_, range)| range))
            }
        }
    }

    /// A number that is positive only where the formula holds, and negative only where it fails.
    fn margin(&mut self, formula: &Formula) -> Node {
        match formula.kind() {
            FormulaKind::Constant(holds) => {
                self.builder.constant(if *holds { Interval::ONE } else { -Interval::ONE })
            }
            FormulaKind::Variable(var) => {
                let (value, half) = (self.variable(*var), self.builder.constant(0.5.into()));
                self.builder.difference(value, half)
            }
            FormulaKind::Compare(left, relation, right) => {
                let lead = self.binary(left, right, Builder::difference);
                let size = match relation {
                    Relation::Eq | Relation::Ne => self.builder.abs(lead),
                    _ => lead,
                };
                let wants_more = matches!(relation, Relation::Gt | Relation::Ge | Relation::Ne);
                self.builder.scaled(if wants_more { 1.0 } else { -1.0 }, size)
            }
            FormulaKind::Not(inner) => {
                let margin = self.margin(inner);
                self.builder.scaled(-1.0, margin)
            }
            FormulaKind::And(parts) => self.combined(parts, Builder::min),
            FormulaKind::Or(parts) => self.combined(parts, Builder::max),
            FormulaKind::Iff(left, right) => {
                let (left, right) = (self.margin(left), self.margin(right));
                self.builder.product(left, right)
            }
        }
    }

    fn combined(&mut self, parts: &[Formula], op: fn(&mut Builder, Node, Node) -> Node) -> Node {
        let margins: Vec<_> = parts.iter().map(|part| self.margin(part)).collect();
        let all = margins.into_iter().reduce(|left, right| op(&mut self.builder, left, right));
        all.unwrap_or_else(|| self.builder.constant(Interval::ZERO))
    }
}

fn quotient(builder: &mut Builder, dividend: Node, divisor: Node) -> Node {
    let reciprocal = builder.apply(Elementary::Reciprocal, divisor);
    builder.product(dividend, reciprocal)
}

fn real_power(builder: &mut Builder, base: Node, exponent: Node) -> Node {
    // Through the root, a power like 1.5 stays bounded at zero.
    if let Some(value) = builder.as_constant(exponent).filter(|value| value.is_point()) {
        let halves = (2.0 * value.lo()) as i32;
        if f64::from(halves) == 2.0 * value.lo() && halves % 2 != 0 {
            let root = builder.apply(Elementary::Sqrt, base);
            return builder.power(root, halves);
        }
    }
    let logarithm = builder.apply(Elementary::Ln, base);
    let scaled = builder.product(logarithm, exponent);
    let power = builder.apply(Elementary::Exp, scaled);
    // A base that is not positive has some powers too, of which the logarithm knows nothing.
    let unknown = builder.constant(Interval::ENTIRE);
    builder.push(Op::Choice { test: base, positive: power, negative: unknown })
}

fn apply(builder: &mut Builder, function: Function, argument: Node) -> Node {
    match function {
        Function::Sqrt => builder.apply(Elementary::Sqrt, argument),
        Function::Exp => builder.apply(Elementary::Exp, argument),
        Function::Ln => builder.apply(Elementary::Ln, argument),
        Function::Sin => builder.apply(Elementary::Sin, argument),
        Function::Cos => builder.apply(Elementary::Cos, argument),
        Function::Abs => builder.abs(argument),
        Function::Tan => {
            let sine = builder.apply(Elementary::Sin, argument);
            let cosine = builder.apply(Elementary::Cos, argument);
            quotient(builder, sine, cosine)
        }
    }
}
