//! `must-resume`: a submode that is interrupted, and then started afresh before it was resumed.

use rustc_hash::FxHashSet;

use crate::design::{Mode, ModeEdge};
use crate::{Code, Diagnostic, Report};

pub(super) fn check(mode: &Mode, report: &mut Report) {
    let is_restart = |edge: &ModeEdge| edge.target.point.is_some() && edge.target.submode.is_some();
    let mut reported = FxHashSet::default();
    for interrupt in mode.edges.iter().filter(|edge| edge.source.point.is_none()) {
        let Some(interrupted) = interrupt.source.submode else { continue };
        let (mut pending, mut visited) = (vec![interrupt], FxHashSet::default());
        while let Some(edge) = pending.pop() {
            let Some(entered) = edge.target.submode else { continue };
            if entered != interrupted && visited.insert(entered) {
                pending
                    .extend(mode.edges.iter().filter(|next| next.source.submode == Some(entered)));
            } else if entered == interrupted && is_restart(edge) && reported.insert(edge.span) {
                let name = mode.submodes[interrupted].name;
                let message = format!(
                    "`{name}` may have been interrupted, and `{}` starts it afresh",
                    mode.port_name(edge.target)
                );
                let fault = Diagnostic::warning(Code::MustResume, edge.span, message)
                    .related(interrupt.span, "it is interrupted here");
                report.push(fault.hint(format!("the bare target `{name}` resumes it")));
            }
        }
    }
}
