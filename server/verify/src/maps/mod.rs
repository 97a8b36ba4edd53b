//! Verdicts for a grid of parameters.

mod descent;
mod general;
mod grid;
mod judge;
mod reachability;
mod rounds;

use hybrid_core::{Context, Unsupported};
use hybrid_model::Code;
use hybrid_model::design::{Check, Claim};
use hybrid_protocol::{Cell, CellVerdict, Map, Outcome, Shard, Verdict, Warning};
use itertools::Itertools;

use self::general::GeneralJudge;
use self::grid::{Block, Grid};
use self::judge::Judge;
use self::reachability::ReachabilityJudge;
use crate::{dominance, property};

/// Each shard gets about this many tiles, spread over the map, so that all have some of the border.
const TILES_PER_SHARD: usize = 8;

pub fn map(check: &Check, shard: Option<Shard>, context: &Context) -> Outcome {
    let grid = Grid::new(&check.ranges);
    let judge = match judge(check, context) {
        Ok(judge) => judge,
        Err(Unsupported(reason)) => return Outcome::unknown(reason),
    };
    let verdicts = rounds::decide(&grid, &*judge, &tiles(&grid, shard), context);
    let reason =
        "time ran out before every cell was tried; raise the time limit, or run the map in shards";
    outcome(&grid, shard, &verdicts, context.is_late().then(|| reason.into()))
}

/// The map of a run that was ended for `reason`, from the cells that it had reported.
pub fn cut_short(check: &Check, shard: Option<Shard>, cells: &[Cell], reason: String) -> Outcome {
    let grid = Grid::new(&check.ranges);
    let mut verdicts = vec![CellVerdict::Unknown; grid.whole().size()];
    for cell in cells {
        if let Some(index) = grid.place_of(cell) {
            verdicts[index] = cell.verdict;
        }
    }
    outcome(&grid, shard, &verdicts, Some(reason))
}

/// The warning of a whole map that has `unknown` cells.
pub fn undecided(map: &Map) -> Option<Warning> {
    let message = match (map.count(CellVerdict::Unknown), map.size()) {
        (0, _) => return None,
        (open, all) if open == all => "no cell of this map was decided".into(),
        (1, all) => format!("1 of the {all} cells of this map is undecided"),
        (open, all) => format!("{open} of the {all} cells of this map are undecided"),
    };
    Some(Warning::new(Code::Undecided, message))
}

/// `reason` is given if a cell is left undecided.
fn outcome(
    grid: &Grid,
    shard: Option<Shard>,
    verdicts: &[CellVerdict],
    reason: Option<String>,
) -> Outcome {
    let tiles = tiles(grid, shard);
    let indices = tiles.iter().flat_map(|tile| grid.indices(tile)).sorted_unstable();
    let cells = indices.map(|index| grid.cell(index, verdicts[index])).collect();
    let map = Map { axes: grid.axes(), cells };
    Outcome {
        reason: reason.filter(|_| map.count(CellVerdict::Unknown) > 0),
        warnings: undecided(&map).filter(|_| shard.is_none()).into_iter().collect(),
        map: Some(map),
        method: Some("boxes, halved where undecided".into()),
        ..Outcome::new(Verdict::Mapped)
    }
}

fn judge<'a>(check: &'a Check, context: &Context) -> Result<Box<dyn Judge + 'a>, Unsupported> {
    let problems = match &check.claim {
        Claim::Satisfies { using, .. } if !using.is_empty() => None,
        Claim::Always { .. } | Claim::Reaches { .. } | Claim::Satisfies { .. } => {
            Some(std::array::repeat(property::pose(check)?))
        }
        Claim::Dominates { .. } => dominance::reduce(check, context),
        _ => None,
    };
    Ok(match problems {
        Some(problems) => {
            Box::new(ReachabilityJudge::new(problems, matches!(check.claim, Claim::Reaches { .. })))
        }
        None => Box::new(GeneralJudge(check)),
    })
}

fn tiles(grid: &Grid, shard: Option<Shard>) -> Vec<Block> {
    let Some(Shard { index, count }) = shard else { return vec![grid.whole()] };
    let (whole, index, count) = (grid.whole(), index as usize, count.max(1) as usize);
    let size = whole.size() / (TILES_PER_SHARD * count);
    // Each round of dealing starts one further on, or a shard would get a stripe.
    let is_dealt = |(tile, _): &(usize, Block)| (tile + tile / count) % count + 1 == index;
    whole.tiles(size).into_iter().enumerate().filter(is_dealt).map(|(_, tile)| tile).collect()
}
