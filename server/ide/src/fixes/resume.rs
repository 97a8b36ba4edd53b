//! `must-resume`: the edge resumes the submode.

use hybrid_model::Diagnostic;

use super::{Fix, Site};
use crate::edit::Edit;

pub(super) fn by_bare_target(site: Site, diagnostic: &Diagnostic) -> Option<Vec<Fix>> {
    let target = &site.transition(diagnostic.span)?.1.target;
    let submode = target.segments[0].name;
    let edit = Edit::replace(site.home, target.span, submode.as_str());
    Some(vec![Fix::new(format!("Resume `{submode}` where it was interrupted"), [edit])])
}
