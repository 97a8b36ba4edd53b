//! The search from one initial box through all locations, at one level of accuracy.

use std::collections::BTreeMap;
use std::rc::Rc;

use hybrid_logic::{Interval, Var};
use hybrid_numerics::Zonotope;

use super::bounds::{Bounds, Case};
use super::continuous::{self, Flowpipe};
use super::discrete;
use super::initial::InitialBox;
use super::intersection::Gains;
use super::location::{Exit, Location};
use super::model::{Key, LinearModel};
use super::tuning::{FIRST_ORDER, FIRST_TOLERANCE, MOST_NODES, MOST_WAITING};
use super::widening::Entries;
use crate::search::{NodeId, Search, TransitionSystem};

/// Why the goal was not shown to be unreachable.
pub(super) enum Failure {
    /// More accuracy would not help.
    Unsupported,
    TooCoarse,
    /// It may be reached along this path.
    Suspect(Vec<Sojourn>),
}

/// A symbolic state. In a node of the search, its set has each input at the middle of its bounds.
pub(super) struct State {
    pub location: Rc<Location>,
    pub set: Zonotope,
    /// Exact bounds that its states meet, though the zonotope may cross them.
    pub facts: Case,
    /// The number of steps before it.
    pub depth: u32,
}

/// The time that a path spends in one location, and how that ends.
#[derive(Clone)]
pub(super) struct Sojourn {
    pub location: Rc<Location>,
    pub dwell: f64,
    pub exit: Exit,
    /// Each form that fixed the time of the end, and how the state moves as its value changes.
    pub gains: Gains,
}

pub(super) struct Explorer<'a> {
    model: &'a LinearModel<'a>,
    start: &'a InitialBox,
    level: u32,
    tolerance: f64,
    most_generators: usize,
    /// A node gives up its state when it is expanded.
    search: Search<Option<State>, Option<Sojourn>>,
    entries: BTreeMap<Key, Entries>,
    /// The ranges of the observed variables in all nodes so far, and in earlier searches.
    pub bounds: BTreeMap<Var, Interval>,
}

impl TransitionSystem for Explorer<'_> {
    type State = Option<State>;
    type Label = Option<Sojourn>;
    type Stop = Failure;

    fn search(&mut self) -> &mut Search<Self::State, Self::Label> {
        &mut self.search
    }

    fn start(&mut self) -> Result<(), Failure> {
        self.enter(self.start.state(self.model), None)
    }

    fn expand(&mut self, node: NodeId) -> Result<(), Failure> {
        let waiting = self.search.waiting.len() * self.most_generators * self.model.one();
        let state = self.search.graph[node].state.take();
        let state = state.filter(|_| !self.model.is_spent()).ok_or(Failure::Unsupported)?;
        if self.search.graph.len() > MOST_NODES || waiting > MOST_WAITING {
            return Err(Failure::TooCoarse);
        }
        self.add_successors(node, &state).map_err(|failure| match failure {
            Failure::Unsupported if state.depth > 0 => Failure::TooCoarse,
            failure => failure,
        })
    }
}

impl<'a> Explorer<'a> {
    pub fn new(model: &'a LinearModel<'a>, start: &'a InitialBox, level: u32) -> Self {
        let (size, tolerance) = (model.one() + 1, FIRST_TOLERANCE / 8_f64.powi(level as i32));
        let most_generators =
            ((FIRST_ORDER * size) << level.min(6)).min(2_000_000 / size).max(2 * size);
        let (search, entries, bounds) = Default::default();
        Self { model, start, level, tolerance, most_generators, search, entries, bounds }
    }

