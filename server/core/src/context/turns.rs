//! Whose turn it is, among lanes that share a thread's worth of work.
//!
//! Each lane has a clock that its work advances, and the one whose clock is earliest goes next.
//! A lane that waits for its turn is a blocked thread, so it goes on exactly where it was.

use std::collections::{BTreeSet, VecDeque};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use hybrid_logic::{Budget, Exhausted, Pacer};
use scoped_tls_hkt::scoped_thread_local;

use super::Context;

scoped_thread_local!(
    /// Gives threads to the lanes whose first turn has come, in each race that this thread is part of.
    pub(super) static START_LANES: for<'a> &'a (dyn Fn() + Sync)
);

/// After some work, a lane's clock reads `delay + slowness * work`.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub delay: u64,
    pub slowness: u64,
}

impl Pace {
    pub const EVEN: Self = Self { delay: 0, slowness: 1 };
}

#[derive(Debug)]
pub(super) struct Turns {
    board: Mutex<Board>,
    changed: Condvar,
    /// Is charged with the work of all lanes.
    budget: Budget,
    threads: usize,
    extra_threads: Arc<AtomicUsize>,
    /// A turn lasts for this much work, and a sixteenth of what the lane has done.
    shortest_turn: u64,
    /// Only after so much work do several lanes run at once.
    serial_work: u64,
}

#[derive(Debug, Default)]
struct Board {
    clocks: Vec<Clock>,
    /// The reading of the clock, and the lane.
    waiting: BTreeSet<(u64, usize)>,
    /// Their first turn has come, and they have no thread yet.
    starting: VecDeque<usize>,
    running: usize,
    /// Of the job's extra threads.
    borrowed: usize,
    work: u64,
    is_over: bool,
}

#[derive(Debug, Default)]
struct Clock {
    reading: u64,
    slowness: u64,
    work: u64,
    turn_ends: u64,
    is_paused: bool,
}

/// One lane's part in the turns.
#[derive(Debug)]
pub(super) struct Seat {
    pub turns: Arc<Turns>,
    pub lane: usize,
}

impl Turns {
    pub fn new(
        paces: impl Iterator<Item = Pace>,
        shortest_turn: u64,
        serial_work: u64,
        context: &Context,
    ) -> Self {
        let clock =
            |Pace { delay, slowness }| Clock { reading: delay, slowness, ..Clock::default() };
        let clocks = Vec::from_iter(paces.map(clock));
        let waiting = clocks.iter().map(|clock| clock.reading).zip(0..).collect();
        let turns = Self {
            board: Mutex::new(Board { clocks, waiting, ..Board::default() }),
            changed: Condvar::new(),
            budget: context.budget.clone(),
            threads: context.threads,
            extra_threads: context.extra_threads.clone(),
            shortest_turn,
            serial_work,
        };
        turns.hand_out(&mut turns.board());
        turns
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn needs_thread(&self) -> bool {
        !self.board().starting.is_empty()
    }

    /// A lane that the calling thread is now to run.
    pub fn start(&self) -> Option<usize> {
        self.board().starting.pop_front()
    }

    /// Stops the lanes that have started, and drops the others.
    pub fn end(&self) {
        let mut board = self.board();
        (board.is_over, board.waiting, board.starting) = (true, [].into(), [].into());
        self.hand_out(&mut board);
        self.changed.notify_all();
    }

    /// Lets the earliest lanes run, as many as there are threads for.
    fn hand_out(&self, board: &mut Board) {
        let borrow = |extra| (extra + 1 < self.threads).then_some(extra + 1);
        while let Some(&(reading, lane)) = board.waiting.first() {
            if board.running > board.borrowed {
                let is_due = board.work >= self.serial_work;
                if !is_due || self.extra_threads.fetch_update(Relaxed, Relaxed, borrow).is_err() {
                    break;
                }
                board.borrowed += 1;
            }
            board.waiting.remove(&(reading, lane));
            board.running += 1;
            let clock = &mut board.clocks[lane];
            clock.turn_ends = self.shortest_turn.saturating_add(clock.work + clock.work / 16);
            match std::mem::take(&mut clock.is_paused) {
                true => self.changed.notify_all(),
                false => board.starting.push_back(lane),
            }
        }
        let needed = if board.is_over { 0 } else { board.running.saturating_sub(1) };
        let unneeded = board.borrowed.saturating_sub(needed);
        board.borrowed -= unneeded;
        self.extra_threads.fetch_sub(unneeded, Relaxed);
    }
}

impl Seat {
    /// Ends the lane, and perhaps the race. Returns the part of its work that is not charged yet.
    pub fn leave(&self, ends_race: bool, work: u64) -> u64 {
        if ends_race {
            self.turns.end();
        }
        let mut board = self.turns.board();
        board.running -= usize::from(!board.is_over);
        self.turns.hand_out(&mut board);
        // A budget may outlive its lane, and then takes no turns.
        board.clocks[self.lane].turn_ends = u64::MAX;
        work.saturating_sub(board.clocks[self.lane].work)
    }

    pub fn set_slowness(&self, slowness: impl FnOnce(u64) -> u64) {
        let clock = &mut self.turns.board().clocks[self.lane];
        clock.slowness = slowness(clock.slowness);
    }
}

impl Pacer for Seat {
    fn pace(&self, work: u64) -> Result<(), Exhausted> {
        let Self { turns, lane } = self;
        turns.budget.spend(work)?;
        let mut board = turns.board();
        board.work += work;
        let is_over = board.is_over;
        let clock = &mut board.clocks[*lane];
        clock.work += work;
        clock.reading = clock.reading.saturating_add(work.saturating_mul(clock.slowness));
        if clock.work >= clock.turn_ends && !clock.is_paused && !is_over {
            clock.is_paused = true;
            let reading = clock.reading;
            board.waiting.insert((reading, *lane));
            board.running -= 1;
            turns.hand_out(&mut board);
            if !board.starting.is_empty() {
                drop(board);
                START_LANES.with(|start| start());
                board = turns.board();
            }
        }
        let waits = |board: &mut Board| board.clocks[*lane].is_paused && !board.is_over;
        let board = turns.changed.wait_while(board, waits).unwrap_or_else(PoisonError::into_inner);
        if board.is_over { Err(Exhausted) } else { Ok(()) }
    }
}
