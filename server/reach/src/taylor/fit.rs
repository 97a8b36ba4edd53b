//! Makes a cell around patches, and widens a cell to take in more.

use std::sync::Arc;

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::estimate::{dot, subtract_multiple};
use hybrid_numerics::{Search, TaylorModel};
use itertools::Itertools;

use super::atlas::time;
use super::cell::{Cell, Slant};
use super::location::Location;
use super::piece::Patch;
use super::scope::Scope;

/// A slant is kept only if it is narrower than the box by this factor.
const WORTHWHILE: f64 = 0.7;
/// A state that never moves and still grew this often is growing by rounding alone.
const CREEPING: u32 = 3;

fn hull_over(patches: &[Patch], bounds: impl Fn(&Patch) -> Option<Interval>) -> Option<Interval> {
    patches.iter().filter_map(bounds).reduce(Interval::hull)
}

fn padded(range: Interval, pad: f64, scale: Interval) -> Interval {
    range + Interval::symmetric(pad + 1e-10 * (1e-2 + scale.magnitude()))
}

impl Cell {
    /// `pads` is given for a flow that has come to rest. `None` if the patches are empty.
    pub fn around(
        place: &Arc<Location>,
        patches: &[Patch],
        pads: Option<&[f64]>,
        scope: &Scope,
    ) -> Option<Self> {
        let (first, count) = (patches.first()?, place.slots.len());
        let first_state = first.models.len() - count;
        scope.has_cells.set(true);
        let mut facts = first.facts.clone();
        patches.iter().for_each(|patch| facts.join(&patch.facts));
        let tight = (0..first.models.len())
            .map(|index| hull_over(patches, |patch| patch.side(index, None, scope)));
        let mut hull = tight.collect::<Option<Vec<_>>>()?;
        let clock = place.atoms.state(time()).filter(|_| scope.accuracy.forgets_time);
        // Room for the errors of one more turn, which is all that a set that repeats itself needs.
        let pad = |state: usize| {
            let error =
                patches.iter().map(|patch| patch.states()[state].error()).fold(0.0, f64::max);
            let bearable = 10.0 * scope.accuracy.tolerance * hull[first_state + state].magnitude();
            if clock == Some(state) {
                0.0
            } else {
                pads.map_or(0.0, |pads| pads[state]) + error.min(bearable)
            }
        };
        let pads_of = Vec::from_iter((0..count).map(pad));
        let is_carried = Vec::from_iter(facts.known.iter().map(|known| known.is_bounded()));
        let mut rows = Vec::new();
        for (state, slant) in slants(patches, &is_carried, pads.is_some(), clock, scope) {
            let side = hull[first_state + state];
            let slant = slant.and_then(|slant| {
                let span = hull_over(patches, |patch| {
                    patch.bounds(&slant.value(state, patch), None, scope)
                })?;
                let is_narrow = span.width() < WORTHWHILE * side.width();
                is_narrow.then(|| Slant { span: padded(span, pads_of[state], side), ..slant })
            });
            rows.push((state, slant));
        }
        for (index, side) in hull.iter_mut().enumerate() {
            let state = index.checked_sub(first_state);
            if state.is_none() || state != clock {
                let wide =
                    padded(*side, state.map_or(1e-3 * side.width(), |state| pads_of[state]), *side);
                *side = state.and_then(|state| wide.intersect(facts.known[state])).unwrap_or(wide);
            }
        }
        if pads.is_some() {
            facts.signs[place.atoms.compared..].fill(Signs::DEFINED);
        }
        let (place, is_at_rest, growths) = (place.clone(), pads.is_some(), vec![0; count]);
        let mut cell = Self {
            place,
            rows,
            hull,
            facts,
            clock,
            is_at_rest,
            is_pending: false,
            joins: 0,
            growths,
        };
        cell.forget();
        Some(cell)
    }

    /// Takes in the patches, which `other` was made around. What grows is widened by a share of
    /// its growth that rises with each join, so that a sequence with a limit is soon overtaken.
    pub fn join(&mut self, other: &Self, patches: &[Patch], scope: &Scope) {
        let eagerness =
            0.5 * 1.6f64.powi(self.joins as i32) / (1.0 + f64::from(scope.accuracy.level));
        let widened = |own: Interval, new: Interval| {
            let beyond = |growth: f64| {
                if growth > 0.0 { growth + eagerness * (growth + 1e-3 * own.width()) } else { 0.0 }
            };
            Interval::new(
                own.lo() - beyond(own.lo() - new.lo()),
                own.hi() + beyond(new.hi() - own.hi()),
            )
            .hull(new)
        };
        self.facts.join(&other.facts);
        let (first_state, mut grew) = (self.first_state(), vec![false; self.rows.len()]);
        for (state, row) in &mut self.rows {
            let Some(slant) = row else { continue };
            let found = hull_over(patches, |patch| {
                patch.bounds(&slant.value(*state, patch), Some(slant.span), scope)
            });
            let Some(found) = found.filter(|found| !slant.span.encloses(*found)) else { continue };
            (slant.span, grew[*state]) = (widened(slant.span, found), true);
            if self.growths[*state] >= CREEPING && other.facts.known[*state].is_bounded() {
                *row = None;
            }
        }
        for index in 0..self.hull.len() {
            let (own, state) = (self.hull[index], index.checked_sub(first_state));
            let found =
                hull_over(patches, |patch| patch.side(index, Some(self.admits(index)), scope));
            if found.is_none_or(|found| self.admits(index).encloses(found)) {
                continue;
            }
            let (new, is_clock) = (other.hull[index], state.is_some() && state == self.clock);
            let wide = if is_clock { own.hull(new) } else { widened(own, new) };
            self.hull[index] = state
                .and_then(|state| wide.intersect(self.facts.known[state]))
                .unwrap_or(wide)
                .hull(own);
            state.filter(|_| !is_clock).inspect(|&state| grew[state] = true);
        }
        for (state, row) in &mut self.rows {
            row.take_if(|slant| slant.span.width() > self.hull[first_state + *state].width());
            self.growths[*state] += u32::from(grew[*state]);
        }
        (self.joins, self.is_at_rest) = (self.joins + 1, self.is_at_rest || other.is_at_rest);
        self.forget();
    }
}

