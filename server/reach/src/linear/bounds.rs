//! Exact bounds on a number, and conjunctions of such bounds on linear forms.

use std::collections::BTreeMap;
use std::ops::Bound;

use hybrid_logic::{Formula, FormulaKind, Interval, Linear, Rational, Relation, Var};

/// A number plus an infinitesimal of this sign. The limit of `x < 2` is `Limit(2, -1)`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Limit(Rational, i8);

/// Never empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Bounds {
    lower: Option<Limit>,
    upper: Option<Limit>,
}

impl From<Interval> for Bounds {
    fn from(range: Interval) -> Self {
        let limit = |end: f64| Some(Limit(Rational::from_f64(end)?, 0));
        Self { lower: limit(range.lo()), upper: limit(range.hi()) }
    }
}

impl Bounds {
    /// The numbers that stand in a relation, other than `!=`, to a value.
    pub fn of(relation: Relation, value: Rational) -> Self {
        use Relation::*;
        let limit = Some(Limit(value, i8::from(relation == Gt) - i8::from(relation == Lt)));
        Self {
            lower: limit.clone().filter(|_| matches!(relation, Eq | Ge | Gt)),
            upper: limit.filter(|_| matches!(relation, Eq | Le | Lt)),
        }
    }

    pub fn meet(&self, other: &Self) -> Option<Self> {
        let lower = self.lower.iter().chain(&other.lower).max();
        let upper = self.upper.iter().chain(&other.upper).min();
        let is_empty = lower.zip(upper).is_some_and(|(lower, upper)| lower > upper);
        (!is_empty).then(|| Self { lower: lower.cloned(), upper: upper.cloned() })
    }

    pub fn implies(&self, other: &Self) -> bool {
        self.meet(other).as_ref() == Some(self)
    }

    /// Whether no member is above a member of `other`.
    pub fn is_at_most(&self, other: &Self) -> bool {
        self.upper.as_ref().zip(other.lower.as_ref()).is_some_and(|(own, its)| own.0 <= its.0)
    }

    pub fn closed(&self) -> Self {
        let closed = |limit: &Option<Limit>| limit.clone().map(|limit| Limit(limit.0, 0));
        Self { lower: closed(&self.lower), upper: closed(&self.upper) }
    }

    /// The `x` for which `factor * x + offset` is a member. The factor is not zero.
    pub fn preimage(&self, factor: &Rational, offset: &Rational) -> Self {
        let back = |it: &Limit| Limit((&it.0 - offset) / factor, it.1 * factor.sign() as i8);
        let (lower, upper) = (self.lower.as_ref().map(back), self.upper.as_ref().map(back));
        if factor.is_positive() {
            Self { lower, upper }
        } else {
            Self { lower: upper, upper: lower }
        }
    }

    /// That the value of the form is a member.
    pub fn formula(&self, form: &Linear) -> Formula {
        let atom = |limit: &Limit, weak, strict| {
            (form - &limit.0.clone().into()).compared(if limit.1 == 0 { weak } else { strict })
        };
        let lower = self.lower.iter().map(|it| atom(it, Relation::Ge, Relation::Gt));
        Formula::all(lower.chain(self.upper.iter().map(|it| atom(it, Relation::Le, Relation::Lt))))
    }

    pub fn point(&self) -> Option<&Rational> {
        self.lower.as_ref().filter(|_| self.lower == self.upper).map(|limit| &limit.0)
    }

    pub fn contains(&self, value: &Rational) -> bool {
        self.meet(&Self::of(Relation::Eq, value.clone())).is_some()
    }

    pub fn hull(&self) -> Interval {
        let end =
            |limit: &Option<Limit>| limit.as_ref().map_or(Interval::ENTIRE, |it| (&it.0).into());
        Interval::new(end(&self.lower).lo(), end(&self.upper).hi())
    }

    /// The least and the greatest float inside, which may come out in the wrong order.
    pub fn inner(&self) -> (f64, f64) {
        let is_outside = |limit: &Option<Limit>, end: f64| {
            limit.as_ref().is_some_and(|it| it.1 != 0 || it.0.to_f64_bounds() != (end, end))
        };
        let (lo, hi) = (self.hull().lo(), self.hull().hi());
        let lo = if is_outside(&self.lower, lo) { lo.next_up() } else { lo };
        (lo, if is_outside(&self.upper, hi) { hi.next_down() } else { hi })
    }

    pub fn encloses(&self, range: Interval) -> bool {
        let (lo, hi) = self.inner();
        lo <= range.lo() && range.hi() <= hi
    }

