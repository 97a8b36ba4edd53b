//! From the two files to a model in the language.
//!
//! The components are expanded into a [`System`], whose expressions are over the variables of the
//! whole. Each pass then makes one of SpaceEx's implicit rules explicit in it. The writer goes back to
//! each component's own names, and joins the instances that come out alike.

mod automaton;
mod constants;
mod horizon;
mod initial;
mod instance;
mod lookup;
mod outputs;
mod params;
pub(crate) mod system;
mod uncontrolled;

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

/// With an empty `config`, every state is initial and none is forbidden.
pub fn import(model: &str, config: &str) -> Result<Imported, Message> {
    let mut warnings = Warnings::new();
    let located = |remark: Remark| remark.located(model, config);
    let system = read(model, config, &mut warnings).map_err(located)?;
    Ok(Imported {
        text: crate::write::file(&system),
        warnings: warnings.into_iter().take(MAX_WARNINGS).map(located).collect(),
        stay_horizon: system.stay_horizon.as_ref().map(|horizon| horizon.to_f64()),
    })
}

fn read(model: &str, config: &str, warnings: &mut Warnings) -> Result<System, Remark> {
    let components = xml::components(model, warnings)?;
    let config = Config::read(config)?;
    let mut system =
        instance::expand(&components, root(&components, &config, warnings)?, warnings)?;
    let [initially, forbidden] = lookup::conditions(&system, &config, warnings)?;
    let start = Place::new(File::Config, 0);
    if initially.is_none() {
        warnings.insert(start.says("`initially` is not given, so every state is initial"));
    }
    if forbidden.is_none() {
        warnings.insert(start.says("`forbidden` is not given, so the check claims nothing"));
    }
    system.forbidden = forbidden.map_or(Expr::Truth(false), |states| states.inlined());
    let initially = initially.map_or(Vec::new(), |states| states.inlined().conjuncts());
    let initially = constants::settle(&mut system, initially);
    outputs::define(&mut system);
    uncontrolled::release(&mut system);
    if let Some((horizon, place)) = config.horizon()? {
        warnings
            .extend(horizon::bound(&mut system, horizon, &initially).map(|text| place.says(text)));
    }
    initial::distribute(&mut system, initially);
    Ok(system)
}

/// The component that `system` names, or else the only one that no other binds.
fn root<'a>(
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
    let binds = components.values().flat_map(|component| component.all("bind"));
    let bound: std::collections::HashSet<_> =
        binds.filter_map(|bind| bind.attribute("component")).collect();
    let outermost = components.iter().filter(|(id, _)| !bound.contains(id.as_str())).collect_vec();
    match outermost.as_slice() {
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
