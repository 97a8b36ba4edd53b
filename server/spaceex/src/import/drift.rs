//! A variable with no flow changes at will, though its author may think that it stands still.

use hybrid_logic::Relation;
use itertools::Itertools;

use super::system::{Automaton, Kind, Location, System};
use crate::expr::{Expr, Id};
use crate::message::Remark;

/// Gives rate 0 to each controlled variable wherever it has none. Returns each one's name, with a
/// remark on the first such location.
pub(super) fn stop(system: &mut System) -> Vec<(String, Remark)> {
    let governed = system.automata.iter().map(Automaton::governed).collect_vec();
    let keeper = |id: Id| {
        let symbol = &system.symbols[id];
        let controller = symbol.controllers.first().filter(|_| symbol.kind == Kind::Continuous)?;
        let governor = governed.iter().positions(|ids| ids.contains(&id)).at_most_one().ok()?;
        Some((id, governor.unwrap_or(*controller)))
    };
    let mut remarks = Vec::new();
    for (id, automaton) in (0..system.symbols.len()).filter_map(keeper).collect_vec() {
        let name = system.dotted_name(id);
        let is_free = |at: &&mut Location| !at.stops_time() && !at.governed().contains(&id);
        let free = system.automata[automaton].locations.iter_mut().filter(is_free).collect_vec();
        if let Some(first) = free.first() {
            let places = free.iter().take(4).map(|at| format!("`{}`", at.name)).join(", ");
            let more = if free.len() > 4 { " and more" } else { "" };
            let text = format!("`{name}` has no flow in {places}{more}, so it changes at will");
            remarks.push((system.symbols[id].name.clone(), first.place.says(text)));
        }
        for at in free {
            at.flow.push(Expr::compare(Expr::Primed(id), Relation::Eq, Expr::Number(0.into())));
        }
    }
    remarks
}
