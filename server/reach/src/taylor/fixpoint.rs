//! The search for all reachable states of one sub-box, at one accuracy.
//!
//! Symbolic states are followed from jump to jump as they are, for as long as that is affordable. One
//! that keeps coming back, or that jumps over a span of time, is covered by a parallelotope: a new one,
//! or an old one that is widened and waits again. Only parallelotopes subsume. When nothing waits, each
//! successor was expanded itself or lies in a parallelotope that was, so all runs have been judged.

use hybrid_core::Signs;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::post::{Post, Successor, Windows};
use super::set::halves;
use super::tuning::{CHEAP_JOIN, scale_of};
use super::{Failure, History, Parallelotope, Result, Segment, State, Trial};
use crate::search::{NodeId, Search, TransitionSystem};

pub enum Waiting {
    State(Box<State>),
    /// The id of a location, and the index of one of its parallelotopes.
    Cover(usize, usize),
}

pub struct Fixpoint<'a> {
    trial: &'a Trial<'a>,
    /// A node is emptied as it is expanded.
    search: Search<Option<Waiting>, ()>,
    /// By the id of a location.
    covers: FxHashMap<usize, Vec<Parallelotope>>,
}

impl TransitionSystem for Fixpoint<'_> {
    type State = Option<Waiting>;
    type Label = ();
    type Stop = Failure;

    fn search(&mut self) -> &mut Search<Option<Waiting>, ()> {
        &mut self.search
    }

    fn start(&mut self) -> Result<()> {
        for start in &self.trial.cache.initial {
            State::initial(start, self.trial)?.into_iter().for_each(|it| self.push(it));
        }
        Ok(())
    }

    fn expand(&mut self, node: NodeId) -> Result<()> {
        let state = self.search.graph[node].state.take().and_then(|waiting| match waiting {
            Waiting::State(state) => Some(*state),
            Waiting::Cover(location, index) => self.covers[&location][index].state(self.trial),
        });
        self.follow(state, self.trial.accuracy.local_splits)
    }
}

impl<'a> Fixpoint<'a> {
    pub fn new(trial: &'a Trial<'a>) -> Self {
        Self { trial, search: Search::default(), covers: FxHashMap::default() }
    }

    fn push(&mut self, state: State) {
        self.search.push(Some(Waiting::State(state.into())), None, ());
    }

    fn waiting(&self) -> impl Iterator<Item = &Waiting> {
        self.search.waiting.iter().flat_map(|&node| &self.search.graph[node].state)
    }

    fn is_crowded(&self, id: usize) -> bool {
        let here =
            self.waiting().filter(|it| matches!(it, Waiting::State(it) if it.location.id == id));
        here.count() >= self.trial.accuracy.crowd
    }

    fn covers_of(&self, location: usize) -> &[Parallelotope] {
        self.covers.get(&location).map_or(&[], Vec::as_slice)
    }

    fn is_covered(&self, segment: &Segment) -> bool {
        self.covers_of(segment.location.id).iter().any(|cover| cover.contains(segment))
    }

    /// Expands a state. If that fails for one from a parallelotope, it is bisected, up to `splits` times.
    /// One from the start is better bisected with its whole sub-box.
    fn follow(&mut self, state: Option<State>, splits: u32) -> Result<()> {
        let Some(state) = state else { return Ok(()) };
        let spare = (splits > 0 && state.history.symbols.is_none()).then(|| state.clone());
        let history = state.history.restarted();
        let mut post = Post::new(self.trial, self.covers_of(state.location.id));
        let Err(failure) = post.expand(state) else {
            return self.add_all(post.successors, post.windows, &history);
        };
        let culprit = failure.culprit(self.trial.symbols.len()..failure.blame.len());
        let culprit = culprit.filter(|_| !failure.ran_out());
        let (Some(state), Some(symbol)) = (spare, culprit) else { return Err(failure) };
        halves().into_iter().try_for_each(|half| {
            let mut part = state.clone();
            part.restrict(symbol, half);
            part.history.worst_step = None;
            self.follow(part.admitted(), splits - 1)
        })
    }

    /// `history` is for the states that are made of windows.
    fn add_all(
        &mut self,
        mut others: Vec<Successor>,
        windows: Windows,
        history: &History,
    ) -> Result<()> {
        // Windows first, as they often contain the states at their ends.
        for ((id, index), mut window) in windows.into_iter().rev() {
            others.retain(|other| {
                let Successor::State(state, Some(jump)) = other else { return true };
                let joins = self.trial.accuracy.carries_windows
                    && (state.location.id, *jump) == (id, index);
                window.extend(joins.then(|| state.segment()));
                !joins
            });
            self.add_window(window, Some(history.clone()))?;
        }
        others.into_iter().rev().try_for_each(|successor| match successor {
            Successor::State(state, _) => self.add_state(state),
            Successor::Converging(state, _) if self.is_covered(&state.segment()) => Ok(()),
            Successor::Converging(state, pads) => self.cover(&[state.segment()], Some(&pads)),
        })
    }

