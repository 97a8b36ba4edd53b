//! Exact convex polyhedra, with strict bounds.
//!
//! The closure is a cone in one more dimension: a point `x` is the ray `(1, x)`, and a direction the
//! ray `(0, x)`. Each strict inequality takes one face away from it.

mod bits;
mod cone;
mod constraint;
mod grow;
mod image;
mod row;

use std::rc::Rc;

use bits::{Bits, count, is_subset};
use cone::Cone;
pub use constraint::Constraint;
pub use grow::Motion;
use row::Row;

use crate::{Budget, Exhausted, Linear, Rational, Relation};

/// Never empty, and cheap to clone. Its axes are numbered from 0.
#[derive(Clone)]
pub struct Polyhedron {
    cone: Rc<Cone>,
    /// Rows that are not negative on the cone. Where one is zero, a face is missing.
    open: Vec<Row>,
}

impl Polyhedron {
    pub fn universe(dimension: usize) -> Self {
        Self { cone: Rc::new(Cone::half_space(dimension + 1)), open: Vec::new() }
    }

    pub fn dimension(&self) -> usize {
        self.cone.width - 1
    }

    /// The number of constraints and generators, as a measure of cost.
    pub fn size(&self) -> usize {
        let sides = [&self.cone.constraints, &self.cone.generators];
        sides.iter().map(|side| side.linear.len() + side.rows.len()).sum()
    }

    /// About how much slower its numbers are to work with than machine integers.
    pub fn weight(&self) -> usize {
        self.rays().iter().map(Row::weight).max().unwrap_or(1)
    }

    fn lines(&self) -> &[Row] {
        &self.cone.generators.linear
    }

    /// The points and the directions of the closure.
    fn rays(&self) -> &[Row] {
        &self.cone.generators.rows
    }

    pub fn constraints(&self) -> Vec<Constraint> {
        let closed = &self.cone.constraints;
        let groups = [
            (&closed.linear, Relation::Eq),
            (&closed.rows, Relation::Ge),
            (&self.open, Relation::Gt),
        ];
        let all = groups.into_iter().flat_map(|(rows, relation)| {
            let proper = rows.iter().filter(|row| row.last_nonzero() != Some(0));
            let proper =
                proper.filter(move |row| relation != Relation::Ge || !self.open.contains(row));
            proper.map(move |row| Constraint { row: row.clone(), relation })
        });
        all.collect()
    }

    /// The part that meets the constraints, unless it is empty.
    pub fn meet(
        &self,
        constraints: &[Constraint],
        budget: &Budget,
    ) -> Result<Option<Self>, Exhausted> {
        budget.spend((constraints.len() * self.rays().len() * self.cone.width / 16) as u64)?;
        let mut cutting = Vec::new();
        for constraint in constraints.iter().filter(|constraint| !self.satisfies(constraint)) {
            if self.plainly_misses(constraint) {
                return Ok(None);
            }
            cutting.push(constraint);
        }
        let mut part = self.clone();
        if cutting.is_empty() {
            return Ok(Some(part));
        }
        cutting.sort_by_key(|constraint| constraint.relation != Relation::Eq);
        let rows = cutting.iter().map(|it| (&it.row, it.relation == Relation::Eq));
        Rc::make_mut(&mut part.cone).constrain(rows, budget)?;
        part.open.extend(cutting.iter().filter(|it| it.is_strict()).map(|it| it.row.clone()));
        Ok(part.tidy().then_some(part))
    }

    fn plainly_misses(&self, Constraint { row, relation }: &Constraint) -> bool {
        let is_outside = |ray: &Row| match row.side(ray) {
            std::cmp::Ordering::Equal => *relation == Relation::Gt || !ray.has(0),
            side => side.is_lt(),
        };
        self.lines().iter().all(|line| row.side(line).is_eq()) && self.rays().iter().all(is_outside)
    }

    /// Keeps only the largest missing faces. Returns whether any point is left.
    fn tidy(&mut self) -> bool {
        let rays = &self.cone.generators.rows;
        if self.open.is_empty() {
            return rays.iter().any(|ray| ray.has(0));
        }
        let (mut faces, mut has_point) =
            (Bits::new(self.open.len(), rays.len()), vec![false; self.open.len()]);
        for (face, row) in self.open.iter().enumerate() {
            for (index, ray) in rays.iter().enumerate().filter(|(_, ray)| row.side(ray).is_eq()) {
                faces.set(face, index);
                has_point[face] |= ray.has(0);
            }
        }
        let mut order = Vec::from_iter((0..self.open.len()).filter(|face| has_point[*face]));
        order.sort_by_key(|face| std::cmp::Reverse(count(faces.row(*face))));
        let mut kept: Vec<usize> = Vec::new();
        for face in order {
            if !kept.iter().any(|other| is_subset(faces.row(face), faces.row(*other))) {
                kept.push(face);
            }
        }
        self.open = kept.iter().map(|face| self.open[*face].clone()).collect();
        rays.iter().any(|ray| ray.has(0))
            && kept.iter().all(|face| count(faces.row(*face)) < rays.len())
    }

    /// Whether all points meet the constraint.
    pub fn satisfies(&self, Constraint { row, relation }: &Constraint) -> bool {
        let holds_on_rays = match relation {
            Relation::Eq => self.rays().iter().all(|ray| row.side(ray).is_eq()),
            _ => self.rays().iter().all(|ray| row.side(ray).is_ge()),
        };
        holds_on_rays
            && self.lines().iter().all(|line| row.side(line).is_eq())
            && (*relation != Relation::Gt || self.lacks_face(row))
    }

    /// Whether no point makes the row zero, given that none makes it negative.
    fn lacks_face(&self, row: &Row) -> bool {
        let face = || self.rays().iter().filter(|ray| row.side(ray).is_eq());
        !face().any(|ray| ray.has(0))
            || self.open.iter().any(|open| face().all(|ray| open.side(ray).is_eq()))
    }

    pub fn includes(&self, other: &Self) -> bool {
        let own = &self.cone.constraints;
        let admits = |ray: &Row| {
            own.linear.iter().all(|row| row.side(ray).is_eq())
                && own.rows.iter().all(|row| row.side(ray).is_ge())
        };
        let admits_line =
            |line: &Row| own.linear.iter().chain(&own.rows).all(|row| row.side(line).is_eq());
        own.linear.len() <= other.cone.constraints.linear.len()
            && self.lines().len() >= other.lines().len()
            && other.rays().iter().rev().all(admits)
            && other.lines().iter().all(admits_line)
            && self.open.iter().all(|row| other.lacks_face(row))
    }

    /// The greatest lower bound of a form, if it has one.
    pub fn infimum(&self, form: &Linear<usize>) -> Option<Rational> {
        let entries = constraint::dense(self.dimension(), form);
        let row = Row::new(entries.clone());
        let scale = row.last_nonzero().map_or(Rational::ZERO, |at| &entries[at] / row.get(at));
        Some(self.least(&row)? * scale)
    }

    fn least(&self, row: &Row) -> Option<Rational> {
        if self.lines().iter().any(|line| row.side(line).is_ne()) {
            return None;
        }
        // As a fraction that is not reduced, which spares a division for each point.
        let mut least: Option<(Rational, Rational)> = None;
        for ray in self.rays() {
            let (value, unit) = (row.dot(ray), ray.get(0));
            if unit.is_zero() {
                (!value.is_negative()).then_some(())?;
            } else if least.as_ref().is_none_or(|(old, old_unit)| &value * old_unit < old * &unit) {
                least = Some((value, unit));
            }
        }
        least.map(|(value, unit)| value / unit)
    }
}
