//! The environment in which a premise runs a part.

use std::collections::BTreeSet;

use hybrid_core::Role;
use hybrid_logic::Name;
use hybrid_model::design::Part;
use hybrid_model::lower::{Environment, Partner, Veto};
use itertools::Itertools;

use super::parts::with_role;
use crate::verdict::Decision;

/// The environment that `others` make for a part, whose `own` definitions pass on what they do.
pub(crate) fn around<'a>(
    part: &Part,
    own: &Environment,
    others: impl IntoIterator<Item = &'a Environment>,
) -> Environment {
    Environment::union(others).closed(own).facing(&part.interface)
}

/// The world outside a whole system moves its free inputs where an invariant needs it.
pub(crate) fn outside(free: impl IntoIterator<Item = Name>, whole: &Environment) -> Environment {
    let loose = free.into_iter().filter(|name| whole.watched.contains(name)).collect();
    Environment { loose, ..Environment::default() }
}

/// Adds to a false premise what its environment may do, since the part on its own may be fine.
pub(crate) fn explained(
    decision: Decision,
    part: &Part,
    environment: Option<&Environment>,
) -> Decision {
    let Some(environment) = environment.filter(|_| decision.is_refuted()) else { return decision };
    let list = |names: &BTreeSet<Name>| names.iter().map(|name| format!("`{name}`")).join(" or ");
    let mut powers = Vec::new();
    for (action, Partner { written, veto, .. }) in &environment.partners {
        powers.extend((*veto > Veto::None).then(|| format!("a neighbour can delay `{action}`")));
        powers.extend(
            (!written.is_empty())
                .then(|| format!("{} may jump along with `{action}`", list(written))),
        );
    }
    if !environment.watched.is_empty() {
        powers.push(format!(
            "a neighbour can disable an edge that changes {}",
            list(&environment.watched)
        ));
    }
    let fed_back = environment.defined.iter().map(|link| link.1).collect();
    let shared = &environment.written & &with_role(part, Role::Shared).collect();
    powers.extend(
        (!environment.defined.is_empty())
            .then(|| format!("{} may jump within a step", list(&fed_back))),
    );
    powers.extend(
        (!shared.is_empty()).then(|| format!("it and a neighbour both write {}", list(&shared))),
    );
    decision.annotated(|it| {
        if let Some(reason) = it.reason.as_mut().filter(|_| !powers.is_empty()) {
            *reason += &format!(" (here {})", powers.join("; "));
        }
    })
}
