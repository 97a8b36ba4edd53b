//! A region that a family of runs certainly fills.
//!
//! As many of a run's choices as there are observed variables become symbols `s` in `[-1, 1]`, so
//! that the replay encloses the last values `F(s)`. With `c` near `F(0)` and `B` near the inverse of
//! its slopes, `s ↦ s - B (F(s) - y)` maps the cube into itself whenever `B (y - c)` is small enough.
//! By Brouwer's theorem it then has a fixed point, at which `F(s) = y`.

use hybrid_core::{Context, Parameter};
use hybrid_logic::{Interval, Rational, Term, Var};
use hybrid_numerics::TaylorModel;
use hybrid_numerics::estimate::{independent, inverse};
use hybrid_witness::plan::{Act, Plan, elapsed, tidy};
use hybrid_witness::replay;
use itertools::Itertools;

use super::side::Side;
use super::tuning::{MOST_CHOICES, RADII};

/// The points `y` with `|rows[i] · (y - centre)| <= room[i]` for each `i`.
pub(super) struct Parallelotope {
    centre: Vec<f64>,
    rows: Vec<Vec<f64>>,
    room: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Choice {
    /// The first value of this index among the plan's picks.
    Start(usize),
    /// The duration of the last flow.
    Duration,
}

impl Parallelotope {
    /// Smaller and smaller ones, until one has the end of the plan inside.
    pub fn around(wide: &Side, plan: &Plan, context: &Context) -> Option<Vec<Self>> {
        let starts = plan.picks.iter().positions(|pick| pick.toward.is_some()).map(Choice::Start);
        let flows = matches!(plan.acts.last(), Some(Act::Flow { .. })).then_some(Choice::Duration);
        let choices = flows.into_iter().chain(starts).take(MOST_CHOICES).collect_vec();
        let probe = family(wide, plan, &choices, 1e-4, context)?;
        let columns =
            (0..choices.len()).map(|symbol| probe.iter().map(|it| it.slope(symbol)).collect());
        let chosen = independent(&columns.collect_vec(), 1e-13);
        let choices = chosen.get(..probe.len())?.iter().map(|&it| choices[it]).collect_vec();
        let end = probe.iter().map(|it| Interval::point(it.centre())).collect_vec();
        let parallelotopes = RADII
            .into_iter()
            .filter_map(|radius| Self::filled_by(&family(wide, plan, &choices, radius, context)?));
        Some(
            parallelotopes
                .take_while_inclusive(|parallelotope| !parallelotope.contains(&end))
                .collect(),
        )
    }

    fn filled_by(values: &[TaylorModel]) -> Option<Self> {
        let (count, space) = (values.len(), values.first()?.space());
        let slopes =
            values.iter().map(|value| (0..count).map(|symbol| value.slope(symbol)).collect());
        let (rows, centre) =
            (inverse(slopes.collect())?, values.iter().map(TaylorModel::centre).collect_vec());
        let mut room = Vec::new();
        for (symbol, row) in rows.iter().enumerate() {
            let mut rest = TaylorModel::sweep(space, symbol, Interval::UNIT);
            for ((value, centre), factor) in values.iter().zip(&centre).zip(row) {
                rest.add_multiple(Interval::point(-factor), value);
                rest.add_multiple(
                    Interval::point(*factor),
                    &TaylorModel::constant(space, Interval::point(*centre)),
                );
            }
            // A symbol may sweep a rounding error more than its range.
            room.push((Interval::point(1.0 - 1e-6) - rest.range().magnitude()).lo());
        }
        // The rest includes the distance of `B A` from the identity, so with room to spare `B` is regular.
        room.iter().all(|room| *room >= 0.5).then_some(Self { centre, rows, room })
    }

    pub fn contains(&self, sides: &[Interval]) -> bool {
        self.rows.iter().zip(&self.room).all(|(row, room)| {
            let offsets = sides
                .iter()
                .zip(&self.centre)
                .zip(row)
                .map(|((side, centre), factor)| (*side - *centre) * *factor);
            offsets.sum::<Interval>().magnitude() <= *room
        })
    }

    /// On one variable.
    pub fn span(&self) -> Option<[Rational; 2]> {
        let exact = |value: f64| Rational::from_f64(value);
        let (centre, radius) = (
            exact(self.centre[0])?,
            exact(self.room[0])?.checked_div(&exact(self.rows[0][0].abs())?)?,
        );
        Some([&centre - &radius, centre + radius])
    }
}

/// The last values when these choices vary. Theirs are the first symbols.
fn family(
    wide: &Side,
    plan: &Plan,
    choices: &[Choice],
    radius: f64,
    context: &Context,
) -> Option<Vec<TaylorModel>> {
    let (mut plan, mut parameters) = (plan.clone(), Vec::new());
    let flows = plan.acts.iter().filter_map(|act| match act {
        Act::Flow { duration, .. } => Some(*duration),
        Act::Step { .. } => None,
    });
    let end: f64 = flows.sum();
    for (index, choice) in choices.iter().enumerate() {
        let var = Var::real(format!("#choice{index}").as_str());
        parameters.push(match (*choice, plan.acts.last_mut()) {
            (Choice::Start(pick), _) => plan.picks[pick].vary(var, radius)?,
            (Choice::Duration, Some(Act::Flow { duration, until, .. })) => {
                *until = Some((Term::from(elapsed()) - Term::from(var), true));
                let latest = wide.problem.horizon.as_ref().map_or(f64::INFINITY, Rational::to_f64);
                let (from, to) = (end - radius * *duration, latest.min(end + radius * *duration));
                Parameter { var, from: tidy(from), to: tidy(to) }
            }
            (Choice::Duration, _) => return None,
        });
    }
    let has_symbol = |range: &Parameter| {
        (&range.to - &range.from).to_f64()
            > 1e-7 * range.to.to_f64().abs().max(range.from.to_f64().abs())
    };
    parameters.iter().all(has_symbol).then_some(())?;
    parameters.extend(wide.parameters.iter().cloned());
    replay::last_values(&wide.problem, &plan, &wide.vars(), &parameters, context)
}
