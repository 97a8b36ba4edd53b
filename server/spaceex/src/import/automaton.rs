//! The locations and transitions of one instance of a base component.

use std::collections::HashMap;

use itertools::Itertools;

use super::instance::Expander;
use super::system::{Automaton, Edge, Location};
use crate::expr::{Expr, Usage};
use crate::message::Remark;
use crate::xml::Element;

impl Expander<'_> {
    pub(super) fn automaton(&mut self, component: &Element, instance: usize) -> Result<(), Remark> {
        let (mut automaton, mut indices) =
            (Automaton { instance, ..Default::default() }, HashMap::new());
        for element in component.all("location") {
            element.check_children(&["invariant", "flow", "param"])?;
            let id = element.required("id")?;
            if indices.insert(id, automaton.locations.len()).is_some() {
                return Err(element.place.says(format!("two locations have the id `{id}`")));
            }
            automaton.locations.push(Location {
                name: element.attribute("name").unwrap_or(id).to_owned(),
                place: element.place,
                note: element.note(),
                initial: Expr::Truth(true),
                invariant: self.conjuncts(element, "invariant", Usage::Condition, instance)?,
                flow: self.conjuncts(element, "flow", Usage::Flow, instance)?,
                definitions: Vec::new(),
            });
        }
        for element in component.all("transition") {
            automaton.edges.push(self.edge(element, &indices, instance)?);
        }
        if !component.all("transition").filter_map(|edge| edge.attribute("priority")).all_equal() {
            let message = "transitions have no priority here: any that is enabled may be taken";
            self.warnings.insert(component.place.says(message));
        }
        self.system.automata.push(automaton);
        Ok(())
    }

    fn edge(
        &mut self,
        element: &Element,
        locations: &HashMap<&str, usize>,
        instance: usize,
    ) -> Result<Edge, Remark> {
        element.check_children(&["label", "guard", "assignment"])?;
        if element.flag("timedriven", false)? {
            let message = "`timedriven` transitions are not supported; use a clock and a guard";
            return Err(element.place.says(message));
        }
        let [source, target] = ["source", "target"].map(|end| {
            let id = element.required(end)?;
            let missing =
                || element.place.says(format!("the {end} `{id}` is the id of no location"));
            locations.get(id).copied().ok_or_else(missing)
        });
        let labels = element.all("label").filter(|label| !label.text.content.trim().is_empty());
        let label = labels
            .at_most_one()
            .map_err(|_| element.place.says("this transition has two labels"))?;
        let guard = self.conjuncts(element, "guard", Usage::Condition, instance)?;
        let assignment = self.conjuncts(element, "assignment", Usage::Assignment, instance)?;
        let (conditions, updates): (Vec<_>, _) =
            assignment.into_iter().partition(|part| part.primed().is_empty());
        Ok(Edge {
            source: source?,
            target: target?,
            place: element.place,
            note: element.note(),
            urgent: element.flag("asap", false)?,
            label: label.map(|label| self.label(&label.text, instance)).transpose()?,
            guard: Expr::all(guard.into_iter().chain(conditions)),
            updates,
            released: Vec::new(),
        })
    }

    fn conjuncts(
        &mut self,
        element: &Element,
        tag: &str,
        usage: Usage,
        instance: usize,
    ) -> Result<Vec<Expr>, Remark> {
        let parts = element.all(tag).map(|child| {
            child.check_children(&[])?;
            self.parse(&child.text, usage, instance)
        });
        Ok(Expr::all(parts.collect::<Result<Vec<_>, _>>()?).conjuncts())
    }
}
