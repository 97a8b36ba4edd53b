//! Values that the wide side certainly reaches or comes near, on several variables, as they are needed.

use hybrid_core::Parameter;
use hybrid_logic::{Formula, Interval, Rational, Term, Var};
use hybrid_reach::Proof;
use hybrid_witness::replay;
use itertools::Itertools;

use super::comparison::Comparison;
use super::parallelotope::Parallelotope;
use super::side::Point;
use super::tuning::DEEPEST;

pub(super) struct Cover<'a> {
    comparison: &'a Comparison<'a>,
    parallelotopes: Vec<Parallelotope>,
    /// Each is within the tolerance of one point.
    balls: Vec<Vec<Interval>>,
    /// That the narrow side avoids the boxes that were left uncovered.
    proofs: Vec<Proof>,
}

/// A point that is not covered, and by how much the wide side seems to miss it.
pub(super) struct Gap(pub Point, pub f64);

impl<'a> Cover<'a> {
    pub fn new(comparison: &'a Comparison<'a>) -> Self {
        Self { comparison, parallelotopes: Vec::new(), balls: Vec::new(), proofs: Vec::new() }
    }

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
            || self.parallelotopes.iter().rev().any(|parallelotope| parallelotope.contains(&core))
    }

    pub fn cover(&mut self, sides: &[Interval]) -> Result<(), Gap> {
        self.cover_parts(sides, DEEPEST * sides.len(), &|cover, sides| {
            Some(cover.comparison.central(sides.iter().map(|side| side.mid())))
        })
    }

    /// Where no boxes enclose the narrow side: each part of a box around its extremes is covered, or
    /// else shown unreachable, as is all outside that box.
    pub fn cover_by_proofs(&mut self, extremes: &[Point]) -> Result<Vec<Proof>, Gap> {
        let side = |axis: usize| {
            let hull =
                extremes.iter().map(|it| Interval::from(&it.values[axis])).reduce(Interval::hull);
            hull.map_or(Interval::UNIT, |hull| {
                hull + Interval::symmetric(0.2 * hull.width() + 1e-3)
            })
        };
        let sides = (0..self.comparison.narrow.observed.len()).map(side).collect_vec();
        if extremes.is_empty()
            || !self.inside(&sides).is_some_and(|inside| self.is_avoided(&!inside))
        {
            return Err(Gap(self.comparison.central(sides.iter().map(|side| side.mid())), 0.0));
        }
        self.cover_parts(&sides, DEEPEST * sides.len(), &|cover, sides| {
            let Comparison { narrow, context, .. } = cover.comparison;
            let inside = cover.inside(sides).unwrap_or(true.into());
            let reached = narrow.deepest(&inside, 1, context).and_then(|run| narrow.point(&run));
            let is_empty = reached.is_none() && cover.is_avoided(&inside);
            // Any point that is covered already makes the box split.
            (!is_empty).then(|| reached.unwrap_or_else(|| extremes[0].clone()))
        })?;
        Ok(std::mem::take(&mut self.proofs))
    }

    fn inside(&self, sides: &[Interval]) -> Option<Formula> {
        let within = |((name, _), side): (&(Var, Var), &Interval)| {
            Some(Parameter::across(*name, *side)?.range())
        };
        self.comparison
            .narrow
            .observed
            .iter()
            .zip(sides)
            .map(within)
            .collect::<Option<Vec<_>>>()
            .map(Formula::all)
    }

    fn is_avoided(&mut self, region: &Formula) -> bool {
        let Comparison { narrow, context, .. } = self.comparison;
        let proof = context.rationed(|it| hybrid_reach::decide(&narrow.asking(region), it)).proof();
        proof.map(|proof| self.proofs.push(proof)).is_some()
    }

    /// `target` gives the point to cover next for a box, or `None` if the box needs no cover.
    fn cover_parts(
        &mut self,
        sides: &[Interval],
        depth: usize,
        target: &dyn Fn(&mut Self, &[Interval]) -> Option<Point>,
    ) -> Result<(), Gap> {
        let Some(point) = (!self.contains(sides)).then(|| target(self, sides)).flatten() else {
            return Ok(());
        };
        if depth == 0
            || self.comparison.context.should_stop()
            || !sides.iter().all(|side| side.is_bounded())
        {
            return Err(Gap(point, 0.0));
        }
        self.approach(point.clone(), 1).or_else(|_| self.approach(point, 2))?;
        if self.contains(sides) {
            return Ok(());
        }
        let axis =
            sides.iter().position_max_by(|a, b| a.width().total_cmp(&b.width())).unwrap_or(0);
        <[_; 2]>::from(sides[axis].bisect()).into_iter().try_for_each(|half| {
            let mut sides = sides.to_vec();
            sides[axis] = half;
            self.cover_parts(&sides, depth - 1, target)
        })
    }

    /// Covers the point, unless it is covered already.
    pub fn approach(&mut self, point: Point, effort: usize) -> Result<(), Gap> {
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
        self.parallelotopes
            .extend(Parallelotope::around(wide, &plan, context).into_iter().flatten());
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
