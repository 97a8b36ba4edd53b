//! Decides dominance on several variables, where the wide side is curved.
//!
//! Boxes cover all that the narrow side reaches. Each is split until its parts lie in a patch that the
//! wide side fills, or within the tolerance of a point that it reaches.

use hybrid_logic::{Interval, Rational, Term};
use itertools::Itertools;

use super::comparison::{Answer, Comparison};
use super::patch::Patch;
use super::side::Point;
use crate::nonlinear;
use crate::replay::{self, tidy};

const FINEST_ACCURACY: u32 = 6;
/// A box is split no more often than this, for each variable.
const DEEPEST: usize = 10;
/// At each accuracy, so many boxes that are not covered are tried as refutations.
const MOST_GAPS: usize = 6;

struct Quilt<'a> {
    comparison: &'a Comparison<'a>,
    patches: Vec<Patch>,
    /// Each is within the tolerance of one point.
    balls: Vec<Vec<Interval>>,
}

/// A point that is not covered, and by how much the wide side seems to miss it.
struct Gap(Point, f64);

impl Comparison<'_> {
    pub fn by_boxes(&self) -> Answer {
        let mut quilt = Quilt { comparison: self, patches: Vec::new(), balls: Vec::new() };
        let refute = |Gap(point, distance): &Gap| {
            (*distance > 0.0).then(|| self.separate(point, distance / 3.0)).flatten()
        };
        let extremes = self.extremes().filter_map(|point| quilt.approach(point, 2).err());
        if let Some(outcome) =
            extremes.sorted_by(|a, b| b.1.total_cmp(&a.1)).take(2).find_map(|gap| refute(&gap))
        {
            return Answer::Fails(outcome);
        }
        let mut answer = Answer::Unknown("the time ran out; try a larger `tolerance`".into());
        for accuracy in
            1..=self.effort.map_or(FINEST_ACCURACY, |effort| FINEST_ACCURACY.min(2 + effort / 2))
        {
            let boxes = match nonlinear::outer(&self.narrow.problem, accuracy, self.context) {
                Ok(boxes) if boxes.iter().all(|it| it.len() == self.narrow.observed.len()) => boxes,
                Ok(_) => {
                    return Answer::Unknown(
                        "whole numbers are compared only where rates are constant, or on their own"
                            .into(),
                    );
                }
                Err(reason) => {
                    answer = Answer::Unknown(reason);
                    continue;
                }
            };
            let depth = DEEPEST * self.narrow.observed.len();
            let gaps =
                boxes.iter().filter_map(|sides| quilt.cover(sides, depth).err()).take(MOST_GAPS);
            let gaps = gaps.sorted_by(|a, b| b.1.total_cmp(&a.1)).collect_vec();
            let Some(widest) = gaps.first() else {
                return Answer::Holds("Taylor models, within what certified runs cover".into());
            };
            if self.context.should_stop() {
                return self.undecided(&widest.0);
            }
            if let Some(outcome) = gaps.iter().take(2).find_map(refute) {
                return Answer::Fails(outcome);
            }
            answer = if self.wide.has_open_parameters() && accuracy > 2 {
                return Answer::TooWide;
            } else {
                self.undecided(&widest.0)
            };
        }
        answer
    }

    /// Points that the narrow side reaches, far out along each axis and some diagonals.
    fn extremes(&self) -> impl Iterator<Item = Point> {
        let axes = self.narrow.observed.iter().map(|(name, _)| Term::from(*name)).collect_vec();
        let diagonals = axes.iter().tuple_windows().flat_map(|(a, b)| [a + b, a - b]).collect_vec();
        let directions = axes.into_iter().chain(diagonals).flat_map(|it| [-&it, it]);
        directions.filter_map(|direction| {
            let plan = self
                .narrow
                .hunt(&direction.above(&Term::zero()), 1, self.context)?
                .trial
                .proposal()?;
            let middle = self.narrow.parameters.iter().map(replay::Parameter::middle).collect_vec();
            let values = replay::last_values(
                &self.narrow.problem,
                &plan,
                &self.narrow.vars(),
                &middle,
                self.context,
            )?;
            Some(self.central(values.iter().map(|it| it.centre())))
        })
    }

    /// With the `for` variables at the middle of their ranges.
    fn central(&self, values: impl Iterator<Item = f64>) -> Point {
        let constants = self.check.ranges.iter().map(|it| (&it.from + &it.to) / Rational::from(2));
        Point {
            values: values.map(tidy).collect(),
            is_exact: false,
            constants: constants.collect(),
        }
    }
}

