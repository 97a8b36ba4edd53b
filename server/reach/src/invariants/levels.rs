//! Guesses at functions that do not rise along a flow, and at levels that they do not cross.
//!
//! Floating point proposes: a mechanical energy, and the quadratic Lyapunov function of the flow as
//! it is linearised at an equilibrium.

use hybrid_core::{Flow, Query};
use hybrid_logic::{Formula, Function, Rational, Term, TermKind, Var};
use hybrid_numerics::estimate::Factors;
use hybrid_numerics::{Search, Set, Tape};
use itertools::{Itertools, iproduct};

use super::houdini::Location;
use super::tuning::{MAX_DIMENSION, MAX_FUNCTIONS, MULTIPLES};
use crate::analysis::cone::Slot;
use crate::analysis::ranges::Ranges;

/// The energies that are just enough to come to rest on a threshold.
pub(super) fn just_enough(slots: &[Slot], flow: &Flow) -> Vec<Formula> {
    let mut guesses = Vec::new();
    for (position, speed, energy) in energies(flow) {
        let thresholds =
            slots.iter().filter(|slot| slot.var == position).flat_map(|slot| &slot.thresholds);
        let at_rest = |at: Rational| {
            energy.assign(&[(position, at.into()), (speed, Rational::ZERO.into())].into())
        };
        let levels = thresholds.filter_map(|&at| unrounded(at)).dedup().map(at_rest);
        guesses.extend(levels.take(MULTIPLES.len()).map(|level| energy.at_most(&level)));
    }
    guesses
}

pub(super) fn guess(query: &Query, start: &Ranges, sample: &[Location]) -> Vec<Formula> {
    let mut functions = Vec::new();
    for Location { stay, rates, given, .. } in sample {
        let Some(flow) = &stay.flow else { continue };
        functions.extend(energies(flow).map(|(.., energy)| energy));
        let mut curved = Vec::from_iter(rates.clone());
        curved.retain(|(var, rate)| rate.as_constant().is_none() && !flow.loose.contains(var));
        if (2..=MAX_DIMENSION).contains(&curved.len()) {
            functions.extend(lyapunov(&curved, start.within(given).as_ref().unwrap_or(start)));
        }
    }
    let safe = Ranges::default().within(&!&query.goal).unwrap_or_default();
    let levels = |function: Term| {
        let most = greatest(&function, start)
            .filter(|&most| most > 1e-9)
            .or_else(|| Some(greatest(&function, &safe)? / 100.0));
        let least = greatest(&-&function, start).map(|most| -most).filter(|&least| least > 1e-9);
        let level = |value: f64| Some(Term::from(simple(value, 1e-4 * value.abs())?));
        let above = |by: &f64| Some(function.at_most(&level(most? * by)?));
        let below = |by: &f64| Some(function.at_least(&level(least? / by)?));
        let ceilings = MULTIPLES.iter().filter_map(above);
        ceilings.chain(MULTIPLES[..3].iter().filter_map(below)).collect_vec()
    };
    functions.into_iter().unique().take(MAX_FUNCTIONS).flat_map(levels).collect()
}

/// The number with the fewest digits that is this near.
pub(super) fn simple(value: f64, slack: f64) -> Option<Rational> {
    Rational::simplest_in(Rational::from_f64(value - slack)?..=Rational::from_f64(value + slack)?)
}

/// The number that was most likely rounded to this one.
pub(super) fn unrounded(value: f64) -> Option<Rational> {
    simple(value, 1e-12 * value.abs())
}

pub(super) fn greatest(function: &Term, ranges: &Ranges) -> Option<f64> {
    let variables = Vec::from_iter(function.variables());
    let set =
        Set::from_box(&[], &Vec::from_iter(variables.iter().map(|&var| ranges.get(var))), 4, 4);
    let model = Tape::new(std::slice::from_ref(function), &variables)
        .enclose(set.space(), &set.models())
        .pop()?;
    Search { enough: f64::NEG_INFINITY, tolerance: 0.0, splits: 50 }
        .maximum(&model, &[])
        .filter(|most| most.is_finite())
}

