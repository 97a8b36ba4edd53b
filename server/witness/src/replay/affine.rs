//! Replays an affine flow of up to hundreds of variables, whose inputs may change on every step.
//!
//! The state is one validated solution of `der(z) == A z`. The inputs are coordinates that go
//! straight from one exact value to the next, so they stay within the hull of those values. Each
//! step encloses the range, the slope and the end of every atom of the flow's condition.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use hybrid_core::Signs;
use hybrid_core::rates::is_rate;
use hybrid_logic::{Interval, Rational, Substitution, Term, Var};
use hybrid_numerics::{Advance, LinearFlow, Trajectory};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::dynamics::{Dynamics, sign_before_crossing};
use super::recorder::Point;
use super::state::State;
use super::{Flaw, Replayer};
use crate::atoms::{Atoms, is_affine};
use crate::floats::bisect;
use crate::plan::elapsed;
use crate::tuning::{AFFINE_SAMPLES, MOST_CASES, MOST_PLOTTED};

pub struct AffineFlow<'a> {
    /// The first coordinates of its matrix. `der(x)` stands for the signal in the rate of `x`.
    pub coordinates: Vec<Var>,
    /// A loose variable that is not listed stands still.
    pub inputs: Vec<Input>,
    /// The time in which an input goes from one value to the next. A power of two.
    pub step: f64,
    /// The delay; with `until`, a bound on it.
    pub duration: Rational,
    /// The flow ends when this term crosses zero.
    pub until: Option<Term>,
    /// What a plot shows besides the inputs, if there are too many variables to show all.
    pub observed: &'a [Var],
}

/// How a loose variable moves.
pub struct Input {
    pub var: Var,
    /// With this, its rate is this term plus the signal. Without, it is the signal itself.
    pub rate: Option<Term>,
    /// The signal at the end of each step. It keeps the last.
    pub signal: Vec<f64>,
}

/// Flows by their matrices, so that an engine and its replays compute each exponential once.
#[derive(Default)]
pub struct Exponentials(RefCell<FxHashMap<Vec<RowBits>, Rc<LinearFlow>>>);

/// Each coordinate of a row, and the bits of the ends of its coefficient.
type RowBits = Vec<[u64; 3]>;

impl Exponentials {
    pub fn of(&self, rates: Vec<Row>) -> Option<Rc<LinearFlow>> {
        let bits =
            |(at, by): &(usize, Interval)| [*at as u64, by.lo().to_bits(), by.hi().to_bits()];
        let key = rates.iter().map(|row| row.iter().map(bits).sorted().collect()).collect();
        Some(match self.0.borrow_mut().entry(key) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => new.insert(LinearFlow::new(&rates)?.into()).clone(),
        })
    }
}

/// The variable that holds the free part of a rate.
fn carrier_of(var: Var) -> Var {
    Var::real(format!("#signal of {}", var.name).as_str())
}

/// Coordinates with their coefficients.
type Row = Vec<(usize, Interval)>;

struct Integration<'a> {
    replayer: &'a Replayer<'a>,
    plan: &'a AffineFlow<'a>,
    dynamics: &'a Dynamics,
    /// All that move or are only enclosed, but perhaps the time. One more coordinate is always 1.
    coordinates: IndexSet<Var, FxBuildHasher>,
    signals: BTreeMap<Var, &'a [f64]>,
}

