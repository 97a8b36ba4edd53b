//! The search for all reachable states of one sector, at one accuracy.
//!
//! Pieces are followed from jump to jump as they are, for as long as that is affordable. One that
//! keeps coming back, or that jumps over a span of time, is replaced by a cell. The search ends when
//! all that arrives anywhere lies within a cell that has been followed.

use std::collections::VecDeque;
use std::sync::Arc;

use hybrid_logic::Interval;
use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::extents::Extents;
use super::failure::{Cause, Failure};
use super::location::Location;
use super::piece::{History, Patch, Piece};
use super::scope::Scope;
use super::sweep::{Arrival, Sweep};

pub(super) enum Work {
    Piece(Box<Piece>),
    /// A location, and the index of one of its cells.
    Cell(usize, usize),
}

pub(super) struct Explorer<'a> {
    pub scope: &'a Scope<'a>,
    extents: &'a mut Extents,
    pub cells: FxHashMap<usize, Vec<Cell>>,
    pub queue: VecDeque<Work>,
}

pub(super) fn explore(scope: &Scope, extents: &mut Extents) -> Result<(), Failure> {
    let mut explorer =
        Explorer { scope, extents, cells: FxHashMap::default(), queue: VecDeque::new() };
    for origin in &scope.atlas.origins {
        explorer.queue.extend(origin.piece(scope)?.map(|piece| Work::Piece(piece.into())));
    }
    while let Some(work) = explorer.queue.pop_front() {
        let piece = match work {
            Work::Piece(piece) => Some(*piece),
            Work::Cell(place, index) => {
                let cell = &mut explorer.cells.entry(place).or_default()[index];
                cell.is_pending = false;
                cell.piece(scope)
            }
        };
        piece.map_or(Ok(()), |piece| explorer.follow(piece, scope.accuracy.local_splits))?;
    }
    Ok(())
}

impl Explorer<'_> {
    fn follow(&mut self, piece: Piece, splits: u32) -> Result<(), Failure> {
        // A piece from the start is better split with its whole sector.
        let spare = (splits > 0 && piece.history.symbols.is_none()).then(|| piece.clone());
        let visits = piece.history.visits.clone();
        let cells = self.cells.get(&piece.place.id).map_or(&[][..], Vec::as_slice);
        let mut sweep = Sweep {
            scope: self.scope,
            cells,
            extents: Some(self.extents),
            blurs_windows: false,
            arrivals: Vec::new(),
        };
        let Err(failure) = sweep.run(piece) else {
            let arrivals = sweep.arrivals;
            return self.receive(arrivals, &History { visits, ..History::default() });
        };
        let may_help = matches!(
            failure.cause,
            Cause::Goal | Cause::Undefined(_) | Cause::Stall | Cause::Escape(_)
        );
        let culprit = failure.culprit(self.scope.symbols.len()..failure.blame.len());
        let (Some(piece), Some(symbol), true) = (spare, culprit, may_help) else {
            return Err(failure);
        };
        for half in <[_; 2]>::from(Interval::UNIT.bisect()) {
            let mut part = piece.clone().restricted(symbol, half);
            part.history.roughest = None;
            part.admitted().map_or(Ok(()), |part| self.follow(part, splits - 1))?;
        }
        Ok(())
    }

    /// `history` is for the pieces that are made anew.
    fn receive(&mut self, mut arrivals: Vec<Arrival>, history: &History) -> Result<(), Failure> {
        // Windows first, as they often contain the pieces at their ends.
        arrivals.sort_by_key(|arrival| matches!(arrival, Arrival::Window(..)));
        while let Some(arrival) = arrivals.pop() {
            match arrival {
                Arrival::Piece { piece, is_blurred, .. } => {
                    self.receive_piece(piece, is_blurred)?
                }
                Arrival::Rest(piece, _) if self.is_covered(&piece.place, &piece.patch()) => {}
                Arrival::Rest(piece, pads) => {
                    self.anchor(&piece.place, &[piece.patch()], Some(&pads))?
                }
                Arrival::Window(place, index, mut patches) => {
                    arrivals.retain(|other| match other {
                        Arrival::Piece { piece, jump, .. }
                            if self.scope.accuracy.carries_windows
                                && (piece.place.id, *jump) == (place.id, Some(index)) =>
                        {
                            patches.push(piece.patch());
                            false
                        }
                        _ => true,
                    });
                    self.receive_window(&place, patches, Some(history.clone()))?;
                }
            }
        }
        Ok(())
    }

    /// With a `history`, the patches may go on as a piece.
    pub(super) fn receive_window(
        &mut self,
        place: &Arc<Location>,
        mut patches: Vec<Patch>,
        history: Option<History>,
    ) -> Result<(), Failure> {
        let accuracy = self.scope.accuracy;
        patches.retain(|patch| !self.is_covered(place, patch));
        let is_here =
            |work: &&Work| matches!(work, Work::Piece(piece) if piece.place.id == place.id);
        if let Some(mut history) = history.filter(|_| accuracy.carries_windows)
            && history.enter(place.id) <= accuracy.patience
            && self.queue.iter().filter(is_here).count() < accuracy.crowd
            && let Some(cell) = Cell::around(place, &patches, None, self.scope)
            && cell.hull.iter().all(|side| side.is_bounded())
        {
            self.scope.spend(4 * patches.len() as u64)?;
            self.queue.extend(
                cell.piece(self.scope).map(|piece| Work::Piece(Piece { history, ..piece }.into())),
            );
            return Ok(());
        }
        for _ in 0..accuracy.slices.ilog2() {
            if patches.len() < accuracy.slices {
                let halves = patches.iter().flat_map(Patch::halves);
                patches = halves.filter(|half| !self.is_covered(place, half)).collect();
            }
        }
        let mut groups = patches.chunks(patches.len().div_ceil(accuracy.slices).max(1));
        groups.try_for_each(|group| self.anchor(place, group, None))
    }

    fn receive_piece(&mut self, mut piece: Piece, is_blurred: bool) -> Result<(), Failure> {
        let (place, accuracy) = (piece.place.clone(), self.scope.accuracy);
        let patch = piece.patch();
        if self.is_covered(&place, &patch) {
            return Ok(());
        }
        let mut crowd = 0;
        for work in &mut self.queue {
            if let Work::Piece(waiting) = work
                && waiting.place.id == place.id
            {
                if waiting.absorb(&piece) {
                    return Ok(());
                }
                crowd += 1;
            }
        }
        // Only a symbol can be split, or cut by a guard.
        if is_blurred && (!place.is_linear || accuracy.carries_windows) {
            let history = History { visits: piece.history.visits, ..History::default() };
            return self.receive_window(&place, vec![patch], Some(history));
        } else if piece.history.enter(place.id) > accuracy.patience || crowd >= accuracy.crowd {
            return self.anchor(&place, &[patch], None);
        }
        self.queue.push_back(Work::Piece(piece.into()));
        Ok(())
    }

    fn is_covered(&self, place: &Location, patch: &Patch) -> bool {
        self.cells
            .get(&place.id)
            .is_some_and(|cells| cells.iter().any(|cell| cell.contains(patch, self.scope)))
    }
}
