//! A component as a system of the core.
//!
//! A jump is one step, in which the free inputs change too. A flow is a control of its own, which
//! silent steps enter and leave, unless it is the only flow of a position and returns to it.

use std::sync::{Arc, Mutex, PoisonError};

use hybrid_core::{Control, Role, Start, Stay, Step, System, Unsupported, Variable};
use hybrid_logic::{Formula, Name, Var};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Jump, Kind, Machine, Move, Position};
use crate::design::Part;

const ENTRY: u32 = 0;
const INSIDE: u32 = 1;
const EXIT: u32 = 2;

struct Lowered {
    machine: Machine,
    points: Vec<Name>,
    controls: Mutex<FxHashMap<Control, Known>>,
}

type Known = (Arc<Stay>, Arc<[Step]>);

pub(crate) fn lower(part: &Part) -> Result<Arc<dyn System>, Unsupported> {
    let points = part.interface.points.keys().copied().collect();
    Ok(Arc::new(Lowered { machine: Machine::new(part)?, points, controls: Mutex::default() }))
}

impl Lowered {
    /// One more than the index of the flow that is under way or 0, then the position.
    fn control(&self, position: &Position, flow: Option<usize>) -> Control {
        let point = |name| self.points.iter().take_while(|point| *point != name).count() as u32;
        let mut words = vec![flow.map_or(0, |index| index as u32 + 1)];
        match position {
            Position::Entry(name) => words.extend([ENTRY, point(name)]),
            Position::Exit(name) => words.extend([EXIT, point(name)]),
            Position::Inside(places) => words.extend([INSIDE].iter().chain(&**places)),
        }
        Control(words.into())
    }

    fn read(&self, Control(words): &Control) -> (Position, Option<usize>) {
        let position = match words[1] {
            ENTRY => Position::Entry(self.points[words[2] as usize]),
            EXIT => Position::Exit(self.points[words[2] as usize]),
            _ => Position::Inside(words[2..].into()),
        };
        (position, (words[0] as usize).checked_sub(1))
    }

    fn known(&self, control: &Control) -> Result<Known, Unsupported> {
        let cache = || self.controls.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache().get(control) {
            return Ok(known.clone());
        }
        let known = self.work_out(control)?;
        Ok(cache().entry(control.clone()).or_insert(known).clone())
    }

    fn work_out(&self, control: &Control) -> Result<Known, Unsupported> {
        let (position, flowing) = self.read(control);
        let moves = self.machine.moves(&position)?;
        let mut stay = Stay {
            places: self.machine.places(&position),
            judged: flowing.is_some() || !matches!(position, Position::Entry(_)),
            invariant: true.into(),
            definitions: Default::default(),
            flow: None,
        };
        if let Some(step) = flowing.map(|index| &moves[index]) {
            stay.flow = Some(self.machine.evolution(step)?.flow);
            let end =
                Jump::when(true.into()).into_step(step.origins(), self.control(&step.target, None));
            return Ok((Arc::new(stay), Arc::new([end])));
        }
        let is_sole_loop = |step: &Move| {
            step.target == position
                && step.lost.is_empty()
                && moves.iter().filter(|other| other.kind == Kind::Flow).count() == 1
        };
        let mut steps = Vec::new();
        for (index, step) in moves.iter().enumerate() {
            let (jump, origins, target) = match step.kind {
                Kind::Jump => {
                    (self.machine.jump(step)?, step.origins(), self.control(&step.target, None))
                }
                Kind::Flow if is_sole_loop(step) => {
                    stay.flow = Some(self.machine.evolution(step)?.flow);
                    continue;
                }
                Kind::Flow => {
                    let target = self.control(&position, Some(index));
                    (self.machine.evolution(step)?.onset, Vec::new(), target)
                }
            };
            let is_idle =
                target == *control && jump.assignments.is_empty() && jump.chosen.is_empty();
            if jump.condition.is_partial() || !(is_idle || jump.condition.is_false()) {
                steps.push(jump.into_step(origins, target));
            }
        }
        Ok((Arc::new(stay), steps.into()))
    }
}

impl System for Lowered {
    fn variables(&self) -> &[Variable] {
        self.machine.variables()
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        let start = |name: &Name| {
            let control = self.control(&Position::Entry(*name), None);
            let steps = self.steps(&control)?;
            // A contract may assume something of the inputs, so none of their values is left out.
            let (inputs, others): (Vec<_>, Vec<_>) =
                self.variables().iter().cloned().partition(|it| it.role == Role::Input);
            let inputs = Formula::all(inputs.iter().map(Variable::start));
            Ok(Start { condition: Start::anywhere(&others, &steps) & inputs, control })
        };
        self.machine.entries().iter().map(start).try_collect()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        Ok(self.known(control)?.0)
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        Ok(self.known(control)?.1)
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        let (position, flowing) = self.read(control);
        let is_entering = |index: usize| {
            self.machine.moves(&position).map_or(true, |moves| !moves[index].lost.is_empty())
        };
        if flowing.is_some_and(is_entering) {
            return Vec::new();
        }
        let hidden = self.variables().iter().filter(|variable| variable.role == Role::Private);
        hidden.map(|it| it.var).filter(|var| !self.machine.is_live(*var, &position)).collect()
    }

    fn is_synchronous(&self) -> bool {
        true
    }

    fn terminal(&self, control: &Control) -> Result<Formula, Unsupported> {
        Ok(matches!(self.read(control), (Position::Exit(_), None)).into())
    }
}
