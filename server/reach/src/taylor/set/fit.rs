//! Fits a parallelotope around segments, and widens one to take in more.
//!
//! The directions of the slabs are only estimates. Their spans and the box are enclosures.

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::estimate::{dot, subtract_multiple};
use hybrid_numerics::{Search, TaylorModel};
use itertools::Itertools;

use super::parallelotope::{Parallelotope, Slab};
use super::{Segment, tight_range};
use crate::taylor::location::time;
use crate::taylor::trial::Trial;
use crate::taylor::tuning::{Accuracy, CREEPING_GROWTHS, USEFUL_SLAB};

/// The hull of what is found in the segments that are not empty.
fn hull_over(
    segments: &[Segment],
    find: impl Fn(&Segment) -> Option<Interval>,
) -> Option<Interval> {
    segments.iter().filter_map(find).reduce(Interval::hull)
}

impl Slab {
    fn span_over(
        &self,
        segments: &[Segment],
        wanted: Option<Interval>,
        accuracy: &Accuracy,
    ) -> Option<Interval> {
        let search = accuracy.range_search;
        hull_over(segments, |it| tight_range(&self.offset(it), &it.constraints, wanted, search))
    }
}

impl Parallelotope {
    /// The segments are of one location; `None` if all are empty. `pads` is given for a flow that
    /// converges, and says how far each dimension may still move.
    pub fn around(segments: &[Segment], pads: Option<&[f64]>, trial: &Trial) -> Option<Self> {
        let (Segment { location, set, facts, .. }, accuracy) = (segments.first()?, &trial.accuracy);
        trial.has_parallelotopes.set(true);
        let (dims, mut facts) = (set.dims.len(), facts.clone());
        segments.iter().for_each(|segment| facts.join(&segment.facts));
        let side = |index: usize| hull_over(segments, |it| it.side(index, None, accuracy));
        let tight = (0..dims + set.parameters.len()).map(side).collect::<Option<Vec<_>>>()?;
        // Room for the errors of one more turn, which is all that a set that repeats itself needs.
        let padded = |index: usize, range: Interval| {
            let (size, mut pad) = (tight[index].magnitude(), 1e-3 * range.width());
            if index < dims {
                let error =
                    segments.iter().map(|it| it.set.dims[index].error()).fold(0.0, f64::max);
                pad =
                    pads.map_or(0.0, |it| it[index]) + error.min(10.0 * accuracy.tolerance * size);
            }
            range + Interval::symmetric(pad + 1e-10 * (1e-2 + size))
        };
        let clock = location.time_dim().filter(|_| accuracy.forgets_time);
        let hull = tight.iter().enumerate().map(|(index, &side)| {
            if clock == Some(index) { side } else { facts.clip(index, padded(index, side)) }
        });
        let is_carried = Vec::from_iter(facts.bounds.iter().map(|bound| bound.is_bounded()));
        let rows = regression(segments, &is_carried, pads.is_some(), clock, trial).map(|slab| {
            let is_slanted = !slab.terms.is_empty() || !trial.symbols.is_empty();
            let is_usable =
                is_slanted && clock != Some(slab.dim) && slab.centre.error().is_finite();
            let span = is_usable.then(|| slab.span_over(segments, None, accuracy)).flatten();
            let span = span.filter(|span| span.width() < USEFUL_SLAB * tight[slab.dim].width());
            (slab.dim, span.map(|span| Slab { span: padded(slab.dim, span), ..slab }))
        });
        let mut cover = Self {
            location: location.clone(),
            rows: rows.collect(),
            hull: hull.collect(),
            facts,
            clock,
            is_at_equilibrium: pads.is_some(),
            widenings: 0,
            growths: vec![0; dims],
        };
        if cover.is_at_equilibrium {
            cover.facts.signs[location.atoms.compared..].fill(Signs::DEFINED);
        }
        cover.forget();
        Some(cover)
    }

    /// Takes in the segments, which `other` was made around. What grows is extrapolated by a share of
    /// its growth that rises with each widening, so that a sequence with a limit is soon overtaken.
    pub fn widen(&mut self, other: &Self, segments: &[Segment], accuracy: &Accuracy) {
        let share = 0.5 * 1.6f64.powi(self.widenings as i32) / (1.0 + f64::from(accuracy.level));
        let widened = |own: Interval, new: Interval| {
            let beyond =
                |by: f64| if by > 0.0 { by + share * (by + 1e-3 * own.width()) } else { 0.0 };
            let (below, above) = (beyond(own.lo() - new.lo()), beyond(new.hi() - own.hi()));
            Interval::new(own.lo() - below, own.hi() + above).hull(new)
        };
        self.facts.join(&other.facts);
        let mut grew = vec![false; self.hull.len()];
        for (dim, row) in &mut self.rows {
            let Some(slab) = row else { continue };
            let found = slab.span_over(segments, Some(slab.span), accuracy);
            let Some(found) = found.filter(|found| !slab.span.encloses(*found)) else { continue };
            (slab.span, grew[*dim]) = (widened(slab.span, found), true);
            row.take_if(|_| {
                self.growths[*dim] >= CREEPING_GROWTHS && other.facts.bound(*dim).is_bounded()
            });
        }
        for (index, &new) in other.hull.iter().enumerate() {
            let (own, wanted, is_clock) =
                (self.hull[index], self.admits(index), self.clock == Some(index));
            let found = hull_over(segments, |segment| segment.side(index, Some(wanted), accuracy));
            if found.is_some_and(|found| !wanted.encloses(found)) {
                let wide = if is_clock { own.hull(new) } else { widened(own, new) };
                self.hull[index] = self.facts.clip(index, wide).hull(own);
                grew[index] |= !is_clock;
            }
        }
        for (dim, row) in &mut self.rows {
            row.take_if(|slab| slab.span.width() > self.hull[*dim].width());
            self.growths[*dim] += u32::from(grew[*dim]);
        }
        self.widenings += 1;
        self.is_at_equilibrium |= other.is_at_equilibrium;
        self.forget();
    }