impl Replayer<'_> {
    pub fn flow_affine(mut self, plan: &AffineFlow, cache: &Exponentials) -> Result<Self, Flaw> {
        Flaw::unless(plan.duration.is_positive() && plan.step > 0.0, "the order of events")?;
        let mut flow = self.flow()?.clone();
        let (mut rates, mut signals) = (Substitution::new(), BTreeMap::new());
        for Input { var, rate, signal } in &plan.inputs {
            let is_valid = flow.loose.contains(var) && signal.iter().all(|it| it.is_finite());
            Flaw::unless(is_valid && !rates.contains_key(&var.rate()), "an input")?;
            let mut carrier = *var;
            if let Some(rate) = rate {
                carrier = carrier_of(*var);
                let first = signal.first().and_then(|it| Rational::from_f64(*it));
                self.state.values.insert(carrier, Term::from(first.unwrap_or_default()).into());
                rates.insert(var.rate(), (rate + Term::from(carrier)).into());
                flow.loose.push(carrier);
            }
            // Nothing is known of the rate of a signal.
            rates.insert(carrier.rate(), carrier.rate().into());
            signals.insert(carrier, &signal[..]);
        }
        if self.system.variables().len() > MOST_PLOTTED {
            let is_input = |var| flow.loose.contains(&var);
            self.recorder.plotted.retain(|var| plan.observed.contains(var) || is_input(*var));
        }
        let dynamics = &self.dynamics(&flow, rates, &[]);
        self.state.require(&dynamics.open, "the start of a flow")?;
        let mut coordinates = IndexSet::default();
        for &var in &plan.coordinates {
            if is_rate(var) {
                self.state.values.entry(carrier_of(var)).or_insert_with(|| Term::zero().into());
            }
            coordinates.insert(if is_rate(var) { carrier_of(var) } else { var });
        }
        let is_open = |var: &&Var| dynamics.moves(**var) || self.state.plain(**var).is_none();
        coordinates.extend(self.state.values.keys().filter(is_open).filter(|it| **it != elapsed()));
        let integration = Integration { replayer: &self, plan, dynamics, coordinates, signals };
        let (end, points) = Flaw::without(integration.run(cache), "an affine flow")?;
        self.arrive(dynamics, end, points)
    }
}

