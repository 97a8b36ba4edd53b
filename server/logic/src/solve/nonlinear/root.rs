//! Shows that equations have a common root, which may be irrational.
//!
//! Newton's method moves as many variables as there are equations. Krawczyk's test then certifies a
//! small box: if `m - Y f(m) + (I - Y J(X)) (X - m)` lies strictly inside `X`, a root is in `X`.

use crate::tape::{Compiler, Tape};
use crate::{Interval, Sort, Term, Var};

const NEWTON_STEPS: usize = 24;

pub(super) struct Equations {
    tape: Tape<Interval>,
    sides: Vec<usize>,
    /// For each equation, the node of its derivative by each variable. Integers have none.
    slopes: Vec<Vec<Option<usize>>>,
}

/// The variables to move, and the inverse of the Jacobian in them.
struct Inverse {
    moved: Vec<usize>,
    rows: Vec<Vec<f64>>,
}

impl Equations {
    pub fn new(sides: &[Term], variables: &[Var]) -> Self {
        let slot = |var| variables.iter().position(|it| *it == var);
        let mut compiler = Compiler::new(variables.len(), &slot);
        let mut slopes_of = |side: &Term| {
            let slope = |var: &Var| {
                (var.sort == Sort::Real).then(|| compiler.term(&side.partial_derivative(*var)))
            };
            variables.iter().map(slope).collect()
        };
        let slopes = sides.iter().map(&mut slopes_of).collect();
        let sides = sides.iter().map(|side| compiler.term(side)).collect();
        Self { sides, slopes, tape: compiler.tape }
    }

    /// A box with a root in it. The variables that were not moved keep their intervals, and there is
    /// a root for each of their values.
    pub fn root_near(&self, mut point: Vec<Interval>) -> Option<Vec<Interval>> {
        if self.sides.is_empty() {
            return Some(point);
        }
        for _ in 0..NEWTON_STEPS {
            let values = self.tape.evaluate(&point)?.values;
            let inverse = self.inverse(&values)?;
            let mut has_settled = true;
            for (index, row) in inverse.moved.iter().zip(&inverse.rows) {
                let change = self.weighted(row, &values).mid();
                has_settled &= change.abs() <= 1e-13 * (1.0 + point[*index].magnitude());
                point[*index] = Interval::point(point[*index].mid() - change);
            }
            if has_settled {
                return self.certify(&point, &inverse);
            }
        }
        None
    }

    fn weighted(&self, weights: &[f64], values: &[Interval]) -> Interval {
        weights.iter().zip(&self.sides).map(|(weight, side)| values[*side] * *weight).sum()
    }

    fn certify(&self, centre: &[Interval], inverse: &Inverse) -> Option<Vec<Interval>> {
        let mut domain = centre.to_vec();
        for index in &inverse.moved {
            let radius = 1e-11 * (1e-3 + centre[*index].magnitude());
            domain[*index] = centre[*index] + Interval::symmetric(radius);
        }
        let at_centre = self.tape.evaluate(centre).filter(|found| found.is_total)?.values;
        let around = self.tape.evaluate(&domain).filter(|found| found.is_total)?.values;
        for (index, row) in inverse.moved.iter().zip(&inverse.rows) {
            let mut image = centre[*index] - self.weighted(row, &at_centre);
            for other in &inverse.moved {
                let mut entry = if other == index { Interval::ONE } else { Interval::ZERO };
                for (weight, slopes) in row.iter().zip(&self.slopes) {
                    entry -= around[slopes[*other]?] * *weight;
                }
                image += entry * (domain[*other] - centre[*other]);
            }
            if !(domain[*index].lo() < image.lo() && image.hi() < domain[*index].hi()) {
                return None;
            }
        }
        Some(domain)
    }

    /// Gauss-Jordan elimination, in which each equation takes the variable of its largest slope.
    fn inverse(&self, values: &[Interval]) -> Option<Inverse> {
        let (count, width) = (self.sides.len(), self.tape.width);
        let mut rows = Vec::from_iter(self.slopes.iter().enumerate().map(|(own, slopes)| {
            let slopes = slopes.iter().map(|slope| slope.map_or(0.0, |node| values[node].mid()));
            Vec::from_iter(slopes.chain((0..count).map(|other| f64::from(other == own))))
        }));
        let mut moved = Vec::new();
        for own in 0..count {
            let size = |index: &usize| rows[own][*index].abs();
            let free = (0..width).filter(|index| !moved.contains(index));
            let pivot =
                free.max_by(|a, b| size(a).total_cmp(&size(b))).filter(|it| size(it) > 1e-12)?;
            let unit = Vec::from_iter(rows[own].iter().map(|entry| entry / rows[own][pivot]));
            for row in &mut rows {
                let factor = row[pivot];
                row.iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= factor * unit);
            }
            rows[own] = unit;
            moved.push(pivot);
        }
        Some(Inverse { moved, rows: rows.into_iter().map(|row| row[width..].to_vec()).collect() })
    }
}
