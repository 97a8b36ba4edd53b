//! Sliding along several surfaces at once, where the share of each bears on the others.
//!
//! A corner is a side of each surface, with one bit for each that is set above it. The shares are
//! those at which all levels stand still.

use std::cmp::Ordering::{Equal, Greater, Less};

use hybrid_logic::{Formula, Relation, Term, Var};
use itertools::Itertools;

use super::equations::{Slide, cases};
use super::{may_hold, no_shares, too_entangled};
use crate::switches::Surface;
use crate::{Flow, Unsupported};

/// Of one cluster of surfaces.
const MOST_MEETINGS: usize = 64;

/// For each two or more of the surfaces that can meet, the smaller sets first.
pub(super) fn add_slides(
    cluster: &[&Surface],
    flow: &Flow,
    given: &Formula,
    slides: &mut Vec<Slide>,
) -> Result<(), Unsupported> {
    let mut sets = Vec::from_iter((0..cluster.len()).map(|it| vec![it]));
    let mut done = 0;
    while let Some(set) = sets.get(done).cloned() {
        for next in set[set.len() - 1] + 1..cluster.len() {
            let larger = [&set[..], &[next]].concat();
            let surfaces = Vec::from_iter(larger.iter().map(|index| cluster[*index]));
            let meeting = Formula::all(surfaces.iter().map(|it| it.is_met()));
            if !may_hold(&(given & &meeting)) {
                continue;
            } else if sets.len() >= cluster.len() + MOST_MEETINGS {
                return Err(too_entangled(cluster[next]));
            }
            let covered = Formula::any(slides.iter().map(|slide| slide.test.clone()));
            slides.extend(on_all(&surfaces, &meeting, &covered, flow, given)?);
            sets.push(larger);
        }
        done += 1;
    }
    Ok(())
}

/// `covered` holds where a run slides along fewer surfaces.
fn on_all(
    surfaces: &[&Surface],
    meeting: &Formula,
    covered: &Formula,
    flow: &Flow,
    given: &Formula,
) -> Result<Vec<Slide>, Unsupported> {
    let (count, corners) = (surfaces.len(), 1 << surfaces.len());
    let in_corners = |term: &Term| {
        Vec::from_iter((0..corners).map(|corner: usize| {
            surfaces.iter().enumerate().fold(term.clone(), |term, (bit, surface)| {
                surface.term_at(if corner >> bit & 1 == 1 { Greater } else { Less }, &term)
            })
        }))
    };
    let slopes = Vec::from_iter(surfaces.iter().map(|it| flow.slope(&it.level)));
    let written = slopes.iter().map(|slope| {
        surfaces.iter().fold(slope.clone(), |slope, surface| surface.term_at(Equal, &slope))
    });
    let rates = flow.rates.iter().map(|(var, rate)| (*var, in_corners(rate)));
    let (mixed, rates): (Vec<_>, Vec<_>) =
        rates.filter(|(_, values)| !values.iter().all_equal()).unzip();
    let terms = written.chain(slopes.iter().flat_map(in_corners)).chain(rates.concat()).collect();
    let (known, mut slides) = (given & meeting, Vec::new());
    for (case, terms) in cases(terms, count * (1 + corners), &known, surfaces[0])? {
        let leaves = terms[..count].iter().map(|it| it.polynomial().compared(Relation::Ne));
        let case = case & Formula::any(leaves);
        let rows = Vec::from_iter(terms[count..].chunks(corners));
        let (slopes, rates) = rows.split_at(count);
        // Unless the effects of the switches add up, the corners are mixed along one path at a time.
        let adds_up = slopes.iter().all(|values| is_additive(values));
        let paths = (0..count).permutations(count).take(if adds_up { 1 } else { usize::MAX });
        let solved = Vec::from_iter(paths.filter_map(|path| Some((shares(slopes, &path)?, path))));
        if solved.is_empty() {
            // A slide along fewer will do if no switch moves some level, or only the levels are mixed.
            let is_level = |var: &Var| surfaces.iter().any(|it| it.level.mentions(*var));
            let will_do =
                slopes.iter().any(|row| row.iter().all_equal()) || mixed.iter().all(is_level);
            let open = if will_do { !covered } else { true.into() };
            if may_hold(&(&known & &case & open & is_held(slopes))) {
                return Err(no_shares(meeting));
            }
        }
        for ((shares, is_solvable), path) in solved {
            let at_most = |low: &Term, high: &Term| match low - high {
                gap if gap.is_partial() => low.at_most(high),
                gap => gap.polynomial().compared(Relation::Le),
            };
            let in_range =
                shares.iter().map(|it| at_most(&Term::zero(), it) & at_most(it, &Term::one()));
            let in_order = shares.iter().tuple_windows().map(|(first, next)| at_most(next, first));
            let condition = &case & Formula::all(in_range.chain(in_order.filter(|_| !adds_up)));
            let mix = |values: &&[Term]| match adds_up {
                true => by_products(values, &shares),
                false => {
                    let changes = changes(values, &path).into_iter().zip(&shares);
                    tidy(&values[0] + Term::sum(changes.map(|(change, share)| change * share)))
                }
            };
            let rates = || mixed.iter().copied().zip(rates.iter().map(mix)).collect();
            slides.extend(Slide::new(&(meeting & is_solvable), &condition, given, rates));
        }
    }
    Ok(slides)
}

