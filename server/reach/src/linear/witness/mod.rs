//! Builds a run along a suspected path.
//!
//! A form of the goal, pulled back through the flows and jumps, tells which corner of the start and
//! which end of each input's range drive it furthest. If the goal has several forms, such extreme
//! choices are mixed, by the method of Frank and Wolfe, until the run ends inside all their bounds.

mod proposal;

use hybrid_logic::{Interval, Sort, Var};
use hybrid_witness::CertifiedRun;
use itertools::Itertools;

use self::proposal::Proposal;
use super::bounds::Bounds;
use super::explore::Sojourn;
use super::initial::InitialBox;
use super::intersection::along;
use super::model::{LinearModel, Row};

const MOST_ROUNDS: usize = 40;
const MOST_STEPS: f64 = 2e6;

/// All are shares, from -1 to 1, of a range.
#[derive(Clone, Default)]
struct Choices {
    start: Vec<f64>,
    /// By sojourn, input and step: the input's value at the end of the step.
    inputs: Vec<Vec<Vec<f64>>>,
    /// By sojourn, for each variable that its edge chooses.
    chosen: Vec<Vec<f64>>,
}

/// The error has the effect on the goal of each free variable of the start.
pub(super) fn find(
    model: &LinearModel,
    start: &InitialBox,
    path: &[Sojourn],
    level: u32,
) -> Result<CertifiedRun, Vec<f64>> {
    let steps = path.iter().map(|sojourn| step_of(sojourn, level)).collect::<Option<Vec<_>>>();
    let (Some(steps), Some(last)) = (steps, path.last()) else { return Err(Vec::new()) };
    // Each form of the goal that is no clock, its bounds, and whether the invariant lacks those.
    let (here, proposal) = (&last.location, Proposal { model, start, path, steps: &steps });
    let aims = last.exit.case.bounds.iter().map(|(form, bounds)| {
        (model.row(*form), bounds.hull(), here.facts.bounds.get(form) != Some(bounds))
    });
    let is_steady = |rate: Row| rate.iter().all(|(index, _)| *index == model.one());
    let is_clock =
        |row: &Row| last.exit.progress.is_some() && here.rate_of(row).is_some_and(is_steady);
    let aims = aims.filter(|(row, ..)| !is_clock(row)).collect_vec();
    let side = |it: Interval| f64::from(it.hi().is_infinite()) - f64::from(it.lo().is_infinite());
    // A goal on clocks alone is reached by keeping clear of the invariant's bounds.
    let has_goal = aims.iter().any(|(.., is_goal)| *is_goal);
    let mut weights = aims.iter().map(|it| f64::from(it.2 || !has_goal) * side(it.1)).collect_vec();
    let (mut mixed, mut influences, mut ends) =
        (Choices::default(), Vec::new(), Vec::<Vec<_>>::new());
    for round in 0..MOST_ROUNDS {
        let mut direction = vec![0.0; model.one() + 1];
        aims.iter().zip(&weights).for_each(|((row, ..), by)| add_row(&mut direction, *by, row));
        let (extreme, effects) = proposal.extreme(direction);
        if influences.iter().all(|effect| *effect == 0.0) {
            influences = effects;
        }
        mixed.mix(extreme, 2.0 / (round + 2) as f64);
        let end = match proposal.replay(&mixed) {
            Ok(run) => return Ok(run),
            Err(Some(end)) if !model.is_spent() => end,
            Err(_) => break,
        };
        ends.push(aims.iter().map(|(row, ..)| along(row, &end)).collect());
        let previous = std::mem::take(&mut weights);
        for (index, (_, bounds, _)) in aims.iter().enumerate() {
            let value = ends[round][index];
            let miss = (value - value.clamp(bounds.lo(), bounds.hi())).abs();
            let unit = ends.iter().map(|end| (end[index] - value).abs()).fold(miss, f64::max);
            let room = (0.02 * unit).min(bounds.width() / 4.0);
            let wanted = value.min(bounds.hi() - room).max(bounds.lo() + room);
            weights.push(if unit > 0.0 { (wanted - value) / unit / unit } else { 0.0 });
        }
        let is_as_before = weights.iter().zip(previous).all(|(new, old)| sign(*new) == sign(old));
        let missed = weights.iter().filter(|weight| **weight != 0.0).count();
        if missed == 0 || (round == 0 && missed == 1 && is_as_before) {
            break;
        }
    }
    Err(influences)
}

