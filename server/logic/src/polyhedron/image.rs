//! Assignments, projections and changes of dimension.

use std::rc::Rc;

use super::constraint::dense;
use super::row::Row;
use super::{Constraint, Polyhedron};
use crate::{Budget, Exhausted, Linear, Rational};

impl Polyhedron {
    /// Lets the axes take any value.
    pub fn forget(
        &mut self,
        axes: impl IntoIterator<Item = usize>,
        budget: &Budget,
    ) -> Result<(), Exhausted> {
        let own = &self.cone.constraints;
        let bound = axes
            .into_iter()
            .filter(|axis| own.linear.iter().chain(&own.rows).any(|row| row.has(axis + 1)));
        let lines = Vec::from_iter(bound.map(|axis| Row::unit(self.cone.width, axis + 1)));
        self.extend_along(&lines, &[], budget)
    }

    /// Gives an axis the value that a form had.
    pub fn assign(
        &mut self,
        axis: usize,
        value: &Linear<usize>,
        budget: &Budget,
    ) -> Result<(), Exhausted> {
        let change = value - &Linear::unknown(axis);
        let Some(slope) = value.coefficient(&axis) else {
            self.forget([axis], budget)?;
            let equation = Constraint::zero(self.dimension(), &change);
            return Rc::make_mut(&mut self.cone).constrain([(&equation.row, true)], budget);
        };
        // The map can be inverted, so it keeps the incidences, and each row is mapped on its own.
        budget.spend((self.size() * self.cone.width / 2) as u64)?;
        let entries = dense(self.dimension(), &change);
        let shift = Row::new(entries.clone());
        let Some(scale) = shift.last_nonzero().map(|at| &entries[at] / shift.get(at)) else {
            return Ok(());
        };
        let (unit, under) = (Row::unit(self.cone.width, axis + 1), scale.denominator());
        let over = &scale * &under;
        let cone = Rc::make_mut(&mut self.cone);
        for ray in cone.generators.linear.iter_mut().chain(&mut cone.generators.rows) {
            *ray = ray.combined(&under, &(shift.dot(ray) * &over), &unit);
        }
        let rows = cone.constraints.linear.iter_mut().chain(&mut cone.constraints.rows);
        for row in rows.chain(&mut self.open).filter(|row| row.has(axis + 1)) {
            *row = row.cancelled(&(row.get(axis + 1) * &over), &shift, &(slope * &under));
        }
        Ok(())
    }

    /// The polyhedron whose axes are the given ones, or new and free for `None`.
    pub fn select(&mut self, axes: &[Option<usize>], budget: &Budget) -> Result<(), Exhausted> {
        self.forget((0..self.dimension()).filter(|axis| !axes.contains(&Some(*axis))), budget)?;
        budget.spend((self.size() * self.cone.width / 4) as u64)?;
        let columns = axes.iter().map(|axis| axis.map(|axis| axis + 1));
        let columns = Vec::from_iter([Some(0)].into_iter().chain(columns));
        Rc::make_mut(&mut self.cone).select(&columns);
        self.open.iter_mut().for_each(|row| *row = row.select(columns.iter().copied()));
        Ok(())
    }

    /// Adds all multiples of the lines, and all positive multiples of the directions.
    pub(super) fn extend_along(
        &mut self,
        lines: &[Row],
        directions: &[Row],
        budget: &Budget,
    ) -> Result<(), Exhausted> {
        if lines.is_empty() && directions.is_empty() {
            return Ok(());
        }
        let all = || {
            lines.iter().map(|line| (line, true)).chain(directions.iter().map(|ray| (ray, false)))
        };
        if self.open.iter().all(|open| all().all(|(row, _)| open.side(row).is_eq())) {
            Rc::make_mut(&mut self.cone).generate(all(), budget)?;
            self.tidy();
            return Ok(());
        }
        let mut lifted = self.lifted(budget)?;
        let wide = Vec::from_iter(all().map(|(row, is_line)| (row.resized(lifted.width), is_line)));
        lifted.generate(wide.iter().map(|(row, is_line)| (row, *is_line)), budget)?;
        *self = Self::lowered(lifted, budget)?;
        Ok(())
    }

    /// The closure with a last column for a slack, which is at most 1 and at most the value of each
    /// strict inequality. A point belongs to the polyhedron if its slack can be positive. Adding
    /// generators keeps that true.
    pub(super) fn lifted(&self, budget: &Budget) -> Result<super::Cone, Exhausted> {
        let (mut cone, width) = ((*self.cone).clone(), self.cone.width);
        cone.select(&Vec::from_iter((0..width).map(Some).chain([None])));
        let one = Row::unit(width, 0);
        let limits = [&one].into_iter().chain(&self.open);
        let limits =
            Vec::from_iter(limits.map(|row| row.resized(width + 1).with(width, -Rational::ONE)));
        cone.constrain(limits.iter().map(|row| (row, false)), budget)?;
        Ok(cone)
    }

    pub(super) fn lowered(mut cone: super::Cone, budget: &Budget) -> Result<Self, Exhausted> {
        let slack = cone.width - 1;
        let limits = cone.constraints.rows.iter().filter(|row| row.has(slack));
        let open = limits.map(|row| row.resized(slack)).collect();
        cone.generate([(&Row::unit(cone.width, slack), true)], budget)?;
        cone.select(&Vec::from_iter((0..slack).map(Some)));
        let mut lowered = Self { cone: Rc::new(cone), open };
        lowered.tidy();
        Ok(lowered)
    }
}
