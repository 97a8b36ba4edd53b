//! The order of the work: large blocks first, then the cells on the border, then those that are left.

use std::sync::atomic::{AtomicUsize, Ordering};

use hybrid_core::Context;
use hybrid_protocol::{CellVerdict, Progress};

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
    context: &'a Context<'a>,
    verdicts: Vec<CellVerdict>,
    done: AtomicUsize,
}

/// The verdict of each cell of the map, of which only those in `tiles` are sought.
pub(super) fn decide(descent: &Descent, tiles: &[Block], context: &Context) -> Vec<CellVerdict> {
    let (grid, effort) = (descent.grid, base_effort(descent, context));
    let verdicts = vec![CellVerdict::Unknown; grid.whole().size()];
    let mut rounds = Rounds { descent, tiles, context, verdicts, done: AtomicUsize::new(0) };
    let (mut blocks, mut cells) = (vec![grid.whole()], Vec::new());
    while !blocks.is_empty() && !context.should_stop() {
        // The neighbours of a tile are decided too, as they clear the corners that they share.
        blocks.retain(|block| tiles.iter().any(|tile| tile.touches(block)));
        let more = |block: &Block| if block.size() == 1 { CELL_EFFORT } else { BLOCK_EFFORT };
        let left =
            rounds.play(blocks, |block, it| descent.uniform(block, effort + more(block), it));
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
        cells = rounds.play(cells, |cell, it| descent.closely(cell, effort, &is_cleared, it));
    }
    rounds.verdicts
}

/// The least effort that settles most of a few corners.
fn base_effort(descent: &Descent, context: &Context) -> u32 {
    let whole = descent.grid.whole();
    let samples = [whole.corners(), vec![whole.middle()]].concat();
    let is_enough = |&effort: &u32| {
        let is_open = context.map(&samples, |corner, context| {
            !descent.is_reached_at(corner, 0, context)
                && descent.clear_at(corner, effort, context) == Attempt::Undecided
        });
        context.should_stop() || 4 * is_open.iter().filter(|it| **it).count() <= samples.len()
    };
    (0..MAX_BASE_EFFORT).step_by(2).find(is_enough).unwrap_or(MAX_BASE_EFFORT)
}

impl Rounds<'_> {
    /// Decides what it can of these blocks, and returns the others.
    fn play(
        &mut self,
        blocks: Vec<Block>,
        decide: impl Fn(&Block, &Context) -> Option<CellVerdict> + Sync,
    ) -> Vec<Block> {
        let verdicts = self.context.map(&blocks, |block, context| {
            let verdict = (!context.should_stop()).then(|| decide(block, context))?;
            verdict.inspect(|&verdict| self.report(block, verdict))
        });
        let mut left = Vec::new();
        for (block, verdict) in blocks.into_iter().zip(verdicts) {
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
        self.context.host.progress(Progress { message, fraction, cells });
    }
}
