//! Which of a block's hidden variables matter at each of its hidden locations.

use hybrid_core::rewrite::solve;
use hybrid_logic::{Expr, Name, Term, Var, Version};

use super::{Clause, Kind};

/// For each of `locations`, the variables that some path from it reads before it writes them.
/// `steps` gives the source and the target of each clause.
pub(super) fn at_locations<'a>(
    locations: &[Name],
    variables: &[Var],
    steps: impl Iterator<Item = (Name, Name, Kind, &'a Clause)>,
) -> Vec<Vec<Var>> {
    let index = |name: Name| locations.iter().position(|location| *location == name);
    let mut live = vec![Vec::new(); locations.len()];
    // Each says: if this is live at the target, that is live at the source.
    let mut needs = Vec::new();
    for (source, target, kind, clause) in steps.filter(|_| !variables.is_empty()) {
        let Some(source) = index(source) else { continue };
        let is_unknown = |var: Var| var.version != Version::Now && variables.contains(&var.now());
        let (solved, rest) = solve(&clause.predicate, is_unknown);
        let mut read = rest.variables();
        for (var, value) in &solved {
            // A nonlinear rate can end a flow by escaping to infinity.
            let is_harmless = match value {
                Expr::Number(rate) if kind == Kind::Flow => Term::linear(rate).is_some(),
                _ => value.hazards().is_empty(),
            };
            if !is_harmless {
                read.extend(value.variables());
            } else if let Some(target) = index(target) {
                needs.extend(
                    value.variables().into_iter().map(|it| (target, var.now(), source, it)),
                );
            }
        }
        if let (Kind::Flow, Some(target)) = (kind, index(target)) {
            needs.extend(variables.iter().map(|&var| (target, var, source, var)));
        }
        live[source].extend(variables.iter().filter(|var| read.contains(var)));
    }
    needs.retain(|(.., needed)| variables.contains(needed));
    while let Some(&(.., source, needed)) = needs.iter().find(|(target, var, source, needed)| {
        live[*target].contains(var) && !live[*source].contains(needed)
    }) {
        live[source].push(needed);
    }
    live
}
