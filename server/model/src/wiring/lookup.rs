//! Finds the variable or place that a property's dotted name means.

use hybrid_core::Variable;
use hybrid_logic::Name;

use super::{Segment, Wiring};
use crate::names::{Member, Space, Symbol};

/// An editor offers no more of the qualifiers of one name.
const MAX_QUALIFIERS: usize = 64;

pub(crate) enum Lookup<T> {
    /// With the last segment of its full name, unless that is a name of the root's interface.
    Found(T, Option<Segment>),
    Missing,
    /// The full names of the candidates.
    Ambiguous(Vec<Name>),
}

/// A full name, its last segment, and what it means.
type Candidate<T> = (Name, Option<Segment>, T);

impl Wiring {
    pub(crate) fn find_variable(&self, path: &[Name]) -> Lookup<&Variable> {
        if let Some(visible) =
            self.variables.iter().find(|known| known.is_visible() && [known.name] == path)
        {
            return Lookup::Found(visible, None);
        }
        let whole = self.variables.iter().zip(&self.variable_names);
        match best_match(whole.map(|(variable, last)| (variable.var.name, *last, variable)), path) {
            // A variable also goes by the name that an instance declares it under.
            Lookup::Missing if path.len() > 1 => {
                let declared = self
                    .declared_names()
                    .map(|(name, last, index)| (name, last, &self.variables[index]));
                best_match(declared, path)
            }
            found => found,
        }
    }

    /// Each means the variable of the whole at an index.
    fn declared_names(&self) -> impl Iterator<Item = Candidate<usize>> {
        self.instances.iter().zip(&self.instance_names).flat_map(move |(instance, owner)| {
            instance.block.variables.iter().zip(&instance.variables).filter_map(
                move |(local, var)| {
                    let index = self.variables.iter().position(|variable| variable.var == *var)?;
                    // An inline submode has a private variable around it as an output.
                    let symbol = (self.variable_names[index].map(|last| last.symbol))
                        .filter(|symbol| symbol.span == local.span)
                        .unwrap_or(Symbol::of_variable(local));
                    let last = Segment { symbol, after: Some(*owner) };
                    Some((instance.place(local.name), Some(last), index))
                },
            )
        })
    }

    pub(crate) fn find_place(&self, path: &[Name]) -> Lookup<Name> {
        best_match(self.places().map(|(name, last)| (name, Some(last), name)), path)
    }

    /// Every location and submode of every instance.
    pub(crate) fn places(&self) -> impl Iterator<Item = (Name, Segment)> {
        self.instances.iter().zip(&self.instance_names).flat_map(|(instance, owner)| {
            let place = |symbol: Symbol| {
                (instance.place(symbol.name), Segment { symbol, after: Some(*owner) })
            };
            Symbol::of_places(&instance.block).into_iter().map(place)
        })
    }

    /// The segments of a full name, from the last to the first.
    fn backwards(&self, last: Segment) -> impl Iterator<Item = Symbol> {
        let segments = std::iter::successors(Some(last), |it| Some(self.segments[it.after?]));
        segments.map(|segment| segment.symbol)
    }

    /// What each segment means of a dotted name that was found.
    pub(crate) fn meant(&self, path: &[Name], last: Option<Segment>) -> Vec<Symbol> {
        let Some(last) = last else {
            return Vec::from_iter(self.root.part.port(path[0], Space::Value));
        };
        let mut earlier = self.backwards(last);
        let meant = path.iter().rev().map(|name| earlier.find(|symbol| symbol.name == *name));
        meant.collect::<Option<Vec<_>>>().into_iter().flatten().rev().collect()
    }

    pub(crate) fn members(&self) -> Vec<Member> {
        let declared = self.declared_names().filter_map(|(_, last, index)| {
            last.filter(|last| self.variable_names[index] != Some(*last))
        });
        let own = self.variable_names.iter().flatten().copied();
        let own = own.chain(self.places().map(|(_, last)| last));
        let member = |(last, is_port): (Segment, bool)| {
            let mut path: Vec<_> = self.backwards(last).take(MAX_QUALIFIERS).collect();
            path.reverse();
            Member { path, symbol: last.symbol, is_port }
        };
        declared.map(|last| (last, true)).chain(own.map(|last| (last, false))).map(member).collect()
    }
}

/// Prefers the whole name, then its last segments, then any of its segments that end with the last.
fn best_match<T>(candidates: impl Iterator<Item = Candidate<T>>, path: &[Name]) -> Lookup<T> {
    let path: Vec<&str> = path.iter().map(Name::as_str).collect();
    let mut ranked: Vec<_> = candidates.filter_map(|it| Some((rank(&it.0, &path)?, it))).collect();
    let best = ranked.iter().map(|(rank, _)| *rank).min();
    ranked.retain(|(rank, _)| Some(*rank) == best);
    if ranked.len() > 1 {
        return Lookup::Ambiguous(ranked.into_iter().map(|(_, (name, ..))| name).collect());
    }
    ranked.pop().map_or(Lookup::Missing, |(_, (_, last, found))| Lookup::Found(found, last))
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