    /// Adds a node, unless an earlier one subsumes it.
    fn enter(&mut self, state: State, from: Option<(NodeId, Sojourn)>) -> Result<(), Failure> {
        let (model, State { location, set, facts, depth }) = (self.model, state);
        let mut set = location.with_inputs(&set, |bounds| bounds.hull().mid().into());
        let own = facts.only(|form| !location.reads_input(&model.row(form)));
        let Some(facts) = own.meet(&location.facts) else { return Ok(()) };
        if !set.is_bounded() {
            return Err(if depth > 1 { Failure::TooCoarse } else { Failure::Unsupported });
        }
        let entries = self.entries.entry(location.key.clone()).or_default();
        if entries.subsume(&set, &facts) {
            return Ok(());
        }
        let wider = entries.add(&set, &facts, self.level, model.query.horizon.is_none());
        if wider.is_some() || (from.is_none() && !self.start.is_box) {
            let own = facts.clone().only(|form| own.bounds.contains_key(&form));
            let Some(part) = model.intersection(wider.unwrap_or(set), &own, None) else {
                return Ok(());
            };
            set = part.0;
        }
        let (parent, sojourn) = from.unzip();
        self.search.push(Some(State { location, set, facts, depth }), parent, sojourn);
        Ok(())
    }

    fn add_successors(&mut self, node: NodeId, state: &State) -> Result<(), Failure> {
        let (model, location) = (self.model, &*state.location);
        let entered = location.with_inputs(&state.set, Bounds::hull);
        let is_possible = |(_, exit): &(usize, &Exit)| {
            exit.case.meet(&state.facts).is_some() && model.cuts(&entered, &exit.case).is_some()
        };
        let on_entry = Vec::from_iter(location.on_entry.iter().enumerate().filter(is_possible));
        if let Some((_, exit)) = on_entry.iter().find(|(_, exit)| exit.edge.is_none()) {
            return Err(self.suspect(node, state.sojourn(exit, 0.0)));
        }
        let flows = !location.progress.is_empty();
        let flowpipe = flows.then(|| continuous::post(model, state, self.tolerance));
        let flowpipe = flowpipe.transpose()?.unwrap_or_default();
        self.check_goal(node, state, &flowpipe)?;
        let at_once = location.observed.iter().map(|it| (it.var, entered.range(&it.row)));
        for (var, range) in at_once.chain(flowpipe.bounds.clone()) {
            self.bounds.entry(var).and_modify(|known| *known = known.hull(range)).or_insert(range);
        }
        for (index, exit) in on_entry {
            // Whether a window that starts on entry has all the states that meet this exit at once.
            let covers = |(later, windows): (&usize, &Vec<Interval>)| {
                let later = &location.after_flow[*later];
                let holds = |(form, bounds): (&usize, &Bounds)| {
                    exit.case.bounds.get(form) == Some(bounds)
                        || bounds.encloses(entered.range(&model.row(*form)))
                };
                later.on_entry == index
                    && windows[0].lo() <= 0.0
                    && later.case.bounds.iter().all(holds)
            };
            // Rounding must not change a set that only passes through, or it would never come back the same.
            let cutting =
                exit.case.clone().only(|it| !state.facts.confines(it, &exit.case.bounds[&it]));
            if !flowpipe.windows.iter().any(covers)
                && let Some((set, _)) = model.intersection(entered.clone(), &cutting, None)
            {
                let facts = exit.case.meet(&state.facts).unwrap_or_default();
                self.jump(node, state.part(set, facts), state.sojourn(exit, 0.0))?;
            }
        }
        for (exit, window) in state.windows(&flowpipe).filter(|(exit, _)| exit.edge.is_some()) {
            for window in self.split(window, state.depth) {
                let (set, heading) = self.segment(state, window);
                if let Some((set, gains)) = model.intersection(set, &exit.case, Some(&heading)) {
                    let part = state.part(set.reduced(self.most_generators), exit.case.clone());
                    self.jump(node, part, Sojourn { gains, ..state.sojourn(exit, window.mid()) })?;
                }
            }
        }
        Ok(())
    }

