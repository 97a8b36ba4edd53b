//! Exact bounds on a number, and conjunctions of such bounds on linear forms.

use std::collections::BTreeMap;

use hybrid_logic::{Formula, FormulaKind, Interval, Linear, Rational, Relation, Var};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Limit {
    pub value: Rational,
    pub is_strict: bool,
}

/// Never empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Bounds {
    pub lower: Option<Limit>,
    pub upper: Option<Limit>,
}

impl Bounds {
    /// The numbers that stand in a relation, other than `!=`, to a value.
    pub fn of(relation: Relation, value: Rational) -> Self {
        use Relation::*;
        let limit = Some(Limit { value, is_strict: matches!(relation, Lt | Gt) });
        Self {
            lower: limit.clone().filter(|_| matches!(relation, Eq | Ge | Gt)),
            upper: limit.filter(|_| matches!(relation, Eq | Le | Lt)),
        }
    }

    pub fn meet(&self, other: &Self) -> Option<Self> {
        let lower = [&self.lower, &other.lower]
            .into_iter()
            .flatten()
            .max_by_key(|limit| (&limit.value, limit.is_strict));
        let upper = [&self.upper, &other.upper]
            .into_iter()
            .flatten()
            .min_by_key(|limit| (&limit.value, !limit.is_strict));
        let is_empty = lower.zip(upper).is_some_and(|(low, high)| {
            low.value > high.value || (low.value == high.value && (low.is_strict || high.is_strict))
        });
        (!is_empty).then(|| Self { lower: lower.cloned(), upper: upper.cloned() })
    }

    pub fn closed(&self) -> Self {
        let closed =
            |limit: &Option<Limit>| limit.clone().map(|limit| Limit { is_strict: false, ..limit });
        Self { lower: closed(&self.lower), upper: closed(&self.upper) }
    }

    pub fn point(&self) -> Option<&Rational> {
        self.lower.as_ref().filter(|_| self.lower == self.upper).map(|limit| &limit.value)
    }

    pub fn contains(&self, value: &Rational) -> bool {
        self.meet(&Self::of(Relation::Eq, value.clone())).is_some()
    }

    pub fn hull(&self) -> Interval {
        let lo =
            self.lower.as_ref().map_or(f64::NEG_INFINITY, |limit| limit.value.to_f64_bounds().0);
        Interval::new(
            lo,
            self.upper.as_ref().map_or(f64::INFINITY, |limit| limit.value.to_f64_bounds().1),
        )
    }

    /// The least and the greatest float inside, which may come out in the wrong order.
    pub fn inner(&self) -> (f64, f64) {
        let lo = self.lower.as_ref().map_or(f64::NEG_INFINITY, |limit| {
            match limit.value.to_f64_bounds() {
                (below, _) if limit.is_strict => below.next_up(),
                (_, above) => above,
            }
        });
        let hi =
            self.upper.as_ref().map_or(f64::INFINITY, |limit| match limit.value.to_f64_bounds() {
                (_, above) if limit.is_strict => above.next_down(),
                (below, _) => below,
            });
        (lo, hi)
    }

    pub fn encloses(&self, range: Interval) -> bool {
        let (lo, hi) = self.inner();
        lo <= range.lo() && range.hi() <= hi
    }

    /// A member at or next to `wanted`, with few digits.
    pub fn member_near(&self, wanted: f64) -> Option<Rational> {
        let hull = self.hull();
        let wanted = wanted.clamp(hull.lo(), hull.hi());
        let reach =
            1e-10 * (wanted.abs() + if hull.is_bounded() { hull.width() } else { 0.0 }) + 1e-30;
        let around =
            |relation, offset: f64| Some(Self::of(relation, Rational::from_f64(wanted + offset)?));
        let near =
            self.meet(&around(Relation::Ge, -reach)?)?.meet(&around(Relation::Le, reach)?)?;
        let end = |limit: Option<Limit>| {
            limit.map_or(std::ops::Bound::Unbounded, |limit| match limit.is_strict {
                true => std::ops::Bound::Excluded(limit.value),
                false => std::ops::Bound::Included(limit.value),
            })
        };
        Rational::simplest_in((end(near.lower), end(near.upper)))
    }

    /// The member that a share from -1 to 1 stands for.
    pub fn member_at(&self, share: f64) -> Option<Rational> {
        let hull = self.hull();
        self.member_near(if hull.is_bounded() { hull.mid() + share * hull.radius() } else { 0.0 })
    }
}

/// A comparison as bounds on a form with no constant, whose coefficient of `lead`, or first one, is 1.
pub(super) fn bounded_form(atom: &Formula, lead: Option<Var>) -> Option<(Linear, Bounds)> {
    let FormulaKind::Compare(left, relation, right) = atom.kind() else { return None };
    let difference = (left - right).linear().filter(|_| *relation != Relation::Ne)?;
    let factor = difference.coefficient(&lead.unwrap_or(difference.terms().first()?.0))?;
    let relation = if factor.is_negative() { relation.flipped() } else { *relation };
    let mut form = difference.scaled(&(Rational::ONE / factor));
    let level = -std::mem::take(&mut form.constant);
    Some((form, Bounds::of(relation, level)))
}

/// Reads the conjuncts about a rate or a next value as `subject ∈ form + bounds`, with a form in
/// present values. `None` if one of them says something else.
pub(super) fn inclusion(subject: Var, formula: &Formula) -> Option<(Linear, Bounds)> {
    let mut found: Option<(Linear, Bounds)> = None;
    for conjunct in formula.conjuncts().iter().filter(|conjunct| conjunct.mentions(subject)) {
        let (form, bounds) = bounded_form(conjunct, Some(subject))?;
        let rest = &Linear::unknown(subject) - &form;
        found = match found {
            _ if rest.terms().iter().any(|(var, _)| *var != var.now()) => return None,
            None => Some((rest, bounds)),
            Some((known, earlier)) => {
                Some((rest.clone(), earlier.meet(&bounds).filter(|_| known == rest)?))
            }
        };
    }
    Some(found.unwrap_or((Rational::ZERO.into(), Bounds::default())))
}

/// Bounds on some forms, by their numbers in the [`super::space::Space`].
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
        Self {
            bounds: self.bounds.iter().map(|(form, bounds)| (*form, bounds.closed())).collect(),
            ..*self
        }
    }

    pub fn implies(&self, other: &Self) -> bool {
        self.meet(other).is_some_and(|both| both.bounds == self.bounds)
    }
}
