//! A system compiled for simulation, one control at a time.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::Arc;

use hybrid_core::{Control, Flow, Query, Start, Stay, Step, StepKind, Unsupported};
use hybrid_logic::{Budget, Formula, FormulaKind, Relation, Term, Var, eliminate};
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::chooser::Chooser;
use super::gauge::Gauge;
use super::motion::Motion;
use super::regime::Regimes;
use crate::condition::{Atoms, Condition, is_affine};
use crate::layout::{Layout, Tape};
use crate::plan::elapsed;

/// Beyond this many, the compiled controls are forgotten.
const MOST_PLACES: usize = 20_000;
const ELIMINATION_WORK: u64 = 100_000;

pub struct Simulator<'a> {
    pub problem: &'a Query,
    pub layout: Layout,
    /// The constants whose values each run is told.
    pub given: &'a [Var],
    starts: Vec<(Start, OnceCell<Chooser>)>,
    places: RefCell<FxHashMap<Control, Rc<Place>>>,
}

pub struct Place {
    /// The same in every run.
    pub key: u64,
    pub control: Control,
    pub stay: Arc<Stay>,
    pub steps: Arc<[Step]>,
    pub(super) atoms: Vec<Term>,
    pub(super) gauge: Gauge,
    /// The atoms that change while time passes, in the order of `moving_tape`.
    pub(super) moving: Vec<Moving>,
    pub(super) moving_tape: Tape,
    /// What a flow needs at each instant, its end included.
    pub(super) closed: Condition,
    /// What it needs to go on.
    pub(super) open: Condition,
    pub(super) goal: Condition,
    /// For each step. `None` for one of the environment, or one that changes nothing.
    pub(super) enabled: Vec<Option<Condition>>,
    pub(super) regimes: Regimes,
    /// Away from the surfaces that a run may slide on. It tells which signals drive the flow.
    pub(super) motion: Option<Motion>,
    jumps: Vec<OnceCell<Jump>>,
    shown: OnceCell<Tape>,
}

pub(super) struct Moving {
    pub atom: usize,
    pub is_in_goal: bool,
    pub is_curved: bool,
    /// The slot and the factor of its one moving variable, by which it can be made exactly zero.
    pub lever: Option<(usize, f64)>,
}

pub(super) struct Jump {
    pub chooser: Chooser,
    pub slots: Vec<usize>,
    pub values: Tape,
}

impl Place {
    /// The steps that a run may choose to take.
    pub fn watched_steps(&self) -> impl Iterator<Item = usize> {
        self.enabled.iter().positions(Option::is_some)
    }
}

fn off_surfaces(flow: &Flow) -> Flow {
    flow.switches().iter().fold(flow.clone(), |flow, switch| match switch.kind() {
        FormulaKind::Compare(_, Relation::Eq, _) => flow.with_branch(switch, false),
        _ => flow,
    })
}

impl<'a> Simulator<'a> {
    pub fn new(problem: &'a Query, given: &'a [Var]) -> Result<Self, Unsupported> {
        let starts = problem.system.starts()?.into_iter().map(|start| (start, OnceCell::new()));
        let layout = Layout::new(problem.system.variables());
        Ok(Self { problem, layout, given, starts: starts.collect(), places: RefCell::default() })
    }

    pub(super) fn start_count(&self) -> usize {
        self.starts.len()
    }

    pub(super) fn start(&self, index: usize) -> Result<(Rc<Place>, &Chooser), Unsupported> {
        let (start, chooser) = &self.starts[index];
        let place = self.place(&start.control)?;
        let chooser = chooser.get_or_init(|| {
            let all = self.problem.system.variables().iter().map(|variable| variable.var);
            let open = all
                .filter(|it| !self.given.contains(it) && !place.stay.definitions.contains_key(it));
            Chooser::new(&start.condition, &open.collect_vec(), &self.layout)
        });
        Ok((place, chooser))
    }

    pub(super) fn place(&self, control: &Control) -> Result<Rc<Place>, Unsupported> {
        if let Some(place) = self.places.borrow().get(control) {
            return Ok(place.clone());
        }
        let (place, mut places) = (Rc::new(self.compile(control)?), self.places.borrow_mut());
        if places.len() >= MOST_PLACES {
            places.clear();
        }
        places.insert(control.clone(), place.clone());
        Ok(place)
    }

