//! Periodic invariant sets, for a flow or a loop of jumps that noise keeps from ever converging.
//!
//! A parallelotope `P` around such states `S` has corners that no run comes near, and runs from them
//! swing wider than any real one. So `P` is followed without being judged, until after some period, in
//! time or in jumps, its image `I` lies within `P`. By induction every run from `S` is in `I` at the
//! end of each period. It is then enough to judge `S` and `I` for one period each.

use std::collections::BTreeMap;
use std::ops::Range;

use hybrid_logic::{Interval, Rational};

use super::{Convergence, Labelling, Post, Successor};
use crate::taylor::tuning::{LAYER_DRIFT, MAX_LAYER, MIN_LAYERS, PERIODIC_MARGIN};
use crate::taylor::{Cause, History, Parallelotope, Result, State, Trial};

/// All the states at one time, or after one number of jumps.
type Layer = Vec<State>;
/// A location, and the exact values of its clocks. Clocks that are out of step keep states apart.
type Key = (usize, Vec<Option<Rational>>);
/// A box around each state of a layer.
type Boxes = BTreeMap<Key, Vec<Interval>>;

/// Tells whether all that follows a layer was judged. `begin` readies a state to be followed, and
/// `advance` gives the next layer and how much later that is, judging the way there if told to.
fn close(
    layer: &[State],
    pads: &[Vec<f64>],
    periods: Range<f64>,
    trial: &Trial,
    begin: impl Fn(State) -> Option<State>,
    mut advance: impl FnMut(Layer, bool) -> Result<(Layer, Interval)>,
) -> Result<bool> {
    let around = |(state, pads): (&State, &Vec<f64>)| {
        Parallelotope::around(&[state.segment()], Some(pads), trial)
    };
    let covers = layer.iter().zip(pads).map(around).collect::<Option<Vec<_>>>();
    let states = covers.iter().flatten().map(|cover| begin(cover.state(trial)?)).collect();
    let (Some(covers), Some::<Layer>(mut image)) = (&covers, states) else { return Ok(false) };
    let is_inside = |it: &State| covers.iter().any(|cover| cover.contains(&it.segment()));
    let mut period = Interval::ZERO;
    while !image.is_empty() && (period.lo() < periods.start || !image.iter().all(is_inside)) {
        let next = (period.lo() < periods.end).then(|| advance(image, false));
        let Some(Ok((next, later))) = next else { return Ok(false) };
        (image, period) = (next, period + later);
    }
    for first in [layer, &image] {
        let mut layer = Layer::from_iter(first.iter().cloned().filter_map(&begin));
        let mut elapsed = Interval::ZERO;
        while !layer.is_empty() && elapsed.lo() < period.hi() {
            let (next, later) = advance(layer, true)?;
            (layer, elapsed) = (next, elapsed + later);
        }
    }
    Ok(true)
}

impl Post<'_> {
    /// Tells whether all that follows a noisy flow was judged, and all its jumps were taken.
    pub(super) fn close_flow(&mut self, state: &State, pads: &[f64]) -> Result<bool> {
        let errors = pads.iter().zip(state.set.errors());
        let pads = [errors.map(|(pad, error)| pad + PERIODIC_MARGIN * error).collect()];
        let Post { trial, convergence: Convergence { elapsed, steps, .. }, .. } = *self;
        let begin = |state: State| {
            let mut state = state.able_to_wait()?;
            state.begin_flow();
            state.history.step_length = Some(elapsed / steps as f64);
            Some(state)
        };
        let advance = |mut layer: Layer, is_judged: bool| {
            let mut state = layer.swap_remove(0);
            let step = self.integrate(&state, state.history.step_length.unwrap_or(1.0))?;
            if let Some(labels) = Labelling::over_step(&state, &step, &[]) {
                if is_judged {
                    self.visit_step(&state, &labels, &step)?;
                }
                state.history.step_length = Some(step.next_limit);
                layer.extend(state.after_step(&labels, step.end));
            }
            Ok((layer, step.duration.into()))
        };
        close(
            std::slice::from_ref(state),
            &pads,
            0.7 * elapsed..3.0 * elapsed,
            trial,
            begin,
            advance,
        )
    }
}

