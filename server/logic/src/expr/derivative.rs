//! Derivatives, by the chain rule.

use super::{Function, Sort, Term, TermKind, Var, Version};

impl Term {
    /// The derivative along a flow: a real `x` changes at `der(x)`, and all else stands still.
    pub fn time_derivative(&self) -> Term {
        self.derivative_along(&|var| match (var.sort, var.version) {
            (Sort::Real, Version::Now) => var.rate().into(),
            _ => Term::zero(),
        })
    }

    pub fn partial_derivative(&self, by: Var) -> Term {
        self.derivative_along(&|var| Term::from(i64::from(var == by)))
    }

    /// The derivative when each variable changes at `rate`.
    ///
    /// At a kink of `abs`, `min` or `max` it is the derivative from the right. An `if` is
    /// differentiated branch by branch, which says nothing of the instants where its test changes.
    pub fn derivative_along(&self, rate: &dyn Fn(Var) -> Term) -> Term {
        let slope = |term: &Term| term.derivative_along(rate);
        match self.kind() {
            TermKind::Constant(_) | TermKind::Pi => Term::zero(),
            TermKind::Variable(var) => rate(*var),
            TermKind::Sum(parts) => Term::sum(parts.iter().map(slope)),
            TermKind::Product(parts) => Term::sum((0..parts.len()).map(|index| {
                let others = parts[..index].iter().chain(&parts[index + 1..]).cloned();
                chain(slope(&parts[index]), || Term::product(others))
            })),
            TermKind::Quotient(top, bottom) => {
                chain(slope(top), || Term::one() / bottom)
                    - chain(slope(bottom), || top / bottom.powi(2))
            }
            TermKind::Power(_, 0) => Term::zero(),
            TermKind::Power(base, exponent) => chain(slope(base), || {
                let exponent = i64::from(*exponent);
                Term::from(exponent) * base.pow(&Term::from(exponent - 1))
            }),
            TermKind::RealPower(base, exponent) => {
                chain(slope(base), || exponent * base.pow(&(exponent - Term::one())))
                    + chain(slope(exponent), || self * Term::apply(Function::Ln, base.clone()))
            }
            TermKind::Apply(function, argument) => applied(*function, argument, slope(argument)),
            TermKind::Min(left, right) => kink(left, right, [slope(left), slope(right)], Term::min),
            TermKind::Max(left, right) => kink(right, left, [slope(left), slope(right)], Term::max),
            TermKind::Ite(test, then, otherwise) => {
                Term::ite(test.clone(), slope(then), slope(otherwise))
            }
        }
    }
}

fn chain(inner: Term, outer: impl FnOnce() -> Term) -> Term {
    if inner.is_zero() { inner } else { outer() * inner }
}

/// The first slope where `low < high`, the second where `low > high`, and `tie` of both between.
fn kink(low: &Term, high: &Term, [first, second]: [Term; 2], tie: fn(Term, Term) -> Term) -> Term {
    let tied = tie(first.clone(), second.clone());
    Term::ite(low.below(high), first, Term::ite(low.above(high), second, tied))
}

fn applied(function: Function, argument: &Term, slope: Term) -> Term {
    let of = |function| Term::apply(function, argument.clone());
    match function {
        Function::Sqrt => chain(slope, || Term::one() / (Term::from(2) * of(Function::Sqrt))),
        Function::Exp => chain(slope, || of(Function::Exp)),
        Function::Ln => chain(slope, || Term::one() / argument),
        Function::Sin => chain(slope, || of(Function::Cos)),
        Function::Cos => chain(slope, || -of(Function::Sin)),
        Function::Tan => chain(slope, || Term::one() + of(Function::Tan).powi(2)),
        Function::Abs => kink(argument, &Term::zero(), [-&slope, slope], Term::max),
    }
}
