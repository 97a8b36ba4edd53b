//! The parameters of the call or the instance that is being typed.

use std::ops::Range;
use std::path::Path;

use hybrid_model::Workspace;

use crate::context::Context;
use crate::names::{Kind, Names};
use crate::vocabulary;

#[derive(Clone, Debug)]
pub struct Signature {
    pub label: String,
    /// The bytes of each in the label.
    pub parameters: Vec<Range<usize>>,
    /// Past the last if there are too many arguments.
    pub active: usize,
    pub doc: Option<String>,
}

pub fn signature(workspace: &Workspace, path: &Path, offset: usize) -> Option<Signature> {
    let (name, mut active) = Context::at(workspace.file(path)?, offset).call?;
    let names = Names::new(workspace);
    let (defined, built_in) = (workspace.definition(path, name), vocabulary::function(&name));
    let (heading, parameters, doc) = match built_in {
        Some(function) if defined.is_none_or(|symbol| symbol.kind != Kind::Function) => {
            if function.parameters.len() > 1 {
                active = active.min(1);
            }
            let parameters = function.parameters.iter().map(|name| name.to_string()).collect();
            (name.to_string(), parameters, Some(function.meaning))
        }
        _ => {
            let declaration = names.declaration(defined?)?;
            let heading = format!("{} {name}", declaration.symbol.kind.keyword());
            (heading, declaration.parameters(), declaration.doc())
        }
    };
    let mut start = heading.len() + 1;
    let ranges = parameters.iter().map(|parameter: &String| {
        let range = start..start + parameter.len();
        start = range.end + ", ".len();
        range
    });
    Some(Signature {
        parameters: ranges.collect(),
        label: format!("{heading}({})", parameters.join(", ")),
        active,
        doc: doc.map(String::from),
    })
}
