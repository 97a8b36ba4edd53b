//! The interface of `A + B`.

use super::parallel::join;
use crate::Report;
use crate::design::{Interface, Part};

/// That the outputs agree is checked with the entry conditions.
pub(super) fn interface(parts: &[Part], report: &mut Report) -> Option<Interface> {
    join(parts, report, |_, _| None)
}
