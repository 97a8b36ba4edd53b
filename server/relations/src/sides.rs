//! The two lowered sides of a refinement, and what one sees of the other.

use std::collections::BTreeSet;
use std::sync::Arc;

use hybrid_core::{Control, Role, Stay, Step, StepKind, System, Unsupported, Variable, constant};
use hybrid_logic::{Expr, Formula, Name, Substitution, Var};
use hybrid_protocol::Span;

use crate::lockstep::Lockstep;

/// A system, and what messages call it.
#[derive(Clone)]
pub struct Side {
    pub name: String,
    pub system: Arc<dyn System>,
}

/// Which steps of the specification may answer one of the design. The default is that of automata.
#[derive(Default)]
pub struct Semantics {
    /// The actions that are seen. Any other is a silent step.
    pub actions: BTreeSet<Name>,
    /// Whether every step is seen, even if it changes nothing visible.
    pub is_strict: bool,
    /// Whether the sides are modes, which have no first step and whose outputs others may write.
    pub is_mode: bool,
    /// Whether an input changes along with a step of the specification only if the step lets it.
    /// The step has then read the new value.
    pub awaits_inputs: bool,
    /// Whether a step of the environment may be a neighbour's. A silent step of the specification
    /// could share an instant with the outside world, but not with that.
    pub has_writing_neighbours: bool,
    /// Where inputs switch during flows: the design without the states that it only approaches.
    pub without_limits: Option<Arc<dyn System>>,
    /// Where flows are steps too, and all are matched one for one: which match.
    pub lockstep: Option<Box<dyn Lockstep>>,
}

pub struct Sides {
    pub(crate) design: Arc<dyn System>,
    pub(crate) specification: Arc<dyn System>,
    pub(crate) design_name: String,
    pub(crate) specification_name: String,
    pub(crate) semantics: Semantics,
    /// The specification's visible variables and unknowns, each with the design's.
    pub(crate) shown: Vec<(Variable, Var)>,
    /// Its other variables, with the constants of its blocks, whose values it picks at the start.
    pub(crate) hidden: Vec<Variable>,
    /// Stands for the declaration of a variable that is added.
    pub(crate) span: Span,
}

/// What the specification has to match of a step of the design, besides the visible values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    /// The agents have all started.
    Started,
    Step(StepKind),
}

impl Sides {
    /// The `unknowns` are the constants that have the same value on both sides.
    pub fn new(
        [design, specification]: [Side; 2],
        unknowns: &[Var],
        semantics: Semantics,
        span: Span,
    ) -> Result<Self, Unsupported> {
        let (ours, theirs) = (design.system.variables(), specification.system.variables());
        let (mut shown, mut hidden) = (Vec::new(), Vec::new());
        for variable in theirs {
            let is_namesake = |own: &&Variable| own.is_visible() && own.name == variable.name;
            let own = match unknowns.iter().find(|it| constant(theirs, **it) == Some(variable.var))
            {
                Some(unknown) => constant(ours, *unknown),
                None if variable.is_visible() => ours.iter().find(is_namesake).map(|it| it.var),
                None => {
                    hidden.push(variable.clone());
                    continue;
                }
            };
            let lack = || Unsupported(format!("`{}` lacks `{}`", design.name, variable.name));
            shown.push((variable.clone(), own.ok_or_else(lack)?));
        }
        let Side { name: design_name, system: design } = design;
        let Side { name: specification_name, system: specification } = specification;
        Ok(Self {
            design,
            specification,
            design_name,
            specification_name,
            semantics,
            shown,
            hidden,
            span,
        })
    }

    pub(crate) fn lockstep(&self) -> Option<&dyn Lockstep> {
        self.semantics.lockstep.as_deref()
    }

    /// Whether some agent has yet to start here.
    pub(crate) fn is_waiting(&self, stay: &Stay) -> bool {
        !stay.judged && !self.semantics.is_mode
    }

    /// Whether the surroundings may write a variable between steps.
    pub(crate) fn is_external(&self, variable: &Variable) -> bool {
        matches!(variable.role, Role::Input | Role::Shared)
            || (self.semantics.is_mode && variable.role == Role::Output)
    }

    /// `None` while agents are starting, since their order is not seen.
    pub(crate) fn label(&self, source: &Stay, step: &Step, target: &Stay) -> Option<Label> {
        match step.kind {
            StepKind::Environment => Some(Label::Step(step.kind)),
            _ if self.is_waiting(source) => (!self.is_waiting(target)).then_some(Label::Started),
            StepKind::Action(action) if !self.semantics.actions.contains(&action) => {
                Some(Label::Step(StepKind::Silent))
            }
            kind => Some(Label::Step(kind)),
        }
    }

    /// The values that the design gives to the specification's visible variables.
    pub(crate) fn view(&self, value_of: impl Fn(Var) -> Expr) -> Substitution {
        self.shown.iter().map(|(variable, own)| (variable.var, value_of(*own))).collect()
    }

    /// The invariant of a control of the specification, with its definitions of visible variables.
    pub(crate) fn invariant(&self, stay: &Stay) -> Formula {
        let defined = |var: Var| Some(Expr::from(var).equals(stay.definitions.get(&var)?));
        &stay.invariant & Formula::all(self.shown.iter().filter_map(|(it, _)| defined(it.var)))
    }

    /// The hidden variables whose stored value matters in a control of the specification.
    pub(crate) fn live(&self, control: &Control) -> Result<Vec<Var>, Unsupported> {
        let (stay, idle) = (self.specification.stay(control)?, self.specification.idle(control));
        let hidden = self.hidden.iter().map(|it| it.var);
        Ok(hidden
            .filter(|var| !idle.contains(var) && !stay.definitions.contains_key(var))
            .collect())
    }

    /// The design's variable whose name ends most like that of one of the specification's, among
    /// those that matter in a control.
    pub(crate) fn namesake(&self, hidden: Var, design: &Control) -> Option<Var> {
        let shared_ending = |own: &Var| {
            let segments = own.name.as_str().rsplit('.').zip(hidden.name.as_str().rsplit('.'));
            segments.take_while(|(own, other)| own == other).count()
        };
        let (vars, idle) =
            (self.design.variables().iter().map(|it| it.var), self.design.idle(design));
        let vars = vars.rev().filter(|var| var.sort == hidden.sort && !idle.contains(var));
        vars.max_by_key(shared_ending).filter(|var| shared_ending(var) > 0)
    }
}
