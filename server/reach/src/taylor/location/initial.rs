//! The initial states, as boxes with side conditions.

use hybrid_core::{Control, Query, Start, Unsupported};
use hybrid_logic::{Formula, Interval, Rational, Sort, Term, Valuation, Value, Var};

use super::{Key, Repr, time};
use crate::analysis::algebra::{Limits, cases};
use crate::analysis::cone::{Slot, unread};
use crate::analysis::ranges::Ranges;
use crate::taylor::tuning::{MAX_INITIAL_SETS, MAX_VALUES};

/// One conjunctive case of a start.
#[derive(Clone)]
pub struct InitialSet {
    control: Control,
    pub condition: Formula,
    /// Encloses the solutions of the condition.
    pub ranges: Ranges,
    /// The slots that have just one value.
    pub exact: Valuation,
    /// The variables that are written before they are read.
    dead: Vec<Var>,
}

/// The values of a discrete variable in a range, if there are no more than `most`.
pub fn values_in(var: Var, range: Interval, most: usize) -> Option<Vec<Value>> {
    let is_few = range.width() < MAX_VALUES.min(most) as f64 && range.magnitude() < 1e15;
    let value = |whole: i64| {
        if var.sort == Sort::Bool { (whole == 1).into() } else { Rational::from(whole).into() }
    };
    (is_few && var.sort != Sort::Real)
        .then(|| (range.lo() as i64..=range.hi() as i64).map(value).collect())
}

impl InitialSet {
    pub fn all(query: &Query, starts: &[Start]) -> Result<Vec<Self>, Unsupported> {
        let (mut sets, at_zero) = (Vec::new(), Term::from(time()).equals(&Term::zero()));
        for Start { control, condition } in starts {
            let stay = query.system.stay(control)?;
            for condition in cases(&(condition.substitute(&stay.definitions) & &at_zero)) {
                let Some(ranges) = Ranges::default().within(&condition) else { continue };
                let (exact, dead) = (Valuation::new(), unread(query, control)?);
                sets.push(Self { control: control.clone(), condition, ranges, exact, dead });
            }
        }
        Ok(sets)
    }

    /// The same states, in sets that fix the value of each discrete slot that has few.
    pub fn split_by_values(sets: Vec<Self>, slots: &[Slot]) -> Vec<Self> {
        slots.iter().filter(|slot| !slot.is_input).fold(sets, |sets, slot| {
            let most = (MAX_INITIAL_SETS / sets.len().max(1)).max(1);
            sets.into_iter().flat_map(|set| set.split(slot.var, most)).collect()
        })
    }

    fn split(mut self, var: Var, most: usize) -> Vec<Self> {
        let values =
            values_in(var, self.ranges.get(var), most).filter(|_| !self.dead.contains(&var));
        let Some(values) = values else {
            let equal = Limits::of(var, &self.condition, &|_| false).equal;
            let value =
                equal.as_ref().and_then(Term::as_constant).filter(|_| var.sort == Sort::Real);
            self.exact.extend(value.map(|value| (var, value.clone().into())));
            return vec![self];
        };
        let with = |value: Value| {
            let mut exact = self.exact.clone();
            let condition = self.condition.assign(&[(var, value.clone())].into());
            exact.insert(var, value);
            Some(Self { ranges: self.ranges.within(&condition)?, condition, exact, ..self.clone() })
        };
        values.into_iter().filter_map(with).collect()
    }

    pub fn key(&self, slots: &[Slot]) -> Key {
        let repr = |slot: &Slot| match (self.exact.get(&slot.var), self.ranges.get(slot.var)) {
            _ if slot.is_input => Repr::any(slot),
            _ if self.dead.contains(&slot.var) => Repr::dead(slot),
            (Some(value), _) if !slot.moves => Repr::Exact(value.clone()),
            (_, range) if slot.var.sort == Sort::Real && range.is_bounded() => Repr::Tracked,
            (_, range) => Repr::Range(range),
        };
        Key { control: self.control.clone(), reprs: slots.iter().map(repr).collect() }
    }
}
