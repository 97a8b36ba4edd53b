//! The order of the work: large blocks first, then the cells on the border, then those that are left.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use hybrid_core::{Context, Lane, MILLISECOND, Pace};
use hybrid_protocol::{CellVerdict, Progress};

use super::descent::{Descent, Effort};
use super::grid::{Block, Grid};
use super::judge::{Attempt, Judge};

/// The effort for a corner is found by trial, up to this.
const MAX_BASE_EFFORT: u32 = 10;
/// How much more than a corner a block may take, and a single cell.
const BLOCK_EFFORT: u32 = 1;
const CELL_EFFORT: u32 = 3;
/// The cells that are left are tried again with this much more effort.
const RETRIES: [u32; 3] = [0, 2, 3];

/// The effort may be long in the finding, if some corners are hard. Easy cells do not wait for it.
const MEANWHILE: Pace = Pace { delay: 1000 * MILLISECOND, slowness: 1 };

struct Rounds<'a> {
    grid: &'a Grid,
    tiles: &'a [Block],
    verdicts: Mutex<Vec<CellVerdict>>,
    done: AtomicUsize,
}

/// The verdict of each cell of the map, of which only those in `tiles` are sought.
pub(super) fn decide(
    grid: &Grid,
    judge: &dyn Judge,
    tiles: &[Block],
    context: &Context,
) -> Vec<CellVerdict> {
    let verdicts = vec![CellVerdict::Unknown; grid.whole().size()].into();
    let (rounds, descent) =
        (Rounds { grid, tiles, verdicts, done: 0.into() }, Descent::new(grid, judge));
    let meanwhile = |context: &Context| {
        // What it remembers may have been cut short, so it remembers on its own.
        rounds.descend(&Descent::new(grid, judge), 0, context);
        None
    };
    let lanes = [
        Lane::new(Pace::EVEN, |it| Some(base_effort(&descent, it))),
        Lane::new(MEANWHILE, meanwhile),
    ];
    if let Ok(Some(effort)) = context.race(lanes, Option::is_some) {
        rounds.descend(&descent, effort, context);
    }
    rounds.verdicts().clone()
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
    fn verdicts(&self) -> MutexGuard<'_, Vec<CellVerdict>> {
        self.verdicts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn descend(&self, descent: &Descent, effort: u32, context: &Context) {
        let (Self { grid, tiles, .. }, mut cells) = (self, Vec::new());
        let mut blocks = vec![grid.whole()];
        while !blocks.is_empty() && !context.should_stop() {
            // The neighbours of a tile are decided too, as they clear the corners that they share.
            blocks.retain(|block| tiles.iter().any(|tile| tile.touches(block)));
            let more = |block: &Block| if block.size() == 1 { CELL_EFFORT } else { BLOCK_EFFORT };
            let left =
                self.play(blocks, |it, lane| descent.uniform(it, effort + more(it), lane), context);
            let (single, larger): (Vec<_>, Vec<_>) =
                left.into_iter().partition(|it| it.size() == 1);
            cells
                .extend(single.into_iter().filter(|it| tiles.iter().any(|tile| tile.contains(it))));
            blocks = larger.iter().flat_map(Block::halves).collect();
        }
        let (known, cleared) = (self.verdicts().clone(), descent.verdicts()[0]);
        let is_cleared = |corner: &Block| {
            grid.indices(&grid.around(corner)).into_iter().any(|index| known[index] == cleared)
        };
        for zeal in RETRIES {
            let effort = Effort {
                corner: effort + BLOCK_EFFORT + zeal,
                cell: effort + CELL_EFFORT + zeal,
                zeal,
            };
            cells = self.play(
                cells,
                |it, lane| descent.closely(it, effort, &is_cleared, lane),
                context,
            );
        }
    }

    /// Decides what it can of these blocks, and returns the others.
    fn play(
        &self,
        mut blocks: Vec<Block>,
        decide: impl Fn(&Block, &Context) -> Option<CellVerdict> + Sync,
        context: &Context,
    ) -> Vec<Block> {
        let known = self.verdicts();
        blocks
            .retain(|it| self.grid.indices(it).iter().any(|at| known[*at] == CellVerdict::Unknown));
        drop(known);
        let left = context.map(&blocks, |block, context| {
            let verdict = (!context.should_stop()).then(|| decide(block, context)).flatten();
            verdict
                .map(|verdict| self.record(block, verdict, context))
                .is_none()
                .then(|| block.clone())
        });
        left.into_iter().flatten().collect()
    }

    fn record(&self, block: &Block, verdict: CellVerdict, context: &Context) {
        let inner = |tile| {
            [(tile, block), (block, tile)].into_iter().find(|(outer, inner)| outer.contains(inner))
        };
        let (grid, mut verdicts) = (self.grid, self.verdicts());
        let cells = self.tiles.iter().filter_map(inner).flat_map(|(_, inner)| grid.indices(inner));
        let cells = cells.filter(|index| verdicts[*index] == CellVerdict::Unknown);
        let cells = Vec::from_iter(cells.map(|index| grid.cell(index, verdict)));
        grid.indices(block).into_iter().for_each(|index| verdicts[index] = verdict);
        let done = self.done.fetch_add(cells.len(), Ordering::Relaxed) + cells.len();
        let wanted: usize = self.tiles.iter().map(Block::size).sum();
        let (message, fraction) =
            (format!("{done} of {wanted} cells decided"), Some(done as f64 / wanted as f64));
        context.host.progress(Progress { message, fraction, cells });
    }
}
