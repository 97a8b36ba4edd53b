//! The evidence that a run exists.

use std::ops::Deref;

use hybrid_core::{Parameter, Role, System};
use hybrid_logic::{Rational, Value};

use crate::run::{Reading, Visit};

/// A run that the replay has shown to exist, and to end in the goal of its query.
///
/// It can be read as its visits:
/// ```
/// use hybrid_witness::{CertifiedRun, run::Visit};
/// fn read(run: CertifiedRun) -> Vec<Visit> { run.to_vec() }
/// ```
/// But visits do not make one:
/// ```compile_fail
/// use hybrid_witness::{CertifiedRun, run::Visit};
/// fn forge(visits: Vec<Visit>) -> CertifiedRun { CertifiedRun { visits, duration: None } }
/// ```
/// ```compile_fail
/// use hybrid_witness::{CertifiedRun, run::Visit};
/// fn forge(visits: Vec<Visit>) -> CertifiedRun { visits.into() }
/// ```
#[derive(Clone, Debug)]
pub struct CertifiedRun {
    pub(super) visits: Vec<Visit>,
    pub(super) duration: Option<[Rational; 2]>,
}

impl CertifiedRun {
    /// Certain bounds on the time at its end.
    pub fn duration(&self) -> Option<&[Rational; 2]> {
        self.duration.as_ref()
    }

    /// The unknown constants of its system that have one exact value in it.
    pub fn constants(&self, system: &dyn System) -> Vec<Parameter> {
        let constants = system.variables().iter().filter(|it| it.role == Role::Constant);
        let exact = constants.filter_map(|it| match self.first()?.values.get(&it.var)? {
            Reading::Exact(Value::Number(value)) => {
                Some(Parameter { var: it.var, from: value.clone(), to: value.clone() })
            }
            _ => None,
        });
        exact.collect()
    }
}

impl Deref for CertifiedRun {
    type Target = [Visit];

    fn deref(&self) -> &[Visit] {
        &self.visits
    }
}
