//! The meaning of each name, for colours that syntax alone cannot give.

use std::ops::Range;
use std::path::Path;

use hybrid_model::Workspace;

use crate::names::{Access, Home, Kind, Names};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SemanticToken {
    pub range: Range<usize>,
    pub kind: Kind,
    pub access: Access,
}

/// Of the items that a range touches, in order.
pub fn semantic_tokens(
    workspace: &Workspace,
    path: &Path,
    range: Range<usize>,
) -> Vec<SemanticToken> {
    let names = Names::new(workspace);
    let mut tokens = Vec::new();
    for home in Home::touched(workspace, path, range) {
        tokens.extend(names.occurrences(home).into_iter().map(|found| SemanticToken {
            range: home.range(found.span),
            kind: found.symbol.kind,
            access: found.access,
        }));
    }
    tokens
}
