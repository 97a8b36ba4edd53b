//! Guesses at functions that do not rise along a flow, and at levels that they do not cross.
//!
//! Floating point proposes: a mechanical energy, and the quadratic Lyapunov function of the flow as
//! it is linearised at an equilibrium.

use hybrid_core::{Flow, Query};
use hybrid_logic::{Formula, Function, Interval, Rational, Term, TermKind, Var};
use hybrid_numerics::estimate::solve;
use hybrid_numerics::{Search, Set, Tape};
use itertools::Itertools;

use super::Site;
use crate::analysis::cone::Slot;
use crate::analysis::ranges::Ranges;

/// The logic could not check a function of more variables.
const MAX_DIMENSION: usize = 5;
const MAX_FUNCTIONS: usize = 4;
/// The levels, as multiples of the greatest value at the start, and as divisors of the least.
const MULTIPLES: [f64; 6] = [1.0005, 1.02, 1.2, 2.0, 5.0, 25.0];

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

pub(super) fn guess(problem: &Query, start: &Ranges, sites: &[Site]) -> Vec<Formula> {
    let mut functions = Vec::new();
    for (site, flow) in sites.iter().filter_map(|site| Some((site, site.stay.flow.as_ref()?))) {
        functions.extend(energies(flow).map(|(.., energy)| energy));
        let curved = site
            .rates
            .iter()
            .filter(|(var, rate)| rate.as_constant().is_none() && !flow.loose.contains(var));
        let rates = Vec::from_iter(curved.map(|(var, rate)| (*var, rate.clone())));
        if (2..=MAX_DIMENSION).contains(&rates.len()) {
            functions.extend(lyapunov(
                &rates,
                &start.within(&site.given).unwrap_or_else(|| start.clone()),
            ));
        }
    }
    let safe = Ranges::default().within(&!&problem.goal).unwrap_or_default();
    let levels = |function: Term| {
        let most = greatest(&function, start)
            .filter(|&most| most > 1e-9)
            .or_else(|| Some(greatest(&function, &safe)? / 100.0));
        let least = greatest(&-&function, start).map(|most| -most).filter(|&least| least > 1e-9);
        let level = |value: f64| Some(Term::from(simple(value, 1e-4 * value.abs())?));
        let below = MULTIPLES
            .iter()
            .filter_map(|multiple| Some(function.at_most(&level(most? * multiple)?)));
        let above = MULTIPLES[..3]
            .iter()
            .filter_map(|multiple| Some(function.at_least(&level(least? / multiple)?)));
        Vec::from_iter(below.chain(above))
    };
    functions.into_iter().unique().take(MAX_FUNCTIONS).flat_map(levels).unique().collect()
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

/// Each position whose rate is a multiple of a speed, that speed, and half the square of the rate less the work done by the
/// forces that depend on the position and on nothing else that moves.
fn energies(flow: &Flow) -> impl Iterator<Item = (Var, Var, Term)> {
    flow.rates.iter().filter_map(|(position, rate)| {
        let linear = rate.linear().filter(|linear| linear.constant.is_zero())?;
        let [(speed, gear)] = linear.terms() else { return None };
        let (speed, gear) = (*speed, Term::from(gear.clone()));
        let is_conservative = |force: &&Term| {
            !force.mentions_any(|var| var != *position && !flow.rate_of(var).is_zero())
        };
        let forces = flow.rate_of(speed).polynomial().to_term();
        let works = forces
            .summands()
            .iter()
            .filter(is_conservative)
            .map(|force| integral(force, *position));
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
    let size = rates.len();
    let mut at =
        Ranges(ranges.0.iter().map(|(&var, range)| (var, Interval::point(range.mid()))).collect());
    let others = rates.iter().flat_map(|(var, rate)| rate.variables().into_iter().chain([*var]));
    others.for_each(|var| at.set(var, at.get(var).mid().into()));
    let slopes = |(_, rate): &(Var, Term)| {
        Vec::from_iter(rates.iter().map(|(var, _)| rate.partial_derivative(*var)))
    };
    let (slopes, mut jacobian) = (Vec::from_iter(rates.iter().map(slopes)), Vec::new());
    for _ in 0..12 {
        jacobian = slopes
            .iter()
            .map(|row| Vec::from_iter(row.iter().map(|slope| at.of(slope).mid())))
            .collect();
        let equations = jacobian
            .iter()
            .zip(rates)
            .map(|(row, (_, rate))| [&row[..], &[at.of(rate).mid()]].concat());
        let correction = solve(equations.collect())?;
        rates
            .iter()
            .zip(correction)
            .for_each(|((var, _), by)| at.set(*var, (at.get(*var).mid() - by).into()));
    }
    // `AᵀP + PA = -I`. With a trace of damping, an undamped flow gives the form that it conserves.
    let damping = 1e-9 * jacobian.iter().flatten().map(|entry| entry.abs()).sum::<f64>();
    (0..size).for_each(|index| jacobian[index][index] -= damping);
    let equation = |(row, column): (usize, usize)| {
        let mut equation = vec![0.0; size * size];
        for (inner, slopes) in jacobian.iter().enumerate() {
            equation[inner * size + column] += slopes[row];
            equation[row * size + inner] += slopes[column];
        }
        [equation, vec![-f64::from(row == column)]].concat()
    };
    let form = solve((0..size).cartesian_product(0..size).map(equation).collect())?;
    let least = Some(form.iter().step_by(size + 1).copied().fold(f64::INFINITY, f64::min))
        .filter(|&least| least > 0.0)?;
    let form = |row: usize, column: usize| form[row * size + column] / least;
    let offset = |index: usize| {
        let (var, centre) = (rates[index].0, at.get(rates[index].0).mid());
        Some(Term::from(var) - Term::from(simple(centre, 1e-7 * (1.0 + centre.abs()))?))
    };
    let term = |(row, column): (usize, usize)| {
        let weight = Term::from(simple(
            form(row, column),
            1e-6 * (form(row, row) * form(column, column)).sqrt(),
        )?);
        Some(if row == column {
            weight * offset(row)?.powi(2)
        } else {
            Term::from(2) * weight * offset(row)? * offset(column)?
        })
    };
    let pairs = (0..size).flat_map(|row| (row..size).map(move |column| (row, column)));
    Some(Term::sum(pairs.map(term).collect::<Option<Vec<_>>>()?))
}
