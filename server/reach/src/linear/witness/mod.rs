//! Builds a run along a suspected path.
//!
//! A form of the goal, pulled back through the flows and jumps, tells which corner of the start and
//! which end of each input's range drive it furthest. If the goal has several forms, such extreme
//! choices are mixed, by the method of Frank and Wolfe, until the run ends inside all their bounds.

mod flight;
mod replay;

use hybrid_logic::{Sort, Var};
use hybrid_witness::CertifiedRun;
use itertools::Itertools;

use super::cut::along;
use super::explore::Leg;
use super::space::Space;
use super::start::Start;

const MOST_ROUNDS: usize = 40;
const MOST_STEPS: f64 = 2e6;

/// All are shares, from -1 to 1, of a range.
#[derive(Clone, Default)]
struct Choices {
    start: Vec<f64>,
    /// By leg, input and step: the input's value at the end of the step.
    inputs: Vec<Vec<Vec<f64>>>,
    /// By leg, for each variable that its edge chooses.
    chosen: Vec<Vec<f64>>,
}

/// The error has the effect on the goal of each free variable of the start.
pub(super) fn find(
    space: &Space,
    start: &Start,
    legs: &[Leg],
    level: u32,
) -> Result<CertifiedRun, Vec<f64>> {
    let steps = legs.iter().map(|leg| step_of(space, leg, level)).collect::<Option<Vec<_>>>();
    let (Some(steps), Some(last)) = (steps, legs.last()) else { return Err(Vec::new()) };
    // The bounds that the goal adds to the invariant come first.
    let aims = last.case.bounds.iter().map(|(form, bounds)| {
        (space.row(*form), bounds.hull(), last.location.facts.bounds.get(form) != Some(bounds))
    });
    let aims = aims
        .filter(|(row, ..)| {
            last.progress.is_none()
                || last
                    .location
                    .rate_of(row)
                    .is_none_or(|rate| rate.iter().any(|(index, _)| *index != space.one()))
        })
        .collect_vec();
    let one_sided = |bounds: hybrid_logic::Interval| {
        f64::from(bounds.hi().is_infinite()) - f64::from(bounds.lo().is_infinite())
    };
    // A goal on clocks alone is reached by keeping clear of the invariant's bounds.
    let has_goal = aims.iter().any(|(.., is_goal)| *is_goal);
    let mut weights = aims
        .iter()
        .map(|(_, bounds, is_goal)| f64::from(*is_goal || !has_goal) * one_sided(*bounds))
        .collect_vec();
    let (mut mixed, mut influences, mut ends) =
        (Choices::default(), Vec::new(), Vec::<Vec<f64>>::new());
    for round in 0..MOST_ROUNDS {
        let mut direction = vec![0.0; space.one() + 1];
        for ((row, ..), weight) in aims.iter().zip(&weights) {
            row.iter().for_each(|&(index, factor)| direction[index] += weight * factor.mid());
        }
        let (extreme, effects) = extreme(space, start, legs, &steps, direction);
        if round == 0 || influences.iter().all(|effect| *effect == 0.0) {
            influences = effects;
        }
        mixed.mix(extreme, 2.0 / (round + 2) as f64);
        let end = match replay::run(space, start, legs, &steps, &mixed) {
            Ok(run) => return Ok(run),
            Err(Some(end)) if !space.is_spent() => end,
            Err(_) => break,
        };
        ends.push(aims.iter().map(|(row, ..)| along(row, &end)).collect());
        let previous = std::mem::take(&mut weights);
        for (index, (_, bounds, _)) in aims.iter().enumerate() {
            let (value, seen) = (ends[round][index], ends.iter().map(|end| end[index]));
            let unit = seen
                .map(|other| (other - value).abs())
                .fold((value - value.clamp(bounds.lo(), bounds.hi())).abs(), f64::max);
            let room = (0.02 * unit).min(bounds.width() / 4.0);
            let wanted = value.min(bounds.hi() - room).max(bounds.lo() + room);
            weights.push(if unit > 0.0 { (wanted - value) / unit / unit } else { 0.0 });
        }
        let signs =
            |weights: &[f64]| weights.iter().map(|weight| weight.partial_cmp(&0.0)).collect_vec();
        let missed = weights.iter().filter(|weight| **weight != 0.0).count();
        if missed == 0 || (round == 0 && missed == 1 && signs(&weights) == signs(&previous)) {
            break;
        }
    }
    Err(influences)
}

