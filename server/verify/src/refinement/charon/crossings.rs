//! What one step carries across the points of a submode, besides the visible values.
//!
//! A premise about the submode begins and ends at its points, and sees nothing else cross them.

use std::collections::BTreeSet;

use hybrid_core::Role;
use hybrid_logic::{Name, Var};
use hybrid_model::design::{Body, Mode, Part, PointKind, Port};
use hybrid_model::wiring::Wiring;

use super::Unmet;

/// The variables that some modes write on edges, and those that they define.
#[derive(Default)]
struct Uses {
    written: BTreeSet<Name>,
    defined: BTreeSet<Name>,
}

impl Uses {
    fn add(&mut self, mode: &Mode, name: impl Fn(Var) -> Name) {
        self.written.extend(mode.edges.iter().flat_map(|edge| edge.update.written()).map(&name));
        self.defined.extend(mode.behaviour.definitions.iter().map(|it| name(it.var)));
    }

    fn add_all(&mut self, part: &Part) {
        for instance in &Wiring::of(part).instances {
            if let Body::Mode(mode) = &instance.block.body {
                self.add(mode, |var| instance.var(var).name);
            }
        }
    }
}

/// `submodes` are those called `name` in the `parents`, the design's first.
pub(super) fn are_plain(
    parents: [&Mode; 2],
    name: Name,
    submodes: [&Part; 2],
) -> Result<(), Unmet> {
    let has_exit =
        |part: &Part| part.interface.points.values().any(|it| it.kind == PointKind::Exit);
    let (mut inside, mut outside) = (Uses::default(), Uses::default());
    submodes.iter().for_each(|part| inside.add_all(part));
    for parent in parents {
        outside.add(parent, |var| var.name);
        for sibling in parent.submodes.iter().filter(|it| it.name != name) {
            let mut own = Uses::default();
            own.add_all(&sibling.part);
            outside.written.extend(own.written.into_iter().filter(|_| has_exit(&sibling.part)));
            outside.defined.extend(own.defined.into_iter().filter(|_| has_exit(submodes[0])));
        }
    }
    let mut clashes =
        (&inside.written & &outside.defined).into_iter().chain(&inside.defined & &outside.written);
    if let Some(variable) = clashes.find(|it| submodes[0].interface.variables.contains_key(it)) {
        return Err(format!(
            "a step may write `{variable}` on one side of a point of `{}`, and has to agree with its \
             definition on the other",
            submodes[0]
        ));
    }
    // After its parent has started afresh, a premise would let it choose them anew.
    let index = parents[0].submodes.iter().position(|it| it.name == name);
    let is_resumed =
        parents[0].edges.iter().any(|it| it.target == Port { submode: index, point: None });
    let wiring = Wiring::of(submodes[1]);
    let mut declared = wiring.instances.iter().flat_map(|it| &it.block.variables);
    match declared.find(|it| it.role == Role::Constant).filter(|_| is_resumed) {
        Some(constant) => Err(format!(
            "`{}` has to keep `{}` each time that it is entered with no history",
            submodes[1], constant.name
        )),
        None => Ok(()),
    }
}
