//! The two lowered sides of a refinement, and what one sees of the other.

use std::collections::BTreeSet;
use std::sync::Arc;

use hybrid_core::{Role, Stay, Step, StepKind, System, Unsupported, Variable};
use hybrid_logic::{Expr, Name, Substitution, Var};
use hybrid_model::design::Notation;
use hybrid_model::lower::{self, Bound, Environment};
use hybrid_syntax::ast::Span;

use super::question::Question;

pub(super) struct Sides {
    pub design: Arc<dyn System>,
    pub specification: Arc<dyn System>,
    /// The specification's visible variables and unknowns, each with the design's.
    pub shown: Vec<(Variable, Var)>,
    /// Its other variables, with the constants of its blocks, whose values it picks at the start.
    pub hidden: Vec<Variable>,
    pub is_strict: bool,
    pub is_mode: bool,
    /// `None` unless they are the sides of a premise.
    pub environment: Option<Environment>,
    /// Where inputs switch during flows: the design without the states that it only approaches.
    pub without_limits: Option<Arc<dyn System>>,
    /// Stands for the declaration of a variable that is added.
    pub span: Span,
    actions: BTreeSet<Name>,
}

/// What the specification has to match of a step of the design, besides the visible values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Label {
    /// The agents have all started.
    Started,
    Step(StepKind),
}

impl Sides {
    pub fn new(question: &Question) -> Result<Self, Unsupported> {
        Self::adapted(question, |specification| specification)
    }

    /// `adapt` must keep the traces of the specification.
    pub fn adapted(
        question: &Question,
        adapt: fn(Arc<dyn System>) -> Arc<dyn System>,
    ) -> Result<Self, Unsupported> {
        let interface = &question.specification.interface;
        let is_open = interface.variables.values().any(|variable| variable.role == Role::Shared);
        let lower = |part, bound| match &question.environment {
            Some(environment) => lower::lower_within(part, is_open, environment, bound),
            None if is_open => lower::lower_open(part),
            None => lower::lower(part),
        };
        let design = lower(&question.design, Bound::May)?;
        let specification = adapt(lower(&question.specification, Bound::Must)?);
        let without_limits =
            question.environment.iter().find(|it| !it.switched.is_empty()).map(|it| {
                let environment = Environment { switched: BTreeSet::new(), ..it.clone() };
                lower::lower_within(&question.design, is_open, &environment, Bound::May)
            });
        let (mut shown, mut hidden) = (Vec::new(), Vec::new());
        for variable in specification.variables() {
            let unknown = interface.unknowns.iter().find(|it| {
                hybrid_core::constant(specification.variables(), it.var) == Some(variable.var)
            });
            let is_namesake = |own: &&Variable| own.is_visible() && own.name == variable.name;
            let own = match unknown {
                Some(unknown) => hybrid_core::constant(design.variables(), unknown.var),
                None if variable.is_visible() => {
                    design.variables().iter().find(is_namesake).map(|it| it.var)
                }
                None => {
                    hidden.push(variable.clone());
                    continue;
                }
            };
            let own = own.ok_or_else(|| {
                Unsupported(format!("`{}` lacks `{}`", question.design, variable.name))
            })?;
            shown.push((variable.clone(), own));
        }
        Ok(Self {
            design,
            specification,
            shown,
            hidden,
            is_strict: question.is_strict(),
            is_mode: question.design.notation == Notation::Mode,
            environment: question.environment.clone(),
            without_limits: without_limits.transpose()?,
            span: question.design.span,
            actions: interface.actions.keys().copied().collect(),
        })
    }

    /// Whether some agent has yet to start here.
    pub fn is_waiting(&self, stay: &Stay) -> bool {
        !stay.judged && !self.is_mode
    }

    /// Whether the surroundings may write a variable between steps.
    pub fn is_external(&self, variable: &Variable) -> bool {
        matches!(variable.role, Role::Input | Role::Shared)
            || (self.is_mode && variable.role == Role::Output)
    }

    /// `None` while agents are starting, since their order is not seen.
    pub fn label(&self, source: &Stay, step: &Step, target: &Stay) -> Option<Label> {
        match step.kind {
            StepKind::Environment => Some(Label::Step(step.kind)),
            _ if self.is_waiting(source) => (!self.is_waiting(target)).then_some(Label::Started),
            StepKind::Action(action) if !self.actions.contains(&action) => {
                Some(Label::Step(StepKind::Silent))
            }
            kind => Some(Label::Step(kind)),
        }
    }

    /// The values that the design gives to the specification's visible variables.
    pub fn view(&self, value_of: impl Fn(Var) -> Expr) -> Substitution {
        self.shown.iter().map(|(variable, own)| (variable.var, value_of(*own))).collect()
    }

    /// Whether the specification must stay put when the surroundings write. Its silent step could
    /// share an instant with the outside world, but not with a step of a neighbour.
    pub fn must_stay_put(&self) -> bool {
        self.is_strict
            || self.environment.as_ref().is_some_and(|it| {
                !(it.written.is_empty()
                    && it.loose.is_empty()
                    && it.switched.is_empty()
                    && it.defined.is_empty())
            })
    }

    /// Whether the specification may take steps that are not seen. Where an input switches during
    /// a flow, there may be no last instant before it at which to take one.
    pub fn has_unseen_steps(&self) -> bool {
        !self.is_strict && self.without_limits.is_none()
    }

    /// The design's variable that is likeliest to play the part of one of the specification's.
    pub fn twin(&self, hidden: Var) -> Option<Var> {
        let shared_ending = |own: &Var| {
            let segments = own.name.as_str().rsplit('.').zip(hidden.name.as_str().rsplit('.'));
            segments.take_while(|(own, other)| own == other).count()
        };
        let vars = self
            .design
            .variables()
            .iter()
            .rev()
            .map(|it| it.var)
            .filter(|var| var.sort == hidden.sort);
        vars.max_by_key(shared_ending).filter(|var| shared_ending(var) > 0)
    }
}
