//! The parts that are proved on their own, and the ways in which one could do more beside the others
//! than it does alone.

use std::cell::OnceCell;

use hybrid_logic::{Expr, Name, Term, TermKind, Var, Version};
use hybrid_model::core::{self, Step, StepKind, Unsupported};
use hybrid_model::design::{Body, Direction, Guard, Notation, Part, Role, Shape};
use hybrid_model::wiring::Wiring;
use indexmap::IndexSet;

use crate::outline::Outline;

/// The operands of `||`, to any depth.
pub(super) fn leaves(part: &Part) -> Vec<&Part> {
    match &part.shape {
        Shape::Parallel(parts) => {
            parts.iter().flat_map(|part| hybrid_model::deep(|| leaves(part))).collect()
        }
        _ => vec![part],
    }
}

/// Together they are the whole system and its environment.
pub(super) struct Operands(Vec<Operand>);

struct Operand {
    part: Part,
    outline: OnceCell<Result<Outline, Unsupported>>,
}

impl Operand {
    fn outline(&self) -> Result<&Outline, Unsupported> {
        let explore = || Outline::of(core::lower(&self.part)?);
        self.outline.get_or_init(explore).as_ref().map_err(Clone::clone)
    }

    fn is_input(&self, var: Var) -> bool {
        self.part.interface.variables.get(&var.name).is_some_and(|it| it.role == Role::Input)
    }

    /// Whether it can do more if another part disables one of its edges.
    fn minds_blocking(&self) -> bool {
        Wiring::of(&self.part).instances.iter().any(|instance| match &instance.block.body {
            Body::Automaton(automaton) => {
                automaton.edges.iter().any(|edge| edge.urgent || edge.guard == Guard::Otherwise)
                    || automaton.locations.iter().any(|location| !location.ignored.is_empty())
            }
            Body::Mode(_) | Body::Component(_) => false,
        })
    }
}

impl Operands {
    pub fn new(parts: impl IntoIterator<Item = Part>) -> Self {
        Self(parts.into_iter().map(|part| Operand { part, outline: OnceCell::new() }).collect())
    }

    fn writer(&self, name: Name) -> Option<usize> {
        self.0.iter().position(|it| {
            it.part.interface.variables.get(&name).is_some_and(|own| own.is_writable())
        })
    }

    pub fn is_driven(&self, var: Var) -> bool {
        var.version == Version::Now && self.writer(var.name).is_some()
    }

    /// Whether the variable is continuous in time, from the first state that is judged.
    pub fn is_continuous(&self, var: Var) -> Result<bool, Unsupported> {
        Ok(!self.may_jump(var, &|_, _| true, true, 0)?)
    }

    /// Whether it is continuous while time passes.
    pub fn flows_smoothly(&self, var: Var) -> Result<bool, Unsupported> {
        self.is_defined_smoothly(var, 0)
    }

    fn is_defined_smoothly(&self, var: Var, depth: usize) -> Result<bool, Unsupported> {
        let Some(writer) = self.writer(var.name).filter(|_| var.version == Version::Now) else {
            return Ok(true);
        };
        let operand = &self.0[writer];
        for value in
            operand.outline()?.places.iter().filter_map(|(stay, _)| stay.definitions.get(&var))
        {
            if depth > 100 || !value.as_term().is_some_and(is_smooth) {
                return Ok(false);
            }
            for input in value.variables().into_iter().filter(|it| operand.is_input(*it)) {
                if !self.is_defined_smoothly(input, depth + 1)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// In one of the steps that `counts`; or with `by_itself`, while time passes or as a free input.
    fn may_jump(
        &self,
        var: Var,
        counts: &dyn Fn(usize, &Step) -> bool,
        by_itself: bool,
        depth: usize,
    ) -> Result<bool, Unsupported> {
        if var.version == Version::Fixed {
            return Ok(false);
        }
        let Some(writer) = self.writer(var.name) else { return Ok(by_itself) };
        if depth > 100 || (by_itself && !self.flows_smoothly(var)?) {
            return Ok(true);
        }
        let (operand, mut inputs) = (&self.0[writer], IndexSet::<Var>::new());
        let outline = operand.outline()?;
        for (stay, steps) in outline
            .places
            .iter()
            .filter(|it| it.0.judged || operand.part.notation != Notation::Component)
        {
            let before = stay.value_of(var);
            inputs.extend(before.variables().into_iter().filter(|it| operand.is_input(*it)));
            for step in steps.iter().filter(|step| counts(writer, step)) {
                let own = |it: Var| (!operand.is_input(it)).then(|| step.next_value(it));
                let after: Expr =
                    outline.system.stay(&step.target)?.value_of(var).replace_vars(own);
                if after != before {
                    return Ok(true);
                }
            }
        }
        for input in inputs {
            if self.may_jump(input, counts, by_itself, depth + 1)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Why a run of the whole might not be a run of this operand alone, if there is a reason.
    pub fn interference(&self, index: usize) -> Result<Option<String>, Unsupported> {
        let (operand, part) = (&self.0[index], &self.0[index].part);
        let others = || {
            self.0.iter().enumerate().filter(|(other, _)| *other != index).map(|(_, it)| &it.part)
        };
        for shared in part.interface.variables.values().filter(|it| it.role == Role::Shared) {
            let writes = |other: &&Part| {
                other.interface.variables.get(&shared.name).is_some_and(|it| it.is_writable())
            };
            if let Some(other) = others().find(writes) {
                return Ok(Some(format!("`{part}` and `{other}` both write `{}`", shared.name)));
            }
        }
        if !operand.minds_blocking() {
            return Ok(None);
        }
        for step in operand
            .outline()?
            .places
            .iter()
            .flat_map(|(_, steps)| steps.iter())
            .filter(|step| step.urgent)
        {
            if let StepKind::Action(action) = step.kind
                && part
                    .interface
                    .actions
                    .get(&action)
                    .is_some_and(|it| it.direction != Some(Direction::Output))
                && let Some(other) =
                    others().find(|other| other.interface.actions.contains_key(&action))
            {
                return Ok(Some(format!(
                    "`{other}` can delay `{action}`, which is urgent in `{part}`"
                )));
            }
        }
        let is_joint = |step: &Step| matches!(step.kind, StepKind::Action(it) if part.interface.actions.contains_key(&it));
        for (reader, other) in self.0.iter().enumerate() {
            let read =
                other.outline()?.places.iter().flat_map(|(stay, _)| stay.invariant.variables());
            for var in IndexSet::<Var>::from_iter(read.filter(|it| other.is_input(*it))) {
                let counts =
                    |writer, step: &Step| (writer == index && reader != index) || is_joint(step);
                if self.may_jump(var, &counts, false, 0)? {
                    let other = &other.part;
                    return Ok(Some(format!(
                        "an invariant of `{other}` on `{var}` can disable an edge of `{part}`, which has `urgent`, `otherwise` or `ignore`"
                    )));
                }
            }
        }
        Ok(None)
    }
}

/// Whether it is continuous, by its form.
pub(super) fn is_smooth(term: &Term) -> bool {
    !term.is_partial()
        && !matches!(term.kind(), TermKind::Ite(..))
        && term.children().all(is_smooth)
}