    /// Drops the facts that need not hold of all that counts as contained.
    fn forget(&mut self) {
        for (atom, signs) in self.location.atoms.list.iter().zip(&mut self.facts.signs) {
            let reads_clock = self.clock.is_some() && atom.term.mentions(time());
            if !atom.is_continuous || atom.term.is_partial() || reads_clock {
                *signs = Signs::DEFINED;
            }
        }
        if let Some(clock) = self.clock {
            (self.facts.exact[clock], self.hull[clock]) = (None, self.hull[clock].lo().into());
        }
    }
}

/// A slab without a span for each dimension: its regression on the parameters and on the dimensions
/// before it, by Gram-Schmidt with pivoting. Those that are carried along unchanged come first, and at
/// an equilibrium nothing is regressed on the others.
fn regression(
    segments: &[Segment],
    is_carried: &[bool],
    is_at_equilibrium: bool,
    clock: Option<usize>,
    trial: &Trial,
) -> impl Iterator<Item = Slab> {
    let (count, shared, space) = (is_carried.len(), trial.symbols.len(), trial.parameter_space());
    let samples = Vec::from_iter(segments.iter().map(|segment| flattened(segment, shared)));
    let size = samples.len() as f64;
    let mean = |dim: usize| samples.iter().map(|dims| dims[dim].centre()).sum::<f64>() / size;
    let unit = |dim: usize| (0..count).map(move |other| f64::from(other == dim));
    let deviations = |dim: usize| {
        let (mean, mut all) = (mean(dim), Vec::new());
        for model in samples.iter().map(|dims| &dims[dim]) {
            all.extend((shared..=model.space().symbols()).map(|axis| model.slope(axis)));
            all.push(1.7 * (model.centre() - mean));
            all.extend(unit(dim).map(|one| if one > 0.0 { model.error() } else { 0.0 }));
        }
        all
    };
    // Each dimension, the residual of its deviations, and the combination of dimensions that has it.
    let mut pending =
        Vec::from_iter((0..count).map(|dim| (dim, deviations(dim), unit(dim).collect_vec())));
    let rank =
        |(dim, residual, _): &(usize, Vec<f64>, _)| (is_carried[*dim], dot(residual, residual));
    let mut slabs = Vec::new();
    while let Some(next) =
        pending.iter().map(rank).position_max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
    {
        let (dim, residual, combination) = pending.swap_remove(next);
        let square = dot(&residual, &residual);
        let varies = square.sqrt() > 1e-7 * (1e-2 + mean(dim).abs()) && square.is_finite();
        if varies && clock != Some(dim) && (is_carried[dim] || !is_at_equilibrium) {
            for (_, other_residual, other_combination) in &mut pending {
                let factor = dot(other_residual, &residual) / square;
                subtract_multiple(other_residual, factor, &residual);
                subtract_multiple(other_combination, factor, &combination);
            }
        }
        let factors = combination.into_iter().enumerate().filter(|(_, factor)| factor.is_normal());
        let mut centre = TaylorModel::constant(space, Interval::ZERO);
        for (dims, (other, factor)) in samples.iter().cartesian_product(factors.clone()) {
            centre.add_multiple((factor / size).into(), &dims[other].leading_part(shared, space));
        }
        let terms =
            factors.filter(|it| it.0 != dim).map(|(other, factor)| (other, -factor)).collect();
        slabs.push(Slab { dim, terms, centre, span: Interval::ENTIRE });
    }
    slabs.into_iter()
}

/// The dimensions of a segment, cut down to its constraints, with each equation solved for an axis.
fn flattened(segment: &Segment, shared: usize) -> Vec<TaylorModel> {
    let (mut segment, axes) = (segment.clone(), shared..segment.set.space.symbols() + 1);
    let parts = Search::parts(axes.end, &segment.constraints).unwrap_or_default();
    for (axis, &part) in parts.iter().enumerate().skip(shared).filter(|it| *it.1 != Interval::UNIT)
    {
        segment.restrict(axis, part);
    }
    let is_equation = |(one, other): &(&TaylorModel, &TaylorModel)| {
        one.centre() == -other.centre() && axes.clone().all(|it| one.slope(it) == -other.slope(it))
    };
    for (equation, _) in segment.constraints.iter().tuple_combinations().filter(is_equation) {
        let steepness = |axis: &usize| equation.slope(*axis).abs();
        let steepest = axes.clone().max_by(|a, b| steepness(a).total_cmp(&steepness(b)));
        let Some(axis) = steepest.filter(|axis| steepness(axis) > equation.error()) else {
            continue;
        };
        for dim in &mut segment.set.dims {
            dim.add_multiple((-dim.slope(axis) / equation.slope(axis)).into(), equation);
        }
    }
    segment.set.dims
}
