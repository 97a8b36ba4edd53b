//! Expressions compiled to a list of operations, each on variables and on the results of earlier
//! ones. Common subterms are computed once.
//!
//! A `Tape<f64>` estimates. A `Tape<Interval>` encloses: the solver runs it on intervals, and
//! `numerics` lowers it to the operations of Taylor models.

mod floats;
mod intervals;

use rustc_hash::FxHashMap;

use crate::{Expr, Formula, FormulaKind, Function, Rational, Relation, Term, TermKind, Var};

pub(crate) use intervals::meet;

/// A place among the values of a tape: first those of the variables, then one for each operation.
pub type Node = usize;

/// False and true are 0 and 1.
pub enum Op<Number> {
    /// A constant plus multiples of nodes.
    Linear(Number, Vec<(Node, Number)>),
    Product(Node, Node),
    Quotient(Node, Node),
    Power(Node, i32),
    RealPower(Node, Node),
    Apply(Function, Node),
    Min(Node, Node),
    Max(Node, Node),
    /// The test, then the branches for true and for false.
    Choice(Node, Node, Node),
    Compare(Node, Relation, Node),
    Not(Node),
    And(Node, Node),
    Or(Node, Node),
    Iff(Node, Node),
    /// A variable that the tape was not given.
    Unknown,
}

pub struct Tape<Number> {
    /// How many nodes are variables.
    pub width: usize,
    pub ops: Vec<Op<Number>>,
    pub outputs: Vec<Node>,
}

/// What a tape keeps of an exact constant.
pub trait Coefficient: From<f64> {
    const PI: Self;
    fn of(number: &Rational) -> Self;
}

/// The node of each variable.
pub type Slots<'a> = &'a dyn Fn(Var) -> Option<Node>;

impl<Number: Coefficient> Tape<Number> {
    /// With one output for each expression. All slots are below `width`.
    pub fn new(exprs: impl IntoIterator<Item: Into<Expr>>, width: usize, slots: Slots) -> Self {
        let mut compiler = Compiler::new(width, slots);
        let outputs = exprs.into_iter().map(|expr| match expr.into() {
            Expr::Number(term) => compiler.term(&term),
            Expr::Truth(formula) => compiler.formula(&formula),
        });
        Self { outputs: outputs.collect(), ..compiler.tape }
    }
}

pub(crate) struct Compiler<'a, Number> {
    pub tape: Tape<Number>,
    slots: Slots<'a>,
    compiled: FxHashMap<Term, Node>,
}

impl<'a, Number: Coefficient> Compiler<'a, Number> {
    pub fn new(width: usize, slots: Slots<'a>) -> Self {
        let tape = Tape { width, ops: Vec::new(), outputs: Vec::new() };
        Self { tape, slots, compiled: FxHashMap::default() }
    }

    fn push(&mut self, op: Op<Number>) -> Node {
        self.tape.ops.push(op);
        self.tape.width + self.tape.ops.len() - 1
    }

    fn variable(&mut self, var: Var) -> Node {
        (self.slots)(var).unwrap_or_else(|| self.push(Op::Unknown))
    }

    pub fn term(&mut self, term: &Term) -> Node {
        if let Some(&node) = self.compiled.get(term) {
            return node;
        }
        let op = match term.kind() {
            TermKind::Variable(var) => match (self.slots)(*var) {
                Some(slot) => return slot,
                None => Op::Unknown,
            },
            TermKind::Pi => Op::Linear(Number::PI, Vec::new()),
            TermKind::Product(factors) if factors[0].as_constant().is_none() => {
                let last = factors.len() - 1;
                Op::Product(self.product(&factors[..last]), self.term(&factors[last]))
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
        self.compiled.insert(term.clone(), node);
        node
    }

    fn product(&mut self, factors: &[Term]) -> Node {
        match factors {
            [only] => self.term(only),
            _ => self.term(&Term::product(factors.iter().cloned())),
        }
    }

    fn linear(&mut self, term: &Term) -> Op<Number> {
        let (mut offset, mut terms) = (Rational::ZERO, Vec::new());
        for summand in term.summands() {
            let factors = summand.factors();
            match (factors[0].as_constant(), &factors[1..]) {
                (Some(constant), []) => offset += constant,
                (Some(factor), rest) => terms.push((self.product(rest), Number::of(factor))),
                (None, _) => terms.push((self.term(summand), 1.0.into())),
            }
        }
        Op::Linear(Number::of(&offset), terms)
    }

    fn formula(&mut self, formula: &Formula) -> Node {
        let op = match formula.kind() {
            FormulaKind::Constant(truth) => Op::Linear(f64::from(*truth).into(), Vec::new()),
            FormulaKind::Variable(var) => return self.variable(*var),
            FormulaKind::Compare(left, relation, right) => {
                Op::Compare(self.term(left), *relation, self.term(right))
            }
            FormulaKind::Not(inner) => Op::Not(self.formula(inner)),
            FormulaKind::Iff(left, right) => Op::Iff(self.formula(left), self.formula(right)),
            FormulaKind::And(parts) => return self.junction(parts, Op::And),
            FormulaKind::Or(parts) => return self.junction(parts, Op::Or),
        };
        self.push(op)
    }

    fn junction(&mut self, parts: &[Formula], join: fn(Node, Node) -> Op<Number>) -> Node {
        let first = self.formula(&parts[0]);
        parts[1..].iter().fold(first, |all, part| {
            let part = self.formula(part);
            self.push(join(all, part))
        })
    }
}
