//! The rates of one control, once the loose ones are chosen.

use hybrid_core::{Flow, Stay};
use hybrid_logic::{Formula, Var};

use super::axis::Wish;
use super::chooser::Chooser;
use crate::layout::{Layout, Tape};
use crate::plan::Pick;

pub(super) struct Motion {
    /// Of the variables that move: those with a rate, the loose ones, then the time.
    pub slots: Vec<usize>,
    rates: Tape,
    /// For a step that overshoots a switch, to where the rates of its branch are undefined.
    fallback: Option<Tape>,
    loose_rate_slots: Vec<usize>,
    /// The loose rates that are constrained.
    pub bounded_rates: Vec<Var>,
    bounded: Chooser,
    /// Whether those constraints mention a variable that moves.
    bounds_move: bool,
    /// The other loose variables, and the slots of their values, next values and rates.
    pub free: Vec<(Var, [usize; 3])>,
    /// Picks next values for `free` at which time can go on passing.
    pub targets: Chooser,
}

/// The loose rates of one stretch of time.
#[derive(Default)]
pub(super) struct Steering {
    pub picks: Vec<Pick>,
    wishes: Vec<Wish>,
}

impl Motion {
    pub fn new(stay: &Stay, flow: &Flow, layout: &Layout) -> Self {
        let moving = Vec::from_iter(
            flow.rates.iter().map(|(var, _)| *var).chain(flow.loose.iter().copied()),
        );
        let (bounded, free): (Vec<Var>, Vec<Var>) =
            flow.loose.iter().partition(|var| flow.constraint.mentions(var.rate()));
        let bounded = Vec::from_iter(bounded.iter().map(|var| var.rate()));
        let conditions = &stay.invariant & &flow.throughout;
        let on_free =
            conditions.conjuncts().iter().filter(|it| it.mentions_any(|var| free.contains(&var)));
        let on_free = Formula::all(on_free.cloned())
            .map_vars(|var| if free.contains(&var) { var.next() } else { var });
        let slots = |var: Var| [var, var.next(), var.rate()].map(|version| layout.slot(version));
        Self {
            slots: moving.iter().map(|var| layout.slot(*var)).chain([layout.time]).collect(),
            rates: layout.tape(flow.rates.iter().map(|(_, rate)| rate.clone())),
            fallback: None,
            loose_rate_slots: flow.loose.iter().map(|var| layout.slot(var.rate())).collect(),
            bounded: Chooser::new(&flow.constraint, &bounded, layout),
            bounded_rates: bounded,
            bounds_move: flow.constraint.mentions_any(|var| moving.contains(&var)),
            targets: Chooser::new(
                &on_free,
                &Vec::from_iter(free.iter().map(|var| var.next())),
                layout,
            ),
            free: free.into_iter().map(|var| (var, slots(var))).collect(),
        }
    }

    pub fn fall_back_on(&mut self, whole: &Flow, layout: &Layout) {
        self.fallback = Some(layout.tape(whole.rates.iter().map(|(_, rate)| rate.clone())));
    }

    /// How many of `slots` have a rate that is not loose.
    pub fn rated_count(&self) -> usize {
        self.slots.len() - 1 - self.loose_rate_slots.len()
    }

    pub fn is_loose(&self) -> bool {
        !self.loose_rate_slots.is_empty()
    }

    /// Writes the loose rates into the frame. With a `ramp`, the free variables take that long to
    /// reach the next values in the frame; with none, they stand still.
    pub fn steer(
        &self,
        frame: &mut Vec<f64>,
        ramp: Option<f64>,
        wish: &mut dyn FnMut(Var) -> Wish,
    ) -> Option<Steering> {
        let mut wishes = Vec::new();
        let mut picks = self.bounded.choose(frame, &mut |var| {
            wishes.push(wish(var));
            wishes[wishes.len() - 1]
        })?;
        for &(var, [now, next, rate]) in &self.free {
            frame[rate] = ramp.map_or(0.0, |duration| (frame[next] - frame[now]) / duration);
            picks.push(Pick::plain(var.rate(), frame[rate]));
        }
        Some(Steering { picks, wishes })
    }

    /// The rates at the state in the frame, in the order of `slots`.
    pub fn rates(&self, frame: &mut Vec<f64>, steering: &Steering, rates: &mut [f64]) {
        let mut wishes = steering.wishes.iter().copied();
        if self.bounds_move
            && self.bounded.choose(frame, &mut |_| wishes.next().unwrap_or(Wish::Rest)).is_none()
        {
            return rates.fill(f64::NAN);
        }
        for (rate, value) in rates.iter_mut().zip(self.rates.run(frame)) {
            *rate = value;
        }
        let is_undefined = |_: &&Tape| rates[..self.rated_count()].iter().any(|it| it.is_nan());
        if let Some(whole) = self.fallback.as_ref().filter(is_undefined) {
            rates.iter_mut().zip(whole.run(frame)).for_each(|(rate, value)| *rate = value);
        }
        for (rate, &slot) in rates[self.rated_count()..].iter_mut().zip(&self.loose_rate_slots) {
            *rate = frame[slot];
        }
        rates[rates.len() - 1] = 1.0;
    }
}
