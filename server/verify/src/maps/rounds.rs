//! The order of the work: large blocks first, then the cells on the border, then those that are left.

use std::sync::atomic::{AtomicUsize, Ordering};

use hybrid_protocol::{CellVerdict, Progress};
use rayon::prelude::*;

use super::descent::{Descent, Effort};
use super::grid::Block;
use super::judge::Attempt;

/// The effort for a corner is found by trial, up to this.
const MAX_BASE_EFFORT: u32 = 10;
/// How much more than a corner a block may take, and a single cell.
const BLOCK_EFFORT: u32 = 1;
const CELL_EFFORT: u32 = 3;
/// The cells that are left are tried again with this much more effort.
const RETRIES: [u32; 3] = [0, 2, 3];

struct Rounds<'a> {
    descent: &'a Descent<'a>,
    tiles: &'a [Block],
    verdicts: Vec<CellVerdict>,
    done: AtomicUsize,
}

/// The verdict of each cell of the map, of which only those in `tiles` are sought.
pub(super) fn decide(descent: &Descent, tiles: &[Block]) -> Vec<CellVerdict> {
    let (grid, effort) = (descent.grid, base_effort(descent));
    let verdicts = vec![CellVerdict::Unknown; grid.whole().size()];
    let mut rounds = Rounds { descent, tiles, verdicts, done: AtomicUsize::new(0) };
    let (mut blocks, mut cells) = (vec![grid.whole()], Vec::new());
    while !blocks.is_empty() && !descent.context.should_stop() {
        // The neighbours of a tile are decided too, as they clear the corners that they share.
        blocks.retain(|block| tiles.iter().any(|tile| tile.touches(block)));
        let more = |block: &Block| if block.size() == 1 { CELL_EFFORT } else { BLOCK_EFFORT };
        let left = rounds.play(blocks, |block| descent.uniform(block, effort + more(block)));
        let (single, larger): (Vec<_>, Vec<_>) =
            left.into_iter().partition(|block| block.size() == 1);
        cells
            .extend(single.into_iter().filter(|cell| tiles.iter().any(|tile| tile.contains(cell))));
        blocks = larger.iter().flat_map(Block::halves).collect();
    }
    let (known, cleared) = (rounds.verdicts.clone(), descent.verdicts()[0]);
    let is_cleared = |corner: &Block| {
        grid.indices(&grid.around(corner)).into_iter().any(|index| known[index] == cleared)
    };
    for extra in RETRIES {
        let effort = Effort {
            corner: effort + BLOCK_EFFORT + extra,
            cell: effort + CELL_EFFORT + extra,
            zeal: extra,
        };
        cells = rounds.play(cells, |cell| descent.closely(cell, effort, &is_cleared));
    }
    rounds.verdicts
}

/// The least effort that settles most of a few corners.
fn base_effort(descent: &Descent) -> u32 {
    let whole = descent.grid.whole();
    let samples = [whole.corners(), vec![whole.middle()]].concat();
    let is_enough = |&effort: &u32| {
        let is_open = |corner: &&Block| {
            !descent.is_reached_at(corner, 0)
                && descent.clear_at(corner, effort) == Attempt::Undecided
        };
        descent.context.should_stop()
            || 4 * samples.par_iter().filter(is_open).count() <= samples.len()
    };
    (0..MAX_BASE_EFFORT).step_by(2).find(is_enough).unwrap_or(MAX_BASE_EFFORT)
}

impl Rounds<'_> {
    /// Decides what it can of these blocks, and returns the others.
    fn play(
        &mut self,
        blocks: Vec<Block>,
        decide: impl Fn(&Block) -> Option<CellVerdict> + Sync,
    ) -> Vec<Block> {
        let try_block = |block: Block| {
            let verdict = if self.descent.context.should_stop() { None } else { decide(&block) };
            let verdict = verdict.inspect(|&verdict| self.report(&block, verdict));
            (block, verdict)
        };
        let mut left = Vec::new();
        for (block, verdict) in
            blocks.into_par_iter().with_max_len(1).map(try_block).collect::<Vec<_>>()
        {
            match verdict {
                Some(verdict) => {
                    for index in self.descent.grid.indices(&block) {
                        self.verdicts[index] = verdict;
                    }
                }
                None => left.push(block),
            }
        }
        left
    }

    fn report(&self, block: &Block, verdict: CellVerdict) {
        let inner = |tile| {
            [(tile, block), (block, tile)].into_iter().find(|(outer, inner)| outer.contains(inner))
        };
        let grid = self.descent.grid;
        let cells = self.tiles.iter().filter_map(inner).flat_map(|(_, inner)| grid.indices(inner));
        let cells = Vec::from_iter(cells.map(|index| grid.cell(index, verdict)));
        let done = self.done.fetch_add(cells.len(), Ordering::Relaxed) + cells.len();
        let wanted: usize = self.tiles.iter().map(Block::size).sum();
        let (message, fraction) =
            (format!("{done} of {wanted} cells decided"), Some(done as f64 / wanted as f64));
        self.descent.context.host.progress(Progress { message, fraction, cells });
    }
}