    /// A member at or next to `wanted`, with few digits.
    pub fn member_near(&self, wanted: f64) -> Option<Rational> {
        let hull = self.hull();
        let wanted = Some(wanted.clamp(hull.lo(), hull.hi())).filter(|it| it.is_finite())?;
        let size = wanted.abs() + if hull.is_bounded() { hull.width() } else { 0.0 };
        let near = self.meet(&(Interval::symmetric(1e-10 * size + 1e-30) + wanted).into())?;
        let end =
            |Limit(at, sign)| if sign == 0 { Bound::Included(at) } else { Bound::Excluded(at) };
        Rational::simplest_in((end(near.lower?), end(near.upper?)))
    }

    /// The member that a share from -1 to 1 stands for.
    pub fn member_at(&self, share: f64) -> Option<Rational> {
        let hull = self.hull();
        self.member_near(if hull.is_bounded() { hull.mid() + share * hull.radius() } else { 0.0 })
    }
}

/// A form as `factor * unit + offset`, where `unit` has no constant, and its coefficient of `lead`,
/// or its first one, is 1.
pub(super) fn normalised(mut form: Linear, lead: Option<Var>) -> Option<(Linear, [Rational; 2])> {
    let offset = std::mem::take(&mut form.constant);
    let factor = form.coefficient(&lead.unwrap_or(form.terms().first()?.0))?.clone();
    Some((form.scaled(&(Rational::ONE / &factor)), [factor, offset]))
}

/// A comparison as bounds on a [`normalised`] form.
pub(super) fn bounded_form(atom: &Formula, lead: Option<Var>) -> Option<(Linear, Bounds)> {
    let FormulaKind::Compare(left, relation, right) = atom.kind() else { return None };
    let difference = (left - right).linear().filter(|_| *relation != Relation::Ne)?;
    let (form, [factor, offset]) = normalised(difference, lead)?;
    Some((form, Bounds::of(*relation, Rational::ZERO).preimage(&factor, &offset)))
}

/// Reads the conjuncts about a rate or a next value as `subject ∈ form + bounds`, with a form in
/// present values. `None` if one of them says something else.
pub(super) fn inclusion(subject: Var, formula: &Formula) -> Option<(Linear, Bounds)> {
    let (mut form, mut bounds) = (None, Bounds::default());
    for conjunct in formula.conjuncts().iter().filter(|conjunct| conjunct.mentions(subject)) {
        let (whole, more) = bounded_form(conjunct, Some(subject))?;
        let rest = &Linear::unknown(subject) - &whole;
        let is_present = rest.terms().iter().all(|(var, _)| *var == var.now());
        (is_present && *form.get_or_insert_with(|| rest.clone()) == rest).then_some(())?;
        bounds = bounds.meet(&more)?;
    }
    Some((form.unwrap_or(Rational::ZERO.into()), bounds))
}

/// A convex case of a formula: bounds on some forms, by their numbers in the model.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Case {
    pub bounds: BTreeMap<usize, Bounds>,
    /// Whether a condition that is not linear was left out.
    pub is_relaxed: bool,
}

impl Case {
    pub fn meet(&self, other: &Self) -> Option<Self> {
        let mut bounds = self.bounds.clone();
        for (form, more) in &other.bounds {
            let known = bounds.entry(*form).or_default();
            *known = known.meet(more)?;
        }
        Some(Self { bounds, is_relaxed: self.is_relaxed || other.is_relaxed })
    }

    pub fn closed(&self) -> Self {
        let bounds = self.bounds.iter().map(|(form, bounds)| (*form, bounds.closed()));
        Self { bounds: bounds.collect(), ..*self }
    }

    /// With only the bounds on some forms.
    pub fn only(mut self, is_kept: impl Fn(usize) -> bool) -> Self {
        self.bounds.retain(|form, _| is_kept(*form));
        self
    }

    pub fn implies(&self, other: &Self) -> bool {
        other.bounds.iter().all(|(form, bounds)| self.confines(*form, bounds))
    }

    pub fn confines(&self, form: usize, bounds: &Bounds) -> bool {
        self.bounds.get(&form).is_some_and(|own| own.implies(bounds))
    }

    /// Each form, with an interval around its bounds.
    pub fn hulls(&self) -> impl Iterator<Item = (usize, Interval)> + Clone {
        self.bounds.iter().map(|(form, bounds)| (*form, bounds.hull()))
    }
}
