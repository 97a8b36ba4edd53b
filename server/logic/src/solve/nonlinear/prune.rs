//! Branch-and-prune: narrows boxes, splits them, and looks for a solution in those that remain.

use std::collections::VecDeque;

use super::Sign;
use super::root::Equations;
use crate::solve::{Answer, solve};
use crate::tape::{Compiler, Tape, meet};
use crate::{
    Budget, Exhausted, Formula, FormulaKind, Interval, Rational, Relation, Sort, Term, Valuation,
    Var,
};

const MAX_BOXES: usize = 30_000;
const MAX_NARROWINGS: usize = 12;
/// The costly search for a solution runs in the first boxes, and then in ever fewer.
const SEARCH_SPACING: usize = 8;

struct Problem<'a> {
    whole: &'a Formula,
    variables: Vec<Var>,
    tape: Tape<Interval>,
    /// Each node stands in its relation to zero. There are both the given and the normal forms.
    tests: Vec<(usize, Relation)>,
    /// The inequalities that are left to check at a root of the equations.
    beside_equations: Vec<(usize, Relation)>,
    equations: Equations,
    budget: &'a Budget,
}

pub(super) fn search(
    whole: &Formula,
    signs: &[Sign],
    budget: &Budget,
) -> Result<Answer, Exhausted> {
    let problem = Problem::new(whole, signs, budget);
    let mut boxes = VecDeque::from([vec![Interval::ENTIRE; problem.variables.len()]]);
    let (mut is_complete, mut next_search, mut near) = (true, 0, None);
    let mut limit = MAX_BOXES;
    for count in 0.. {
        let Some(mut domain) = boxes.pop_front().filter(|_| count < limit) else {
            is_complete &= count < limit;
            break;
        };
        budget.spend(4 * problem.tape.cost() as u64)?;
        if problem.narrow(&mut domain).is_none() {
            continue;
        }
        let halves = problem.split(&domain);
        if count >= next_search || halves.is_none() || problem.holds_in(&domain, &problem.tests) {
            next_search = count + 1 + count / SEARCH_SPACING;
            match problem.find_in(&domain)? {
                Answer::Sat(values) => return Ok(Answer::Sat(values)),
                Answer::Near(values) if near.is_none() => {
                    near = Some(values);
                    limit = count + SEARCH_SPACING;
                }
                _ => {}
            }
        }
        let is_point = domain.iter().all(|side| side.is_point());
        match halves {
            Some(halves) => boxes.extend(halves),
            None if is_point && whole.evaluate(&problem.values_in(&domain)) == Ok(false) => {}
            None => is_complete = false,
        }
    }
    Ok(near.map_or(if is_complete { Answer::Unsat } else { Answer::Undecided }, Answer::Near))
}

impl<'a> Problem<'a> {
    fn new(whole: &'a Formula, signs: &[Sign], budget: &'a Budget) -> Self {
        let variables = Vec::from_iter(whole.variables());
        let slot = |var| variables.binary_search(&var).ok();
        let mut compiler = Compiler::new(variables.len(), &slot);
        let mut tests = Vec::new();
        for literal in whole.conjuncts() {
            if let FormulaKind::Compare(left, relation, right) = literal.kind() {
                tests.push((compiler.term(&(left - right)), *relation));
            }
        }
        let (mut equations, mut beside_equations) = (Vec::new(), Vec::new());
        for (polynomial, relation) in signs {
            let term = polynomial.to_term();
            let test = (compiler.term(&term), *relation);
            tests.push(test);
            if *relation == Relation::Eq {
                equations.push(term)
            } else {
                beside_equations.push(test)
            }
        }
        let (equations, tape) = (Equations::new(&equations, &variables), compiler.tape);
        Self { whole, variables, tape, tests, beside_equations, equations, budget }
    }

