//! One control, compiled for simulation.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::Arc;

use hybrid_core::{Condition, Control, Flow, Query, Signs, Stay, Step, StepKind, Unsupported};
use hybrid_logic::{Budget, Formula, FormulaKind, Relation, Sort, Term, Var, eliminate};
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::branch::Switches;
use super::sampler::Sampler;
use super::signs::SignTape;
use crate::atoms::{Atoms, is_affine};
use crate::layout::{Layout, Tape};
use crate::plan::{elapsed, in_time};
use crate::tuning::ELIMINATION_WORK;

pub struct Location {
    /// The same in every run.
    pub key: u64,
    pub control: Control,
    pub stay: Arc<Stay>,
    pub steps: Arc<[Step]>,
    /// For each step, where it can be taken. `None` for one of the environment, or an idle one.
    pub(crate) enabled: Vec<Option<Condition>>,
    pub(super) atoms: Atoms,
    pub(super) signs: SignTape,
    /// By atom: whether it mentions a real, so that it can hold by more or by less.
    is_gradual: Vec<bool>,
    /// The atoms that change while time passes, in the order of `moving_tape`.
    pub(super) moving: Vec<Moving>,
    pub(super) moving_tape: Tape,
    /// What a flow needs at each instant, its end included.
    pub(super) closed: Condition,
    /// What it needs to go on.
    pub(super) open: Condition,
    pub(super) goal: Condition,
    /// `None` where time cannot pass.
    pub(super) switches: Option<Switches>,
    /// Whether it has a loose rate, or a step of the environment.
    pub(super) has_signals: bool,
    /// The variables that may move at any rate, away from the surfaces that a run may slide on.
    pub(super) free: Vec<Var>,
    /// Picks next values for `free` at which time can go on passing.
    pub(super) targets: Sampler,
    /// For each step, its arrival condition, and its compiled form once it is taken.
    jumps: Vec<(Formula, OnceCell<Jump>)>,
    /// Gives all the system's variables, the defined ones too.
    pub(super) shown: OnceCell<Tape>,
}

pub struct Moving {
    pub atom: usize,
    pub is_in_goal: bool,
    pub is_curved: bool,
    /// The slot and the factor of its one moving variable, by which it can be made exactly zero.
    pub pivot: Option<(usize, f64)>,
}

pub struct Jump {
    pub sampler: Sampler,
    /// Of the variables that it changes, in the order of `values`.
    pub slots: Vec<usize>,
    pub values: Tape,
}

impl Location {
    pub(super) fn new(query: &Query, at: &Control, layout: &Layout) -> Result<Self, Unsupported> {
        let (stay, steps) = (query.system.stay(at)?, query.system.steps(at)?);
        let flow = stay.flow.as_ref();
        let moving = BTreeSet::from_iter(flow.into_iter().flat_map(Flow::moving));
        let moves = |var| var == elapsed() || moving.contains(&var);
        let mut atoms = Atoms::default();
        let goal = atoms.condition(&query.goal_in(&stay), &moves);
        let goal_atoms = atoms.terms.len();
        let (mut enabled, mut jumps) = (Vec::new(), Vec::new());
        for step in steps.iter() {
            let is_idle = step.target == *at && step.changed().next().is_none();
            let is_silent = step.origins.is_empty() || step.kind == StepKind::Silent;
            let counts = step.kind != StepKind::Environment && !(is_idle && is_silent);
            let arrival =
                &step.constraint & step.after(&query.system.stay(&step.target)?.invariant);
            enabled.push(counts.then(|| atoms.condition(&enabling(step, &arrival), &moves)));
            jumps.push((arrival, OnceCell::new()));
        }
        let switches = flow.map(|flow| Switches::new(flow, &mut atoms));
        let throughout = &stay.invariant & flow.map_or(true.into(), |it| it.throughout.clone());
        let closed = &throughout & in_time(query);
        let open = flow.map_or(false.into(), |flow| &closed & &flow.before_end);
        let [closed, open] = [closed, open].map(|it| atoms.condition(&it, &moves));
        let changing = atoms.terms.iter().enumerate().filter(|(_, term)| term.mentions_any(moves));
        let describe = |(atom, term): (usize, &Term)| {
            let pivot = term.linear().and_then(|it| {
                let (var, factor) =
                    it.terms().iter().filter(|it| moves(it.0)).exactly_one().ok()?;
                Some((layout.slot(*var), factor.to_f64()))
            });
            let (is_in_goal, is_curved) = (atom < goal_atoms, !is_affine(term, &moves));
            Moving { atom, is_in_goal, is_curved, pivot }
        };
        let free = flow.map(free_variables).unwrap_or_default();
        let is_free = |var| free.contains(&var);
        let on_free = throughout.conjuncts().iter().filter(|it| it.mentions_any(is_free));
        let ahead = |var: Var| if is_free(var) { var.next() } else { var };
        let on_free = Formula::all(on_free.cloned()).map_vars(ahead);
        let is_real = |var: Var| var.sort == Sort::Real;
        Ok(Self {
            key: FxBuildHasher.hash_one(at),
            control: at.clone(),
            signs: SignTape::new(&atoms, layout),
            is_gradual: atoms.terms.iter().map(|it| it.mentions_any(is_real)).collect(),
            moving: changing.clone().map(describe).collect(),
            moving_tape: layout.tape(changing.map(|(_, term)| term.clone())),
            has_signals: flow.is_some_and(|flow| !flow.loose.is_empty())
                || steps.iter().any(|step| step.kind == StepKind::Environment),
            targets: Sampler::new(&on_free, &next_values(&free), layout),
            shown: OnceCell::new(),
            stay,
            steps,
            atoms,
            closed,
            open,
            goal,
            enabled,
            switches,
            free,
            jumps,
        })
    }

