//! The evidence that a run exists.

use std::ops::Deref;

use crate::run::Visit;

/// A run that the replay has shown to exist. It begins with [`Move::Start`](crate::run::Move).
///
/// It can be read as its visits:
/// ```
/// use hybrid_witness::{CertifiedRun, run::Visit};
/// fn read(run: CertifiedRun) -> Vec<Visit> { run.to_vec() }
/// ```
/// But visits do not make one:
/// ```compile_fail
/// use hybrid_witness::{CertifiedRun, run::Visit};
/// fn forge(visits: Vec<Visit>) -> CertifiedRun { CertifiedRun { visits } }
/// ```
/// ```compile_fail
/// use hybrid_witness::{CertifiedRun, run::Visit};
/// fn forge(visits: Vec<Visit>) -> CertifiedRun { visits.into() }
/// ```
#[derive(Clone, Debug)]
pub struct CertifiedRun {
    pub(super) visits: Vec<Visit>,
}

impl CertifiedRun {
    /// For the linear engine's own replay alone.
    #[doc(hidden)]
    pub fn from_linear_replay(visits: Vec<Visit>) -> Self {
        Self { visits }
    }
}

impl Deref for CertifiedRun {
    type Target = [Visit];

    fn deref(&self) -> &[Visit] {
        &self.visits
    }
}
