//! A closed cone, described both by constraints and by generators, each without redundancy.
//!
//! This is the double description method (Motzkin; Fukuda and Prodon, "Double description method
//! revisited"). A new constraint removes the rays that violate it, and adds a ray on each edge that
//! it crosses. Two rays span an edge if no third lies on all the facets that they share. The two
//! descriptions are dual, so the same steps add a generator.

use super::bits::{Bits, count, is_subset};
use super::row::Row;
use crate::{Budget, Exhausted};

/// A description with more rows than this is given up.
const MAX_ROWS: usize = 30_000;
/// So many entries of rows, or words of bits, count as one unit of work.
const PER_UNIT: usize = 16;

#[derive(Clone, Default)]
pub(super) struct Description {
    /// Equations, or lines: independent rows that hold in both directions.
    pub linear: Vec<Row>,
    /// Inequalities, or rays.
    pub rows: Vec<Row>,
    /// For each of `rows`, those of the other description whose product with it is zero.
    pub incidence: Bits,
}

#[derive(Clone)]
pub(super) struct Cone {
    pub width: usize,
    pub constraints: Description,
    pub generators: Description,
}

/// A row to add, and whether it is an equation or a line.
pub(super) type Addition<'a> = (&'a Row, bool);

impl Cone {
    /// The half-space in which column 0 is not negative.
    pub fn half_space(width: usize) -> Self {
        let with = |linear| Description {
            linear,
            rows: vec![Row::unit(width, 0)],
            incidence: Bits::new(1, 1),
        };
        let lines = (1..width).map(|column| Row::unit(width, column)).collect();
        Self { width, constraints: with(Vec::new()), generators: with(lines) }
    }

    pub fn constrain<'a>(
        &mut self,
        rows: impl IntoIterator<Item = Addition<'a>>,
        budget: &Budget,
    ) -> Result<(), Exhausted> {
        extend(&mut self.constraints, &mut self.generators, rows, budget)
    }

    pub fn generate<'a>(
        &mut self,
        rows: impl IntoIterator<Item = Addition<'a>>,
        budget: &Budget,
    ) -> Result<(), Exhausted> {
        extend(&mut self.generators, &mut self.constraints, rows, budget)
    }

    /// Rearranges the columns. A new one, `None`, is free, and so must be those that are left out.
    pub fn select(&mut self, columns: &[Option<usize>]) {
        self.width = columns.len();
        for side in [&mut self.constraints, &mut self.generators] {
            for row in side.linear.iter_mut().chain(&mut side.rows) {
                *row = row.select(columns.iter().copied());
            }
        }
        let new = columns.iter().enumerate().filter(|(_, old)| old.is_none());
        self.generators.linear.extend(new.map(|(column, _)| Row::unit(columns.len(), column)));
        self.generators.reduce();
    }
}

fn extend<'a>(
    source: &mut Description,
    dual: &mut Description,
    rows: impl IntoIterator<Item = Addition<'a>>,
    budget: &Budget,
) -> Result<(), Exhausted> {
    let mut has_changed = false;
    for (row, is_linear) in rows {
        let weight = row.weight().max(dual.rows.last().map_or(1, Row::weight));
        budget.spend(
            (1 + weight * row.width() * (dual.rows.len() + dual.linear.len()) / PER_UNIT) as u64,
        )?;
        let column = (!is_linear).then_some(source.rows.len());
        dual.incidence.widen(source.rows.len() + 1);
        let cuts = dual.cut_line(row, column) || {
            let dimension = row.width().saturating_sub(source.linear.len() + dual.linear.len());
            dual.cut_rays(row, column, dimension, budget)?
        };
        if cuts {
            if is_linear { &mut source.linear } else { &mut source.rows }.push(row.clone());
            has_changed = true;
        }
    }
    if has_changed {
        let (own, other) = (source.rows.len(), dual.rows.len());
        budget.spend((8 + (own * other + own * own * (1 + other / 64)) / PER_UNIT) as u64)?;
        source.minimise(dual);
    }
    Ok(())
}

impl Description {
    /// If the row crosses a line, the line becomes a ray, or goes if the row is an equation. The row
    /// is an inequality if it has a `column` in the incidence matrix.
    fn cut_line(&mut self, row: &Row, column: Option<usize>) -> bool {
        let Some(index) = self.linear.iter().position(|line| row.side(line).is_ne()) else {
            return false;
        };
        let line = self.linear.swap_remove(index);
        let slope = row.dot(&line);
        for other in self.linear.iter_mut().chain(&mut self.rows) {
            let value = row.dot(other);
            if !value.is_zero() {
                *other = other.cancelled(&value, &line, &slope);
            }
        }
        if let Some(column) = column {
            (0..self.rows.len()).for_each(|ray| self.incidence.set(ray, column));
            let new = self.incidence.push(&[]);
            (0..column).for_each(|earlier| self.incidence.set(new, earlier));
            self.rows.push(if slope.is_negative() { line.negated() } else { line });
        }
        true
    }

