//! Whether all that one system reaches, another reaches too.
//!
//! A proof keeps an outer enclosure of the narrow side within an inner one of the wide side, which is
//! made of certified runs alone. A refutation is a certified run of the narrow side to a place that
//! the wide side provably avoids. The tolerance counts on each variable separately.

mod by_boxes;
mod by_formula;
mod comparison;
mod inner;
mod patch;
mod quilt;
mod side;

use hybrid_core::{Context, Parameter, Query};
use hybrid_logic::{Formula, Rational, Term};
use hybrid_model::design::{Check, Claim};
use hybrid_protocol::{CellVerdict, Outcome, Verdict};
use hybrid_reach::{Scheduler, Wanted};

use self::comparison::{Answer, Comparison};
use self::inner::Inner;
use crate::boxes;

/// The ranges of the `for` variables are halved no more often than this.
const DEEPEST_SPLIT: usize = 12;
/// How hard to look for the wide side's extreme runs, by which part of their extent to bound it beyond
/// them, and the effort for that.
const MARGINS: [(usize, i64, u32); 6] =
    [(2, 2500, 9), (4, 2500, 9), (8, 2500, 9), (1, 500, 9), (1, 100, 10), (1, 10, 11)];

pub fn decide(check: &Check, context: &Context) -> Outcome {
    let whole = Vec::from_iter(check.ranges.iter().map(boxes::side));
    let (mut pending, mut method, mut doubt) = (vec![(whole.clone(), 0)], String::new(), None);
    while let Some((part, depth)) = pending.pop() {
        let halves = Parameter::bisect(&part, &whole).filter(|_| depth < DEEPEST_SPLIT);
        match answer(&boxes::narrowed(check, part), None, context) {
            Answer::Holds(found) => method = found,
            Answer::Fails(outcome) => return outcome,
            Answer::Unknown(reason) => doubt = doubt.or(Some(reason)),
            Answer::TooWide if halves.is_none() || context.should_stop() => {
                let advice = "narrow their ranges, or add `split` to see where it holds";
                doubt = doubt.or(Some(format!(
                    "it is undecided for some values of the `for` variables; {advice}"
                )));
            }
            Answer::TooWide => {
                pending.extend(halves.into_iter().flatten().map(|half| (half, depth + 1)))
            }
        }
    }
    doubt.map_or_else(|| Outcome::proved(method), Outcome::unknown)
}

/// For a cell of a map, with work that grows with `effort` and does not depend on the machine.
pub(crate) fn attempt(check: &Check, effort: u32, context: &Context) -> CellVerdict {
    match answer(check, Some(effort), context) {
        Answer::Holds(_) => CellVerdict::Holds,
        Answer::Fails(outcome) if outcome.verdict == Verdict::Refuted => CellVerdict::Fails,
        _ => CellVerdict::Unknown,
    }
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
        return Answer::Holds("both sides are the same".into());
    }
    let comparison = match Comparison::new(check, effort, context) {
        Ok(comparison) => comparison,
        Err(unsupported) => return Answer::Unknown(unsupported.0),
    };
    let inner = Inner::new(&comparison.wide, &comparison.tolerance, context);
    if inner.is_straight || comparison.wide.observed.len() == 1 {
        comparison.by_formula(inner)
    } else {
        comparison.by_boxes()
    }
}
