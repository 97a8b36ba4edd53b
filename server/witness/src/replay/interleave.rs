//! Makes a run of a whole system from runs of its factors, by the lemma of [`hybrid_core::Slice`].
//!
//! The evidence is that the runs agree on the constants, and that none ends before the leading one.
//! The order of the steps and the values between them are estimates, as all times of visits are.

use std::collections::BTreeMap;

use hybrid_core::{Control, Query, Slice, Stay, Step};
use hybrid_logic::{Sort, Var};
use hybrid_protocol::Sample;
use itertools::Itertools;

use super::CertifiedRun;
use crate::run::{Move, Reading, Visit};

/// A value inside a smooth flow is interpolated from so many samples.
const NODES: usize = 6;

/// There is one run for each factor. The result ends where the one at `leader` does.
pub fn interleave(slice: &Slice, runs: &[CertifiedRun], leader: usize) -> Option<CertifiedRun> {
    let (whole, factors) = (&*slice.whole.system, &slice.factors);
    let (duration, end) = (runs[leader].duration()?, runs[leader].last()?.time);
    let constants = runs[leader].constants(&*factors[leader].1.system);
    // The first place in each run that is left, and the last that it needs to come to.
    let mut left = Vec::new();
    for (index, ((factor, query), run)) in factors.iter().zip_eq(runs).enumerate() {
        let own = run.constants(&*query.system);
        let agrees = |var: &Var| own.iter().any(|it| it.var == *var && constants.contains(it));
        let is_judged = |visit: &Visit| query.system.stay(&visit.control).is_ok_and(|it| it.judged);
        let lasts = run.duration()?[0] >= duration[1] && factor.constants.iter().all(agrees);
        let needed =
            run.partition_point(|it| it.time < end).max(run.iter().position(is_judged)? + 1);
        left.push(if index == leader {
            0..run.len() - 1
        } else {
            lasts.then_some(0..needed - 1)?
        });
    }
    let control = |at: &[usize]| {
        let words = factors.iter().zip(runs).zip(at).flat_map(|(((factor, _), run), at)| {
            factor.slots.iter().zip(run[*at].control.0.iter())
        });
        Control(words.sorted().map(|(_, word)| *word).collect())
    };
    let state = |by, at: &[usize], time| {
        // The leader comes last, since its values of the constants count.
        let order = (0..runs.len()).filter(|it| *it != leader).chain([leader]);
        let values = order.flat_map(|it| readings(&factors[it].1, &runs[it][at[it]..], time));
        Visit { by, control: control(at), time, values: values.collect() }
    };
    let mut at = vec![0; runs.len()];
    let mut visits = vec![state(Move::Start, &at, 0.0)];
    loop {
        let (now, here) = visits.last().map(|last| (last.time, last.control.clone()))?;
        let pending = (0..runs.len()).filter(|it| left[*it].contains(&at[*it])).collect_vec();
        let Some(time) = pending.iter().map(|it| runs[*it][at[*it] + 1].time).reduce(f64::min)
        else {
            return Some(CertifiedRun { visits, duration: Some(duration.clone()) });
        };
        let is_flow = |it: &usize| matches!(runs[*it][at[*it] + 1].by, Move::Flow(_));
        let due =
            pending.into_iter().filter(|it| runs[*it][at[*it] + 1].time == time).collect_vec();
        let flowed = due.iter().copied().filter(is_flow).collect_vec();
        if !flowed.is_empty() {
            let samples = samples_of(runs[leader].get(at[leader] + 1)).iter();
            let inside = samples.filter(|it| now < it.time && it.time < time);
            let samples = inside.map(|it| state(Move::Start, &at, it.time).sample()).collect();
            flowed.iter().for_each(|it| at[*it] += 1);
            if time > now || flowed.contains(&leader) {
                visits.push(state(Move::Flow(samples), &at, time));
            }
            continue;
        }
        // Agents start in an order that the whole chooses.
        let steps = whole.steps(&here).ok()?;
        let (index, after) = due.into_iter().find_map(|it| {
            let (mut after, [source, target]) =
                (at.clone(), [0, 1].map(|next| &runs[it][at[it] + next]));
            let Move::Step(own) = target.by else { return None };
            let own = &factors[it].1.system.steps(&source.control).ok()?[own];
            after[it] += 1;
            let target = control(&after);
            let is_same =
                |it: &Step| (&it.target, it.kind, &it.origins) == (&target, own.kind, &own.origins);
            Some((steps.iter().position(is_same)?, after))
        })?;
        at = after;
        visits.push(state(Move::Step(index), &at, now));
    }
}

fn samples_of(visit: Option<&Visit>) -> &[Sample] {
    if let Some(Visit { by: Move::Flow(samples), .. }) = visit { samples } else { &[] }
}

/// The values at a time from that of the first visit to that of the next. One that cannot be told
/// is left out.
fn readings(factor: &Query, visits: &[Visit], time: f64) -> BTreeMap<Var, Reading> {
    let (from, mut values) = (&visits[0], visits[0].values.clone());
    values.retain(|var, _| factor.system.variables().iter().any(|it| it.var == *var));
    let to = visits.get(1).filter(|_| time > from.time);
    let (Some(to), Ok(stay)) = (to, factor.system.stay(&from.control)) else { return values };
    let moves = |var| stay.flow.iter().any(|flow| flow.moves(var));
    let inside = |(var, reading)| match stay.value_of(var).mentions_any(moves) {
        true => Some((var, Reading::Near(interpolated(var, &stay, [from, to], time)?))),
        false => Some((var, reading)),
    };
    values.into_iter().filter_map(inside).collect()
}

/// By Lagrange's formula, or on a straight line where the flow may have corners.
fn interpolated(var: Var, stay: &Stay, [from, to]: [&Visit; 2], time: f64) -> Option<f64> {
    let (flow, samples) =
        (stay.flow.as_ref().filter(|_| var.sort == Sort::Real)?, samples_of(Some(to)));
    let is_curved = flow.rates.iter().any(|(_, rate)| rate.mentions_any(|it| flow.moves(it)))
        || stay.value_of(var).as_term().is_none_or(|value| value.linear().is_none());
    let is_smooth = flow.loose.is_empty() && flow.switches().is_empty();
    (!samples.is_empty() || !is_curved || !is_smooth).then_some(())?;
    let end = |visit: &Visit| Some((visit.time, visit.values.get(&var)?.estimate()?));
    let inside = samples.iter().map(|it| Some((it.time, *it.values.get(var.name.as_str())?)));
    let nodes = [end(from)].into_iter().chain(inside).chain([end(to)]).flatten();
    let nodes = nodes.dedup_by(|first, second| second.0 - first.0 < 1e-9 * to.time).collect_vec();
    let count = nodes.len().min(if is_smooth { NODES } else { 2 });
    let first = nodes.partition_point(|it| it.0 < time).saturating_sub(count / 2);
    let nodes = &nodes[first.min(nodes.len() - count)..][..count];
    let weight = |own: f64| -> f64 {
        nodes.iter().filter(|it| it.0 != own).map(|it| (time - it.0) / (own - it.0)).product()
    };
    nodes.iter().map(|(at, value)| value * weight(*at)).reduce(|sum, part| sum + part)
}
