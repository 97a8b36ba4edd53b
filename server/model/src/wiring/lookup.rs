//! Finds the variable or place that a property's dotted name means.

use hybrid_core::Variable;
use hybrid_logic::Name;

use super::Wiring;
use crate::design::Body;

pub(crate) enum Lookup<T> {
    Found(T),
    Missing,
    /// The full names of the candidates.
    Ambiguous(Vec<Name>),
}

impl Wiring {
    pub(crate) fn find_variable(&self, path: &[Name]) -> Lookup<&Variable> {
        if let Some(visible) =
            self.variables.iter().find(|known| known.is_visible() && [known.name] == path)
        {
            return Lookup::Found(visible);
        }
        let whole = self.variables.iter().map(|variable| (variable.var.name, variable));
        match best_match(whole, path) {
            // A variable also goes by the name that an instance declares it under.
            Lookup::Missing if path.len() > 1 => best_match(self.declared_names(), path),
            found => found,
        }
    }

    fn declared_names(&self) -> impl Iterator<Item = (Name, &Variable)> {
        self.instances.iter().flat_map(move |instance| {
            instance.block.variables.iter().zip(&instance.variables).filter_map(
                move |(local, var)| {
                    let whole = self.variables.iter().find(|variable| variable.var == *var)?;
                    Some((instance.place(local.name), whole))
                },
            )
        })
    }

    pub(crate) fn find_place(&self, path: &[Name]) -> Lookup<Name> {
        best_match(self.places().into_iter().map(|place| (place, place)), path)
    }

    /// Every location and submode of every instance.
    pub(crate) fn places(&self) -> Vec<Name> {
        let mut places = Vec::new();
        for instance in &self.instances {
            let names: Vec<Name> = match &instance.block.body {
                Body::Automaton(automaton) => {
                    automaton.locations.iter().filter_map(|at| at.name).collect()
                }
                Body::Mode(mode) => mode.submodes.iter().map(|submode| submode.name).collect(),
                Body::Component(component) => {
                    component.locations.iter().map(|at| at.name).collect()
                }
            };
            places.extend(names.into_iter().map(|name| instance.place(name)));
        }
        places
    }
}

/// Prefers the whole name, then its last segments, then any of its segments that end with the last.
fn best_match<T>(candidates: impl Iterator<Item = (Name, T)>, path: &[Name]) -> Lookup<T> {
    let path: Vec<&str> = path.iter().map(Name::as_str).collect();
    let mut ranked: Vec<_> =
        candidates.filter_map(|(name, found)| Some((rank(&name, &path)?, name, found))).collect();
    let best = ranked.iter().map(|(rank, ..)| *rank).min();
    ranked.retain(|(rank, ..)| Some(*rank) == best);
    if ranked.len() > 1 {
        return Lookup::Ambiguous(ranked.into_iter().map(|(_, name, _)| name).collect());
    }
    ranked.pop().map_or(Lookup::Missing, |(_, _, found)| Lookup::Found(found))
}

fn rank(name: &str, path: &[&str]) -> Option<u8> {
    // Twins match alike, so that naming one of them is ambiguous.
    let segments: Vec<&str> =
        name.split('.').map(|segment| segment.split('#').next().unwrap_or(segment)).collect();
    let mut remaining = segments.iter();
    if segments == path {
        Some(0)
    } else if segments.ends_with(path) {
        Some(1)
    } else {
        let in_order = path.iter().all(|wanted| remaining.any(|segment| segment == wanted));
        (in_order && segments.last() == path.last()).then_some(2)
    }
}

/// `a.b.c`, `b.c` and `c`.
pub(crate) fn tails(name: Name) -> impl Iterator<Item = Name> {
    let text = name.as_str();
    text.match_indices('.').map(|(dot, _)| Name::from(&text[dot + 1..])).chain([name])
}