/// Follows a noisy loop, as of a sampled controller, in layers with no parallelotope between them,
/// since each would wrap the noise again. `None` unless nothing forbidden is reachable.
pub fn search_by_layers(trial: &Trial) -> Option<()> {
    for start in &trial.cache.initial {
        let mut layer = Layer::from_iter(State::initial(start, trial).ok()?);
        let (mut history, mut due) = (Vec::new(), MIN_LAYERS);
        while !layer.is_empty() {
            history.push(Boxes::from_iter(layer.iter().map(|it| (key_of(it), it.set.bounds()))));
            let depth = history.len();
            if depth >= due && trial.cache.query.horizon.is_none() {
                due = match pads_if_settled(&history) {
                    Some(pads) if close_loop(&layer, &pads, depth, trial) => break,
                    Some(_) => 2 * depth,
                    None => depth + 1 + depth / 32,
                };
            }
            layer = next_layer(layer, true, trial).ok()?;
        }
    }
    Some(())
}

/// Tells whether all that follows a layer, which took `depth` jumps to settle, was judged.
fn close_loop(layer: &[State], pads: &[Vec<f64>], depth: usize, trial: &Trial) -> bool {
    let extrema = trial.extrema.borrow().clone();
    // No state of the image has been judged, wherever it has just been.
    let begin = |mut state: State| {
        state.history.expanded_in.clear();
        Some(state)
    };
    let advance = |layer, is_judged| Ok((next_layer(layer, is_judged, trial)?, Interval::ONE));
    let periods = (depth / 2) as f64..(2 * depth) as f64;
    let is_closed = close(layer, pads, periods, trial, begin, advance).unwrap_or(false);
    if !is_closed {
        trial.extrema.replace(extrema);
    }
    is_closed
}

/// The states after one more jump, in the order of their keys.
fn next_layer(layer: Layer, is_judging: bool, trial: &Trial) -> Result<Layer> {
    let mut post = Post { is_judging, blurs_windows: true, ..Post::new(trial, &[]) };
    layer.into_iter().try_for_each(|state| post.expand(state))?;
    let mut next = BTreeMap::<Key, State>::new();
    for successor in post.successors {
        // What comes by no jump would make the layers of two sets count differently.
        let Successor::State(mut state, Some(_)) = successor else {
            return Err(Cause::Endless.into());
        };
        if let Some(other) = next.remove(&key_of(&state)) {
            trial.spend(4)?;
            state.facts.join(&other.facts);
            state.set = state.set.hull(&other.set).ok_or(Cause::Endless)?;
            (state.constraints, state.history) = (Vec::new(), History::default());
        }
        next.insert(key_of(&state), state);
    }
    (next.len() <= MAX_LAYER).then(|| next.into_values().collect()).ok_or(Cause::Endless.into())
}

fn key_of(State { location, facts, .. }: &State) -> Key {
    let dims = facts.exact.iter().zip(&location.constant_rates);
    let clocks = dims.filter(|(_, rate)| rate.as_ref().is_some_and(|rate| !rate.is_zero()));
    (location.id, clocks.map(|(value, _)| value.clone()).collect())
}

/// For each state of the last layer a pad for each dimension, if its box has almost stopped moving.
fn pads_if_settled(history: &[Boxes]) -> Option<Vec<Vec<f64>>> {
    let last = history.last()?;
    let halfway = history[..history.len() / 2].iter().rfind(|it| it.keys().eq(last.keys()))?;
    let pad = |key: &Key, dim: usize| {
        let all = history.iter().filter_map(|boxes| Some(boxes.get(key)?[dim]));
        let (now, then) = (last[key][dim], halfway[key][dim]);
        let scale = now.width() + 0.02 * all.fold(now, Interval::hull).width();
        let moved = (now.lo() - then.lo()).abs().max((now.hi() - then.hi()).abs());
        (moved <= LAYER_DRIFT * scale + 1e-9 * now.magnitude()).then_some(PERIODIC_MARGIN * scale)
    };
    last.iter().map(|(key, sides)| (0..sides.len()).map(|dim| pad(key, dim)).collect()).collect()
}
