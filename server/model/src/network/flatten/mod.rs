//! The elimination of hierarchy and parallel composition: one flat automaton, as the text of a file.
//!
//! Each control that the edges can reach becomes a location. The variables of substructures become
//! private ones, which stand still while their substructure is inactive.

mod declarations;
mod names;

use std::fmt::Write;

use hybrid_core::{Control, Flow, Role, Step, StepKind, System, Type, Unsupported};
use hybrid_logic::{Budget, Formula, Term, is_satisfiable};
use indexmap::IndexMap;
use itertools::Itertools;
use names::Names;

use super::Network;
use crate::design::{Notation, Part};
use crate::limits;

struct Place {
    initial: Formula,
    flow: Flow,
    steps: Vec<Step>,
}

/// A file that defines the automaton `Flat`.
pub fn flatten(part: &Part) -> Result<String, Unsupported> {
    if part.notation != Notation::Automaton {
        return Err(Unsupported(format!(
            "only automata can be flattened, and `{part}` is {}",
            part.notation.describe()
        )));
    }
    let network = Network::new(part, false);
    let places = network.reachable_places()?;
    let mut names = Names::new(&network, places.keys())?;
    // A clock that is ever frozen needs its rate written out.
    for variable in names
        .variables
        .iter_mut()
        .zip(network.variables())
        .filter(|(_, whole)| whole.ty == Type::Clock)
    {
        if places.values().any(|place| place.flow.rate_of(variable.1.var).is_zero()) {
            variable.0.ty = Type::Real;
        }
    }
    let mut text = format!(
        "// {part}, as one automaton.\n\n{}automaton Flat {{\n",
        declarations::file_level(&network, &names)
    );
    text += &declarations::of_block(&network, &names);
    for (control, place) in &places {
        text += &network.location_text(control, place, &names)?;
    }
    if places.is_empty() {
        text += "\n  // No state is initial.\n  location Nowhere;\n";
    }
    let edges = places.iter().flat_map(|(control, place)| {
        place.steps.iter().map(|step| edge_text(control, step, &names))
    });
    let edges = edges.unique().join("");
    Ok(format!("{text}{}{edges}}}\n", if edges.is_empty() { "" } else { "\n" }))
}

impl Network {
    fn reachable_places(&self) -> Result<IndexMap<Control, Place>, Unsupported> {
        let is_possible = |condition: Formula| {
            let declared = self.variables().iter().map(|known| {
                if known.role == Role::Constant {
                    known.start()
                } else {
                    known.ty.domain(known.var)
                }
            });
            is_satisfiable(&(Formula::all(declared) & condition), &Budget::default()) != Some(false)
        };
        let mut found: IndexMap<Control, Formula> = IndexMap::new();
        for (start, entry) in self.starts()?.into_iter().zip(self.entries(&self.wiring.root)?) {
            found.extend(is_possible(start.condition).then_some((start.control, entry.arrival)));
        }
        let mut places = IndexMap::new();
        while let Some((control, initial)) = found
            .get_index(places.len())
            .map(|(control, initial)| (control.clone(), initial.clone()))
        {
            let (rest, mut steps) = (self.rest(&control)?, Vec::new());
            for one in self.moves(&self.wiring.root, &control.0)? {
                let step = self.automaton_step(&one, &control, &[])?;
                if is_possible(
                    &rest.invariant
                        & &step.guard
                        & &step.constraint
                        & step.after(&self.rest(&step.target)?.invariant),
                ) {
                    found.entry(step.target.clone()).or_insert(false.into());
                    steps.push(step);
                }
            }
            if found.len() > limits::FLAT_LOCATIONS {
                return Err(Unsupported(format!(
                    "the flat automaton has more than {} locations",
                    limits::FLAT_LOCATIONS
                )));
            }
            places.insert(
                control.clone(),
                Place { initial, flow: self.unhurried_flow(&rest, &control), steps },
            );
        }
        Ok(places)
    }

    fn location_text(
        &self,
        control: &Control,
        place: &Place,
        names: &Names,
    ) -> Result<String, Unsupported> {
        let rest = self.rest(control)?;
        let mut lines = Vec::new();
        for (keyword, condition) in
            [("init", place.initial.clone()), ("final", self.terminal(control)?)]
        {
            match names.formula(&condition) {
                _ if condition.is_false() => {}
                _ if condition.is_true() => lines.push(keyword.into()),
                condition => lines.push(format!("{keyword} {condition}")),
            }
        }
        lines.extend(rest.definitions.iter().map(|(var, value)| {
            format!("define {} = {}", names.var(*var), names.value(*var, value))
        }));
        let mut flow = Vec::new();
        for (whole, flat) in self.variables().iter().zip(&names.variables) {
            if flat.ty != Type::Real
                || !flat.is_writable()
                || rest.definitions.contains_key(&whole.var)
                || place.flow.constraint.mentions(whole.var.rate())
            {
                continue;
            }
            let rate: Term = place.flow.rate_of(whole.var);
            let rate = if place.flow.loose.contains(&whole.var) {
                "any".into()
            } else {
                names.term(&rate)
            };
            flow.push(format!("der({}) == {rate}", flat.name));
        }
        flow.extend(
            (&place.flow.constraint & &place.flow.before_end)
                .conjuncts()
                .iter()
                .map(|part| names.formula(part)),
        );
        lines.extend((!flow.is_empty()).then(|| format!("flow {}", flow.join(", "))));
        lines.extend(
            (!rest.invariant.is_true()).then(|| format!("inv {}", names.formula(&rest.invariant))),
        );
        let body = lines.iter().map(|line| format!("    {line};\n")).join("");
        let name = names.location(control);
        Ok(if body.is_empty() {
            format!("\n  location {name};\n")
        } else {
            format!("\n  location {name} {{\n{body}  }}\n")
        })
    }
}

fn edge_text(source: &Control, step: &Step, names: &Names) -> String {
    let mut text = format!("  edge {} -> {}", names.location(source), names.location(&step.target));
    if step.urgent {
        text += " urgent";
    }
    if let StepKind::Action(action) = step.kind {
        _ = write!(text, " on {action}");
    }
    let guard = names.formula(&step.guard);
    if guard != "true" {
        _ = write!(text, " when {guard}");
    }
    let constraints = names.beyond_types(&step.constraint);
    let assigned = step
        .assignments
        .iter()
        .map(|(var, value)| format!("{} := {}", names.var(*var), names.value(*var, value)));
    let free = step
        .chosen
        .iter()
        .filter(|var| !constraints.mentions(var.next()))
        .map(|var| format!("{} := any", names.var(*var)));
    let updates = assigned
        .chain(free)
        .chain(constraints.conjuncts().iter().map(|part| names.formula(part)))
        .join(", ");
    if !updates.is_empty() {
        _ = write!(text, " do {updates}");
    }
    text + ";\n"
}