    fn narrow(&self, domain: &mut [Interval]) -> Option<()> {
        for _ in 0..MAX_NARROWINGS {
            let before = domain.to_vec();
            let mut values = self.tape.evaluate(domain)?.values;
            for (node, relation) in &self.tests {
                let allowed = match relation {
                    Relation::Eq => Interval::ZERO,
                    Relation::Ge | Relation::Gt => Interval::NON_NEGATIVE,
                    Relation::Le | Relation::Lt => -Interval::NON_NEGATIVE,
                    Relation::Ne => Interval::ENTIRE,
                };
                meet(&mut values[*node], allowed)?;
                if values[*node] == Interval::ZERO && !relation.holds(std::cmp::Ordering::Equal) {
                    return None;
                }
            }
            self.tape.narrow(&mut values, domain)?;
            for (side, var) in domain.iter_mut().zip(&self.variables) {
                if var.sort == Sort::Int {
                    let (lo, hi) = (side.lo().ceil(), side.hi().floor());
                    *side = (lo <= hi).then(|| Interval::new(lo, hi))?;
                }
            }
            let has_shrunk = |(new, old): (&Interval, &Interval)| {
                new.width() < 0.9 * old.width() || (!new.is_bounded() && new != old)
            };
            if !domain.iter().zip(&before).any(has_shrunk) {
                break;
            }
        }
        Some(())
    }

    /// Whether all is defined and the tests are true in the whole box.
    fn holds_in(&self, domain: &[Interval], tests: &[(usize, Relation)]) -> bool {
        let Some(found) = self.tape.evaluate(domain).filter(|it| it.is_total) else { return false };
        tests.iter().all(|(node, relation)| {
            let value = found.values[*node];
            let signs = [(value.lo() < 0.0, -1), (value.contains(0.0), 0), (value.hi() > 0.0, 1)];
            signs.into_iter().all(|(occurs, sign)| !occurs || relation.holds(sign.cmp(&0)))
        })
    }

    /// Splits the side that is widest for its distance from zero. `None` if none can be split.
    fn split(&self, domain: &[Interval]) -> Option<[Vec<Interval>; 2]> {
        let cuts = domain.iter().enumerate().filter_map(|(index, side)| {
            let (lo, hi) = (side.lo(), side.hi());
            let cut = match (lo.is_finite(), hi.is_finite()) {
                _ if lo < 0.0 && 0.0 < hi && side.width() > 4.0 => 0.0,
                (true, false) => (lo * lo).max(2.0 * lo + 1.0),
                (false, true) => (-hi * hi).min(2.0 * hi - 1.0),
                _ if lo >= 0.0 && hi > 64.0 * (lo + 1.0) => (lo + 1.0).sqrt() * hi.sqrt(),
                _ if hi <= 0.0 && lo < 64.0 * (hi - 1.0) => -(1.0 - hi).sqrt() * (-lo).sqrt(),
                _ => side.mid(),
            };
            let spread = (hi.atan() - lo.atan())
                .max(side.width().min(1e300) / side.magnitude().max(1.0) / 8.0);
            let spread = if side.is_bounded() { spread } else { spread.max(0.125) };
            (lo < cut && cut < hi && spread > 1e-13).then_some((spread, index, cut))
        });
        let (_, index, cut) = cuts.max_by(|left, right| left.0.total_cmp(&right.0))?;
        let side = domain[index];
        let mut halves = [Interval::new(cut, side.hi()), Interval::new(side.lo(), cut)];
        halves.sort_by(|left, right| left.mignitude().total_cmp(&right.mignitude()));
        Some(halves.map(|half| {
            let mut part = domain.to_vec();
            part[index] = half;
            part
        }))
    }

    fn values_in(&self, domain: &[Interval]) -> Valuation {
        let values = domain.iter().map(|side| simple_member(*side).into());
        self.variables.iter().copied().zip(values).collect()
    }