impl Integration<'_> {
    fn run(&self, cache: &Exponentials) -> Option<(State, Vec<Point>)> {
        let (Self { plan, dynamics, coordinates, .. }, start) = (self, &self.replayer.state);
        let mut atoms = Atoms::default();
        let condition = atoms.condition(&dynamics.inside.split_pieces(), &|it| dynamics.moves(it));
        // Each atom's row, unless its signs are known throughout; and its signs where a step starts.
        let describe = |term| match self.signs_throughout(term) {
            Some(signs) => (None, signs),
            None => {
                self.row(term).map_or((None, Signs::UNKNOWN), |it| (Some(it), start.signs(term)))
            }
        };
        let (rows, mut before): (Vec<_>, Vec<_>) = atoms.terms.iter().map(describe).unzip();
        let signs_on = |advance: &Advance, before: &[Signs]| {
            let signs = |(row, &before): (&Option<Row>, _)| {
                row.as_ref().map_or(before, |row| signs_on_step(advance, row, before))
            };
            Vec::from_iter(rows.iter().zip(before).map(signs))
        };
        let holds = |mut signs: Vec<Signs>| condition.is_certain_by_cases(&mut signs, MOST_CASES);
        let crossing =
            plan.until.as_ref().map(|level| self.crossing(level).ok_or(())).transpose().ok()?;

        let (flow, duration) = (self.matrix(cache)?, Interval::from(&plan.duration));
        let step = plan.step.min(2_f64.powi(flow.base()));
        let vars = Vec::from_iter(coordinates.iter().copied());
        let sides = [start.ranges(&vars), vec![Interval::ONE]].concat();
        let end_time = start.ranges(&[elapsed()])[0] + duration.lo();
        let mut trajectory = Trajectory::new(&flow, &sides, duration.hi());
        let (mut left, mut points, mut inputs) = (duration.lo(), Vec::new(), BTreeMap::new());
        // The time from the last whole step to the end. The trajectory goes on to its lower bound.
        let rest = loop {
            self.replayer.charge((flow.take_work() + 2_000) / 48).ok()?;
            let is_clear = |advance: &Advance| {
                let is_ahead = crossing.as_ref().is_none_or(|it| it.distance(advance).lo() > 0.0);
                is_ahead && holds(signs_on(advance, &before))
            };
            if left == 0.0 {
                // The last instant, which no float reaches, must be safe too.
                let is_over =
                    duration.is_point() || is_clear(&trajectory.advance(duration.width(), &[]));
                let rest = Interval::new(0.0, duration.width());
                break (is_over && crossing.is_none()).then_some(rest)?;
            }
            let (time, done) = (step.min(left), duration.lo() - left);
            let targets = self.signals.iter().filter_map(|(var, signal)| {
                let target = *signal.get((done / plan.step) as usize).filter(|_| time == step)?;
                Some((coordinates.get_index_of(var)?, target))
            });
            let mut targets = targets.filter(|(at, it)| inputs.get(at) != Some(it)).collect_vec();
            let mut advance = trajectory.advance(time, &targets);
            if !targets.is_empty() && !is_clear(&advance) {
                (advance, targets) = (trajectory.advance(time, &[]), Vec::new());
            }
            if !is_clear(&advance) {
                let crossing = crossing.as_ref()?;
                let bracket = crossing.bracket(&mut trajectory, left.min(1.01 * time))?;
                let mut signs = signs_on(&trajectory.advance(bracket.hi(), &[]), &before);
                for (signs, term) in signs.iter_mut().zip(&atoms.terms) {
                    *signs = sign_before_crossing(term, &crossing.level, crossing.side)
                        .unwrap_or(*signs);
                }
                let advance = trajectory.advance(bracket.lo(), &[]);
                trajectory.take(advance);
                break holds(signs).then_some(bracket)?;
            }
            before = signs_on(&advance, &before);
            for (signs, row) in before.iter_mut().zip(&rows) {
                *signs = row.as_ref().map_or(*signs, |it| *signs & Signs::within(advance.end(it)));
            }
            trajectory.take(advance);
            inputs.extend(targets);
            left = Some(Interval::point(left) - time).filter(|it| it.is_point())?.lo();
            if done >= points.len() as f64 * duration.lo() / AFFINE_SAMPLES {
                let values = vars.iter().copied().zip(trajectory.estimate());
                points.push(values.chain([(elapsed(), end_time.mid() - left)]).collect());
            }
        };

        let sides = vars.iter().copied().zip(trajectory.state(rest.width()));
        let enclosed = start.with_box(sides.chain([(elapsed(), end_time - left + rest)]).collect());
        let mut end = dynamics.end(enclosed, crossing.is_none().then_some(&plan.duration));
        for &var in self.signals.keys() {
            let last = inputs.get(&coordinates.get_index_of(&var)?);
            let value = last.map(|it| Some(Term::from(Rational::from_f64(*it)?).into()));
            end.values.insert(var, value.unwrap_or_else(|| start.values.get(&var).cloned())?);
        }
        crossing.inspect(|crossing| end.learn_zero(&crossing.level));
        Some((end, points))
    }

    fn matrix(&self, cache: &Exponentials) -> Option<Rc<LinearFlow>> {
        let state = &self.replayer.state;
        let fixed = |var| state.plain(var).filter(|_| !self.coordinates.contains(&var)).cloned();
        let rate = |var| self.dynamics.general.get(var).filter(|_| !self.signals.contains_key(var));
        let row = |var| rate(var).map_or(Some(Row::new()), |it| self.row(&it.replace_vars(fixed)));
        cache.of(self
            .coordinates
            .iter()
            .map(row)
            .chain([Some(Row::new())])
            .collect::<Option<_>>()?)
    }

    /// `None` unless the term is affine in the coordinates. Its coefficients may be irrational.
    fn row(&self, term: &Term) -> Option<Row> {
        let state = &self.replayer.state;
        (is_affine(term, &|_| true) && state.is_defined(term)).then_some(())?;
        let number = |term: Term| match term.as_constant() {
            Some(number) => Some(Interval::from(number)),
            None => Some(state.enclose(&term)?.range()),
        };
        let (sum, one) = (term.polynomial(), self.coordinates.len());
        let mut row = BTreeMap::from([(one, Interval::from(&sum.constant))]);
        for (part, factor) in sum.terms() {
            if let Some(var) = part.as_variable() {
                *row.entry(self.coordinates.get_index_of(&var)?).or_default() +=
                    Interval::from(factor);
                continue;
            }
            let offset = part.replace_vars(|_| Some(Term::zero().into()));
            *row.entry(one).or_default() += number(offset)? * Interval::from(factor);
            for var in part.variables() {
                let entry = row.entry(self.coordinates.get_index_of(&var)?).or_default();
                *entry += number(part.partial_derivative(var))? * Interval::from(factor);
            }
        }
        Some(row.into_iter().filter(|(_, factor)| *factor != Interval::ZERO).collect())
    }

    /// Strictly between the two ends, if they follow from exact values.
    fn signs_throughout(&self, term: &Term) -> Option<Signs> {
        let (state, vars) = (&self.replayer.state, term.polynomial().to_term().variables());
        let hull = |it: Signs| if Signs::NOT_ZERO.among(it) { it | Signs::ZERO } else { it };
        if let Ok(var) = vars.into_iter().filter(|it| self.dynamics.moves(*it)).exactly_one()
            && let Some(signal) = self.signals.get(&var).filter(|_| is_affine(term, &|_| true))
        {
            let extremes =
                signal.iter().minmax().into_option().into_iter().flat_map(<[_; 2]>::from);
            let mut signs = extremes.map(|value| {
                let value = Term::from(Rational::from_f64(*value)?).into();
                Some(state.signs(&term.substitute(&[(var, value)].into())))
            });
            return signs.try_fold(state.signs(term), |all, one| Some(hull(all | one?)));
        }
        self.dynamics.signs_along_line(term, &self.plan.duration, state)
    }

    fn crossing(&self, level: &Term) -> Option<Crossing> {
        let state = &self.replayer.state;
        let level = self.dynamics.specialised(level, state);
        // From a start on the surface, the run leaves it and comes back.
        let side = match state.signs(&level) {
            signs if signs.is_strict() => signs,
            _ => state.signs(&self.dynamics.slope(&level)).side()?,
        };
        let row = self.row(&if side == Signs::POSITIVE { level.clone() } else { -&level })?;
        Some(Crossing { level, side, row })
    }
}

