//! Decides one block.
//!
//! Runs from the corners of a block tell what is worth trying. If they agree, the whole block is
//! tried, and if they do not, or that fails, it is halved. So the cost follows the border between the
//! verdicts. What happens to a block depends on the block alone, so a shard decides its cells as
//! the whole map would.

use hybrid_core::{Context, Memo};
use hybrid_protocol::CellVerdict;

use super::grid::{Block, Grid};
use super::judge::{Attempt, Judge};

/// How hard to try to clear a corner and a cell, and to find runs.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub corner: u32,
    pub cell: u32,
    /// 0 where a cell as a whole has just been tried.
    pub zeal: u32,
}

pub(super) struct Descent<'a> {
    pub grid: &'a Grid,
    judge: &'a dyn Judge,
    /// For each corner and effort.
    cleared: Memo<(Block, u32), Attempt>,
    reached: Memo<(Block, u32), bool>,
}

impl<'a> Descent<'a> {
    pub fn new(grid: &'a Grid, judge: &'a dyn Judge) -> Self {
        Self { grid, judge, cleared: Memo::default(), reached: Memo::default() }
    }

    pub fn clear_at(&self, corner: &Block, effort: u32, context: &Context) -> Attempt {
        let mut earlier = (0..effort).filter_map(|less| self.cleared.get(&(corner.clone(), less)));
        earlier.find(|&attempt| attempt != Attempt::Undecided).unwrap_or_else(|| {
            let attempt = || self.judge.clear(&self.grid.region(corner), effort, context);
            self.cleared.get_or(&(corner.clone(), effort), attempt)
        })
    }

    pub fn is_reached_at(&self, corner: &Block, zeal: u32, context: &Context) -> bool {
        let attempt = || self.judge.reach(&self.grid.region(corner), zeal, context);
        self.reached.get_or(&(corner.clone(), zeal), attempt)
    }

    /// The verdicts of a block that is cleared, and of one that is reached.
    pub fn verdicts(&self) -> [CellVerdict; 2] {
        let (holds, fails) = (CellVerdict::Holds, CellVerdict::Fails);
        if self.judge.claims_reach() { [fails, holds] } else { [holds, fails] }
    }

    /// One verdict for all of a block, if quick searches at its corners agree.
    pub fn uniform(&self, block: &Block, effort: u32, context: &Context) -> Option<CellVerdict> {
        let (corners, region) = (block.corners(), self.grid.region(block));
        let first = self.is_reached_at(&corners[0], 0, context);
        corners
            .iter()
            .rev()
            .all(|corner| self.is_reached_at(corner, 0, context) == first)
            .then_some(())?;
        let is_shown = match first {
            true => self.judge.reach(&region, 0, context),
            false => self.judge.clear(&region, effort, context) == Attempt::Shown,
        };
        is_shown.then(|| self.verdicts()[usize::from(first)])
    }

    /// Any verdict for a cell. Its corners come first, as the cell can be no easier than they are.
    /// `is_cleared` knows of those that lie on a cleared block.
    pub fn closely(
        &self,
        cell: &Block,
        effort: Effort,
        is_cleared: &dyn Fn(&Block) -> bool,
        context: &Context,
    ) -> Option<CellVerdict> {
        let (corners, region, zeal) = (cell.corners(), self.grid.region(cell), effort.zeal);
        let mut cleared = corners.iter().filter(|corner| is_cleared(corner)).count();
        let (reached, open): (Vec<_>, Vec<_>) = corners
            .iter()
            .filter(|corner| !is_cleared(corner))
            .partition(|corner| self.is_reached_at(corner, 0, context));
        let mut reached = reached.len();
        for corner in open {
            if cleared > 0 && reached > 0 {
                break;
            } else if self.clear_at(corner, effort.corner, context) == Attempt::Shown {
                cleared += 1;
            } else if self.is_reached_at(corner, zeal, context) {
                reached += 1;
            }
        }
        let [if_cleared, if_reached] = self.verdicts();
        if cleared == 0 {
            let is_worth_trying = zeal > 0 && reached == corners.len();
            return (is_worth_trying && self.judge.reach(&region, zeal, context))
                .then_some(if_reached);
        } else if reached > 0 || self.judge.reach_somewhere(&region, zeal, context) {
            return Some(CellVerdict::Mixed);
        }
        let is_worth_trying = zeal > 0 && cleared == corners.len();
        (is_worth_trying && self.judge.clear(&region, effort.cell, context) == Attempt::Shown)
            .then_some(if_cleared)
    }
}