    fn add_state(&mut self, mut state: State) -> Result<()> {
        let (id, segment, accuracy) = (state.location.id, state.segment(), self.trial.accuracy);
        let is_covered = self.is_covered(&segment);
        let absorbs = |&node: &NodeId| match &mut self.search.graph[node].state {
            Some(Waiting::State(other)) => other.location.id == id && other.absorb(&state),
            _ => false,
        };
        if is_covered || self.search.waiting.iter().any(absorbs) {
            return Ok(());
        } else if state.history.is_noisy && (!state.location.is_linear || accuracy.carries_windows)
        {
            // The noise gets symbols, since only those can be bisected, or cut by a guard.
            return self.add_window(vec![segment], Some(state.history.restarted()));
        } else if state.history.enter(id) > accuracy.patience || self.is_crowded(id) {
            return self.cover(&[segment], None);
        }
        self.push(state);
        Ok(())
    }

    /// With a `history`, the segments may go on as one symbolic state that subsumes nothing.
    fn add_window(&mut self, mut window: Vec<Segment>, history: Option<History>) -> Result<()> {
        let (trial, accuracy) = (self.trial, self.trial.accuracy);
        window.retain(|segment| !self.is_covered(segment));
        let Some(id) = window.first().map(|segment| segment.location.id) else { return Ok(()) };
        if let Some(mut history) = history.filter(|_| accuracy.carries_windows)
            && history.enter(id) <= accuracy.patience
            && !self.is_crowded(id)
            && let Some(cover) = Parallelotope::around(&window, None, trial)
            && cover.hull.iter().all(|side| side.is_bounded())
        {
            trial.spend(4 * window.len() as u64)?;
            if let Some(state) = cover.state(trial) {
                self.push(State { history, ..state });
            }
            return Ok(());
        }
        for _ in 0..accuracy.slices.ilog2() {
            if window.len() < accuracy.slices {
                let halves = window.iter().flat_map(|it| it.halves(it.set.space.symbols()));
                window = halves.filter(|half| !self.is_covered(half)).collect();
            }
        }
        let mut slices = window.chunks(window.len().div_ceil(accuracy.slices).max(1));
        slices.try_for_each(|slice| self.cover(slice, None))
    }

    /// Covers segments with a parallelotope that waits. A dimension that is unbounded, or that keeps
    /// growing, is first given up for a range.
    fn cover(&mut self, segments: &[Segment], pads: Option<&[f64]>) -> Result<()> {
        let (trial, accuracy) = (self.trial, &self.trial.accuracy);
        trial.spend(4 * segments.len() as u64)?;
        let Some(new) = Parallelotope::around(segments, pads, trial) else { return Ok(()) };
        let location = new.location.clone();
        let covers = self.covers.entry(location.id).or_default();
        let index = nearest(covers, &new, accuracy.parallelotopes).unwrap_or(covers.len());
        let diverges = |dim: usize, old: &Parallelotope| {
            let (slot, side) = (&trial.cache.slots[location.slots[dim]], new.hull[dim]);
            let is_spent = slot.is_inert && !slot.rounded_out(side).is_bounded();
            let patience = if is_spent { 3 } else { 10 + 2 * accuracy.level };
            old.growths[dim] >= patience && !old.admits(dim).encloses(side)
        };
        let released = (0..location.slots.len()).filter(|&dim| {
            !new.hull[dim].is_bounded() || covers.get(index).is_some_and(|old| diverges(dim, old))
        });
        let released = released.map(|dim| location.slots[dim]).collect_vec();
        if !released.is_empty() {
            return segments.iter().try_for_each(|segment| {
                let coarser = segment.jump(&location.identity, &released, trial)?;
                self.add_window(Vec::from_iter(coarser.and_then(Segment::within_invariant)), None)
            });
        }
        match covers.get_mut(index) {
            Some(old) => old.widen(&new, segments, accuracy.level),
            None => covers.push(new),
        }
        let key = (location.id, index);
        if !self.waiting().any(|it| matches!(*it, Waiting::Cover(id, at) if (id, at) == key)) {
            self.search.push(Some(Waiting::Cover(location.id, index)), None, ());
        }
        Ok(())
    }
}

/// The parallelotope to widen for a new one, unless that is better kept apart. There is `room` for so
/// many that overlap in time and lie on the same sides of the atoms.
fn nearest(covers: &[Parallelotope], new: &Parallelotope, room: usize) -> Option<usize> {
    let time = new.location.time_dim().filter(|_| new.clock.is_none());
    let compared = &new.facts.signs[..new.location.atoms.compared];
    let alike = Vec::from_iter(covers.iter().enumerate().filter(|(_, old)| {
        let mut signs = old.facts.signs.iter().zip(compared);
        time.is_none_or(|dim| old.hull[dim].intersect(new.hull[dim]).is_some())
            && signs.all(|(&a, &b)| a.meets(b) && (a == Signs::ZERO) == (b == Signs::ZERO))
    }));
    let scales = Vec::from_iter(new.hull.iter().enumerate().map(|(index, &side)| {
        scale_of(alike.iter().fold(side, |all, (_, old)| all.hull(old.hull[index])))
    }));
    let cost = |old: &Parallelotope| {
        let added = (0..scales.len()).filter(|&index| new.clock != Some(index)).map(|index| {
            let (old, new) = (old.hull[index], new.hull[index]);
            (old.hull(new).width() - old.width().max(new.width())) / scales[index]
        });
        added.sum::<f64>()
    };
    let (index, cost) =
        alike.iter().map(|&(at, old)| (at, cost(old))).min_by(|a, b| a.1.total_cmp(&b.1))?;
    let share_equilibrium = new.is_at_equilibrium && covers[index].is_at_equilibrium && cost < 1.0;
    (alike.len() >= room || cost < CHEAP_JOIN / room as f64 || share_equilibrium).then_some(index)
}