    /// Tries simple values for one variable after another, and then a root of the equations.
    fn find_in(&self, domain: &[Interval]) -> Result<Answer, Exhausted> {
        self.budget.spend((8 * self.tape.cost() * (1 + domain.len())) as u64)?;
        let inner = |side: &Interval| match side.is_bounded() {
            true => Interval::point(side.mid()) + Interval::symmetric(side.radius() / 2.0),
            false => Interval::point(
                side.mid() + side.lo().signum().max(0.0) + side.hi().signum().min(0.0),
            ),
        };
        let centre =
            Vec::from_iter(domain.iter().map(|side| inner(side).intersect(*side).unwrap_or(*side)));
        let mut near = Answer::Undecided;
        for start in [domain, &centre] {
            if let Some(values) = self.dive(start)? {
                return Ok(Answer::Sat(values));
            }
            let values = self.values_in(start);
            let point =
                Vec::from_iter(values.values().filter_map(|it| it.as_number()).map(Interval::from));
            let is_whole = |(var, side): (&Var, &Interval)| {
                var.sort != Sort::Int || (side.is_point() && side.lo().fract() == 0.0)
            };
            if !self.variables.iter().zip(&point).all(is_whole) {
                continue;
            }
            let Some(root) = self.equations.root_near(point) else { continue };
            if self.holds_in(&root, &self.beside_equations) {
                let exact = self.values_in(&root);
                if self.whole.evaluate(&exact) == Ok(true) {
                    return Ok(Answer::Sat(exact));
                }
                let close = root.iter().map(|side| rounded(side.mid()).into());
                near = Answer::Near(self.variables.iter().copied().zip(close).collect());
            }
        }
        Ok(near)
    }

    /// Fixes variables of nonlinear terms, narrowing in between, until the rest is linear.
    fn dive(&self, domain: &[Interval]) -> Result<Option<Valuation>, Exhausted> {
        let (mut domain, mut rest) = (domain.to_vec(), self.whole.clone());
        let mut values = Valuation::new();
        loop {
            let forms = rest.conjuncts().iter().filter_map(Formula::against_zero);
            let keys = forms.flat_map(|(form, _)| form.terms().to_vec()).map(|(key, _)| key);
            let curved = Vec::<Term>::from_iter(keys.filter(|key| key.as_variable().is_none()));
            let uses = |var| curved.iter().filter(|key| key.mentions(var)).count();
            let variables = self.variables.iter().copied().enumerate();
            let Some((index, var)) = variables.max_by_key(|(_, var)| uses(*var)) else {
                return Ok(None);
            };
            if curved.is_empty() {
                break;
            }
            let value = simple_member(domain[index]);
            domain[index] = Interval::from(&value);
            let fits = uses(var) > 0 && (var.sort != Sort::Int || value.is_integer());
            if !fits || self.narrow(&mut domain).is_none() {
                return Ok(None);
            }
            values.insert(var, value.into());
            rest = rest.assign(&values);
        }
        if rest.is_partial() && values.is_empty() {
            return Ok(None);
        }
        let Answer::Sat(others) = solve(&rest, true, self.budget)? else { return Ok(None) };
        let all = self.values_in(&domain).into_iter().chain(others).chain(values).collect();
        Ok(Some(all).filter(|all| self.whole.evaluate(all) == Ok(true)))
    }
}

/// A member with few digits: a short decimal or, in a narrow interval, a short fraction.
fn simple_member(side: Interval) -> Rational {
    use std::ops::Bound::{Included, Unbounded};
    let end = |end: f64| Rational::from_f64(end).map_or(Unbounded, Included);
    let range = (end(side.lo()), end(side.hi()));
    let decimal = Rational::simplest_in(range.clone()).unwrap_or_default();
    if decimal.bits() < 24 || side.magnitude() > 1e9 {
        return decimal;
    }
    let denominators = (3..1000).filter(|under| {
        let scaled = side * f64::from(*under);
        scaled.lo().ceil() <= scaled.hi()
    });
    let mut fractions = denominators
        .map(|under| Rational::new((side.mid() * f64::from(under)).round() as i64, under.into()));
    fractions.find(|it| std::ops::RangeBounds::contains(&range, it)).unwrap_or(decimal)
}

/// To about seven digits.
pub(super) fn rounded(estimate: f64) -> Rational {
    simple_member(Interval::point(estimate) + Interval::symmetric(estimate * 1e-7))
}
