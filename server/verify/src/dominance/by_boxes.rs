//! Decides dominance on several variables, where the wide side is curved.
//!
//! Boxes cover all that the narrow side reaches. Each is split until its parts lie in a parallelotope that the
//! wide side fills, or within the tolerance of a point that it reaches.

use hybrid_core::Context;
use hybrid_logic::{Rational, Term};
use hybrid_reach::{Proof, taylor};
use hybrid_witness::plan::tidy;
use hybrid_witness::replay;
use itertools::Itertools;

use super::comparison::{Answer, Comparison, TooWide};
use super::cover::{Cover, Gap};
use super::side::Point;
use super::tuning::{FINEST_ACCURACY, MOST_GAPS};
use crate::verdict::Decision;

impl Comparison<'_> {
    pub fn by_boxes(&self) -> Answer {
        let mut cover = Cover::new(self);
        let refute = |Gap(point, distance): &Gap| {
            (*distance > 0.0).then(|| self.separate(point, distance / 3.0)).flatten()
        };
        let extremes = self.extremes().collect_vec();
        let gaps = extremes.iter().filter_map(|point| cover.approach(point.clone(), 2).err());
        if let Some(outcome) =
            gaps.sorted_by(|a, b| b.1.total_cmp(&a.1)).take(2).find_map(|gap| refute(&gap))
        {
            return Ok(outcome);
        }
        let mut answer = Ok(Decision::unknown("the time ran out; try a larger `tolerance`"));
        for accuracy in
            1..=self.effort.map_or(FINEST_ACCURACY, |effort| FINEST_ACCURACY.min(2 + effort / 2))
        {
            if accuracy == 2 && self.tries_invariants() {
                match cover.cover_by_proofs(&extremes).map_err(|gap| refute(&gap)) {
                    Ok(proofs) => return holds("invariants", proofs),
                    Err(Some(outcome)) => return Ok(outcome),
                    Err(None) => {}
                }
            }
            let enclose =
                |context: &Context| taylor::outer(&self.narrow.problem, accuracy, context);
            let is_optional = accuracy == 1 && self.tries_invariants();
            let (proof, boxes) = match if is_optional {
                self.context.rationed(enclose)
            } else {
                enclose(self.context)
            } {
                Ok(found) if found.1.iter().all(|it| it.len() == self.narrow.observed.len()) => {
                    found
                }
                Ok(_) => {
                    return Ok(Decision::unknown(
                        "whole numbers are compared only where rates are constant, or on their own",
                    ));
                }
                Err(reason) => {
                    answer = Ok(Decision::unknown(reason));
                    continue;
                }
            };
            let gaps = boxes.iter().filter_map(|sides| cover.cover(sides).err()).take(MOST_GAPS);
            let gaps = gaps.sorted_by(|a, b| b.1.total_cmp(&a.1)).collect_vec();
            let Some(widest) = gaps.first() else {
                return holds("Taylor models", vec![proof]);
            };
            if self.context.should_stop() {
                return self.undecided(&widest.0);
            }
            if let Some(outcome) = gaps.iter().take(2).find_map(refute) {
                return Ok(outcome);
            }
            answer = if self.wide.has_open_parameters() && accuracy > 2 {
                return Err(TooWide);
            } else {
                self.undecided(&widest.0)
            };
        }
        answer
    }

    /// A flow that never ends may have no boxes at all.
    fn tries_invariants(&self) -> bool {
        self.effort.is_none() && self.check.horizon.is_none()
    }

    /// Points that the narrow side reaches, far out along each axis and some diagonals.
    fn extremes(&self) -> impl Iterator<Item = Point> {
        let axes = self.narrow.observed.iter().map(|(name, _)| Term::from(*name)).collect_vec();
        let diagonals = axes.iter().tuple_windows().flat_map(|(a, b)| [a + b, a - b]).collect_vec();
        let directions = axes.into_iter().chain(diagonals).flat_map(|it| [-&it, it]);
        directions.filter_map(|direction| {
            let plan = self
                .narrow
                .best_trial(&direction.above(&Term::zero()), 1, self.context)?
                .proposal()?;
            let middle =
                self.narrow.parameters.iter().map(hybrid_core::Parameter::middle).collect_vec();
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
    pub fn central(&self, values: impl Iterator<Item = f64>) -> Point {
        let constants = self.check.ranges.iter().map(|it| (&it.from + &it.to) / Rational::from(2));
        Point {
            values: values.map(tidy).collect(),
            is_exact: false,
            constants: constants.collect(),
        }
    }
}

fn holds(method: &str, proofs: Vec<Proof>) -> Answer {
    let method = format!("{method}, within what certified runs cover");
    Ok(Decision::proved(&Proof::of_cases(method, proofs)))
}
