//! From the two files to a model in the language.
//!
//! The components are expanded into a [`System`], whose expressions are over the variables of the
//! whole. Each pass then makes one of SpaceEx's implicit rules explicit in it. The writer goes back to
//! each component's own names, and joins the instances that come out alike.

mod automaton;
mod constants;
mod control;
mod drift;
mod horizon;
mod initial;
mod instance;
mod lookup;
mod outputs;
mod params;
pub(crate) mod system;
mod uncontrolled;

use std::collections::HashSet;

use indexmap::IndexMap;
use itertools::Itertools;

use crate::config::Config;
use crate::expr::Expr;
use crate::message::{File, Message, Place, Remark, Warnings};
use crate::xml::{self, Element};
use system::System;

/// A file with more has the same few faults many times.
const MAX_WARNINGS: usize = 50;

#[derive(Debug)]
pub struct Imported {
    /// A `.hyb` file with one check, `forbidden`.
    pub text: String,
    pub warnings: Vec<Message>,
    /// The time horizon, if the model enforces it on each stay in a location, and the check has no `within`.
    pub stay_horizon: Option<f64>,
}

/// The variables that have no flow somewhere, though they are no inputs.
#[derive(Debug)]
pub struct Drift {
    /// The name of each, and where it is free.
    pub variables: Vec<(String, Message)>,
    /// The imported text as it would be if they stood still there.
    pub text_without: String,
}

/// With an empty `config`, every state is initial and none is forbidden.
pub fn import(model: &str, config: &str) -> Result<Imported, Message> {
    import_files(model, Some(config))
}

/// For a model that has no configuration, whose keys are then not missed.
pub fn import_alone(model: &str) -> Result<Imported, Message> {
    import_files(model, None)
}

/// `None` if no variable drifts, or the files cannot be imported.
pub fn drift(model: &str, config: &str) -> Option<Drift> {
    let mut system = read(model, Some(config), &mut Warnings::new()).ok()?;
    let located = |(name, remark): (_, Remark)| (name, remark.located(model, config));
    let variables = drift::stop(&mut system).into_iter().map(located).collect_vec();
    (!variables.is_empty()).then(|| Drift { variables, text_without: crate::write::file(&system) })
}

fn import_files(model: &str, config: Option<&str>) -> Result<Imported, Message> {
    let mut warnings = Warnings::new();
    let located = |remark: Remark| remark.located(model, config.unwrap_or_default());
    let system = read(model, config, &mut warnings).map_err(located)?;
    Ok(Imported {
        text: crate::write::file(&system),
        warnings: warnings.into_iter().take(MAX_WARNINGS).map(located).collect(),
        stay_horizon: system.stay_horizon.as_ref().map(|horizon| horizon.to_f64()),
    })
}

fn read(model: &str, config: Option<&str>, warnings: &mut Warnings) -> Result<System, Remark> {
    let components = xml::components(model, warnings)?;
    let (is_configured, config) =
        (config.is_some(), Config::read(config.unwrap_or_default(), warnings)?);
    let root = match is_configured {
        true => named_root(&components, &config, warnings)?,
        false => likely_root(&components, warnings),
    };
    let mut system = instance::expand(&components, root, warnings)?;
    control::enforce(&mut system, warnings);
    let [initially, forbidden] = lookup::conditions(&system, &config, warnings)?;
    let start = Place::new(File::Config, 0);
    if is_configured && initially.is_none() {
        warnings.insert(start.says("`initially` is not given, so every state is initial"));
    }
    if is_configured && forbidden.is_none() {
        warnings.insert(start.says("`forbidden` is not given, so the check claims nothing"));
    }
    system.forbidden = forbidden.map_or(Expr::Truth(false), |states| states.inlined());
    let initially = initially.map_or(Vec::new(), |states| states.inlined().conjuncts());
    let initially = constants::settle(&mut system, initially);
    outputs::define(&mut system);
    uncontrolled::release(&mut system);
    if let Some((horizon, place)) = config.horizon(warnings)? {
        warnings
            .extend(horizon::bound(&mut system, horizon, &initially).map(|text| place.says(text)));
    }
    initial::distribute(&mut system, initially);
    Ok(system)
}

/// The component that `system` names, or else the only one that no other binds.
fn named_root<'a>(
    components: &'a IndexMap<String, Element>,
    config: &Config,
    warnings: &mut Warnings,
) -> Result<&'a Element, Remark> {
    let named = config.system.as_ref().map(|text| (text.content.trim(), text.place));
    if let Some(root) = named.and_then(|(name, _)| components.get(name)) {
        return Ok(root);
    }
    let (cause, place) = match named {
        Some((name, place)) => (format!("the model has no component `{name}`"), place),
        None => ("`system` is not given".into(), Place::new(File::Config, 0)),
    };
    match outermost(components).as_slice() {
        [(id, root)] if named.is_none() || components.len() == 1 => {
            warnings.insert(place.says(format!("{cause}; `{id}` is the only choice, and is read")));
            Ok(root)
        }
        _ => {
            let ids = components.keys().take(12).format(", ");
            Err(place.says(format!("{cause}; set `system` to one of: {ids}")))
        }
    }
}

/// The last component that no other binds, and a network if there is one.
fn likely_root<'a>(
    components: &'a IndexMap<String, Element>,
    warnings: &mut Warnings,
) -> &'a Element {
    let choices = outermost(components);
    let best = choices.iter().max_by_key(|(_, component)| component.all("bind").next().is_some());
    // If each is bound, one contains itself, which its expansion reports.
    let Some((id, root)) = best else { return &components[0] };
    if choices.len() > 1 {
        let ids = choices.iter().take(12).map(|(id, _)| id).format(", ");
        let message =
            format!("`{id}` is read as the system; a configuration can choose among: {ids}");
        warnings.insert(root.place.says(message));
    }
    root
}

/// The components that no other binds.
fn outermost(components: &IndexMap<String, Element>) -> Vec<(&String, &Element)> {
    let binds = components.values().flat_map(|component| component.all("bind"));
    let bound: HashSet<_> = binds.filter_map(|bind| bind.attribute("component")).collect();
    components.iter().filter(|(id, _)| !bound.contains(id.as_str())).collect()
}