/// Each position whose rate is a multiple of a speed, that speed, and half the square of the rate
/// less the work done by the forces that depend on the position and on nothing else that moves.
fn energies(flow: &Flow) -> impl Iterator<Item = (Var, Var, Term)> {
    flow.rates.iter().filter_map(|(position, rate)| {
        let linear = rate.linear().filter(|linear| linear.constant.is_zero())?;
        let [(speed, gear)] = linear.terms() else { return None };
        let (speed, gear) = (*speed, Term::from(gear.clone()));
        let is_local = |force: &&Term| !force.mentions_any(|it| it != *position && flow.moves(it));
        let forces = flow.rate_of(speed).polynomial().to_term();
        let works = forces.summands().iter().filter(is_local).map(|it| integral(it, *position));
        let work = Term::sum(works.collect::<Option<Vec<_>>>()?);
        (!work.is_zero()).then(|| (*position, speed, rate.powi(2) / Term::from(2) - gear * work))
    })
}

/// From zero, of a constant times a power, a sine or a cosine of the variable.
fn integral(force: &Term, var: Var) -> Option<Term> {
    let (own, others): (Vec<_>, Vec<_>) =
        force.factors().iter().cloned().partition(|factor| factor.mentions(var));
    let (position, own) = (Term::from(var), Term::product(own));
    let power = |exponent: i32| position.powi(exponent) / Term::from(i64::from(exponent));
    let integral = match own.kind() {
        TermKind::Constant(_) => position.clone(),
        TermKind::Variable(_) => power(2),
        TermKind::Power(base, exponent @ 1..) if *base == position => power(exponent + 1),
        TermKind::Apply(Function::Sin, angle) if *angle == position => {
            Term::one() - Term::apply(Function::Cos, position.clone())
        }
        TermKind::Apply(Function::Cos, angle) if *angle == position => {
            Term::apply(Function::Sin, position.clone())
        }
        _ => return None,
    };
    Some(Term::product(others) * integral)
}

/// `ranges` gives the first guess at an equilibrium, and the values of all other variables.
fn lyapunov(rates: &[(Var, Term)], ranges: &Ranges) -> Option<Term> {
    let (size, mut at) = (rates.len(), Ranges::default());
    let read = rates.iter().flat_map(|(var, rate)| rate.variables().into_iter().chain([*var]));
    read.for_each(|var| at.set(var, ranges.get(var).mid().into()));
    let slopes = iproduct!(rates, rates).map(|((_, rate), (by, _))| rate.partial_derivative(*by));
    let (slopes, mut jacobian) = (slopes.collect_vec(), Vec::new());
    // Newton's method.
    for _ in 0..12 {
        jacobian = slopes.iter().map(|slope| at.of(slope).mid()).collect();
        let residuals = rates.iter().map(|(_, rate)| at.of(rate).mid()).collect_vec();
        let factors = Factors::new(size, &|row, column| jacobian[row * size + column]);
        for ((var, _), by) in rates.iter().zip(factors.solve(&residuals)?) {
            at.set(*var, (at.get(*var).mid() - by).into());
        }
    }
    // `AᵀP + PA = -I`. With a trace of damping, an undamped flow gives the form that it conserves.
    let damping = 1e-9 * jacobian.iter().map(|entry| entry.abs()).sum::<f64>();
    jacobian.iter_mut().step_by(size + 1).for_each(|entry| *entry -= damping);
    let pairs = iproduct!(0..size, 0..size).collect_vec();
    let factor = |equation: usize, unknown: usize| {
        let ((i, j), (k, l)) = (pairs[equation], pairs[unknown]);
        f64::from(l == j) * jacobian[k * size + i] + f64::from(k == i) * jacobian[l * size + j]
    };
    let sides = pairs.iter().map(|(i, j)| -f64::from(i == j)).collect_vec();
    let form = Factors::new(pairs.len(), &factor).solve(&sides)?;
    let least = form.iter().step_by(size + 1).copied().reduce(f64::min).filter(|&it| it > 0.0)?;
    let form = |i: usize, j: usize| form[i * size + j] / least;
    let offset = |index: usize| {
        let (var, centre) = (rates[index].0, at.get(rates[index].0).mid());
        Some(Term::from(var) - Term::from(simple(centre, 1e-7 * (1.0 + centre.abs()))?))
    };
    let term = |&(i, j): &(usize, usize)| {
        let weight = Term::from(simple(form(i, j), 1e-6 * (form(i, i) * form(j, j)).sqrt())?);
        Some(match i == j {
            true => weight * offset(i)?.powi(2),
            false => Term::from(2) * weight * offset(i)? * offset(j)?,
        })
    };
    Some(Term::sum(pairs.iter().filter(|(i, j)| i <= j).map(term).collect::<Option<Vec<_>>>()?))
}
