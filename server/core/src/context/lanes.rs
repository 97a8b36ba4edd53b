//! Runs attempts side by side, so that none that never ends can starve the others.
//!
//! Lanes run on the calling thread, one after another, for as long as each ends within its turn.
//! Only when one has to pause does the next get a thread of its own.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, Scope};

use super::turns::{Pace, START_LANES, Seat, Turns};
use super::{Context, MILLISECOND, STACK_BYTES};

/// A race uses one thread for so long, so that quick results do not depend on the number of threads.
const SERIAL_WORK: u64 = 300 * MILLISECOND;
/// In order of preference, each attempt waits for this much work of the one before, and then gets a
/// third of its share. More of either favours the first.
const HEAD_START: u64 = 500 * MILLISECOND;
const PREFERENCE: u64 = 3;
/// The shortest turns. Longer ones share less evenly, but switch threads less often, and keep fewer
/// unfinished items in memory.
const TURN_IN_A_RACE: u64 = MILLISECOND;
const TURN_OF_AN_ITEM: u64 = 200 * MILLISECOND;

pub struct Lane<'a, T> {
    pub pace: Pace,
    run: Box<dyn Fn(&Context) -> T + Sync + 'a>,
}

impl<'a, T> Lane<'a, T> {
    pub fn new(pace: Pace, run: impl Fn(&Context) -> T + Sync + 'a) -> Self {
        Self { pace, run: Box::new(run) }
    }

    /// In order of preference, from 0.
    pub fn ranked(rank: usize, run: impl Fn(&Context) -> T + Sync + 'a) -> Self {
        let slowness = PREFERENCE.pow(rank.min(12) as u32);
        Self::new(Pace { delay: HEAD_START * (slowness - 1) / (PREFERENCE - 1), slowness }, run)
    }
}

impl Context<'_> {
    /// The first result that is final, upon which the other lanes stop. Otherwise those of all, in order.
    pub fn race<'l, T: Send>(
        &self,
        lanes: impl IntoIterator<Item = Lane<'l, T>>,
        is_final: impl Fn(&T) -> bool + Sync,
    ) -> Result<T, Vec<T>> {
        let lanes = Vec::from_iter(lanes);
        let turns =
            Turns::new(lanes.iter().map(|lane| lane.pace), TURN_IN_A_RACE, SERIAL_WORK, self);
        let mut ended = self.run(turns, &|lane, context| (lanes[lane].run)(context), &is_final);
        match ended.iter().position(|(_, result)| is_final(result)) {
            Some(first) => Ok(ended.swap_remove(first).1),
            None => Err(in_order(ended)),
        }
    }

    /// Works on all items, with equal shares among those that take long.
    pub fn each<I: Sync, T: Send>(
        &self,
        items: &[I],
        run: impl Fn(&I, &Context) -> T + Sync,
    ) -> Vec<T> {
        self.all(items, TURN_OF_AN_ITEM, run)
    }

    /// The same for items that each end soon, and so need not take turns.
    pub fn map<I: Sync, T: Send>(
        &self,
        items: &[I],
        run: impl Fn(&I, &Context) -> T + Sync,
    ) -> Vec<T> {
        self.all(items, u64::MAX, run)
    }

    /// Changes the share of the lane that this context belongs to.
    pub fn set_slowness(&self, slowness: impl FnOnce(u64) -> u64) {
        if let Some(seat) = &self.seat {
            seat.set_slowness(slowness);
        }
    }

    fn all<I: Sync, T: Send>(
        &self,
        items: &[I],
        turn: u64,
        run: impl Fn(&I, &Context) -> T + Sync,
    ) -> Vec<T> {
        let turns = Turns::new(items.iter().map(|_| Pace::EVEN), turn, 0, self);
        in_order(self.run(turns, &|item, context| run(&items[item], context), &|_| false))
    }

    /// The lanes and their results, in the order in which they ended.
    fn run<T: Send>(
        &self,
        turns: Turns,
        run: &(dyn Fn(usize, &Context) -> T + Sync),
        is_final: &(dyn Fn(&T) -> bool + Sync),
    ) -> Vec<(usize, T)> {
        let (turns, ended) = (Arc::new(turns), Mutex::new(Vec::new()));
        let run_lane = |lane| {
            let seat = Arc::new(Seat { turns: turns.clone(), lane });
            let budget = self.budget.paced_by(seat.clone());

            let context =
                Context { budget: budget.clone(), seat: Some(seat.clone()), ..self.clone() };
            let context = if self.budget.is_exhausted() { self } else { &context };
            let result = catch_unwind(AssertUnwindSafe(|| run(lane, context)));
            let is_over = result.as_ref().map_or(true, is_final);
            ended.lock().unwrap_or_else(PoisonError::into_inner).push((lane, result));
            let uncharged = seat.leave(is_over, budget.spent());
            self.charge(uncharged);
        };
        let run_within = |outer: &(dyn Fn() + Sync)| {
            let crew = Crew { turns: &turns, run_lane: &run_lane, outer };
            thread::scope(|scope| crew.work(scope));
        };
        if START_LANES.is_set() {
            START_LANES.with(run_within)
        } else {
            run_within(&|| ())
        }
        let ended = ended.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter();
        ended.map(|(lane, result)| (lane, result.unwrap_or_else(|it| resume_unwind(it)))).collect()
    }
}

fn in_order<T>(mut ended: Vec<(usize, T)>) -> Vec<T> {
    ended.sort_by_key(|(lane, _)| *lane);
    ended.into_iter().map(|(_, result)| result).collect()
}

/// The threads of one race.
#[derive(Clone, Copy)]
struct Crew<'a> {
    turns: &'a Turns,
    run_lane: &'a (dyn Fn(usize) + Sync),
    /// Starts lanes in the races around this one.
    outer: &'a (dyn Fn() + Sync),
}

impl<'a> Crew<'a> {
    fn work(self, scope: &'a Scope<'a, '_>) {
        let start = || {
            self.grow(scope);
            (self.outer)();
        };
        START_LANES.set(&start, || {
            while let Some(lane) = self.turns.start() {
                self.grow(scope);
                (self.run_lane)(lane);
            }
        });
    }

    fn grow(self, scope: &'a Scope<'a, '_>) {
        if self.turns.needs_thread() {
            let thread = thread::Builder::new().stack_size(STACK_BYTES);
            if let Err(error) = thread.spawn_scoped(scope, move || self.work(scope)) {
                self.turns.end();
                panic!("no thread could be started: {error}");
            }
        }
    }
}