    pub(super) fn jump(&self, index: usize, layout: &Layout) -> &Jump {
        let (step, (arrival, jump)) = (&self.steps[index], &self.jumps[index]);
        jump.get_or_init(|| {
            // The guard of any other step is watched while time passes.
            let guard = (step.kind == StepKind::Environment).then_some(&step.guard);
            let arrival = (!step.chosen.is_empty()).then_some(arrival);
            let allowed = Formula::all(guard.into_iter().chain(arrival).cloned());
            Jump {
                sampler: Sampler::new(&allowed, &next_values(&step.chosen), layout),
                slots: step.changed().map(|var| layout.slot(var)).collect(),
                values: layout.tape(step.changed().map(|var| step.next_value(var))),
            }
        })
    }

    /// The robustness of a condition at these values of the atoms: by how much it holds, or by how
    /// much it fails, if negative.
    pub(super) fn margin(&self, condition: &Condition, values: &[f64]) -> f64 {
        let margin = |part| self.margin(part, values);
        match *condition {
            Condition::Sign(atom, allowed) => {
                let value = values[atom];
                let is_gradual = self.is_gradual[atom] && allowed != Signs::ZERO;
                match (Signs::estimated(value, 0.0).among(allowed), is_gradual) {
                    _ if value.is_nan() => f64::NEG_INFINITY,
                    (true, true) => value.abs(),
                    (true, false) => f64::INFINITY,
                    (false, false) if value == 0.0 => -0.5,
                    (false, _) => -value.abs(),
                }
            }
            Condition::All(ref parts) => {
                parts.iter().map(margin).fold(f64::INFINITY, |all, one| {
                    if all < 0.0 && one < 0.0 { all + one } else { all.min(one) }
                })
            }
            Condition::Any(ref parts) => parts.iter().map(margin).fold(f64::NEG_INFINITY, f64::max),
        }
    }
}

fn next_values(vars: &[Var]) -> Vec<Var> {
    vars.iter().map(|var| var.next()).collect()
}

/// Where the step can be taken. If that is hard to say, it may hold in more states.
fn enabling(step: &Step, arrival: &Formula) -> Formula {
    let chosen = next_values(&step.chosen);
    let is_open = |part: &Formula| part.mentions_any(|var| chosen.contains(&var));
    let (open, mut parts): (Vec<_>, Vec<_>) =
        arrival.conjuncts().iter().cloned().partition(is_open);
    if !open.is_empty() {
        parts.extend(eliminate(&chosen, &Formula::all(open), &Budget::new(ELIMINATION_WORK)));
    }
    &step.guard & Formula::all(parts)
}

fn free_variables(flow: &Flow) -> Vec<Var> {
    let off_surfaces = flow.switches().iter().fold(flow.clone(), |flow, it| match it.kind() {
        FormulaKind::Compare(_, Relation::Eq, _) => flow.with_branch(it, false),
        _ => flow,
    });
    flow.loose.iter().copied().filter(|it| !off_surfaces.constraint.mentions(it.rate())).collect()
}
