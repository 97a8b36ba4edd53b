//! Follows a region through one location, and finds when the goal and each edge may be met.

use std::collections::BTreeMap;

use hybrid_logic::{Interval, Var};
use hybrid_numerics::{Chord, Region};
use itertools::Itertools;

use super::bounds::Case;
use super::explore::Doubt;
use super::location::{Ending, Location};
use super::meter::{Meter, range_until, share};
use super::space::Space;
use super::suspect::Suspect;
use super::watch::{Watch, settle};

/// The bounds of more variables than this are reported only if conditions ask for them.
const MOST_OBSERVED: usize = 12;
/// A stay of more base steps than this looks for a proof that the flow settles.
const LONG_STAY: f64 = 200_000.0;

#[derive(Default)]
pub(super) struct Swept {
    /// By edge and ending. The goal counts as the edge after the last.
    pub windows: BTreeMap<(usize, usize), Vec<Interval>>,
    /// The ending of the goal that seems most likely to be met, and when.
    pub suspect: Option<Suspect>,
    pub bounds: BTreeMap<Var, Interval>,
    /// Whether it covers the whole stay. It may end early once there is a suspect.
    pub is_whole: bool,
}

pub(super) struct Sweep<'a> {
    pub space: &'a Space<'a>,
    pub location: &'a Location,
    /// Has each input at the middle of its bounds.
    pub region: &'a Region,
    /// Known of the region, beyond its shape.
    pub facts: &'a Case,
    pub tolerance: f64,
}

impl<'a> Sweep<'a> {
    pub fn run(&self) -> Result<Swept, Doubt> {
        let limit = self.time_limit();
        let mut duration = limit.min(
            2_f64.powi(self.location.flow.base())
                * if limit.is_finite() { LONG_STAY } else { 256.0 },
        );
        for attempt in 0..12 {
            let mut watches = self.watches(duration);
            if attempt > 0 || (limit.is_finite() && limit > duration) {
                let settled = settle(&mut watches).filter(|settled| *settled > duration);
                if let Some(settled) = settled {
                    duration = settled.min(limit);
                    watches = self.watches(duration);
                    settle(&mut watches);
                }
            }
            match self.follow(watches, limit, duration)? {
                Some(swept) => return Ok(swept),
                None => duration = limit.min(16.0 * duration),
            }
        }
        Err(Doubt::Unfit)
    }

    fn endings(&self) -> impl Iterator<Item = ((usize, usize), &'a Ending)> + use<'a> {
        let conditions =
            self.location.edges.iter().map(|edge| &edge.condition).chain([&self.location.goal]);
        conditions.enumerate().flat_map(|(edge, condition)| {
            condition.later.iter().enumerate().map(move |(index, ending)| ((edge, index), ending))
        })
    }

    /// No stay is longer, by what the straight forms say.
    fn time_limit(&self) -> f64 {
        let of_case = |case: &Case| {
            let limits = case.bounds.iter().filter_map(|(form, bounds)| {
                let (start, rate) = Meter::straight(
                    self.space,
                    self.location,
                    self.region,
                    &self.space.row(*form),
                )?;
                Some(((bounds.hull() - start) / rate).hi())
            });
            limits.fold(f64::INFINITY, f64::min)
        };
        self.location.progress.iter().map(of_case).fold(0.0, f64::max)
    }

    fn watches(&self, duration: f64) -> BTreeMap<usize, Watch<'a>> {
        let (space, location) = (self.space, self.location);
        let mut levels: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        for (form, bounds) in location
            .progress
            .iter()
            .chain(self.endings().map(|(_, ending)| &ending.case))
            .flat_map(|case| &case.bounds)
        {
            levels.entry(*form).or_default().extend(
                [bounds.hull().lo(), bounds.hull().hi()].into_iter().filter(|end| end.is_finite()),
            );
        }
        if location.observed.len() <= MOST_OBSERVED {
            self.observed().for_each(|(_, form, _)| _ = levels.entry(form).or_default());
        }
        let watch = |(form, levels): (usize, Vec<f64>)| {
            let (row, known) =
                (space.row(form), self.facts.bounds.get(&form).map(|bounds| bounds.hull()));
            let (start, meter) = (self.region.range(&row), |row: &_| {
                Meter::new(space, location, self.region, row, duration)
            });
            // A form that starts on a bound is told from it by the sign of its rate.
            let is_touching =
                known.is_some_and(|known| start.lo() <= known.lo() || start.hi() >= known.hi());
            let trend = location
                .rate_of(&row)
                .filter(|_| is_touching)
                .map(|rate| (meter(&rate), self.region.range(&rate).mid().signum()));
            (form, Watch { meter: meter(&row), levels, seen: None, trend })
        };
        levels.into_iter().map(watch).collect()
    }

