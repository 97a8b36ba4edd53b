//! Fits a parallelotope around segments, and widens one to take in more.
//!
//! The directions of the slabs are only estimates. Their spans and the box are enclosures.

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::estimate::{dot, subtract_multiple};
use hybrid_numerics::{Search, TaylorModel};
use itertools::Itertools;

use super::Segment;
use super::parallelotope::Direction::{Across, Axis};
use super::parallelotope::{Parallelotope, Slab};
use crate::taylor::tuning::{CREEPING_GROWTHS, USEFUL_SLAB};
use crate::taylor::{Trial, time};

impl Parallelotope {
    /// The segments are of one location; `None` if all are empty. `pads` is given for a flow that
    /// converges, and says how far each dimension may still move.
    pub fn around(segments: &[Segment], pads: Option<&[f64]>, trial: &Trial) -> Option<Self> {
        let (Segment { location, set, facts, .. }, accuracy) = (segments.first()?, &trial.accuracy);
        trial.has_covers.set(true);
        let mut cover = Self {
            location: location.clone(),
            rows: Vec::new(),
            hull: Vec::new(),
            facts: facts.clone(),
            clock: location.time_dim().filter(|_| accuracy.forgets_time),
            is_at_equilibrium: pads.is_some(),
            search: accuracy.range_search,
            widenings: 0,
            growths: vec![0; set.dims().len()],
        };
        segments.iter().for_each(|segment| cover.facts.join(&segment.facts));
        let tight = (0..set.models.len()).map(|index| cover.excess(segments, Axis(index), None));
        let tight = tight.collect::<Option<Vec<_>>>()?;
        // Room for the errors of one more turn, which is all that a set that repeats itself needs.
        let padded = |index: usize, range: Interval| {
            let (size, mut pad) = (tight[index].magnitude(), 1e-3 * range.width());
            if index < set.dims().len() {
                let errors = segments.iter().map(|segment| segment.set.dims()[index].error());
                pad = errors.fold(0.0, f64::max).min(10.0 * accuracy.tolerance * size);
                pad += pads.map_or(0.0, |pads| pads[index]);
            }
            range + Interval::symmetric(pad + 1e-10 * (1e-2 + size))
        };
        for (index, &side) in tight.iter().enumerate() {
            let wide = cover.facts.clip(index, padded(index, side));
            cover.hull.push(if cover.clock == Some(index) { side } else { wide });
        }
        for slab @ Slab { dim, .. } in cover.regression(segments, trial) {
            let is_slanted = !slab.terms.is_empty() || !trial.symbols.is_empty();
            let serves = is_slanted && cover.clock != Some(dim) && slab.centre.error().is_finite();
            let span = serves.then(|| cover.excess(segments, Across(&slab), None)).flatten();
            let span = span.filter(|span| span.width() < USEFUL_SLAB * tight[dim].width());
            cover.rows.push((dim, span.map(|span| Slab { span: padded(dim, span), ..slab })));
        }
        if cover.is_at_equilibrium {
            cover.facts.signs[location.atoms.compared..].fill(Signs::DEFINED);
        }
        cover.forget();
        Some(cover)
    }