    /// Where only the ranges of several forms meet the goal, the flowpipe segments may yet miss it.
    fn check_goal(&self, node: NodeId, state: &State, flowpipe: &Flowpipe) -> Result<(), Failure> {
        let Some(suspect) = flowpipe.suspect else { return Ok(()) };
        let likeliest = (&state.location.after_flow[suspect.exit], suspect.time);
        let mut windows = state.windows(flowpipe).filter(|(exit, _)| exit.edge.is_none());
        let meeting =
            |(exit, window)| Some((exit, self.meeting(state, exit, window, 3 + self.level)?));
        let is_settled = suspect.is_plain || self.model.is_spent();
        let found = if is_settled { Some(likeliest) } else { windows.find_map(meeting) };
        let Some((exit, time)) = found else {
            return flowpipe.is_whole.then_some(()).ok_or(Failure::TooCoarse);
        };
        // The levels take turns between the two guesses at the time.
        let is_turn = self.level.is_multiple_of(2) && std::ptr::eq(exit, likeliest.0);
        let time = if is_turn { suspect.time } else { time };
        Err(self.suspect(node, state.sojourn(exit, time)))
    }

    fn suspect(&self, node: NodeId, last: Sojourn) -> Failure {
        let earlier = self.search.path(node).into_iter().flatten().cloned();
        Failure::Suspect(earlier.chain([last]).collect())
    }

    /// The states during a window, and half the displacement of their centre.
    fn segment(&self, state: &State, window: Interval) -> (Zonotope, Vec<f64>) {
        let (location, window) = (&state.location, window.max(Interval::ZERO));
        let segment =
            location.flow.swept(&state.set, &location.radii(), window, self.tolerance.max(1e-6));
        let of_intersection = 200 * self.model.one() * self.most_generators.min(100);
        self.model.spend(location.flow.take_work() + of_intersection as u64);
        segment
    }

    /// A time in the window at which the exit may be met, if halving it this often leaves one.
    fn meeting(&self, state: &State, exit: &Exit, window: Interval, halvings: u32) -> Option<f64> {
        self.model.cuts(&self.segment(state, window).0, &exit.case)?;
        if halvings == 0 || self.model.is_spent() {
            return Some(window.mid());
        }
        let (early, late) = window.bisect();
        [early, late].into_iter().find_map(|half| self.meeting(state, exit, half, halvings - 1))
    }

    /// The higher levels cut the first windows of a run into parts.
    fn split(&self, window: Interval, depth: u32) -> Vec<Interval> {
        let is_wide = window.width() > 1e-4 * window.hi();
        let cuts = u32::from(is_wide) * (self.level.min(6) / 2).saturating_sub(depth / 2);
        (0..cuts).fold(vec![window], |parts, _| {
            parts.into_iter().flat_map(|part| <[_; 2]>::from(part.bisect())).collect()
        })
    }

    fn jump(&mut self, node: NodeId, state: State, sojourn: Sojourn) -> Result<(), Failure> {
        let step = &sojourn.location.edges[sojourn.exit.edge.ok_or(Failure::Unsupported)?].step;
        let state = discrete::post(self.model, state, step).ok_or(Failure::Unsupported)?;
        self.enter(state, Some((node, sojourn)))
    }
}

impl State {
    fn part(&self, set: Zonotope, facts: Case) -> Self {
        Self { location: self.location.clone(), set, facts, depth: self.depth }
    }

    fn sojourn(&self, exit: &Exit, dwell: f64) -> Sojourn {
        Sojourn { location: self.location.clone(), dwell, exit: exit.clone(), gains: Vec::new() }
    }

    fn windows(&self, flowpipe: &Flowpipe) -> impl Iterator<Item = (&Exit, Interval)> {
        let windows =
            flowpipe.windows.iter().map(|(exit, all)| (&self.location.after_flow[*exit], all));
        windows.flat_map(|(exit, all)| all.iter().map(move |window| (exit, *window)))
    }
}
