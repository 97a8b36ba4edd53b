//! Lowers compiled terms to the few operations that have rules for Taylor series.

use hybrid_logic::tape::{Op as Source, Tape as Compiled};
use hybrid_logic::{Function, Interval, Relation, Term, Var};

use super::{Builder, Node, Op, Tape};
use crate::model::Elementary;

/// Each input is any number in its range.
pub(super) fn lower(terms: &[Term], variables: &[Var], inputs: &[(Var, Interval)]) -> Tape {
    let all = || variables.iter().chain(inputs.iter().map(|(var, _)| var));
    let (width, slot) = (all().count(), |var| all().position(|it| *it == var));
    let source = Compiled::new(terms.iter().cloned(), width, &slot);
    let (builder, nodes) = (Builder::default(), vec![None; width]);
    let mut lowering = Lowering { builder, nodes, source: &source, inputs };
    for op in &source.ops {
        let node = lowering.operation(op);
        lowering.nodes.push(Some(node));
    }
    let outputs = source.outputs.iter().map(|&node| lowering.number(node)).collect();
    lowering.builder.finish(outputs)
}

struct Lowering<'a> {
    builder: Builder,
    /// For each node of the source. A variable gets one when it is first read.
    nodes: Vec<Option<Node>>,
    source: &'a Compiled<Interval>,
    inputs: &'a [(Var, Interval)],
}

impl Lowering<'_> {
    fn number(&mut self, node: usize) -> Node {
        let input = (node + self.inputs.len()).checked_sub(self.source.width);
        *self.nodes[node].get_or_insert_with(|| match input {
            Some(input) => self.builder.constant(self.inputs[input].1),
            None => self.builder.push(Op::Variable(node)),
        })
    }

    /// A truth value, as a number that is positive only where it holds, and negative only where not.
    fn margin(&mut self, node: usize) -> Node {
        let value = self.number(node);
        match node.checked_sub(self.source.width).map(|index| &self.source.ops[index]) {
            None | Some(Source::Linear(..) | Source::Unknown) => {
                let half = self.builder.constant(0.5.into());
                self.builder.difference(value, half)
            }
            Some(_) => value,
        }
    }

    fn operation(&mut self, op: &Source<Interval>) -> Node {
        type Rule = fn(&mut Builder, Node, Node) -> Node;
        let numbers = |this: &mut Self, left, right, rule: Rule| {
            let [left, right] = [left, right].map(|node| this.number(node));
            rule(&mut this.builder, left, right)
        };
        let margins = |this: &mut Self, left, right, rule: Rule| {
            let [left, right] = [left, right].map(|node| this.margin(node));
            rule(&mut this.builder, left, right)
        };
        match *op {
            Source::Linear(offset, ref terms) => {
                let offset = (self.builder.constant(offset), Interval::ONE);
                let terms = terms.iter().map(|&(node, by)| (self.number(node), by));
                let terms = Vec::from_iter(terms.chain([offset]));
                self.builder.linear(terms)
            }
            Source::Product(left, right) => numbers(self, left, right, Builder::product),
            Source::Quotient(top, bottom) => numbers(self, top, bottom, quotient),
            Source::RealPower(base, exponent) => numbers(self, base, exponent, real_power),
            Source::Min(left, right) => numbers(self, left, right, Builder::min),
            Source::Max(left, right) => numbers(self, left, right, Builder::max),
            Source::Power(base, exponent) => {
                let base = self.number(base);
                self.builder.power(base, exponent)
            }
            Source::Apply(function, argument) => {
                let argument = self.number(argument);
                apply(&mut self.builder, function, argument)
            }
            Source::Choice(test, then, otherwise) => {
                let test = self.margin(test);
                let [positive, negative] = [then, otherwise].map(|it| self.number(it));
                self.builder.push(Op::Choice { test, positive, negative })
            }
            Source::Compare(left, relation, right) => {
                let lead = numbers(self, left, right, Builder::difference);
                let size = match relation {
                    Relation::Eq | Relation::Ne => self.builder.abs(lead),
                    _ => lead,
                };
                let wants_more = matches!(relation, Relation::Gt | Relation::Ge | Relation::Ne);
                self.builder.scaled(if wants_more { 1.0 } else { -1.0 }, size)
            }
            Source::Not(inner) => {
                let margin = self.margin(inner);
                self.builder.scaled(-1.0, margin)
            }
            Source::And(left, right) => margins(self, left, right, Builder::min),
            Source::Or(left, right) => margins(self, left, right, Builder::max),
            Source::Iff(left, right) => margins(self, left, right, Builder::product),
            Source::Unknown => self.builder.constant(Interval::ENTIRE),
        }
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
