//! A template direction: one linear form that conditions mention, and its range as time passes.

use hybrid_logic::Interval;
use hybrid_numerics::{Chord, SupportFunction, SupportStep};

use super::explore::State;
use super::model::{LinearModel, Row};

pub(super) enum Support<'a> {
    /// The form's range at time 0, and its constant rate, as for a clock.
    Straight(Interval, Interval),
    /// With the step that was last proposed.
    Curved(Box<SupportFunction<'a>>, Option<Box<SupportStep>>),
}

pub(super) struct Direction<'a> {
    pub support: Support<'a>,
    /// The finite bounds that conditions put on the form.
    pub levels: Vec<f64>,
    /// Encloses the form during the step that was last proposed.
    pub chord: Chord,
    /// Its range during all accepted steps.
    pub seen: Option<Interval>,
    /// The form's rate and the sign of that, for as long as it has had one sign.
    pub trend: Option<(Support<'a>, f64)>,
}

/// The range of a form at time 0 and its rate, if that is constant but for the inputs in the form.
pub(super) fn straight(
    model: &LinearModel,
    state: &State,
    form: &Row,
) -> Option<(Interval, Interval)> {
    let (mut own, mut start) = (Row::new(), state.set.range(form));
    for &(index, factor) in form {
        match state.location.inputs.iter().find(|input| input.index == index) {
            Some(input) => start += factor * Interval::symmetric(input.bounds.hull().radius()),
            None => own.push((index, factor)),
        }
    }
    let rate = state.location.rate_of(&own)?;
    model.is_constant(&rate).then(|| (start, rate.iter().map(|(_, value)| *value).sum()))
}

impl<'a> Support<'a> {
    fn new(model: &LinearModel, state: &'a State, form: &Row, duration: f64) -> Self {
        if let Some((start, rate)) = straight(model, state, form) {
            return Self::Straight(start, rate);
        }
        let (flow, inputs) = (&state.location.flow, state.location.radii());
        Self::Curved(SupportFunction::new(flow, form, &state.set, &inputs, duration).into(), None)
    }

    /// The chord of a step, and the part of its width that a shorter step would lessen.
    fn propose(&mut self, time: f64, step: f64, allowed: f64) -> (Chord, f64) {
        match self {
            Self::Straight(start, rate) => {
                let at = |since: f64| *start + *rate * (Interval::point(time) + since);
                (Chord { from: at(0.0), to: at(step), margin: 0.0 }, 0.0)
            }
            Self::Curved(function, proposed) => {
                let proposed = proposed.insert(function.read(step, allowed).into());
                (proposed.chord, proposed.excess)
            }
        }
    }

    fn accept(&mut self) {
        if let Self::Curved(function, proposed) = self {
            proposed.take().into_iter().for_each(|step| function.take(*step));
        }
    }

    fn now(&self, time: f64) -> Interval {
        if let Self::Curved(function, _) = self { function.value() } else { self.rest(time, time) }
    }

    /// The range from the present `time` up to `limit`.
    pub fn rest(&self, time: f64, limit: f64) -> Interval {
        match self {
            Self::Straight(start, rate) => *start + *rate * Interval::new(time, limit.max(time)),
            Self::Curved(it, _) => it.value() + Interval::symmetric(it.ever_after()),
        }
    }
}

impl<'a> Direction<'a> {
    pub fn new(model: &LinearModel, state: &'a State, form: usize, duration: f64) -> Self {
        let (row, support) = (model.row(form), |row: &_| Support::new(model, state, row, duration));
        let (start, known) = (state.set.range(&row), state.facts.bounds.get(&form));
        // A form that starts on a bound is told from it by the sign of its rate.
        let touches = |known: Interval| start.lo() <= known.lo() || start.hi() >= known.hi();
        let rate =
            state.location.rate_of(&row).filter(|_| known.is_some_and(|it| touches(it.hull())));
        let trend = rate.map(|rate| (support(&rate), state.set.range(&rate).mid().signum()));
        let chord = Chord { from: start, to: start, margin: f64::INFINITY };
        Self { support: support(&row), levels: Vec::new(), chord, seen: None, trend }
    }

    pub fn is_curved(&self) -> bool {
        matches!(self.support, Support::Curved(..))
    }

    /// The size against which its errors are measured.
    pub fn scale(&self, time: f64) -> f64 {
        let now = self.support.now(time);
        let gap = self.levels.iter().map(|level| (now - *level).magnitude()).reduce(f64::min);
        let gap = gap.filter(|gap| gap.is_finite()).unwrap_or(0.0);
        let spread = self.seen.map_or(now, |seen| seen.hull(now)).width();
        spread.max(0.05 * gap).max(1e-9 * now.magnitude()).max(1e-30)
    }

    /// Returns the step's error over the one that is allowed, or 0 if no condition cares.
    pub fn propose(&mut self, time: f64, step: f64, tolerance: f64) -> f64 {
        let allowed = tolerance * self.scale(time);
        let (chord, excess) = self.support.propose(time, step, allowed);
        self.chord = chord;
        if self.levels.is_empty() { 0.0 } else { excess / allowed }
    }

    /// Takes the trend through a step, and drops it if the rate may lose its sign there.
    pub fn advance_trend(&mut self, time: f64, step: f64) {
        self.trend.take_if(|(rate, sign)| {
            let (chord, _) = rate.propose(time, step, 1e-3 * rate.now(time).magnitude());
            rate.accept();
            (chord.range() * *sign).lo() <= 0.0
        });
    }

    /// Takes the proposed step, of which time can pass for this share.
    pub fn accept(&mut self, share: f64) {
        let to = self.chord.from * (Interval::ONE - share) + self.chord.to * share;
        self.see(Chord { to, ..self.chord }.range());
        self.support.accept();
    }

    pub fn see(&mut self, range: Interval) {
        self.seen = Some(self.seen.map_or(range, |seen| seen.hull(range)));
    }

    /// The shares of the proposed step, from 0 to 1, at which the form may be in the range.
    pub fn shares_within(&self, range: Interval) -> Option<Interval> {
        let Chord { from, to, margin } = self.chord;
        let ends = [from, to].map(|end| end + Interval::symmetric(margin));
        let above = |level: f64, ends: [Interval; 2]| {
            let [first, last] = ends.map(|end| (end - level).hi());
            let crossing = Interval::point(first) / (Interval::point(first) - last);
            match (first >= 0.0, last >= 0.0) {
                (false, false) => None,
                (true, false) => Some(Interval::new(0.0, crossing.hi().min(1.0))),
                (false, true) => Some(Interval::new(crossing.lo().max(0.0), 1.0)),
                (true, true) => Some(Interval::new(0.0, 1.0)),
            }
        };
        above(range.lo(), ends)?.intersect(above(-range.hi(), ends.map(|end| -end))?)
    }
}