    pub(super) fn jump<'p>(&self, place: &'p Place, index: usize) -> Result<&'p Jump, Unsupported> {
        if let Some(jump) = place.jumps[index].get() {
            return Ok(jump);
        }
        let step = &place.steps[index];
        let chosen = step.chosen.iter().map(|var| var.next()).collect_vec();
        // The guard of any other step is watched while time passes.
        let guard = (step.kind == StepKind::Environment).then(|| step.guard.clone());
        let arrival = (!chosen.is_empty()).then(|| self.arrival(step)).transpose()?;
        let chooser =
            Chooser::new(&Formula::all(guard.into_iter().chain(arrival)), &chosen, &self.layout);
        let changed = step.assignments.iter().map(|(var, _)| var).chain(&step.chosen);
        let slots = changed.clone().map(|var| self.layout.slot(*var)).collect();
        let values = self.layout.tape(changed.map(|var| step.next_value(*var)));
        Ok(place.jumps[index].get_or_init(|| Jump { chooser, slots, values }))
    }

    /// The value of each of the system's variables, the defined ones too.
    pub(super) fn shown(&self, place: &Place, frame: &mut Vec<f64>) -> Vec<f64> {
        let values = self.problem.system.variables().iter().map(|it| place.stay.value_of(it.var));
        place.shown.get_or_init(|| self.layout.tape(values)).run(frame).collect()
    }

    fn arrival(&self, step: &Step) -> Result<Formula, Unsupported> {
        Ok(&step.constraint & step.after(&self.problem.system.stay(&step.target)?.invariant))
    }

    /// Where the step can be taken. If that is hard to say, it may hold in more states.
    fn enabling(&self, step: &Step) -> Result<Formula, Unsupported> {
        let chosen = step.chosen.iter().map(|var| var.next()).collect_vec();
        let arrival = self.arrival(step)?;
        let is_open = |part: &Formula| part.mentions_any(|var| chosen.contains(&var));
        let (open, mut parts): (Vec<_>, Vec<_>) =
            arrival.conjuncts().iter().cloned().partition(is_open);
        if !open.is_empty() {
            parts.extend(eliminate(&chosen, &Formula::all(open), &Budget::new(ELIMINATION_WORK)));
        }
        Ok(&step.guard & Formula::all(parts))
    }

    fn compile(&self, control: &Control) -> Result<Place, Unsupported> {
        let system = &*self.problem.system;
        let (stay, steps) = (system.stay(control)?, system.steps(control)?);
        let flow = stay.flow.as_ref();
        let rates = flow.iter().flat_map(|flow| &flow.rates);
        let loose = flow.iter().flat_map(|flow| &flow.loose);
        let moving: BTreeSet<Var> =
            rates.map(|(var, _)| *var).chain(loose.copied()).chain([elapsed()]).collect();
        let moves = |var| moving.contains(&var);
        let mut atoms = Atoms::default();
        let goal = atoms.condition(&self.problem.goal_in(&stay), &moves);
        let goal_atoms = atoms.terms.len();
        let horizon =
            self.problem.horizon.clone().map(|end| Term::from(elapsed()).at_most(&end.into()));
        let throughout = flow.map(|flow| flow.throughout.clone());
        let closed =
            Formula::all([stay.invariant.clone()].into_iter().chain(throughout).chain(horizon));
        let open = flow.map_or(false.into(), |flow| &closed & &flow.before_end);
        let mut enabled = Vec::new();
        for step in steps.iter() {
            let is_idle =
                step.target == *control && step.assignments.is_empty() && step.chosen.is_empty();
            let is_silent = step.origins.is_empty() || step.kind == StepKind::Silent;
            let counts = step.kind != StepKind::Environment && !(is_idle && is_silent);
            enabled.push(if counts {
                Some(atoms.condition(&self.enabling(step)?, &moves))
            } else {
                None
            });
        }
        let regimes = flow.map(|flow| Regimes::new(flow, &mut atoms)).unwrap_or_default();
        let (closed, open) = (atoms.condition(&closed, &moves), atoms.condition(&open, &moves));
        let atoms = Vec::from_iter(atoms.terms);
        let changing = atoms.iter().enumerate().filter(|(_, term)| term.mentions_any(moves));
        let describe = |(atom, term): (usize, &Term)| {
            let lever = term.linear().and_then(|linear| {
                let (var, factor) =
                    linear.terms().iter().filter(|it| moves(it.0)).exactly_one().ok()?;
                Some((self.layout.slot(*var), factor.to_f64()))
            });
            Moving {
                atom,
                is_in_goal: atom < goal_atoms,
                is_curved: !is_affine(term, &moves),
                lever,
            }
        };
        Ok(Place {
            key: FxBuildHasher.hash_one(control),
            control: control.clone(),
            gauge: Gauge::new(&atoms, &self.layout),
            moving: changing.clone().map(describe).collect(),
            moving_tape: self.layout.tape(changing.map(|(_, term)| term.clone())),
            motion: flow.map(|flow| Motion::new(&stay, &off_surfaces(flow), &self.layout)),
            jumps: steps.iter().map(|_| OnceCell::new()).collect(),
            shown: OnceCell::new(),
            stay,
            steps,
            atoms,
            closed,
            open,
            goal,
            enabled,
            regimes,
        })
    }
}
