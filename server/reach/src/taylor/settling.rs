//! Notices when a flow is coming to rest. This only guesses: a cell then checks the guess.

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::Set;

const STEPS_BETWEEN_MARKS: u64 = 2;
/// Each mark is at least this many times as late as the one before.
const SPACING: f64 = 1.15;

#[derive(Default)]
pub(super) struct Settling {
    pub elapsed: f64,
    pub steps: u64,
    /// Encloses each state since the flow began.
    pub hull: Vec<Interval>,
    /// How often the location's section was crossed, and the side on which the flow last was.
    pub turns: u32,
    side: Option<Signs>,
    pub began_on_section: bool,
    mark: Option<Mark>,
}

struct Mark {
    elapsed: f64,
    steps: u64,
    set: Set,
    /// The middle of the span before it, and the greatest relative speed in that span.
    speed: Option<(f64, f64)>,
}

impl Settling {
    pub fn note(&mut self, duration: f64, ranges: &[Interval]) {
        (self.elapsed, self.steps) = (self.elapsed + duration, self.steps + 1);
        self.hull.iter_mut().zip(ranges).for_each(|(hull, &range)| *hull = hull.hull(range));
        self.hull.extend(&ranges[self.hull.len()..]);
    }

    pub fn note_side(&mut self, signs: Signs) {
        if signs.is_strict() {
            self.turns += u32::from(self.side.replace(signs).is_some_and(|last| last != signs));
        }
    }

    /// The scale of each state's movement.
    pub fn extents(&self) -> Vec<f64> {
        self.hull.iter().map(|hull| hull.width() + 1e-6 * hull.magnitude() + 1e-9).collect()
    }

    /// From time to time, the share of their extents that the states may still have to go, if they
    /// are slowing down. Those that `drift` do not count.
    pub fn way_left(&mut self, set: &Set, drift: &dyn Fn(usize) -> bool) -> Option<f64> {
        let is_early = |mark: &Mark| {
            self.steps < mark.steps + STEPS_BETWEEN_MARKS || self.elapsed < SPACING * mark.elapsed
        };
        if self.mark.as_ref().is_some_and(is_early) {
            return None;
        }
        let last = self.mark.take();
        let speed = last.as_ref().map(|last| {
            let extents = self.extents();
            let moved = |state: usize| {
                let shift =
                    (set.polynomials()[state].clone() - &last.set.polynomials()[state]).range();
                (shift.magnitude() + (set.errors()[state] - last.set.errors()[state]).max(0.0))
                    / extents[state]
            };
            let moved =
                (0..extents.len()).filter(|&state| !drift(state)).map(moved).fold(0.0, f64::max);
            (0.5 * (self.elapsed + last.elapsed), moved / (self.elapsed - last.elapsed))
        });
        self.mark =
            Some(Mark { elapsed: self.elapsed, steps: self.steps, set: set.clone(), speed });
        let (when, speed) = speed?;
        // What would take many times as long again to show is as good as at rest.
        let at_most = 30.0 * speed * self.elapsed;
        let Some((earlier, faster)) = last?.speed.filter(|&(_, faster)| faster > speed) else {
            return Some(at_most);
        };
        Some(at_most.min(speed * (when - earlier) / (faster / speed).ln()))
    }
}
