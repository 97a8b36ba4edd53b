//! Subsumption and widening, which end a search that would go round a cycle for ever.
//!
//! When a location is entered with about the same states as before, a box a little wider than both
//! is explored in their place. It subsumes whatever later arrives inside it.

use hybrid_logic::Interval;
use hybrid_numerics::Zonotope;

use super::bounds::Case;
use super::tuning::{FIRST_MARGIN, MEMORY};

/// The symbolic states with which one location was entered.
#[derive(Default)]
pub(super) struct Entries {
    /// The latest that were explored as they came. A cycle of steps may bring one back unchanged.
    exact: Vec<(Zonotope, Case)>,
    /// The boxes that were explored in place of an entry.
    widened: Vec<(Vec<Interval>, Case)>,
    /// The box around each entry, and that around all of them.
    boxes: Vec<Vec<Interval>>,
    extent: Vec<Interval>,
    /// The number of entries at the last widening.
    widened_at: usize,
}

fn encloses(outer: &[Interval], inner: &[Interval]) -> bool {
    outer.iter().zip(inner).all(|(outer, inner)| outer.encloses(*inner))
}

impl Entries {
    pub fn subsume(&self, set: &Zonotope, facts: &Case) -> bool {
        let sides = set.sides();
        self.exact.iter().any(|(known, weaker)| known == set && facts.implies(weaker))
            || self.widened.iter().any(|(it, weaker)| encloses(it, &sides) && facts.implies(weaker))
    }

    /// Notes an entry. A box that it returns must be explored instead, with the same facts.
    pub fn add(
        &mut self,
        set: &Zonotope,
        facts: &Case,
        level: u32,
        widens: bool,
    ) -> Option<Zonotope> {
        let sides = set.sides();
        self.extent.extend(&sides[self.extent.len()..]);
        self.extent.iter_mut().zip(&sides).for_each(|(all, side)| *all = all.hull(*side));
        let margin = FIRST_MARGIN / f64::from(1 << level);
        let widen = |(side, all): (&Interval, &Interval)| {
            let room = margin * (side.width() + 0.02 * all.width()) + 1e-9 * all.magnitude();
            if all.is_point() { *side } else { *side + Interval::symmetric(room) }
        };
        let is_due = widens && self.boxes.len() >= self.widened_at + (3 << level.min(5));
        let earlier = self.boxes.iter().rev().take(MEMORY).filter(|_| is_due);
        let wider = earlier
            .map(|earlier| Vec::from_iter(earlier.iter().zip(&self.extent).map(widen)))
            .find(|wider| encloses(wider, &sides));
        self.boxes.push(sides);
        self.exact.drain(..self.exact.len().saturating_sub(MEMORY - 1));
        let Some(wider) = wider else {
            self.exact.push((set.clone(), facts.clone()));
            return None;
        };
        self.widened_at = self.boxes.len();
        self.widened.push((wider.clone(), facts.clone()));
        Some(Zonotope::from_box(&wider))
    }
}
