//! The grid of a map, and its blocks: boxes of whole cells, down to single corners.

use hybrid_logic::Rational;
use hybrid_model::design::Range;
use hybrid_protocol::{Axis, Cell, CellVerdict};
use itertools::Itertools;

pub(super) struct Grid {
    /// All of the check's, those with no `split` included.
    ranges: Vec<Range>,
    /// For each axis, its range and its number of cells.
    axes: Vec<(usize, u32)>,
}

/// For each axis, the first and the last grid line.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Block(Vec<(u32, u32)>);

impl Grid {
    pub fn new(ranges: &[Range]) -> Self {
        let axes = ranges
            .iter()
            .enumerate()
            .filter_map(|(index, range)| Some((index, range.split?.max(1))));
        Self { ranges: ranges.to_vec(), axes: axes.collect() }
    }

    pub fn whole(&self) -> Block {
        Block(self.axes.iter().map(|&(_, cells)| (0, cells)).collect())
    }

    fn line(&self, axis: usize, index: u32) -> Rational {
        let (range, cells) = (&self.ranges[self.axes[axis].0], self.axes[axis].1);
        &range.from + (&range.to - &range.from) * Rational::new(index.into(), cells.into())
    }

    /// The check's ranges, narrowed to a block.
    pub fn region(&self, block: &Block) -> Vec<Range> {
        let mut ranges = self.ranges.clone();
        for (axis, &(first, last)) in block.0.iter().enumerate() {
            let range = &mut ranges[self.axes[axis].0];
            (range.from, range.to) = (self.line(axis, first), self.line(axis, last));
        }
        ranges
    }

    pub fn axes(&self) -> Vec<Axis> {
        let axis = |&(index, split): &(usize, u32)| {
            let Range { var, from, to, .. } = &self.ranges[index];
            Axis { name: var.name.to_string(), from: from.to_f64(), to: to.to_f64(), split }
        };
        self.axes.iter().map(axis).collect()
    }

    pub fn cell(&self, block: &Block, verdict: CellVerdict) -> Cell {
        let ends = block.0.iter().enumerate().map(|(axis, &(first, last))| {
            (self.line(axis, first).to_f64(), self.line(axis, last).to_f64())
        });
        let (from, to) = ends.unzip();
        Cell { from, to, verdict }
    }

    /// The cells that have this corner.
    pub fn around(&self, corner: &Block) -> Block {
        let sides = corner.0.iter().zip(&self.axes);
        Block(
            sides
                .map(|(&(line, _), &(_, cells))| (line.saturating_sub(1), cells.min(line + 1)))
                .collect(),
        )
    }

    /// Where a cell stands in the map, the last axis fastest.
    pub fn index_of(&self, cell: &Block) -> usize {
        cell.0
            .iter()
            .zip(&self.axes)
            .fold(0, |index, (&(first, _), &(_, cells))| index * cells as usize + first as usize)
    }
}

impl Block {
    pub fn size(&self) -> usize {
        self.0.iter().fold(1, |size, (first, last)| size.saturating_mul((last - first) as usize))
    }

    /// In the order of the map.
    pub fn cells(&self) -> impl Iterator<Item = Self> + use<> {
        let sides = Vec::from_iter(
            self.0.iter().map(|&(first, last)| (first..last).map(|line| (line, line + 1))),
        );
        sides.into_iter().multi_cartesian_product().map(Self)
    }

    pub fn corners(&self) -> Vec<Self> {
        let sides = self.0.iter().map(|&(first, last)| [(first, first), (last, last)]);
        sides.multi_cartesian_product().map(Self).collect()
    }

    pub fn middle(&self) -> Self {
        Self(
            self.0
                .iter()
                .map(|&(first, last)| (first.midpoint(last), first.midpoint(last)))
                .collect(),
        )
    }

    /// Cut across the longest side.
    pub fn halves(&self) -> [Self; 2] {
        let axis = self.0.iter().position_max_by_key(|(first, last)| last - first).unwrap_or(0);
        let (mut halves, middle) = ([self.clone(), self.clone()], self.middle().0[axis].0);
        (halves[0].0[axis].1, halves[1].0[axis].0) = (middle, middle);
        halves
    }

    pub fn contains(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own.0 <= other.0 && other.1 <= own.1)
    }

    pub fn touches(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own.0 <= other.1 && other.0 <= own.1)
    }

    /// The blocks that halving gives, down to this size.
    pub fn tiles(self, size: usize) -> Vec<Self> {
        if self.size() <= size.max(1) {
            vec![self]
        } else {
            self.halves().into_iter().flat_map(|half| half.tiles(size)).collect()
        }
    }
}