/// The states in an order, each with its regression on the parameters and on those before it. Those
/// that are carried come first. A flow at rest is regressed on them alone.
fn slants(
    patches: &[Patch],
    is_carried: &[bool],
    is_at_rest: bool,
    clock: Option<usize>,
    scope: &Scope,
) -> Vec<(usize, Option<Slant>)> {
    let (count, shared) = (is_carried.len(), scope.symbols.len());
    let flat = Vec::from_iter(patches.iter().map(|patch| flattened(patch, shared)));
    let mean = |state: usize| {
        flat.iter().map(|states| states[state].centre()).sum::<f64>() / flat.len() as f64
    };
    let deviations = |state: usize| {
        let (mean, mut all) = (mean(state), Vec::new());
        for model in flat.iter().map(|states| &states[state]) {
            all.extend((shared..=model.space().symbols()).map(|axis| model.slope(axis)));
            all.push(1.7 * (model.centre() - mean));
            all.extend((0..count).map(|other| if other == state { model.error() } else { 0.0 }));
        }
        all
    };
    let unit = |state: usize| Vec::from_iter((0..count).map(|other| f64::from(other == state)));
    // Each state, what is left of its deviations, and the sum of states that has those.
    let mut pending =
        Vec::from_iter((0..count).map(|state| (state, deviations(state), unit(state))));
    let mut rows = Vec::new();
    let rank = |(state, left, _): &(usize, Vec<f64>, _)| (is_carried[*state], dot(left, left));
    while let Some(next) =
        pending.iter().map(rank).position_max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
    {
        let (state, left, sum) = pending.swap_remove(next);
        let size = dot(&left, &left);
        let explains = size.sqrt() > 1e-7 * (1e-2 + mean(state).abs()) && size.is_finite();
        for (_, other_left, other_sum) in pending
            .iter_mut()
            .filter(|_| explains && clock != Some(state) && (is_carried[state] || !is_at_rest))
        {
            let by = dot(other_left, &left) / size;
            subtract_multiple(other_left, by, &left);
            subtract_multiple(other_sum, by, &sum);
        }
        let terms = sum.iter().enumerate().filter(|&(other, by)| other != state && by.is_normal());
        let terms = Vec::from_iter(terms.map(|(other, by)| (other, -by)));
        let mut centre = TaylorModel::constant(scope.centre_space(), Interval::ZERO);
        for (states, (other, by)) in
            flat.iter().cartesian_product(sum.iter().enumerate().filter(|(_, by)| by.is_normal()))
        {
            centre.add_multiple(
                (by / flat.len() as f64).into(),
                &states[other].leading_part(shared, scope.centre_space()),
            );
        }
        let is_slanted =
            clock != Some(state) && (!terms.is_empty() || shared > 0) && centre.error().is_finite();
        rows.push((state, is_slanted.then_some(Slant { terms, centre, span: Interval::ENTIRE })));
    }
    rows
}

/// The states of a patch, cut down to its limits, and with each equation solved for an axis.
fn flattened(patch: &Patch, shared: usize) -> Vec<TaylorModel> {
    let (mut patch, axes) = (patch.clone(), shared..patch.space.symbols() + 1);
    let parts = Search::parts(axes.end, &patch.limits).unwrap_or_default();
    for (axis, &part) in
        parts.iter().enumerate().skip(shared).filter(|(_, part)| **part != Interval::UNIT)
    {
        patch.restrict(axis, part);
    }
    let mut states = patch.states().to_vec();
    let is_opposite = |(one, other): &(&TaylorModel, &TaylorModel)| {
        one.centre() == -other.centre()
            && axes.clone().all(|axis| one.slope(axis) == -other.slope(axis))
    };
    for (equation, _) in patch.limits.iter().tuple_combinations().filter(is_opposite) {
        let steepest = axes
            .clone()
            .max_by(|&a, &b| equation.slope(a).abs().total_cmp(&equation.slope(b).abs()));
        let Some(axis) = steepest.filter(|&axis| equation.slope(axis).abs() > equation.error())
        else {
            continue;
        };
        for state in &mut states {
            state.add_multiple((-state.slope(axis) / equation.slope(axis)).into(), equation);
        }
    }
    states
}
