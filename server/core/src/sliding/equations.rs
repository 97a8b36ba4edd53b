//! Sliding where the switches choose between differential equations.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::collections::BTreeMap;

use hybrid_logic::{Budget, Formula, Linear, Relation, Term, Var, simplify_given};

use super::{QUESTION_WORK, may_hold, meetings, too_entangled};
use crate::rates::is_rate;
use crate::switches::Surface;
use crate::{Flow, Unsupported};

/// Of the other `if`s, on one surface.
const MOST_CASES: usize = 512;

/// Where a run slides, and the rates that are mixed there.
pub(super) struct Slide {
    pub test: Formula,
    rates: BTreeMap<Var, Term>,
}

impl Slide {
    /// `None` if the condition never holds in that place.
    pub fn new(
        place: &Formula,
        condition: &Formula,
        given: &Formula,
        rates: impl FnOnce() -> BTreeMap<Var, Term>,
    ) -> Option<Self> {
        let known = given & place;
        may_hold(&(&known & condition)).then(|| Self {
            test: place & simplify_given(condition, &known, &Budget::new(QUESTION_WORK)),
            rates: rates(),
        })
    }
}

/// `None` if no run slides along any of the surfaces. No other surface bears on their levels.
pub(super) fn along(
    cluster: &[&Surface],
    flow: &Flow,
    given: &Formula,
) -> Result<Option<Flow>, Unsupported> {
    let (given, mut slides) = (given & flow.constraint.total_part(), Vec::new());
    for surface in cluster {
        slides.extend(on_one(surface, flow, &given)?);
    }
    meetings::add_slides(cluster, flow, &given, &mut slides)?;
    let mut slid = flow.clone();
    for (var, rate) in &mut slid.rates {
        // Where several tests hold, all the rates are those of the last.
        *rate = slides.iter().fold(rate.clone(), |otherwise, slide| {
            Term::ite(slide.test.clone(), slide.rates.get(var).unwrap_or(rate).clone(), otherwise)
        });
    }
    Ok((!slides.is_empty()).then_some(slid))
}

fn on_one(surface: &Surface, flow: &Flow, given: &Formula) -> Result<Vec<Slide>, Unsupported> {
    let sides = [Greater, Less, Equal].map(|side| surface.flow_at(side, flow));
    let Some((pushed, place)) = pushed(surface, &sides) else { return Ok(Vec::new()) };
    let is_mixed = |var: &Var| {
        let [above, below, on] = sides.each_ref().map(|side| side.rate_of(*var));
        above != below || (on != above && pushed.mentions(*var))
    };
    let mixed = Vec::from_iter(flow.rates.iter().map(|(var, _)| *var).filter(is_mixed));
    let slopes = sides.iter().map(|side| side.slope(&pushed));
    let rates = mixed.iter().flat_map(|var| sides[..2].iter().map(|side| side.rate_of(*var)));
    let slide = |(case, terms): (Formula, Vec<Term>)| {
        let [above, below, on] = [0, 1, 2].map(|index| terms[index].polynomial());
        let spread = &above - &below;
        let rates = terms[3..].chunks(2).map(|rates| mix(rates, &below, &spread));
        let condition = case & pushes(&above, &below, &on);
        let mut slide =
            Slide::new(&place, &condition, given, || mixed.iter().copied().zip(rates).collect())?;
        if slide.rates.values().any(Term::is_partial) {
            // It follows from the rest, but this way every engine sees that the divisor is not 0.
            slide.test = slide.test & spread.compared(Relation::Lt);
        }
        Some(slide)
    };
    let cases = cases(slopes.chain(rates).collect(), 3, &(given & &place), surface)?;
    Ok(cases.into_iter().filter_map(slide).collect())
}

/// The term whose slope the switch changes, and where a run may slide. It is the level, or else the
/// level's slope, as when a force depends on a position: a run is then held only if it is at rest.
fn pushed(surface: &Surface, sides: &[Flow; 3]) -> Option<(Term, Formula)> {
    let slopes = |term: &Term| sides.each_ref().map(|side| side.slope(term).polynomial());
    let [above, below, on] = slopes(&surface.level);
    if above != below {
        return Some((surface.level.clone(), surface.is_met()));
    }
    let speed = above.to_term();
    let [higher, lower, _] = slopes(&speed);
    let is_plain = on == above && speed.first_test().is_none() && !speed.mentions_any(is_rate);
    (is_plain && higher != lower).then(|| (speed, surface.is_met() & above.compared(Relation::Eq)))
}

/// The terms in each possible case of the `if`s that the first `count` of them have.
pub(super) fn cases(
    terms: Vec<Term>,
    count: usize,
    known: &Formula,
    surface: &Surface,
) -> Result<Vec<(Formula, Vec<Term>)>, Unsupported> {
    let (mut pending, mut done) = (vec![(Formula::from(true), terms)], Vec::new());
    while let Some((case, terms)) = pending.pop() {
        let Some(test) = terms[..count].iter().find_map(Term::first_test) else {
            done.push((case, terms));
            continue;
        };
        for truth in [false, true] {
            let case = &case & test.with_polarity(truth);
            if may_hold(&(known & &case)) {
                pending.push((case, terms.iter().map(|it| it.with_branch(test, truth)).collect()));
            }
        }
        if done.len() + pending.len() > MOST_CASES {
            return Err(too_entangled(surface));
        }
    }
    Ok(done)
}

/// By these slopes, neither side leads away, one leads back, and the rates that are written for the
/// surface itself would leave it.
fn pushes(above: &Linear<Term>, below: &Linear<Term>, on: &Linear<Term>) -> Formula {
    use Relation::{Ge, Gt, Le, Lt, Ne};
    if on == below {
        below.compared(Gt) & above.compared(Le)
    } else if on == above {
        above.compared(Lt) & below.compared(Ge)
    } else {
        on.compared(Ne) & above.compared(Le) & below.compared(Ge) & (above - below).compared(Lt)
    }
}

/// The mix of the rates above and below that has slope 0. `slope` is that below, and `spread` is
/// what the slope above has more.
fn mix(rates: &[Term], slope: &Linear<Term>, spread: &Linear<Term>) -> Term {
    let (below, change) = (&rates[1], (&rates[0] - &rates[1]).polynomial());
    let in_spreads = |top: &Linear<Term>| {
        let ratio = match spread.terms().first() {
            Some((monomial, factor)) => {
                top.coefficient(monomial).cloned().unwrap_or_default() / factor
            }
            None => top.constant.checked_div(&spread.constant)?,
        };
        (spread.scaled(&ratio) == *top).then(|| Term::from(ratio))
    };
    let correction = match (in_spreads(&change), in_spreads(slope)) {
        (Some(ratio), _) => ratio * slope.to_term(),
        (_, Some(ratio)) => ratio * change.to_term(),
        _ => change.to_term() * slope.to_term() / spread.to_term(),
    };
    (below - correction).polynomial().to_term()
}