    /// Each variable as a multiple of a form, plus a constant.
    fn observed(&self) -> impl Iterator<Item = (Var, usize, [Interval; 2])> {
        self.location.observed.iter().filter(|_| self.location.stay.judged).filter_map(
            |(var, _)| {
                let mut value = self
                    .location
                    .stay
                    .value_of(*var)
                    .assign(&self.location.key.1)
                    .as_term()?
                    .linear()?;
                let (offset, factor) =
                    (std::mem::take(&mut value.constant), value.terms().first()?.1.clone());
                let form =
                    self.space.number(value.scaled(&(hybrid_logic::Rational::ONE / &factor)))?;
                Some((*var, form, [&factor, &offset].map(crate::analysis::ranges::enclosure)))
            },
        )
    }

    /// `None` if the stay lasts much longer than `duration`.
    fn follow(
        &self,
        mut watches: BTreeMap<usize, Watch>,
        limit: f64,
        duration: f64,
    ) -> Result<Option<Swept>, Doubt> {
        let (flow, mut swept, mut time) = (&self.location.flow, Swept::default(), 0.0);
        let (goal, longest) = (self.location.edges.len(), duration.max(1e-30).log2().ceil() as i32);
        let shortest =
            (flow.base().min(longest) + (self.tolerance.log2() / 2.0) as i32 - 3).max(longest - 44);
        let has_trend = watches
            .values()
            .any(|watch| watch.trend.is_some() && matches!(watch.meter, Meter::Curved(_)));
        let mut exponent = if has_trend { shortest } else { flow.base().clamp(shortest, longest) };
        loop {
            self.space.spend(flow.take_work() + 2_000);
            if self.space.is_spent() {
                return swept.suspect.map(|_| Some(swept)).ok_or(Doubt::Unfit);
            }
            let step = 2_f64.powi(exponent);
            let (mut chords, mut readings, mut strain) = (BTreeMap::new(), Vec::new(), 0.0_f64);
            for (form, watch) in &watches {
                let allowed = self.tolerance * watch.scale(time);
                let (chord, reading) = watch.meter.read(time, step, allowed);
                strain = strain.max(
                    reading
                        .as_ref()
                        .filter(|_| !watch.levels.is_empty())
                        .map_or(0.0, |reading| reading.excess / allowed),
                );
                chords.insert(*form, chord);
                readings.push(reading);
            }
            if strain > 1.0 && exponent > shortest {
                exponent -= 1;
                continue;
            }
            watches.values_mut().for_each(|watch| watch.follow_trend(time, step));
            let possible = |case: &Case| self.share_of(case, &chords, &watches);
            let lasting =
                self.location.progress.iter().filter_map(&possible).reduce(Interval::hull);
            let Some(last) = lasting.filter(|lasting| lasting.lo() == 0.0).map(Interval::hi) else {
                break;
            };
            let mut is_clear_hit = false;
            for (key, ending) in self.endings() {
                let Some(share) = possible(&ending.case)
                    .and_then(|share| share.intersect(Interval::new(0.0, last)))
                else {
                    continue;
                };
                swept.add_window(key, share * step + time);
                if key.0 == goal {
                    let suspect =
                        Suspect::new(key.1, &ending.case, (time, step, share), &chords, &watches);
                    is_clear_hit |= suspect.is_plain && suspect.depth > 8.0 * self.tolerance;
                    swept.suspect = swept.suspect.into_iter().chain([suspect]).max_by(|a, b| {
                        (a.is_plain.cmp(&b.is_plain)).then(a.depth.total_cmp(&b.depth))
                    });
                }
            }
            for ((form, watch), reading) in watches.iter_mut().zip(readings) {
                watch.see(range_until(&chords[form], last));
                if let (Meter::Curved(gauge), Some(reading)) = (&mut watch.meter, reading) {
                    gauge.take(reading);
                }
            }
            time += step;
            if last < 1.0 || time > limit {
                break;
            }
            let doubt = match self.has_settled(&mut watches, time, limit, duration) {
                Ok(true) => break,
                _ if is_clear_hit || !chords.values().all(|chord| chord.range().is_bounded()) => {
                    Some(Doubt::Unfit)
                }
                settled => settled.err(),
            };
            match doubt {
                Some(doubt) => return swept.suspect.map(|_| Some(swept)).ok_or(doubt),
                None if time > 2.0 * duration => return Ok(None),
                None => {}
            }
            exponent +=
                i32::from(strain < 0.2 && exponent < longest && flow.can_step(exponent + 1));
        }
        // A value that is not a rational form has not been followed.
        let followed = self.observed().map(|(var, ..)| var).collect_vec();
        let others = self.location.observed.iter().filter(|(var, row)| {
            !followed.contains(var) && row.iter().any(|(index, _)| *index != self.space.one())
        });
        swept.bounds.extend(others.map(|(var, _)| (*var, Interval::ENTIRE)));
        for (var, form, [factor, offset]) in self.observed() {
            let allowed =
                |case: &Case| case.bounds.get(&form).map_or(Interval::ENTIRE, |it| it.hull());
            let known = self.location.progress.iter().map(allowed).reduce(Interval::hull);
            let known = known.unwrap_or(Interval::ENTIRE);
            let seen = watches
                .get(&form)
                .map_or(Some(Interval::ENTIRE), |watch| watch.seen?.intersect(known));
            swept.bounds.extend(seen.map(|seen| (var, seen * factor + offset)));
        }
        Ok(Some(Swept { is_whole: true, ..swept }))
    }

