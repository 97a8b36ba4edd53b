//! Whether all that one system reaches, another reaches too.
//!
//! A proof keeps an outer enclosure of the narrow side within an inner one of the wide side, which is
//! made of certified runs alone. A refutation is a certified run of the narrow side to a place that
//! the wide side provably avoids. The tolerance counts on each variable separately.

mod by_boxes;
mod by_formula;
mod comparison;
mod cover;
mod inner;
mod parallelotope;
mod side;
mod tuning;

use hybrid_core::{Context, Parameter, Query};
use hybrid_logic::{Formula, Rational, Term};
use hybrid_model::design::{Check, Claim};
use hybrid_protocol::Outcome;
use hybrid_reach::{Scheduler, Wanted};

use self::comparison::{Answer, Comparison};
use self::inner::Inner;
use self::tuning::{DEEPEST_SPLIT, MARGINS};
use crate::boxes;
use crate::verdict::Decision;

pub fn decide(check: &Check, context: &Context) -> Outcome {
    argue(check, context).into()
}

pub(crate) fn argue(check: &Check, context: &Context) -> Decision {
    let whole = Vec::from_iter(check.ranges.iter().map(boxes::side));
    over_box(check, &whole, &whole, DEEPEST_SPLIT, context)
}

/// Halves a part of the box of the `for` variables, while no runs of the wide side serve all of it.
fn over_box(
    check: &Check,
    part: &[Parameter],
    whole: &[Parameter],
    splits: usize,
    context: &Context,
) -> Decision {
    if let Ok(decision) = answer(&boxes::narrowed(check, part.to_vec()), None, context) {
        return decision;
    }
    let Some([low, high]) =
        Parameter::bisect(part, whole).filter(|_| splits > 0 && !context.should_stop())
    else {
        return Decision::unknown(
            "it is undecided for some values of the `for` variables; narrow their ranges, or add \
             `split` to see where it holds",
        );
    };
    let high = over_box(check, &high, whole, splits - 1, context);
    if high.is_refuted() {
        return high;
    }
    let low = over_box(check, &low, whole, splits - 1, context);
    if high.is_proved() || low.is_refuted() { low } else { high }
}

/// For a cell of a map, with work that grows with `effort`.
pub(crate) fn fails_throughout(check: &Check, effort: u32, context: &Context) -> bool {
    answer(check, Some(effort), context).is_ok_and(|it| it.is_refuted())
}

/// Two questions about the narrow side alone: the claim holds where the goal of the first is
/// unreachable, and fails where that of the second is reached. `None` if the wide side does not allow it.
pub(crate) fn reduce(check: &Check, context: &Context) -> Option<[Query; 2]> {
    let comparison = Comparison::new(check, None, context).ok()?;
    let Comparison { narrow, wide, tolerance, .. } = &comparison;
    let mut inner = Inner::new(wide, tolerance, context);
    if inner.is_complete {
        return Some([(); 2].map(|()| narrow.asking(&!inner.formula())));
    }
    if wide.observed.len() > 1 || !wide.parameters.is_empty() {
        return None;
    }
    let value = Term::from(wide.observed[0].0);
    let beyond =
        |[below, above]: [Rational; 2]| value.below(&below.into()) | value.above(&above.into());
    let mut tried = Vec::new();
    let missed = MARGINS.iter().find_map(|&(zeal, parts, effort)| {
        inner.add_extremes(zeal);
        let [from, to] = inner.hull()?;
        let extent = Some(&to - &from).filter(Rational::is_positive).unwrap_or(Rational::ONE);
        let margin = &extent / Rational::from(parts);
        let below =
            Rational::simplest_in(&from - &margin..=&from - &margin * Rational::new(9, 10))?;
        let above = Rational::simplest_in(&to + &margin * Rational::new(9, 10)..=&to + &margin)?;
        let goal = beyond([&below + tolerance, &above - tolerance]);
        (!tried.contains(&goal)).then(|| tried.push(goal.clone()))?;
        let attempt =
            Scheduler::new(&wide.asking(&goal)).attempt(&[], Wanted::Proof, effort, context);
        attempt.finding().proof().map(|_| beyond([below, above]))
    });
    inner.hull()?;
    Some(
        [!inner.formula(), missed.unwrap_or(Formula::from(false))].map(|goal| narrow.asking(&goal)),
    )
}

fn answer(check: &Check, effort: Option<u32>, context: &Context) -> Answer {
    if let Claim::Dominates { narrow, wide, on, .. } = &check.claim
        && narrow.structure == wide.structure
        && on.iter().all(|(ours, theirs)| ours == theirs)
    {
        return Ok(Decision::by_rule("both sides are the same", Vec::new()));
    }
    let comparison = match Comparison::new(check, effort, context) {
        Ok(comparison) => comparison,
        Err(unsupported) => return Ok(Decision::unknown(unsupported.0)),
    };
    let inner = Inner::new(&comparison.wide, &comparison.tolerance, context);
    if inner.is_straight || comparison.wide.observed.len() == 1 {
        comparison.by_formula(inner)
    } else {
        comparison.by_boxes()
    }
}
