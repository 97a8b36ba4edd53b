//! Follows the regions from one start through all locations, breadth first.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use hybrid_logic::{Interval, Sort, Var};
use hybrid_numerics::Region;
use itertools::Itertools;

use super::bounds::{Case, inclusion};
use super::cut::Gains;
use super::location::{Condition, Edge, Location};
use super::recurrence::{Entries, Entry};
use super::space::{Key, Row, Space};
use super::start::Start;
use super::sweep::{Sweep, Swept};

/// Of all regions that wait, in numbers.
const MOST_WAITING: usize = 40_000_000;
const MOST_ENTRIES: usize = 20_000;

/// Why the goal was not shown to be unreachable.
pub(super) enum Doubt {
    /// More accuracy would not help.
    Unfit,
    TooCoarse,
    /// It may be reached this way.
    Suspect(Vec<Leg>),
}

/// A stay in a location, and how it ends.
#[derive(Clone)]
pub(super) struct Leg {
    pub location: Rc<Location>,
    pub dwell: f64,
    /// The case of the progress condition under which time passes, if it does.
    pub progress: Option<usize>,
    /// Holds at the end.
    pub case: Case,
    /// The edge that is then taken. The last leg has none.
    pub edge: Option<usize>,
    /// Each form that fixed the time of the end, and how the state moves as its value changes.
    pub gains: Gains,
}

struct Item {
    location: Rc<Location>,
    region: Region,
    facts: Case,
    /// The index in `trails` of the leg before.
    trail: Option<usize>,
    depth: usize,
}

pub(super) struct Explorer<'a> {
    space: &'a Space<'a>,
    level: u32,
    tolerance: f64,
    most_generators: usize,
    pending: VecDeque<Item>,
    trails: Vec<(Option<usize>, Leg)>,
    entries: BTreeMap<Key, Entries>,
    bounds: BTreeMap<Var, Interval>,
}

impl<'a> Explorer<'a> {
    pub fn new(space: &'a Space<'a>, level: u32) -> Self {
        let size = space.one() + 1;
        Self {
            space,
            level,
            tolerance: 0.01 / 8_f64.powi(level as i32),
            most_generators: ((8 * size) << level.min(6)).min(2_000_000 / size).max(2 * size),
            pending: VecDeque::new(),
            trails: Vec::new(),
            entries: BTreeMap::new(),
            bounds: BTreeMap::new(),
        }
    }

    /// Returns the bounds of the observed variables.
    pub fn run(mut self, start: &Start) -> Result<BTreeMap<Var, Interval>, Doubt> {
        let (region, facts) = (start.region(self.space), start.facts.clone());
        self.enter(
            Item { location: start.location.clone(), region, facts, trail: None, depth: 0 },
            !start.is_box(),
        )?;
        while let Some(item) = self.pending.pop_front() {
            if self.space.is_spent() {
                return Err(Doubt::Unfit);
            } else if self.trails.len() > MOST_ENTRIES
                || self.pending.len() * self.most_generators * self.space.one() > MOST_WAITING
            {
                return Err(Doubt::TooCoarse);
            }
            self.visit(&item).map_err(|doubt| match doubt {
                Doubt::Unfit if item.depth > 0 => Doubt::TooCoarse,
                doubt => doubt,
            })?;
        }
        Ok(self.bounds)
    }

    /// `narrows` says whether the facts are worth applying to the region.
    fn enter(&mut self, mut item: Item, narrows: bool) -> Result<(), Doubt> {
        let (space, location) = (self.space, item.location.clone());
        let one = |value: f64| [(space.one(), Interval::point(value))];
        let middles = location
            .inputs
            .iter()
            .map(|input| (input.index, one(input.bounds.hull().mid())))
            .collect_vec();
        item.region = item.region.assigned(
            &middles.iter().map(|(index, row)| (*index, &row[..], Interval::ZERO)).collect_vec(),
        );
        item.facts.bounds.retain(|form, _| {
            space
                .row(*form)
                .iter()
                .all(|(index, _)| location.inputs.iter().all(|input| input.index != *index))
        });
        let Some(facts) = item.facts.meet(&location.facts) else { return Ok(()) };
        if !item.region.is_bounded() {
            return Err(if item.depth > 1 { Doubt::TooCoarse } else { Doubt::Unfit });
        }
        let entries = self.entries.entry(location.key.clone()).or_default();
        let region = match entries.enter(
            &item.region,
            &facts,
            self.level,
            space.problem.horizon.is_none(),
        ) {
            Entry::Covered => None,
            Entry::Plain if !narrows => Some(item.region),
            Entry::Plain => {
                self.space.restricted(item.region, &item.facts, None).map(|(region, _)| region)
            }
            Entry::Widened(cell) => {
                let own =
                    facts.bounds.iter().filter(|(form, _)| item.facts.bounds.contains_key(form));
                let own = Case {
                    bounds: own.map(|(form, bounds)| (*form, bounds.clone())).collect(),
                    is_relaxed: false,
                };
                self.space.restricted(cell, &own, None).map(|(region, _)| region)
            }
        };
        self.pending.extend(region.map(|region| Item { region, facts, ..item }));
        Ok(())
    }