    /// The part of the step, after its start if that is the entry, in which a case may hold.
    fn share_of(
        &self,
        case: &Case,
        chords: &BTreeMap<usize, Chord>,
        watches: &BTreeMap<usize, Watch>,
    ) -> Option<Interval> {
        case.bounds.iter().try_fold(Interval::new(0.0, 1.0), |all, (form, bounds)| {
            let has_left =
                watches[form].trend.as_ref().zip(self.facts.bounds.get(form)).is_some_and(
                    |((_, sign), known)| {
                        let (low, high) = if *sign > 0.0 {
                            (&bounds.upper, &known.lower)
                        } else {
                            (&known.upper, &bounds.lower)
                        };
                        low.as_ref()
                            .zip(high.as_ref())
                            .is_some_and(|(low, high)| low.value <= high.value)
                    },
                );
            all.intersect(share(&chords[form], bounds.hull()).filter(|_| !has_left)?)
        })
    }

    /// Whether nothing more can happen, however long the stay lasts.
    fn has_settled(
        &self,
        watches: &mut BTreeMap<usize, Watch>,
        time: f64,
        limit: f64,
        duration: f64,
    ) -> Result<bool, Doubt> {
        let room = |watch: &Watch| match &watch.meter {
            Meter::Curved(gauge) if !watch.levels.is_empty() || limit.is_finite() => {
                gauge.ever_after() / watch.scale(time)
            }
            _ => 0.0,
        };
        let room = watches.values().map(room).fold(0.0, f64::max);
        // Going on is what makes the bounds tight, and a flow that does not settle has none.
        if room > 0.01 && (room.is_finite() || limit.is_finite() || time < duration) {
            return Ok(false);
        }
        let rests: BTreeMap<_, _> =
            watches.iter().map(|(form, watch)| (*form, watch.meter.rest(time, limit))).collect();
        let is_possible = |case: &Case| {
            case.bounds.iter().all(|(form, bounds)| rests[form].intersect(bounds.hull()).is_some())
        };
        if !self.endings().any(|(_, ending)| is_possible(&ending.case)) {
            watches.iter_mut().for_each(|(form, watch)| watch.see(rests[form]));
            return Ok(true);
        }
        // A clock may yet begin or end what is possible.
        let is_lasting = |case: &Case| {
            case.bounds.iter().all(|(form, bounds)| {
                rests[form].is_bounded() || bounds.hull().encloses(rests[form])
            })
        };
        let is_endless =
            self.endings().any(|(_, ending)| is_possible(&ending.case) && is_lasting(&ending.case));
        if room < self.tolerance && is_endless && limit.is_infinite() {
            Err(Doubt::TooCoarse)
        } else {
            Ok(false)
        }
    }
}

impl Swept {
    fn add_window(&mut self, key: (usize, usize), window: Interval) {
        let windows = self.windows.entry(key).or_default();
        match windows.last_mut().filter(|last| last.hi() >= window.lo()) {
            Some(last) => *last = last.hull(window),
            None => windows.push(window),
        }
    }
}
