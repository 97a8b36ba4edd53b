//! Decides one block.
//!
//! Runs from the corners of a block tell what is worth trying. If they agree, the whole block is
//! tried, and if they do not, or that fails, it is halved. So the cost follows the border between the
//! verdicts. What happens to a block depends on the block alone, so a shard decides its cells as
//! the whole map would.

use std::sync::{Mutex, PoisonError};

use hybrid_protocol::CellVerdict;
use rustc_hash::FxHashMap;

use super::grid::{Block, Grid};
use super::judge::{Attempt, Judge};
use crate::Context;

/// For each corner and effort.
type Memo<T> = Mutex<FxHashMap<(Block, u32), T>>;

pub(super) struct Descent<'a> {
    pub grid: &'a Grid,
    pub judge: &'a dyn Judge,
    pub context: &'a Context<'a>,
    cleared: Memo<Attempt>,
    reached: Memo<bool>,
}

/// Two threads may both work out a value, as waiting for each other could block a pool.
fn remembered<T: Copy>(memo: &Memo<T>, key: (Block, u32), compute: impl FnOnce() -> T) -> T {
    let known = memo.lock().unwrap_or_else(PoisonError::into_inner).get(&key).copied();
    known.unwrap_or_else(|| {
        let value = compute();
        *memo.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_insert(value)
    })
}

impl<'a> Descent<'a> {
    pub fn new(grid: &'a Grid, judge: &'a dyn Judge, context: &'a Context<'a>) -> Self {
        Self { grid, judge, context, cleared: Memo::default(), reached: Memo::default() }
    }

    pub fn clear_at(&self, corner: &Block, effort: u32) -> Attempt {
        let attempt = || self.judge.clear(&self.grid.region(corner), effort, self.context);
        remembered(&self.cleared, (corner.clone(), effort), attempt)
    }

    pub fn is_reached_at(&self, corner: &Block, zeal: u32) -> bool {
        let attempt = || self.judge.reach(&self.grid.region(corner), zeal, self.context);
        remembered(&self.reached, (corner.clone(), zeal), attempt)
    }

    /// The verdicts of a block that is cleared, and of one that is reached.
    pub fn verdicts(&self) -> [CellVerdict; 2] {
        let (holds, fails) = (CellVerdict::Holds, CellVerdict::Fails);
        if self.judge.claims_reach() { [fails, holds] } else { [holds, fails] }
    }

    /// One verdict for all of a block. `effort` is for clearing it, and `zeal` for finding runs.
    pub fn uniform(&self, block: &Block, effort: u32, zeal: u32) -> Option<CellVerdict> {
        let (corners, region) = (block.corners(), self.grid.region(block));
        let is_reached =
            |corner: &Block| self.is_reached_at(corner, 0) || self.is_reached_at(corner, zeal);
        let first = is_reached(&corners[0]);
        corners.iter().rev().all(|corner| is_reached(corner) == first).then_some(())?;
        let is_shown = match first {
            true => self.judge.reach(&region, zeal, self.context),
            false => self.judge.clear(&region, effort, self.context) == Attempt::Shown,
        };
        is_shown.then(|| self.verdicts()[usize::from(first)])
    }

    /// Whether a cell has a point that is reached and a corner that is cleared. `is_cleared` knows
    /// of the corners that lie on a cleared block.
    pub fn is_mixed(
        &self,
        cell: &Block,
        effort: u32,
        zeal: u32,
        is_cleared: &dyn Fn(&Block) -> bool,
    ) -> bool {
        let is_reached = |corner: &Block| {
            !is_cleared(corner)
                && (self.is_reached_at(corner, 0) || self.is_reached_at(corner, zeal))
        };
        let (reached, open): (Vec<_>, Vec<_>) = cell.corners().into_iter().partition(is_reached);
        (open.iter().any(is_cleared)
            || open.iter().any(|corner| self.clear_at(corner, effort) == Attempt::Shown))
            && (!reached.is_empty()
                || self.judge.reach_somewhere(&self.grid.region(cell), zeal, self.context))
    }
}
