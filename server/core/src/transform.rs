//! A system that is made from another.

use std::sync::Arc;

use hybrid_logic::Var;

use crate::{Control, Memo, Query, Start, Stay, Step, System, Unsupported, Variable};

/// What differs from the original. By default nothing does, except that no variable is idle.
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
