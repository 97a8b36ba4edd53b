//! A system that is made from another.

use std::sync::Arc;

use hybrid_logic::{Term, Var};
use hybrid_protocol::Span;

use crate::{Control, Memo, Query, Role, Start, Stay, Step, System, Type, Unsupported, Variable};

/// What differs from the original. By default nothing does, except that no variable is idle,
/// and that there are no factors, since a transform may tie any parts.
pub trait Transform: Send + Sync + 'static {
    fn variables<'a>(&'a self, original: &'a dyn System) -> &'a [Variable] {
        original.variables()
    }

    fn starts(&self, original: &dyn System) -> Result<Vec<Start>, Unsupported> {
        original.starts()
    }

    fn stay(&self, original: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        original.stay(control)
    }

    fn steps(&self, original: &dyn System, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        original.steps(control)
    }

    /// Pass on the original's only if the transform reads no variable that the original does not.
    fn idle(&self, _original: &dyn System, _: &Control) -> Vec<Var> {
        Vec::new()
    }
}

/// Works out each stay and each list of steps once.
pub struct Transformed<T> {
    pub original: Arc<dyn System>,
    pub transform: T,
    stays: Memo<Control, Arc<Stay>>,
    steps: Memo<Control, Arc<[Step]>>,
}

impl<T: Transform> Transformed<T> {
    pub fn new(original: Arc<dyn System>, transform: T) -> Arc<Self> {
        Arc::new(Self { original, transform, stays: Memo::default(), steps: Memo::default() })
    }
}

impl Query {
    pub fn transformed(&self, transform: impl Transform) -> Self {
        Self { system: Transformed::new(self.system.clone(), transform), ..self.clone() }
    }

    /// With one more variable, which counts the time since the start.
    pub fn with_clock(&self, var: Var) -> Self {
        let (ty, role, span) = (Type::Clock, Role::Private, Span::NOWHERE);
        let clock = Variable { name: var.name, var, ty, role, initial: None, span };
        self.transformed(WithClock { variables: [self.system.variables(), &[clock]].concat(), var })
    }
}

struct WithClock {
    variables: Vec<Variable>,
    var: Var,
}

impl Transform for WithClock {
    fn variables<'a>(&'a self, _: &'a dyn System) -> &'a [Variable] {
        &self.variables
    }

    fn starts(&self, original: &dyn System) -> Result<Vec<Start>, Unsupported> {
        let is_zero = Term::from(self.var).equals(&Term::zero());
        let timed = |start: Start| Start { condition: start.condition & &is_zero, ..start };
        Ok(original.starts()?.into_iter().map(timed).collect())
    }

    fn stay(&self, original: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let mut stay = original.stay(control)?;
        if let Some(flow) = &mut Arc::make_mut(&mut stay).flow {
            flow.rates.push((self.var, Term::one()));
        }
        Ok(stay)
    }
}

impl<T: Transform> System for Transformed<T> {
    fn variables(&self) -> &[Variable] {
        self.transform.variables(&*self.original)
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        self.transform.starts(&*self.original)
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        self.stays.get_or_try(control, || self.transform.stay(&*self.original, control))
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        self.steps.get_or_try(control, || self.transform.steps(&*self.original, control))
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        self.transform.idle(&*self.original, control)
    }

    fn is_synchronous(&self) -> bool {
        self.original.is_synchronous()
    }
}
