//! The continuous post: when, after entry to a location, the goal and each edge may be met.
//!
//! A state that meets a case has each of the case's forms within its bounds. So the times at which
//! the ranges of all those forms overlap their bounds include every time at which the case holds.

use std::collections::BTreeMap;

use hybrid_logic::{Interval, Var};
use itertools::Itertools;

use super::bounds::{Bounds, Case};
use super::direction::{Direction, Support, straight};
use super::explore::{Failure, State};
use super::location::Observed;
use super::model::LinearModel;
use super::tuning::{LONG_FLOW, MOST_OBSERVED};

#[derive(Default)]
pub(super) struct Flowpipe {
    /// The times at which each of the location's `after_flow` may be met, by its index.
    pub windows: BTreeMap<usize, Vec<Interval>>,
    pub suspect: Option<Suspect>,
    pub bounds: Vec<(Var, Interval)>,
    /// Whether it covers all the time that can pass. It may end early once there is a suspect.
    pub is_whole: bool,
}

/// Where the goal seems most likely to be met. The greater of two is the likelier.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Suspect {
    /// Whether one curved form alone says so. The ranges of several may overlap in no state.
    pub is_plain: bool,
    /// How far the ranges reach into the goal, as a share of their size.
    depth: f64,
    pub time: f64,
    pub exit: usize,
}

struct Post<'a> {
    model: &'a LinearModel<'a>,
    state: &'a State,
    tolerance: f64,
    /// Time cannot pass for longer than `limit`. Rounding errors are least up to `duration`.
    limit: f64,
    duration: f64,
    /// By form.
    directions: BTreeMap<usize, Direction<'a>>,
}

pub(super) fn post(
    model: &LinearModel,
    state: &State,
    tolerance: f64,
) -> Result<Flowpipe, Failure> {
    let time_limit = |case: &Case| {
        let limits = case.hulls().filter_map(|(form, bounds)| {
            let (start, rate) = straight(model, state, &model.row(form))?;
            Some(((bounds - start) / rate).hi())
        });
        limits.fold(f64::INFINITY, f64::min)
    };
    let limit = state.location.progress.iter().map(time_limit).fold(0.0, f64::max);
    let steps = if limit.is_finite() { LONG_FLOW } else { 256.0 };
    let duration = limit.min(steps * 2_f64.powi(state.location.flow.base()));
    let mut post = Post { model, state, tolerance, limit, duration, directions: BTreeMap::new() };
    for attempt in 0..12 {
        post.restart();
        if (attempt > 0 || (limit.is_finite() && limit > duration))
            && let Some(settled) = post.find_decay().filter(|settled| *settled > post.duration)
        {
            post.duration = settled.min(limit);
            post.restart();
            post.find_decay();
        }
        if let Some(flowpipe) = post.integrate()? {
            return Ok(flowpipe);
        }
        post.duration = limit.min(16.0 * post.duration);
    }
    Err(Failure::Unsupported)
}