impl Quilt<'_> {
    fn contains(&self, sides: &[Interval]) -> bool {
        let tolerance = Interval::from(&self.comparison.tolerance).lo();
        let core = |side: &Interval| {
            let (from, to) = (
                (Interval::point(side.lo()) + tolerance).lo(),
                (Interval::point(side.hi()) - tolerance).hi(),
            );
            Interval::new(from.min(side.mid()), to.max(side.mid()))
        };
        let core = sides.iter().map(core).collect_vec();
        self.balls
            .iter()
            .rev()
            .any(|ball| ball.iter().zip(sides).all(|(ball, side)| ball.encloses(*side)))
            || self.patches.iter().rev().any(|patch| patch.contains(&core))
    }

    fn cover(&mut self, sides: &[Interval], depth: usize) -> Result<(), Gap> {
        if self.contains(sides) {
            return Ok(());
        }
        let centre = self.comparison.central(sides.iter().map(|side| side.mid()));
        if depth == 0
            || self.comparison.context.should_stop()
            || !sides.iter().all(|side| side.is_bounded())
        {
            return Err(Gap(centre, 0.0));
        }
        self.approach(centre.clone(), 1).or_else(|_| self.approach(centre, 2))?;
        if self.contains(sides) {
            return Ok(());
        }
        let axis =
            sides.iter().position_max_by(|a, b| a.width().total_cmp(&b.width())).unwrap_or(0);
        let (lower, upper) = sides[axis].bisect();
        [lower, upper].into_iter().try_for_each(|half| {
            let mut sides = sides.to_vec();
            sides[axis] = half;
            self.cover(&sides, depth - 1)
        })
    }

    /// Covers the point, unless it is covered already.
    fn approach(&mut self, point: Point, effort: usize) -> Result<(), Gap> {
        let Comparison { wide, tolerance, context, .. } = self.comparison;
        let sides = point
            .values
            .iter()
            .map(|it| Interval::from(it) + Interval::symmetric(1e-9 * it.to_f64()))
            .collect_vec();
        if self.contains(&sides) {
            return Ok(());
        }
        let squares = wide
            .observed
            .iter()
            .zip(&point.values)
            .map(|((name, _), it)| (Term::from(*name) - Term::from(it.clone())).powi(2));
        let close = Term::sum(squares).below(&(tolerance * tolerance / Rational::from(16)).into());
        let plan = wide.approach(&close, effort, context);
        let values = plan.as_ref().and_then(|plan| {
            replay::last_values(&wide.problem, plan, &wide.vars(), &wide.parameters, context)
        });
        let (Some(plan), Some(values)) = (plan, values) else { return Err(Gap(point, 0.0)) };
        let reach = Interval::from(tolerance).lo();
        let ball = values.iter().map(|it| it.range()).map(|it| {
            ((Interval::point(it.hi()) - reach).hi(), (Interval::point(it.lo()) + reach).lo())
        });
        self.balls.extend(
            ball.map(|(from, to)| (from <= to).then(|| Interval::new(from, to)))
                .collect::<Option<Vec<_>>>(),
        );
        self.patches.extend(Patch::around(wide, &plan, context).into_iter().flatten());
        let distance = values
            .iter()
            .zip(&sides)
            .map(|(value, side)| (value.centre() - side.mid()).abs())
            .fold(0.0, f64::max);
        if self.contains(&sides) {
            Ok(())
        } else {
            Err(Gap(point, (distance - reach) / sides.len() as f64))
        }
    }
}