/// That some mix of the corners keeps all levels still. The signs alone follow from the rest, and
/// can be decided where the mix is not linear.
fn is_held(slopes: &[&[Term]]) -> Formula {
    let zero = Term::zero();
    let weights = Vec::from_iter(
        (0..slopes[0].len()).map(|corner| Term::from(Var::real("#share").at(corner as u32))),
    );
    let is_still = |row: &&[Term]| {
        Formula::any(row.iter().map(|slope| slope.at_least(&zero)))
            & Formula::any(row.iter().map(|slope| slope.at_most(&zero)))
            & Term::sum(row.iter().zip(&weights).map(|(slope, weight)| slope * weight))
                .equals(&zero)
    };
    Formula::all(weights.iter().map(|weight| weight.at_least(&zero)))
        & Term::sum(weights.iter().cloned()).equals(&Term::one())
        & Formula::all(slopes.iter().map(is_still))
}

fn tidy(term: Term) -> Term {
    term.polynomial().to_term()
}

fn is_additive(values: &[Term]) -> bool {
    (1..values.len()).all(|corner| {
        let bit = 1 << corner.trailing_zeros();
        (&values[corner] - &values[corner ^ bit] - &values[bit] + &values[0]).is_identically_zero()
    })
}

/// What a value gains at each surface, on a path that passes them all from below in this order.
fn changes(values: &[Term], path: &[usize]) -> Vec<Term> {
    let mut corner = 0;
    Vec::from_iter(path.iter().map(|bit| {
        corner |= 1 << bit;
        tidy(&values[corner] - &values[corner ^ (1 << bit)])
    }))
}

/// The share of each change on the path for which all slopes are 0, by Cramer's rule, and where
/// there are such shares.
fn shares(slopes: &[&[Term]], path: &[usize]) -> Option<(Vec<Term>, Formula)> {
    let matrix = Vec::from_iter(slopes.iter().map(|values| changes(values, path)));
    let divisor = Some(determinant(&matrix)).filter(|it| !it.is_zero())?;
    let share = |column: usize| {
        let mut matrix = matrix.clone();
        matrix.iter_mut().zip(slopes).for_each(|(row, values)| row[column] = -&values[0]);
        tidy(determinant(&matrix) / &divisor)
    };
    Some(((0..path.len()).map(share).collect(), divisor.polynomial().compared(Relation::Ne)))
}

fn determinant(matrix: &[Vec<Term>]) -> Term {
    let Some((first, rest)) = matrix.split_first() else { return Term::one() };
    let entries = first.iter().enumerate().filter(|(_, entry)| !entry.is_zero());
    tidy(Term::sum(entries.map(|(column, entry)| {
        let minor = rest.iter().map(|row| [&row[..column], &row[column + 1..]].concat());
        Term::from(if column % 2 == 0 { 1 } else { -1 }) * entry * determinant(&minor.collect_vec())
    })))
}

/// The mix in which each corner has the product of its sides' shares.
fn by_products(values: &[Term], shares: &[Term]) -> Term {
    let Some((share, others)) = shares.split_last() else { return values[0].clone() };
    let (below, above) = values.split_at(values.len() / 2);
    let (below, above) = (by_products(below, others), by_products(above, others));
    tidy(&below + share * tidy(above - &below))
}
