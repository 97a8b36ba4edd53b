//! One case of a step, compiled for one location.

use hybrid_core::{Control, Step, Unsupported};
use hybrid_logic::{Expr, Formula, Sort, Term, Valuation, Var, Version};

use super::atlas::{Atlas, Knowledge, Situation};
use super::atoms::Atoms;
use super::condition::Condition;
use super::landing::Landings;
use super::motion::{Motion, for_some_input, is_bounded, sweeping};
use super::start::values_in;
use crate::analysis::algebra::cases;
use crate::analysis::cone::unread;
use crate::analysis::ranges::Ranges;

/// Past this many cases of one step, values are known by their ranges.
const MAX_CASES: usize = 256;

/// The value of a slot after a jump.
#[derive(Clone, Debug)]
pub(super) enum Next {
    Given(Knowledge),
    /// A real function of the states, the parameters and bounded inputs.
    Function(Term),
    /// Only its range can be had.
    Ranging(Term),
}

pub(super) struct Jump {
    pub guard: Condition,
    /// The guard, and the constraint on chosen values.
    pub relation: Formula,
    /// The inputs and the chosen values, as the relation narrows them.
    pub ranges: Ranges,
    pub target: Control,
    /// For each slot.
    pub values: Vec<Next>,
    pub landings: Landings,
}

#[derive(Clone)]
struct Case {
    relation: Formula,
    /// For each slot.
    values: Vec<Expr>,
}

impl Jump {
    /// The cases of a step that may be taken and that change something.
    pub fn all(
        atlas: &Atlas,
        situation: &Situation,
        motion: &Motion,
        step: &Step,
        atoms: &mut Atoms,
    ) -> Result<Vec<Self>, Unsupported> {
        let exact = situation.exact_values(&atlas.slots);
        let relation = (&step.guard & &step.constraint).assign(&exact);
        let own = || atlas.slots.iter().filter(|slot| !slot.is_input).map(|slot| slot.var);
        let keeps =
            |var: Var| step.next_value(var).assign(&exact) == Expr::from(var).assign(&exact);
        if relation.is_false() || (step.target == situation.control && own().all(keeps)) {
            return Ok(Vec::new());
        }
        let values =
            Vec::from_iter(atlas.slots.iter().map(|slot| step.next_value(slot.var).assign(&exact)));
        let mut pending = Vec::from_iter(
            cases(&relation)
                .into_iter()
                .rev()
                .map(|relation| Case { relation, values: values.clone() }),
        );
        let (mut jumps, unread) = (Vec::new(), unread(&atlas.problem, &step.target)?);
        while let Some(case) = pending.pop() {
            let Some(ranges) = motion.ranges.within(&case.relation) else { continue };
            if let Some(parts) =
                case.parts(atlas, &ranges).filter(|_| jumps.len() + pending.len() < MAX_CASES)
            {
                pending.extend(parts);
                continue;
            }
            let is_present =
                |part: &&Formula| !part.mentions_any(|var| var.version == Version::Next);
            let guard = Formula::all(case.relation.conjuncts().iter().filter(is_present).cloned());
            let mut jump =
                case.compiled(atlas, &atoms.signature.states, ranges, step.target.clone());
            jump.guard = atoms.condition(&for_some_input(atlas, &guard, &motion.invariant), false);
            for (slot, value) in atlas.slots.iter().zip(&mut jump.values) {
                if unread.contains(&slot.var) {
                    let forgotten = Knowledge::Range(hybrid_logic::Interval::ENTIRE);
                    *value = Next::Given(if slot.moves {
                        forgotten
                    } else {
                        Knowledge::unused(slot.var)
                    });
                }
            }
            jumps.push(jump);
        }
        Ok(jumps)
    }

    pub fn standstill(atlas: &Atlas, situation: &Situation, motion: &Motion) -> Self {
        let next = |(slot, knowledge): (&crate::analysis::cone::Slot, &Knowledge)| match knowledge {
            Knowledge::Tracked => Next::Function(slot.var.into()),
            given => Next::Given(given.clone()),
        };
        Self {
            guard: Condition::constant(true),
            relation: true.into(),
            ranges: motion.ranges.clone(),
            target: situation.control.clone(),
            values: atlas.slots.iter().zip(&situation.knowledge).map(next).collect(),
            landings: Landings::default(),
        }
    }
}

impl Case {
    /// Cases in which a test or a chosen discrete value is decided, if there is one to decide.
    fn parts(&self, atlas: &Atlas, ranges: &Ranges) -> Option<Vec<Self>> {
        let own = || atlas.slots.iter().zip(&self.values).filter(|(slot, _)| !slot.is_input);
        let chosen = own()
            .map(|(slot, value)| (slot.var.next(), value))
            .filter(|(next, value)| **value == Expr::from(*next));
        let options =
            |(next, _): (Var, _)| Some((next, values_in(next, ranges.get(next), MAX_CASES)?));
        if let Some((next, options)) = chosen.into_iter().find_map(options) {
            let with = |choice: Valuation| Self {
                relation: self.relation.assign(&choice),
                values: self.values.iter().map(|value| value.assign(&choice)).collect(),
            };
            return Some(options.into_iter().map(|option| with([(next, option)].into())).collect());
        }
        let test = own().find_map(|(_, value)| match value {
            Expr::Truth(truth) => truth.as_constant().is_none().then_some(truth),
            Expr::Number(term) => term.first_test(),
        })?;
        let branch = |holds: bool| {
            let value = |value: &Expr| match value {
                Expr::Truth(truth) if truth == test => Formula::from(holds).into(),
                Expr::Number(term) => term.with_branch(test, holds).into(),
                other => other.clone(),
            };
            let values = Vec::from_iter(self.values.iter().map(value));
            let relations = cases(&(&self.relation & test.with_polarity(holds))).into_iter();
            relations.map(move |relation| Self { relation, values: values.clone() })
        };
        Some(branch(false).chain(branch(true)).collect())
    }

    fn compiled(self, atlas: &Atlas, states: &[Var], mut ranges: Ranges, target: Control) -> Jump {
        let is_present = |var: Var| var.version != Version::Next;
        let mut values = Vec::new();
        for (slot, value) in atlas.slots.iter().zip(&self.values) {
            let any = Next::Given(Knowledge::Range(Ranges::default().get(slot.var)));
            values.push(match value {
                _ if slot.is_input => any,
                Expr::Truth(truth) => truth
                    .as_constant()
                    .map_or(any, |truth| Next::Given(Knowledge::Exact(truth.into()))),
                Expr::Number(term) => {
                    let swept = term.replace_vars(|var| {
                        let is_chosen = !is_present(var) && var.sort != Sort::Bool;
                        is_chosen
                            .then(|| sweeping(var, &self.relation, &is_present, &mut ranges).into())
                    });
                    if slot.var.sort == Sort::Real && is_bounded(&swept, states, &ranges) {
                        Next::Function(swept)
                    } else {
                        Next::Ranging(swept)
                    }
                }
            });
        }
        Jump {
            guard: Condition::constant(true),
            relation: self.relation,
            ranges,
            target,
            values,
            landings: Landings::default(),
        }
    }
}
