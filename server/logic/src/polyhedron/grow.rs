//! The passing of time, hulls and widening.

use std::rc::Rc;

use super::row::Row;
use super::{Constraint, Polyhedron};
use crate::{Budget, Exhausted, Rational};

/// A convex set of rates.
pub struct Motion {
    rates: Polyhedron,
    /// The generators of the closed cone of all displacements.
    lines: Vec<Row>,
    directions: Vec<Row>,
    /// The directions in which the rates are unbounded, with both senses of a line.
    unbounded: Vec<Row>,
}

impl Motion {
    pub fn new(rates: Polyhedron) -> Self {
        let directions = rates.rays().iter().map(|ray| ray.with(0, Rational::ZERO));
        let directions = directions.filter(|ray| ray.last_nonzero().is_some()).collect();
        let both_senses = rates.lines().iter().flat_map(|line| [line.clone(), line.negated()]);
        let unbounded =
            rates.rays().iter().filter(|ray| !ray.has(0)).cloned().chain(both_senses).collect();
        Self { lines: rates.lines().to_vec(), directions, unbounded, rates }
    }

    pub fn rates(&self) -> &Polyhedron {
        &self.rates
    }

    /// Whether an inequality that holds goes on holding.
    pub fn keeps(&self, Constraint { row, .. }: &Constraint) -> bool {
        self.lines.iter().all(|line| row.side(line).is_eq())
            && self.directions.iter().all(|direction| row.side(direction).is_ge())
    }
}

impl Polyhedron {
    /// Moves at any of the rates. The result has all points that are reached after a time above
    /// zero. It may have those of `self` too, and has no others.
    pub fn elapsed(&self, motion: &Motion, budget: &Budget) -> Result<Self, Exhausted> {
        let own = &self.cone.constraints;
        let recedes = |ray: &Row| {
            own.linear.iter().all(|row| row.side(ray).is_eq())
                && own.rows.iter().all(|row| row.side(ray).is_ge())
        };
        if motion.rates.open.is_empty() && motion.unbounded.iter().all(recedes) {
            let mut result = self.clone();
            result.extend_along(&[], &motion.directions, budget)?;
            return Ok(result);
        }
        // No time is too short, but zero is. So the start is part of the closure only, and the
        // points that belong are the sums of a start and a rate.
        let mut closure = Self { cone: self.cone.clone(), open: Vec::new() };
        closure.extend_along(&motion.lines, &motion.directions, budget)?;
        let slack = self.cone.width;
        let mut lifted = (*closure.cone).clone();
        lifted.select(&Vec::from_iter((0..slack).map(Some).chain([None])));
        lifted.constrain([(&Row::unit(slack + 1, slack).negated(), false)], budget)?;
        let rates = motion.rates.members(budget)?;
        for start in self.members(budget)? {
            let sums = Vec::from_iter(rates.iter().map(|rate| {
                let (start_unit, rate_unit) = (start.get(0), rate.get(0));
                let sum = |at| start.get(at) / &start_unit + rate.get(at) / &rate_unit;
                Row::new(
                    (0..=slack)
                        .map(|at| if at % slack == 0 { Rational::ONE } else { sum(at) })
                        .collect(),
                )
            }));
            lifted.generate(sums.iter().map(|sum| (sum, false)), budget)?;
        }
        Self::lowered(lifted, budget)
    }

    /// Points of the polyhedron, with one at least in each face that is not missing.
    fn members(&self, budget: &Budget) -> Result<Vec<Row>, Exhausted> {
        let (lifted, slack) = (self.lifted(budget)?, self.cone.width);
        let inside = lifted.generators.rows.iter().filter(|ray| ray.get(slack).is_positive());
        Ok(inside.map(|ray| ray.resized(slack)).collect())
    }

    /// The least polyhedron that includes both.
    pub fn hull(&self, other: &Self, budget: &Budget) -> Result<Self, Exhausted> {
        let join = |mut first: super::Cone, second: &super::Cone| {
            let lines = second.generators.linear.iter().map(|line| (line, true));
            let rays = second.generators.rows.iter().map(|ray| (ray, false));
            first.generate(lines.chain(rays), budget).map(|()| first)
        };
        if self.open.is_empty() && other.open.is_empty() {
            return Ok(Self {
                cone: Rc::new(join((*self.cone).clone(), &other.cone)?),
                open: Vec::new(),
            });
        }
        Self::lowered(join(self.lifted(budget)?, &other.lifted(budget)?)?, budget)
    }

    /// An inequality, moved out just far enough to hold here. `None` if it never does.
    pub fn loosened(&self, inequality: &Constraint) -> Option<Constraint> {
        if self.satisfies(inequality) {
            return Some(inequality.clone());
        }
        let row = &inequality.row;
        let moved =
            Constraint { row: row.with(0, row.get(0) - self.least(row)?), ..inequality.clone() };
        Some(if moved.is_strict() && !self.lacks_face(&moved.row) {
            moved.closure()
        } else {
            moved
        })
    }

    /// A polyhedron that includes `larger`, which includes `self`, and keeps only the bounds that
    /// did not move, and the thresholds that hold. Repeating this ends after finitely many steps.
    pub fn widened(
        &self,
        larger: &Self,
        thresholds: &[Constraint],
        budget: &Budget,
    ) -> Result<Self, Exhausted> {
        if larger.cone.constraints.linear.len() < self.cone.constraints.linear.len() {
            return Ok(larger.clone());
        }
        budget.spend(
            ((thresholds.len() + self.size()) * larger.size() * self.cone.width / 32) as u64,
        )?;
        let own = self
            .constraints()
            .into_iter()
            .flat_map(|constraint| [constraint.closure(), constraint]);
        let stable = own.chain(thresholds.iter().cloned()).filter(|it| larger.satisfies(it));
        let wide = Self::universe(self.dimension()).meet(&Vec::from_iter(stable), budget)?;
        Ok(wide.unwrap_or_else(|| larger.clone()))
    }
}