/// The time in which an input goes from one value to the next.
fn step_of(sojourn: &Sojourn, level: u32) -> Option<f64> {
    let finer = if sojourn.location.inputs.is_empty() { 0 } else { (level as i32 / 2).min(3) };
    let base = sojourn.location.flow.base() - finer;
    let within =
        (sojourn.dwell.max(1e-12) / f64::from(64_u32 << (2 * level.min(5)))).log2().floor() as i32;
    Some(2_f64.powi(base.min(within))).filter(|step| sojourn.dwell / step < MOST_STEPS)
}

fn sign(value: f64) -> f64 {
    if value == 0.0 || value.is_nan() { 0.0 } else { value.signum() }
}

fn add_row(form: &mut [f64], weight: f64, row: &Row) {
    row.iter().for_each(|&(index, factor)| form[index] += weight * factor.mid());
}

impl Proposal<'_> {
    /// The choices that make a form greatest at the end, and the effect of each free first value.
    fn extreme(&self, mut form: Vec<f64>) -> (Choices, Vec<f64>) {
        let (Self { model, start, .. }, mut choices) = (self, Choices::default());
        for (sojourn, &step) in self.path.iter().zip(self.steps).rev() {
            let (here, mut chosen) = (&*sojourn.location, Vec::new());
            if let Some(edge) = sojourn.exit.edge.map(|edge| &here.edges[edge].step) {
                let index = |var: &Var| model.coordinates.get_index_of(var);
                let mut take = |var| index(var).map_or(0.0, |it| std::mem::take(&mut form[it]));
                chosen = edge.chosen.iter().map(|var| sign(take(var))).collect();
                let assigned = edge.assignments.iter().filter(|(var, _)| var.sort == Sort::Real);
                for (weight, value) in assigned.map(|(var, it)| (take(var), it)).collect_vec() {
                    let row = value.as_term().and_then(|term| model.term_row(term));
                    add_row(&mut form, weight, &row.unwrap_or_default());
                }
            }
            for (crossed, gain) in sojourn.gains.iter().rev() {
                let weight: f64 = gain.iter().zip(&form).map(|(gain, entry)| gain * entry).sum();
                add_row(&mut form, -weight, &model.row(*crossed));
            }
            // An input's coefficient is the integral of its effect, whose changes tell the best value.
            let count = if here.inputs.is_empty() { 0 } else { (sojourn.dwell / step) as usize };
            let mut integrals = vec![vec![0.0]; here.inputs.len()];
            for time in [sojourn.dwell - count as f64 * step].into_iter().chain(vec![step; count]) {
                form = here.flow.pulled_back(&form, time);
                integrals
                    .iter_mut()
                    .zip(&here.inputs)
                    .for_each(|(all, it)| all.push(form[it.index]));
            }
            model.spend(here.flow.take_work());
            for (integral, input) in integrals.iter().zip(&here.inputs) {
                form[input.index] = integral[count + 1] - integral[count];
            }
            let best =
                |all: &Vec<f64>| all.windows(3).rev().map(|it| sign(it[2] - it[0])).collect();
            choices.inputs.insert(0, integrals.iter().map(best).collect());
            choices.chosen.insert(0, chosen);
        }
        let effect = |(var, bounds): &(Var, Bounds)| {
            let slopes = start.direction(model, *var).into_iter().zip(&form);
            slopes.map(|(slope, entry)| slope.mid() * entry).sum::<f64>() * bounds.hull().radius()
        };
        let effects = start.free.iter().map(effect).collect_vec();
        choices.start = effects.iter().map(|effect| sign(*effect)).collect();
        (choices, effects.into_iter().map(f64::abs).collect())
    }
}

impl Choices {
    fn shares(&mut self) -> impl Iterator<Item = &mut f64> {
        let inputs = self.inputs.iter_mut().flatten();
        [&mut self.start].into_iter().chain(inputs).chain(&mut self.chosen).flatten()
    }

    /// The first weight is 1.
    fn mix(&mut self, mut other: Self, weight: f64) {
        for (new, old) in other.shares().zip(self.shares()) {
            *new = *old + weight * (*new - *old);
        }
        *self = other;
    }
}
