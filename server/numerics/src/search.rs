//! Tight bounds on a Taylor model, where others are at most zero, by branch and bound.
//!
//! A cell is a box of the axes, with each model re-expanded over it. On a small cell the models are
//! nearly linear, and three linear arguments do most of the work. A constraint cuts off the part of
//! an axis that its slope rules out. An axis along which the objective rises, and no constraint does,
//! is fixed at its end. And for any `λ ≥ 0`, the objective is at most `objective - λ constraint`,
//! where a good `λ` cancels their slopes. Only what these leave is bisected.

use hybrid_logic::Interval;

use crate::model::TaylorModel;
use crate::rounding::{add_scaled, norm};

/// When to stop refining an upper bound.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// Any bound up to this is good enough.
    pub enough: f64,
    /// So is one that is about this near the best possible.
    pub tolerance: f64,
    /// The most cells to bisect.
    pub splits: usize,
}

#[derive(Clone)]
struct Cell {
    objective: TaylorModel,
    constraints: Vec<TaylorModel>,
    bound: f64,
    /// For each axis, how much of `bound` its bisection might remove.
    slack: Vec<f64>,
}

impl Search {
    /// At least the objective wherever all constraints are at most zero; `None` if that is nowhere.
    pub fn maximum(self, objective: &TaylorModel, constraints: &[TaylorModel]) -> Option<f64> {
        let bound = objective.range().hi();
        if bound <= self.enough || objective.error().is_infinite() {
            return Some(bound);
        }
        let (objective, constraints) = (objective.clone(), constraints.to_vec());
        let root = Cell { objective, constraints, bound, slack: Vec::new() };
        let mut cells = Vec::from_iter(root.tightened(self.enough));
        for split in 0.. {
            let best =
                (0..cells.len()).max_by(|&a, &b| cells[a].bound.total_cmp(&cells[b].bound))?;
            let cell = cells.swap_remove(best);
            let settled = cell.slack.iter().sum::<f64>() <= self.tolerance;
            if cell.bound <= self.enough || settled || split == self.splits {
                return Some(cell.bound);
            }
            cells.extend(cell.halves().into_iter().filter_map(|half| half.tightened(self.enough)));
        }
        None
    }

    /// Whether no point makes all the constraints at most zero. `false` may be for want of splits.
    pub fn excludes(constraints: &[TaylorModel], splits: usize) -> bool {
        let ranges: Vec<_> = constraints.iter().map(TaylorModel::range).collect();
        if ranges.iter().any(|range| range.lo() > 0.0) {
            return true;
        }
        let open = (0..ranges.len()).filter(|&i| ranges[i].hi() > 0.0 && ranges[i].is_bounded());
        let share_met = |&i: &usize| -ranges[i].lo() / ranges[i].width();
        let Some(hardest) = open.min_by(|a, b| share_met(a).total_cmp(&share_met(b))) else {
            return false;
        };
        let mut others = constraints.to_vec();
        let objective = -others.swap_remove(hardest);
        let search = Self { enough: -f64::MIN_POSITIVE, tolerance: 0.0, splits };
        search.is_below_zero(objective, others)
    }

    /// For each of the axes, a part outside which some constraint is positive. `None` if one is so
    /// everywhere.
    pub fn parts(axes: usize, constraints: &[TaylorModel]) -> Option<Vec<Interval>> {
        let mut parts = vec![Interval::UNIT; axes];
        for constraint in constraints {
            let room = -constraint.range().lo();
            if room < 0.0 {
                return None;
            }
            // `range` counts each linear term at its least, from where it may rise by `room`.
            for (axis, part) in parts.iter_mut().enumerate() {
                let slope = constraint.slope(axis);
                if room < 1.5 * slope.abs() {
                    let allowed = Interval::new(0.0, room) / slope.abs() - 1.0;
                    *part = part.intersect(if slope > 0.0 { allowed } else { -allowed })?;
                }
            }
        }
        Some(parts)
    }

    /// Depth first, since one cell that surely reaches zero ends the search.
    fn is_below_zero(mut self, objective: TaylorModel, constraints: Vec<TaylorModel>) -> bool {
        let mut cells =
            vec![Cell { objective, constraints, bound: f64::INFINITY, slack: Vec::new() }];
        while let Some(cell) = cells.pop() {
            let Some(cell) = cell.tightened(self.enough).filter(|cell| cell.bound > self.enough)
            else {
                continue;
            };
            if self.splits == 0 || cell.bound >= 2.0 * cell.slack.iter().sum::<f64>() {
                return false;
            }
            self.splits -= 1;
            cells.extend(cell.halves());
        }
        true
    }
}

impl Cell {
    fn axes(&self) -> std::ops::Range<usize> {
        0..self.objective.space().symbols() + 1
    }