/// The time in which an input goes from one value to the next.
fn step_of(space: &Space, leg: &Leg, level: u32) -> Option<f64> {
    let base = leg.location.whole_flow(space)?.base()
        - (level as i32 / 2).min(3) * i32::from(!leg.location.inputs.is_empty());
    let within =
        (leg.dwell.max(1e-12) / f64::from(64_u32 << (2 * level.min(5)))).log2().floor() as i32;
    Some(2_f64.powi(base.min(within))).filter(|step| leg.dwell / step < MOST_STEPS)
}

fn sign(value: f64) -> f64 {
    if value == 0.0 || value.is_nan() { 0.0 } else { value.signum() }
}

/// The choices that make a form greatest at the end, and the effect of each free variable of the start.
fn extreme(
    space: &Space,
    start: &Start,
    legs: &[Leg],
    steps: &[f64],
    mut form: Vec<f64>,
) -> (Choices, Vec<f64>) {
    let mut choices = Choices::default();
    for (leg, &step) in legs.iter().zip(steps).rev() {
        let (location, mut chosen) = (&*leg.location, Vec::new());
        if let Some(edge) = leg.edge.map(|edge| &location.edges[edge].step) {
            let mut take = |var: &Var| {
                space
                    .coordinates
                    .get_index_of(var)
                    .map_or(0.0, |index| std::mem::take(&mut form[index]))
            };
            chosen = edge.chosen.iter().map(|var| sign(take(var))).collect();
            let assigned = edge.assignments.iter().filter(|(var, _)| var.sort == Sort::Real);
            for (weight, value) in assigned.map(|(var, value)| (take(var), value)).collect_vec() {
                let row = value.as_term().and_then(|term| space.term_row(term)).unwrap_or_default();
                row.iter().for_each(|&(index, factor)| form[index] += weight * factor.mid());
            }
        }
        for (crossed, gain) in leg.gains.iter().rev() {
            let weight: f64 = gain.iter().zip(&form).map(|(gain, entry)| gain * entry).sum();
            space
                .row(*crossed)
                .iter()
                .for_each(|&(index, factor)| form[index] -= weight * factor.mid());
        }
        // An input's coefficient is the integral of its effect, so its changes tell the best value.
        let count = if location.inputs.is_empty() { 0 } else { (leg.dwell / step) as usize };
        let mut integrals = vec![vec![0.0]; location.inputs.len()];
        for time in
            [leg.dwell - count as f64 * step].into_iter().chain(std::iter::repeat_n(step, count))
        {
            form = location.flow.pulled_back(&form, time);
            integrals
                .iter_mut()
                .zip(&location.inputs)
                .for_each(|(integral, input)| integral.push(form[input.index]));
        }
        space.spend(location.flow.take_work());
        for (integral, input) in integrals.iter().zip(&location.inputs) {
            form[input.index] = integral[count + 1] - integral[count];
        }
        choices.inputs.push(
            integrals
                .iter()
                .map(|integral| {
                    integral.windows(3).rev().map(|near| sign(near[2] - near[0])).collect()
                })
                .collect(),
        );
        choices.chosen.push(chosen);
    }
    choices.inputs.reverse();
    choices.chosen.reverse();
    let effect = |(var, bounds): &(Var, super::bounds::Bounds)| {
        let slopes = start.direction(space, *var).into_iter().zip(&form);
        slopes.map(|(slope, entry)| slope.mid() * entry).sum::<f64>() * bounds.hull().radius()
    };
    let effects = start.free.iter().map(effect).collect_vec();
    choices.start = effects.iter().map(|effect| sign(*effect)).collect();
    (choices, effects.into_iter().map(f64::abs).collect())
}

impl Choices {
    fn shares(&mut self) -> impl Iterator<Item = &mut f64> {
        self.start
            .iter_mut()
            .chain(self.inputs.iter_mut().flatten().flatten())
            .chain(self.chosen.iter_mut().flatten())
    }

    /// The first weight is 1.
    fn mix(&mut self, mut other: Self, weight: f64) {
        other
            .shares()
            .zip(self.shares())
            .for_each(|(new, old)| *new = *old + weight * (*new - *old));
        *self = other;
    }
}
