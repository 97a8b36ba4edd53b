//! The grid of a map, and its blocks: boxes of whole cells, down to single corners.

use hybrid_logic::Rational;
use hybrid_model::design::Range;
use hybrid_protocol::{Axis, Cell, CellVerdict};
use itertools::{Itertools, izip};

pub(super) struct Grid {
    /// All of the check's, those with no `split` included.
    ranges: Vec<Range>,
    /// For each axis, its range and its number of cells.
    axes: Vec<(usize, u32)>,
    /// For each axis, its grid lines as they are reported.
    lines: Vec<Vec<f64>>,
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
        let mut grid = Self { ranges: ranges.to_vec(), axes: axes.collect(), lines: Vec::new() };
        let lines = grid.axes.iter().enumerate().map(|(axis, &(_, cells))| {
            (0..=cells).map(|index| grid.line(axis, index).to_f64()).collect()
        });
        grid.lines = lines.collect();
        grid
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

    pub fn cell(&self, mut index: usize, verdict: CellVerdict) -> Cell {
        let (mut from, mut to) = (vec![0.0; self.axes.len()], vec![0.0; self.axes.len()]);
        for (axis, lines) in self.lines.iter().enumerate().rev() {
            let step = index % (lines.len() - 1);
            (from[axis], to[axis]) = (lines[step], lines[step + 1]);
            index /= lines.len() - 1;
        }
        Cell { from, to, verdict }
    }

    /// The index of a reported cell. `None` if its rounded ends are those of another too.
    pub fn place_of(&self, cell: &Cell) -> Option<usize> {
        izip!(&self.lines, &cell.from, &cell.to).try_fold(0, |index, (lines, from, to)| {
            let step = lines.partition_point(|line| line <= from).checked_sub(1)?;
            (from < to && lines.get(step + 1) == Some(to)).then(|| index * (lines.len() - 1) + step)
        })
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

    /// Where the cells of a block stand in the map, whose last axis is fastest.
    pub fn indices(&self, block: &Block) -> Vec<usize> {
        block.0.iter().zip(&self.axes).fold(vec![0], |outer, (&(first, last), &(_, cells))| {
            let row = |index| (first..last).map(move |step| index * cells as usize + step as usize);
            outer.into_iter().flat_map(row).collect()
        })
    }
}

impl Block {
    pub fn size(&self) -> usize {
        self.0.iter().fold(1, |size, (first, last)| size.saturating_mul((last - first) as usize))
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