    /// Takes in the segments, which `other` was made around. What grows is extrapolated by a share of
    /// its growth that rises with each widening, so that a sequence with a limit is soon overtaken.
    pub fn widen(&mut self, other: &Self, segments: &[Segment], level: u32) {
        let share = 0.5 * 1.6f64.powi(self.widenings as i32) / (1.0 + f64::from(level));
        let widened = |own: Interval, new: Interval| {
            let beyond = |by| if by > 0.0 { by + share * (by + 1e-3 * own.width()) } else { 0.0 };
            let (below, above) = (beyond(own.lo() - new.lo()), beyond(new.hi() - own.hi()));
            Interval::new(own.lo() - below, own.hi() + above).hull(new)
        };
        self.facts.join(&other.facts);
        let mut grew = vec![false; self.hull.len()];
        for (dim, row) in &mut self.rows {
            let Some(slab) = row else { continue };
            let Some(new) = other.excess(segments, Across(slab), Some(slab.span)) else { continue };
            (slab.span, grew[*dim]) = (widened(slab.span, new), true);
            let is_carried = other.facts.bound(*dim).is_bounded();
            row.take_if(|_| is_carried && self.growths[*dim] >= CREEPING_GROWTHS);
        }
        for (index, &new) in other.hull.iter().enumerate() {
            if self.excess(segments, Axis(index), Some(self.admits(index))).is_some() {
                let (own, is_clock) = (self.hull[index], self.clock == Some(index));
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

    /// A slab without a span for each dimension: its regression on the parameters and on the dimensions
    /// before it, by Gram-Schmidt with pivoting. Those that are carried along unchanged come first, and at
    /// an equilibrium nothing is regressed on the others.
    fn regression(&self, segments: &[Segment], trial: &Trial) -> Vec<Slab> {
        let (count, shared, space) =
            (self.growths.len(), trial.symbols.len(), trial.parameter_space());
        let is_carried = |dim: usize| self.facts.bound(dim).is_bounded();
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
        let row = |dim: usize| (dim, deviations(dim), unit(dim).collect_vec());
        let (mut pending, mut slabs) = ((0..count).map(row).collect_vec(), Vec::new());
        let rank = |it: &(usize, Vec<f64>, _)| (is_carried(it.0), dot(&it.1, &it.1).to_bits());
        while let Some(next) = pending.iter().map(rank).position_max() {
            let (dim, residual, combination) = pending.swap_remove(next);
            let square = dot(&residual, &residual);
            let varies = square.sqrt() > 1e-7 * (1e-2 + mean(dim).abs()) && square.is_finite();
            if varies && self.clock != Some(dim) && (is_carried(dim) || !self.is_at_equilibrium) {
                for (_, other_residual, other_combination) in &mut pending {
                    let factor = dot(other_residual, &residual) / square;
                    subtract_multiple(other_residual, factor, &residual);
                    subtract_multiple(other_combination, factor, &combination);
                }
            }
            let factors = combination.into_iter().enumerate().filter(|(_, by)| by.is_normal());
            let mut centre = TaylorModel::constant(space, Interval::ZERO);
            for (dims, (other, by)) in samples.iter().cartesian_product(factors.clone()) {
                centre.add_multiple((by / size).into(), &dims[other].leading_part(shared, space));
            }
            let terms = factors.filter(|it| it.0 != dim).map(|(other, by)| (other, -by)).collect();
            slabs.push(Slab { dim, terms, centre, span: Interval::ENTIRE });
        }
        slabs
    }
}

/// The dimensions of a segment, cut down to its constraints, with each equation solved for an axis.
fn flattened(segment: &Segment, shared: usize) -> Vec<TaylorModel> {
    let (mut segment, axes) = (segment.clone(), shared..segment.set.space.symbols() + 1);
    let parts = Search::parts(axes.end, &segment.constraints).unwrap_or_default();
    for (axis, &part) in (0..).zip(&parts).skip(shared).filter(|it| *it.1 != Interval::UNIT) {
        segment.restrict(axis, part);
    }
    let mut dims = segment.set.dims().to_vec();
    let is_equation = |(one, other): &(&TaylorModel, &TaylorModel)| {
        one.centre() == -other.centre() && axes.clone().all(|it| one.slope(it) == -other.slope(it))
    };
    for (equation, _) in segment.constraints.iter().tuple_combinations().filter(is_equation) {
        let steepness = |axis: &usize| equation.slope(*axis).abs();
        let steepest = axes.clone().max_by(|a, b| steepness(a).total_cmp(&steepness(b)));
        let Some(axis) = steepest.filter(|it| steepness(it) > equation.error()) else { continue };
        for dim in &mut dims {
            dim.add_multiple((-dim.slope(axis) / equation.slope(axis)).into(), equation);
        }
    }
    dims
}