impl Post<'_> {
    /// Sets up the directions at time 0.
    fn restart(&mut self) {
        let location = &self.state.location;
        let cases = location.progress.iter().chain(location.after_flow.iter().map(|it| &it.case));
        let observed =
            location.observed.iter().filter(|_| location.observed.len() <= MOST_OBSERVED);
        let observed = observed.filter_map(|it| Some((it.multiple?.0, Interval::ENTIRE)));
        self.directions.clear();
        for (form, bounds) in cases.flat_map(Case::hulls).chain(observed) {
            let new = || Direction::new(self.model, self.state, form, self.duration);
            let levels = [bounds.lo(), bounds.hi()].into_iter().filter(|end| end.is_finite());
            self.directions.entry(form).or_insert_with(new).levels.extend(levels);
        }
    }

    /// Finds the proofs that the curved forms settle. Returns by when those of conditions have.
    fn find_decay(&mut self) -> Option<f64> {
        let (mut done, mut latest) = (Vec::new(), 0.0_f64);
        for direction in self.directions.values_mut().sorted_by_key(|it| it.levels.is_empty()) {
            let Support::Curved(function, _) = &mut direction.support else { continue };
            function.find_decay(&done);
            latest = latest
                .max(function.settling_time().or(direction.levels.is_empty().then_some(0.0))?);
            done.push(function);
        }
        Some(latest)
    }

    /// `None` if time can pass for much longer than `duration`.
    fn integrate(&mut self) -> Result<Option<Flowpipe>, Failure> {
        let (location, tolerance) = (&*self.state.location, self.tolerance);
        let (flow, mut flowpipe, mut time) = (&location.flow, Flowpipe::default(), 0.0);
        // Each step is a power of two. These are exponents.
        let longest = self.duration.max(1e-30).log2().ceil() as i32;
        let shortest = flow.base().min(longest) + (tolerance.log2() / 2.0) as i32 - 3;
        let shortest = shortest.max(longest - 44);
        let has_trend = self.directions.values().any(|it| it.trend.is_some() && it.is_curved());
        let mut exponent = if has_trend { shortest } else { flow.base().clamp(shortest, longest) };
        let give_up = |it: Flowpipe, failure| it.suspect.map(|_| Some(it)).ok_or(failure);
        loop {
            self.model.spend(flow.take_work() + 2_000);
            if self.model.is_spent() {
                return give_up(flowpipe, Failure::Unsupported);
            }
            let step = 2_f64.powi(exponent);
            let errors = self.directions.values_mut().map(|it| it.propose(time, step, tolerance));
            let error = errors.fold(0.0, f64::max);
            if error > 1.0 && exponent > shortest {
                exponent -= 1;
                continue;
            }
            self.directions.values_mut().for_each(|it| it.advance_trend(time, step));
            let lasting = location.progress.iter().filter_map(|case| self.shares(case, 1.0));
            let Some(lasting) = lasting.reduce(Interval::hull).filter(|it| it.lo() == 0.0) else {
                break;
            };
            for (index, exit) in location.after_flow.iter().enumerate() {
                let Some(shares) = self.shares(&exit.case, lasting.hi()) else { continue };
                let (windows, window) =
                    (flowpipe.windows.entry(index).or_default(), shares * step + time);
                let joined = windows.pop_if(|last| last.hi() >= window.lo());
                windows.push(joined.map_or(window, |last| last.hull(window)));
                let suspect = exit.edge.is_none().then(|| self.suspect(index, time, step, shares));
                flowpipe.suspect =
                    if suspect > flowpipe.suspect { suspect } else { flowpipe.suspect };
            }
            self.directions.values_mut().for_each(|it| it.accept(lasting.hi()));
            time += step;
            if lasting.hi() < 1.0 || time > self.limit {
                break;
            }
            let is_hopeless =
                flowpipe.suspect.is_some_and(|it| it.is_plain && it.depth > 8.0 * tolerance)
                    || !self.directions.values().all(|it| it.chord.range().is_bounded());
            match self.has_settled(time) {
                Ok(true) => break,
                _ if is_hopeless => return give_up(flowpipe, Failure::Unsupported),
                Err(failure) => return give_up(flowpipe, failure),
                Ok(false) if time > 2.0 * self.duration => return Ok(None),
                Ok(false) => {}
            }
            exponent += i32::from(error < 0.2 && exponent < longest && flow.can_step(exponent + 1));
        }
        let bounds = location.observed.iter().filter_map(|it| self.range_of(it)).collect();
        Ok(Some(Flowpipe { bounds, is_whole: true, ..flowpipe }))
    }

    /// The shares of the step, up to `last`, at which a case may hold. The entry itself is left out.
    fn shares(&self, case: &Case, last: f64) -> Option<Interval> {
        case.bounds.iter().try_fold(Interval::new(0.0, last), |all, (form, bounds)| {
            let direction = &self.directions[form];
            let has_left = match (&direction.trend, self.state.facts.bounds.get(form)) {
                (Some((_, sign)), Some(known)) if *sign > 0.0 => bounds.is_at_most(known),
                (Some(_), Some(known)) => known.is_at_most(bounds),
                _ => false,
            };
            all.intersect(direction.shares_within(bounds.hull()).filter(|_| !has_left)?)
        })
    }

    /// The likeliest moment for a case of the goal, among some shares of the step.
    fn suspect(&self, exit: usize, time: f64, step: f64, shares: Interval) -> Suspect {
        let forms = self.state.location.after_flow[exit].case.hulls();
        let curved =
            forms.map(|(form, it)| (&self.directions[&form], it)).filter(|it| it.0.is_curved());
        let depth_at = |share: f64| {
            let depths = curved.clone().map(|(direction, bounds)| {
                let range = direction.chord.from * (1.0 - share) + direction.chord.to * share;
                (range.hi() - bounds.lo()).min(bounds.hi() - range.lo()) / direction.scale(time)
            });
            (depths.fold(1.0, f64::min), time + share * step)
        };
        let depths = [shares.hi(), shares.lo(), shares.mid()].map(depth_at).into_iter();
        let (depth, time) = depths.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let binding =
            curved.filter(|(direction, bounds)| !bounds.encloses(direction.chord.range()));
        Suspect { is_plain: binding.count() <= 1, depth, time, exit }
    }

    /// Whether nothing more can happen, however much time passes.
    fn has_settled(&mut self, time: f64) -> Result<bool, Failure> {
        let is_limited = self.limit.is_finite();
        let room = |direction: &Direction| match &direction.support {
            Support::Curved(function, _) if is_limited || !direction.levels.is_empty() => {
                function.ever_after() / direction.scale(time)
            }
            _ => 0.0,
        };
        let room = self.directions.values().map(room).fold(0.0, f64::max);
        // Going on is what makes the bounds tight, and a flow that does not settle has none.
        if room > 0.01 && (room.is_finite() || is_limited || time < self.duration) {
            return Ok(false);
        }
        let rests =
            self.directions.iter().map(|(form, it)| (*form, it.support.rest(time, self.limit)));
        let rests = BTreeMap::from_iter(rests);
        let exits = self.state.location.after_flow.iter().map(|exit| exit.case.hulls());
        let mut possible =
            exits.filter(|it| it.clone().all(|(form, it)| rests[&form].intersect(it).is_some()));
        if possible.clone().next().is_none() {
            self.directions.iter_mut().for_each(|(form, direction)| direction.see(rests[form]));
            return Ok(true);
        }
        // A clock may yet begin or end what is possible.
        let lasts =
            |(form, it): (usize, Interval)| rests[&form].is_bounded() || it.encloses(rests[&form]);
        let is_endless =
            room < self.tolerance && !is_limited && possible.any(|mut it| it.all(lasts));
        if is_endless { Err(Failure::TooCoarse) } else { Ok(false) }
    }

    /// The range of a variable while time has passed. One that has no direction is unbounded.
    fn range_of(&self, observed: &Observed) -> Option<(Var, Interval)> {
        let (form, [factor, offset]) = match observed.multiple {
            Some(multiple) if self.directions.contains_key(&multiple.0) => multiple,
            _ if self.model.is_constant(&observed.row) => return None,
            _ => return Some((observed.var, Interval::ENTIRE)),
        };
        let allowed = |case: &Case| case.bounds.get(&form).map_or(Interval::ENTIRE, Bounds::hull);
        let allowed = self.state.location.progress.iter().map(allowed).reduce(Interval::hull)?;
        Some((observed.var, self.directions[&form].seen?.intersect(allowed)? * factor + offset))
    }
}