    fn restrict(&mut self, axis: usize, part: Interval) {
        self.objective.restrict(axis, part);
        self.constraints.iter_mut().for_each(|constraint| constraint.restrict(axis, part));
    }

    fn halves(self) -> [Self; 2] {
        let axis =
            self.axes().max_by(|&a, &b| self.slack[a].total_cmp(&self.slack[b])).unwrap_or(0);
        let mut halves = [self.clone(), self];
        halves[0].restrict(axis, Interval::new(-1.0, 0.0));
        halves[1].restrict(axis, Interval::new(0.0, 1.0));
        halves
    }

    /// With a better bound, or `None` if no point meets the constraints.
    fn tightened(mut self, enough: f64) -> Option<Self> {
        for _ in 0..4 {
            self.constraints.retain(|model| model.range().hi() > 0.0 && model.error().is_finite());
            let cut = self.cut()?;
            self.bound = self.bound.min(self.objective.range().hi());
            if self.bound <= enough {
                return Some(self);
            }
            if !self.fix_monotone_axes() && !cut {
                break;
            }
        }
        self.relax();
        Some(self)
    }

    /// Cuts off ends of axes that some constraint rules out, and tells whether it found any.
    fn cut(&mut self) -> Option<bool> {
        let parts = Search::parts(self.axes().len(), &self.constraints)?;
        let cuts = parts.into_iter().enumerate().filter(|(_, part)| *part != Interval::UNIT);
        Some(cuts.map(|(axis, part)| self.restrict(axis, part)).count() > 0)
    }

    fn fix_monotone_axes(&mut self) -> bool {
        let bends = self.objective.bends();
        let constraint_bends: Vec<_> = self.constraints.iter().map(TaylorModel::bends).collect();
        let falls_towards = |axis: usize, end: f64| {
            let mut constraints = self.constraints.iter().zip(&constraint_bends);
            constraints.all(|(constraint, bends)| -end * constraint.slope(axis) >= bends[axis])
        };
        let is_used = |axis| {
            self.objective.slope(axis) != 0.0
                || self.constraints.iter().any(|c| c.slope(axis) != 0.0)
        };
        let best_end = |axis: usize| {
            let rises_towards = |end: f64| end * self.objective.slope(axis) >= bends[axis];
            let end =
                [1.0, -1.0].into_iter().find(|&end| rises_towards(end) && falls_towards(axis, end));
            Some((axis, end?))
        };
        let ends: Vec<_> = self.axes().filter(|&axis| is_used(axis)).filter_map(best_end).collect();
        ends.iter().for_each(|&(axis, end)| self.restrict(axis, Interval::point(end)));
        !ends.is_empty()
    }

    /// Bounds the objective less multiples of the constraints.
    fn relax(&mut self) {
        let mut relaxed = self.objective.clone();
        self.slack = relaxed.bends();
        for (constraint, multiplier) in self.constraints.iter().zip(self.multipliers()) {
            if multiplier > 0.0 {
                relaxed.add_multiple(Interval::point(-multiplier), constraint);
                add_scaled(&mut self.slack, multiplier, &constraint.bends());
            }
        }
        self.bound = self.bound.min(relaxed.range().hi());
        // A constraint that is far from linear may yet cut off the point where the bound is met.
        let extent = self.objective.range().width();
        for constraint in &self.constraints {
            let weight = 0.25 * extent / constraint.range().width();
            add_scaled(&mut self.slack, weight, &constraint.bends());
        }
        self.slack.iter_mut().for_each(|slack| *slack *= 0.5);
    }

    /// Minimises the bound on the linear parts, in one multiplier at a time.
    fn multipliers(&self) -> Vec<f64> {
        let mut slopes: Vec<f64> = self.axes().map(|axis| self.objective.slope(axis)).collect();
        let mut multipliers = vec![0.0; self.constraints.len()];
        let rounds = if multipliers.len() > 1 { 3 } else { 1 };
        for index in (0..multipliers.len()).cycle().take(rounds * multipliers.len()) {
            let constraint = &self.constraints[index];
            let own: Vec<f64> = self.axes().map(|axis| constraint.slope(axis)).collect();
            add_scaled(&mut slopes, multipliers[index], &own);
            let room = -constraint.range().lo() - norm(&own);
            let bound = |multiplier: f64| {
                let left = slopes.iter().zip(&own).map(|(s, o)| (s - multiplier * o).abs());
                left.sum::<f64>() + multiplier * room
            };
            let corners = slopes.iter().zip(&own).map(|(slope, own)| slope / own);
            let corners = [0.0].into_iter().chain(corners.filter(|x| x.is_normal() && *x > 0.0));
            multipliers[index] =
                corners.min_by(|&a, &b| bound(a).total_cmp(&bound(b))).unwrap_or(0.0);
            add_scaled(&mut slopes, -multipliers[index], &own);
        }
        multipliers
    }
}