    /// Whether the row removes anything. `dimension` is at least that of the cone, less its lines.
    fn cut_rays(
        &mut self,
        row: &Row,
        column: Option<usize>,
        dimension: usize,
        budget: &Budget,
    ) -> Result<bool, Exhausted> {
        let stays = |side: std::cmp::Ordering| side.is_eq() || (side.is_gt() && column.is_some());
        if self.rows.iter().all(|ray| stays(row.side(ray))) {
            return Ok(false);
        }
        let values = Vec::from_iter(self.rows.iter().map(|ray| row.dot(ray)));
        let old = 0..values.len();
        let outside = Vec::from_iter(old.clone().filter(|ray| values[*ray].is_negative()));
        let (mut shared, mut work) = (self.incidence.row(0).to_vec(), 0);
        for inner in old.clone().filter(|ray| values[*ray].is_positive()) {
            for outer in &outside {
                let pairs = self.incidence.row(inner).iter().zip(self.incidence.row(*outer));
                shared.iter_mut().zip(pairs).for_each(|(both, (a, b))| *both = a & b);
                if count(&shared) + 2 < dimension {
                    continue;
                }
                work += values.len() * shared.len() / 2;
                if !self.incidence.has_third(values.len(), &shared) {
                    let ray = self.rows[inner].cancelled(
                        &values[inner],
                        &self.rows[*outer],
                        &values[*outer],
                    );
                    work += 8 * ray.width() * ray.weight();
                    self.rows.push(ray);
                    self.incidence.push(&shared);
                }
            }
            work += 2 * outside.len() * shared.len();
            if work > 1 << 16 {
                budget.spend((std::mem::take(&mut work) / PER_UNIT) as u64)?;
            }
            if self.rows.len() > MAX_ROWS {
                return Err(Exhausted);
            }
        }
        budget.spend((work / PER_UNIT) as u64)?;
        if let Some(column) = column {
            let on_row =
                (0..self.rows.len()).filter(|ray| values.get(*ray).is_none_or(|it| it.is_zero()));
            on_row.for_each(|ray| self.incidence.set(ray, column));
        }
        self.retain(|ray| values.get(ray).is_none_or(|value| stays(value.sign())));
        Ok(true)
    }

    fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        self.incidence.retain_rows(&keep);
        let mut indices = 0..;
        self.rows.retain(|_| indices.next().is_some_and(&keep));
    }

    /// Finds the inequalities that are equations, and drops those that touch less than another.
    fn minimise(&mut self, dual: &mut Self) {
        self.incidence = dual.incidence.transposed(self.rows.len());
        let counts = Vec::from_iter(self.incidence.rows().map(count));
        let (flat, mut proper): (Vec<_>, Vec<_>) =
            (0..counts.len()).partition(|row| counts[*row] == dual.rows.len());
        self.linear.extend(flat.iter().map(|row| self.rows[*row].clone()));
        proper.sort_by_key(|row| std::cmp::Reverse(counts[*row]));
        let (mut facets, mut is_facet) = (Vec::<&[u64]>::new(), vec![false; counts.len()]);
        for row in proper {
            let touched = self.incidence.row(row);
            if !facets.iter().any(|facet| is_subset(touched, facet)) {
                facets.push(touched);
                is_facet[row] = true;
            }
        }
        if facets.len() < counts.len() {
            self.retain(|row| is_facet[row]);
            dual.incidence = self.incidence.transposed(dual.rows.len());
        }
        self.reduce();
    }

    /// Gauss-Jordan elimination by the linear rows, which drops dependent ones and keeps numbers small.
    fn reduce(&mut self) {
        let mut index = 0;
        while index < self.linear.len() {
            let pivot = self.linear[index].clone();
            let Some(column) = pivot.last_nonzero() else {
                self.linear.swap_remove(index);
                continue;
            };
            let lead = pivot.get(column);
            for (at, row) in self.linear.iter_mut().chain(&mut self.rows).enumerate() {
                if at != index && row.has(column) {
                    *row = row.cancelled(&row.get(column), &pivot, &lead);
                }
            }
            index += 1;
        }
    }
}
