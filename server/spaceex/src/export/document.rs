//! The texts of the two files.

use std::collections::BTreeMap;

use hybrid_core::Role;
use hybrid_logic::{Formula, Name, Rational, Version};
use hybrid_model::design::Check;
use itertools::Itertools;

use super::flat::{Flat, Transition, is_positive_decimal};
use super::formula::written;
use crate::names::Names;

const NAMESPACE: &str = "http://www-verimag.imag.fr/xml-namespaces/sspaceex";
/// The locations stand on a grid, for the model editor.
const COLUMNS: usize = 6;
/// The time horizon of a claim about all time. Only the scenario `phaver` needs none.
pub(super) const LONG_STAY: i64 = 1000;

/// SpaceEx's identifiers are ASCII.
struct Naming {
    variables: BTreeMap<Name, String>,
    labels: BTreeMap<String, String>,
    locations: Vec<String>,
}

impl Naming {
    fn of(flat: &Flat) -> Self {
        let ascii = |name: &str| -> String {
            name.chars()
                .map(|c| if c.is_ascii() { c.into() } else { format!("u{:x}", u32::from(c)) })
                .collect()
        };
        let (mut symbols, mut places) = (Names::default(), Names::default());
        let variables = flat.variables.iter().map(|known| known.var).chain(flat.clock);
        let variables = variables.map(|var| (var.name, symbols.fresh(&ascii(&var.name)))).collect();
        let labels = flat.transitions.iter().filter_map(|one| one.label.as_ref()).unique();
        Self {
            variables,
            labels: labels.map(|label| (label.clone(), symbols.fresh(&ascii(label)))).collect(),
            locations: flat.locations.iter().map(|at| places.fresh(&ascii(&at.name))).collect(),
        }
    }

    /// Nothing, if the formula is true.
    fn element(&self, tag: &str, formula: &Formula) -> String {
        if formula.is_true() {
            String::new()
        } else {
            element(tag, &written(formula, &self.variables))
        }
    }

    fn located(&self, location: usize, states: &Formula) -> String {
        let at = format!("loc() == {}", self.locations[location]);
        if states.is_true() {
            at
        } else {
            format!("({at} & ({}))", written(states, &self.variables))
        }
    }
}

fn element(tag: &str, text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("      <{tag}>{escaped}</{tag}>\n")
}

pub(super) fn model(flat: &Flat) -> String {
    let naming = Naming::of(flat);
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"iso-8859-1\"?>\n\
         <sspaceex xmlns=\"{NAMESPACE}\" version=\"0.2\" math=\"SpaceEx\">\n  <component id=\"system\">\n"
    );
    let variables = flat.variables.iter().map(|known| (known.var, known.role == Role::Constant));
    for (var, is_constant) in variables.chain(flat.clock.map(|clock| (clock, false))) {
        text += &format!(
            "    <param name=\"{}\" type=\"real\" local=\"false\" d1=\"1\" d2=\"1\" dynamics=\"{}\" controlled=\"{}\" />\n",
            naming.variables[&var.name],
            if is_constant { "const" } else { "any" },
            !flat.uncontrolled.contains(&var),
        );
    }
    for label in naming.labels.values() {
        text += &format!("    <param name=\"{label}\" type=\"label\" local=\"false\" />\n");
    }
    for (index, (at, name)) in flat.locations.iter().zip(&naming.locations).enumerate() {
        let (id, x, y) = (index + 1, 200 + 400 * (index % COLUMNS), 150 + 300 * (index / COLUMNS));
        text += &format!(
            "    <location id=\"{id}\" name=\"{name}\" x=\"{x}\" y=\"{y}\" width=\"300\" height=\"200\">\n"
        );
        text += &(naming.element("invariant", &at.invariant) + &naming.element("flow", &at.flow));
        text += "    </location>\n";
    }
    text.extend(flat.transitions.iter().map(|one| transition(one, &naming)));
    text + "  </component>\n</sspaceex>\n"
}

fn transition(one: &Transition, naming: &Naming) -> String {
    let asap = if one.is_asap { " asap=\"true\"" } else { "" };
    let mut text = format!(
        "    <transition source=\"{}\" target=\"{}\"{asap}>\n",
        one.source + 1,
        one.target + 1
    );
    text.extend(one.label.iter().map(|label| element("label", &naming.labels[label])));
    text += &naming.element("guard", &one.guard);
    let updates = one.update.conjuncts().iter().map(|part| written(part, &naming.variables));
    let released =
        one.released.iter().map(|var| format!("{0}' == {0}'", naming.variables[&var.name]));
    let assignment = updates.chain(released).join(" & ");
    if !assignment.is_empty() {
        text += &element("assignment", &assignment);
    }
    text + "    </transition>\n"
}

pub(super) fn config(flat: &Flat, check: &Check) -> String {
    let naming = Naming::of(flat);
    let union =
        |cases: Vec<String>| if cases.is_empty() { "false".into() } else { cases.join(" | ") };
    let initially =
        union(flat.starts.iter().map(|(at, states)| naming.located(*at, states)).collect());
    let forbidden = match flat.locations.iter().map(|at| &at.forbidden).all_equal_value() {
        Ok(everywhere) => written(everywhere, &naming.variables),
        Err(_) => {
            let places =
                flat.locations.iter().enumerate().filter(|(_, at)| !at.forbidden.is_false());
            union(places.map(|(index, at)| naming.located(index, &at.forbidden)).collect())
        }
    };
    let horizon = match &check.horizon {
        Some(horizon) if is_positive_decimal(horizon) => horizon.clone(),
        // The clock ends each run before this.
        Some(horizon) => horizon.floor() + Rational::ONE,
        None => LONG_STAY.into(),
    };
    format!(
        "# The check `{}`.\nsystem = \"system\"\ninitially = \"{initially}\"\nforbidden = \"{forbidden}\"\n\
         scenario = \"{}\"\ntime-horizon = {horizon}\niter-max = -1\n",
        check.name,
        if is_exact(flat, check) { "phaver" } else { "stc" },
    )
}

/// Whether the scenario `phaver` fits, which has constant rates and ignores the time horizon.
pub(super) fn is_exact(flat: &Flat, check: &Check) -> bool {
    let has_constant_rates =
        flat.locations.iter().all(|at| !at.flow.mentions_any(|var| var.version == Version::Now));
    has_constant_rates && (check.horizon.is_none() || flat.clock.is_some())
}