    fn visit(&mut self, item: &Item) -> Result<(), Doubt> {
        let (space, location) = (self.space, &*item.location);
        let mut entered = item.region.clone();
        for (index, radius) in location.radii() {
            entered.add_generator(
                (0..=space.one())
                    .map(|other| Interval::point(if other == index { radius } else { 0.0 })),
            );
        }
        for (var, row) in location.observed.iter().filter(|_| location.stay.judged) {
            self.observe(*var, entered.range(row));
        }
        let sweep = Sweep {
            space,
            location,
            region: &item.region,
            facts: &item.facts,
            tolerance: self.tolerance,
        };
        let leg = |dwell, progress, case: &Case, edge| Leg {
            location: item.location.clone(),
            dwell,
            progress,
            case: case.clone(),
            edge,
            gains: Vec::new(),
        };
        if let Some(case) = location
            .goal
            .at_once
            .iter()
            .find(|case| self.space.may_hold(case, &item.facts, &entered))
        {
            return Err(self.suspect(item, leg(0.0, None, case, None)));
        }
        let swept = if location.progress.is_empty() { Swept::default() } else { sweep.run()? };
        swept.bounds.iter().for_each(|(var, range)| self.observe(*var, *range));
        if let Some(suspect) = swept.suspect {
            let ending = |index: usize| &location.goal.later[index];
            let mut windows = swept
                .windows
                .range((location.edges.len(), 0)..)
                .flat_map(|((_, index), windows)| windows.iter().map(|window| (*index, *window)));
            let found = match suspect.is_plain || space.is_spent() {
                true => Some((suspect.ending, suspect.time)),
                false => windows.find_map(|(index, window)| {
                    Some((index, self.meeting(item, &ending(index).case, window, 3 + self.level)?))
                }),
            };
            if let Some((index, time)) = found {
                let time = if self.level.is_multiple_of(2) && index == suspect.ending {
                    suspect.time
                } else {
                    time
                };
                return Err(self.suspect(
                    item,
                    leg(time, Some(ending(index).progress), &ending(index).case, None),
                ));
            } else if !swept.is_whole {
                return Err(Doubt::TooCoarse);
            }
        }
        for (index, Edge { condition, .. }) in location.edges.iter().enumerate() {
            for (number, case) in condition.at_once.iter().enumerate() {
                if self.space.may_hold(case, &item.facts, &entered)
                    && !self.is_in_window(condition, (index, number), &swept, &entered)
                {
                    let known = case.meet(&item.facts).unwrap_or_default();
                    // Rounding must not change a region that only passes through, or it would never come back the same.
                    let mut cutting = case.clone();
                    cutting.bounds.retain(|form, bounds| {
                        item.facts
                            .bounds
                            .get(form)
                            .is_none_or(|own| own.meet(bounds).as_ref() != Some(own))
                    });
                    if let Some((region, _)) =
                        self.space.restricted(entered.clone(), &cutting, None)
                    {
                        self.jump(item, region, &known, leg(0.0, None, case, Some(index)))?;
                    }
                }
            }
        }
        for (&(index, number), windows) in swept.windows.range(..(location.edges.len(), 0)) {
            let ending = &location.edges[index].condition.later[number];
            for window in windows.iter().flat_map(|window| self.pieces(item, *window)).collect_vec()
            {
                let (region, heading) = self.during(item, window);
                if let Some((region, gains)) =
                    self.space.restricted(region, &ending.case, Some(&heading))
                {
                    let leg = Leg {
                        gains,
                        ..leg(window.mid(), Some(ending.progress), &ending.case, Some(index))
                    };
                    self.jump(item, region.reduced(self.most_generators), &ending.case, leg)?;
                }
            }
        }
        Ok(())
    }

    fn observe(&mut self, var: Var, range: Interval) {
        self.bounds.entry(var).and_modify(|known| *known = known.hull(range)).or_insert(range);
    }

    fn suspect(&self, item: &Item, last: Leg) -> Doubt {
        let earlier = std::iter::successors(item.trail, |index| self.trails[*index].0);
        let mut legs = [last]
            .into_iter()
            .chain(earlier.map(|index| self.trails[index].1.clone()))
            .collect_vec();
        legs.reverse();
        Doubt::Suspect(legs)
    }