/// The signs of a form on a step, after its start and up to its end.
fn signs_on_step(advance: &Advance, row: &Row, before: Signs) -> Signs {
    let range = Signs::within(advance.range(row));
    if range.is_one() {
        return range;
    }
    let [slope, end] = [advance.slope(row), advance.end(row)].map(Signs::within);
    range & before.later(slope) & (end.later(-slope) | end)
}

/// A term that must come to zero, and its sign on the way.
struct Crossing {
    level: Term,
    side: Signs,
    /// The term times that sign.
    row: Row,
}

impl Crossing {
    fn distance(&self, advance: &Advance) -> Interval {
        advance.end(&self.row)
    }

    /// Two times within a step between which the distance, which falls all the way, becomes zero.
    fn bracket(&self, trajectory: &mut Trajectory, step: f64) -> Option<Interval> {
        let mut distance = |time: f64| self.distance(&trajectory.advance(time, &[]));
        let [ahead, _] = bisect([0.0, step], 44, |time| distance(time).lo() > 0.0);
        let [_, behind] = bisect([ahead, step], 44, |time| distance(time).hi() >= 0.0);
        let is_sure = ahead > 0.0 && distance(behind).hi() < 0.0;
        let falls = is_sure && trajectory.advance(behind, &[]).slope(&self.row).hi() < 0.0;
        falls.then(|| Interval::new(ahead, behind))
    }
}
