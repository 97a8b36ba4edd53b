//! What joins the parts of a composition.

use hybrid_core::Role;
use hybrid_model::design::{Direction, Part, PointKind};
use hybrid_syntax::ast::Name;
use itertools::Itertools;

use super::figure::Figure;
use super::graph::Arrow;

/// Each name of a part, with whether it goes in or out. `None` for what is shared both ways.
fn ends(part: &Part, in_series: bool) -> Vec<(Name, Option<Direction>)> {
    let interface = &part.interface;
    if in_series {
        let direction =
            |kind| if kind == PointKind::Exit { Direction::Output } else { Direction::Input };
        return interface
            .points
            .values()
            .map(|point| (point.name, Some(direction(point.kind))))
            .collect();
    }
    let variables = interface.variables.values().map(|variable| match variable.role {
        Role::Input => (variable.name, Some(Direction::Input)),
        Role::Output => (variable.name, Some(Direction::Output)),
        _ => (variable.name, None),
    });
    variables
        .chain(interface.actions.values().map(|action| (action.name, action.direction)))
        .collect()
}

/// In parallel, from each output to its inputs; in series, from each exit to its entries. What has no
/// direction runs from each part that has it to the next.
pub(super) fn between(parts: &[Part], in_series: bool) -> Vec<Arrow> {
    let ends = parts.iter().map(|part| ends(part, in_series)).collect_vec();
    let mut arrows = Vec::new();
    for (from, to) in
        (0..parts.len()).cartesian_product(0..parts.len()).filter(|(from, to)| from != to)
    {
        let is_read = |name| ends[to].contains(&(name, Some(Direction::Input)));
        let next_sharer =
            |name| (from + 1..parts.len()).find(|part| ends[*part].contains(&(name, None)));
        let sent = ends[from]
            .iter()
            .filter(|(name, direction)| *direction != Some(Direction::Input) && is_read(*name));
        let shared = ends[from]
            .iter()
            .filter(|(name, direction)| direction.is_none() && next_sharer(*name) == Some(to));
        for (names, is_directed) in
            [(sent.map(|end| end.0).join(", "), true), (shared.map(|end| end.0).join(", "), false)]
        {
            if !names.is_empty() {
                arrows.push(Arrow {
                    from,
                    to,
                    label: Figure::text(&names, "wired"),
                    class: "wire",
                    is_directed,
                });
            }
        }
    }
    arrows
}