    /// Whether a window that starts on entry covers all the states that can take an edge at once.
    fn is_in_window(
        &self,
        condition: &Condition,
        (edge, case): (usize, usize),
        swept: &Swept,
        region: &Region,
    ) -> bool {
        let own = &condition.at_once[case].bounds;
        condition.later.iter().enumerate().filter(|(_, ending)| ending.at_once == case).any(
            |(index, ending)| {
                swept.windows.get(&(edge, index)).is_some_and(|windows| windows[0].lo() <= 0.0)
                    && ending.case.bounds.iter().all(|(form, bounds)| {
                        own.get(form) == Some(bounds)
                            || bounds.encloses(region.range(&self.space.row(*form)))
                    })
            },
        )
    }

    fn during(&self, item: &Item, window: Interval) -> (Region, Vec<f64>) {
        let flow = &item.location.flow;
        let window = Interval::new(window.lo().max(0.0), window.hi());
        let swept =
            flow.swept(&item.region, &item.location.radii(), window, self.tolerance.max(1e-6));
        self.space.spend(
            flow.take_work() + (200 * self.space.one() * self.most_generators.min(100)) as u64,
        );
        swept
    }

    /// A time in the window at which the states may meet a case, if halving it this often leaves one.
    fn meeting(&self, item: &Item, case: &Case, window: Interval, halvings: u32) -> Option<f64> {
        if !self.space.may_hold(case, &Case::default(), &self.during(item, window).0) {
            return None;
        } else if halvings == 0 || self.space.is_spent() {
            return Some(window.mid());
        }
        let (early, late) = window.bisect();
        [early, late].into_iter().find_map(|half| self.meeting(item, case, half, halvings - 1))
    }

    /// The first windows of a run are cut at the higher levels.
    fn pieces(&self, item: &Item, window: Interval) -> Vec<Interval> {
        let is_wide = window.width() > 1e-4 * window.hi();
        let cuts =
            if is_wide { (self.level.min(6) / 2).saturating_sub(item.depth as u32 / 2) } else { 0 };
        (0..cuts).fold(vec![window], |pieces, _| {
            pieces.into_iter().flat_map(|piece| <[_; 2]>::from(piece.bisect())).collect()
        })
    }

    /// `known` holds of the region.
    fn jump(&mut self, item: &Item, region: Region, known: &Case, leg: Leg) -> Result<(), Doubt> {
        let (space, source) = (self.space, &*item.location);
        let step = &source.edges[leg.edge.ok_or(Doubt::Unfit)?].step;
        let mut values = source.key.1.clone();
        for (var, value) in &mut values {
            *value = step.next_value(*var).evaluate(&source.key.1).map_err(|_| Doubt::Unfit)?;
        }
        let location = space.location(&(step.target.clone(), values)).ok_or(Doubt::Unfit)?;
        let limits = (&step.constraint
            & step.after(&location.stay.invariant.assign(&location.key.1)))
        .assign(&source.key.1);
        let mut rows: Vec<(usize, Row, Interval)> = Vec::new();
        let is_kept = |var: &Var| {
            var.sort == Sort::Real && space.is_relevant(*var) && location.input(*var).is_none()
        };
        for (index, &var) in space.coordinates.iter().enumerate().filter(|(_, var)| is_kept(var)) {
            let value = match step.assignments.iter().find(|(assigned, _)| *assigned == var) {
                Some((_, value)) => value
                    .as_term()
                    .and_then(|term| space.term_row(term))
                    .map(|row| (row, Interval::ZERO)),
                None if step.chosen.contains(&var) => {
                    let found = inclusion(var.next(), &limits)
                        .or_else(|| inclusion(var.next(), &step.constraint));
                    found.and_then(|(form, offset)| Some((space.linear_row(&form)?, offset.hull())))
                }
                None if var != var.now() => Some((Row::new(), Interval::ZERO)),
                None if source.input(var).is_some_and(|input| !source.confines(space, input)) => {
                    None
                }
                None => continue,
            };
            let (row, offset) = value.ok_or(Doubt::Unfit)?;
            rows.push((index, row, offset));
        }
        let region = region.assigned(
            &rows
                .iter()
                .map(|(index, row, offset)| (*index, row.as_slice(), *offset))
                .collect_vec(),
        );
        let is_written = |var: &Var| step.next_value(*var) != (*var).into();
        let mut facts = known.clone();
        facts
            .bounds
            .retain(|form, _| !space.form(*form).terms().iter().any(|(var, _)| is_written(var)));
        self.trails.push((item.trail, leg));
        self.enter(
            Item {
                location,
                region,
                facts,
                trail: Some(self.trails.len() - 1),
                depth: item.depth + 1,
            },
            false,
        )
    }
}
