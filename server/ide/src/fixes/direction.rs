//! `write-input`: the variable may be an output.

use hybrid_model::Diagnostic;
use hybrid_syntax::ast::{Role, StatementKind};

use super::{Fix, Site};
use crate::declaration::quote;
use crate::edit::Edit;
use crate::names::Names;
use crate::tree::{covers, statement_at};

pub(super) fn make_output<'a>(
    names: &Names<'a>,
    site: Site<'a>,
    diagnostic: &Diagnostic,
) -> Option<Vec<Fix>> {
    let (item, used) = (site.home.item, names.occurrences(site.home));
    let written =
        used.iter().filter(|found| covers(diagnostic.span, found.span)).map(|it| it.symbol.span);
    let mut places = diagnostic.related.iter().map(|(span, _)| *span).chain(written);
    let (name, statement, declared) = places.find_map(|name| {
        let statement = statement_at(item, name)?;
        let StatementKind::Variables(declared) = &statement.kind else { return None };
        (declared.role == Role::Input).then_some((name, statement, declared))
    })?;
    let edits = match &declared.names[..] {
        [_] => vec![Edit::replace(site.home, statement.keyword, "output")],
        several => {
            let spans: Vec<_> = several.iter().map(|name| name.span).collect();
            let own = format!("output {}: {};", site.slice(name), quote(item, declared.ty.span));
            vec![site.remove_from_list(&spans, name)?, site.after(statement, &own)]
        }
    };
    Some(vec![Fix::new(format!("Make `{}` an output", site.slice(name)), edits)])
}
