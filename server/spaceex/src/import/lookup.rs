//! What the names in the configuration mean: a whole dotted path, or an end of one that is unique.

use itertools::Itertools;

use super::system::{Body, Kind, System};
use crate::config::Config;
use crate::expr::{Expr, Id, Scope, Usage, parse};
use crate::message::{Remark, Warnings};

/// `initially` and `forbidden`.
pub(super) fn conditions(
    system: &System,
    config: &Config,
    warnings: &mut Warnings,
) -> Result<[Option<Expr>; 2], Remark> {
    let texts = [&config.initially, &config.forbidden];
    let read = |scope: &dyn Scope, warnings: &mut Warnings| {
        let [initially, forbidden] = texts.map(|text| {
            text.as_ref().map(|text| parse(text, Usage::Condition, scope, warnings)).transpose()
        });
        Ok([initially?, forbidden?])
    };
    read(system, warnings).or_else(|fault: Remark| {
        let numbered = Numbered::of(system).ok_or_else(|| fault.clone())?;
        let conditions = read(&numbered, warnings).map_err(|_| fault)?;
        let names = numbered
            .1
            .iter()
            .zip(1..)
            .take(8)
            .map(|(id, number)| format!("`x{number}` as `{}`", system.symbols[*id].name));
        let message = format!(
            "the variables are named by their order, not as in the model; reading {}",
            { names }.join(", ")
        );
        warnings.extend(texts.into_iter().flatten().next().map(|text| text.place.says(message)));
        Ok(conditions)
    })
}

/// CORA's configurations call the variables of the root `x1`, `x2` and so on.
struct Numbered<'a>(&'a System, Vec<Id>);

impl<'a> Numbered<'a> {
    fn of(system: &'a System) -> Option<Self> {
        let is_state =
            |id: &Id| system.symbols[*id].home == 0 && system.symbols[*id].kind == Kind::Continuous;
        let is_free = system.symbols.iter().all(|symbol| Self::number(&symbol.name).is_none());
        is_free.then(|| Self(system, (0..system.symbols.len()).filter(is_state).collect()))
    }

    fn number(name: &str) -> Option<usize> {
        name.strip_prefix('x')?.parse().ok()
    }
}

impl Scope for Numbered<'_> {
    fn name(&self, name: &str) -> Result<Expr, String> {
        let id = Self::number(name).and_then(|number| self.1.get(number.checked_sub(1)?));
        id.map(|id| Expr::Variable(*id)).ok_or_else(String::new)
    }

    fn location(&self, instance: &str, location: &str) -> Result<Expr, String> {
        self.0.location(instance, location)
    }
}

impl System {
    fn dotted(&self, instance: usize, last: Option<&str>) -> String {
        self.path(instance).into_iter().chain(last).join(".")
    }

    pub fn dotted_name(&self, id: Id) -> String {
        self.dotted(self.symbols[id].home, Some(&self.symbols[id].name))
    }

    /// `candidates` have their full paths. A path may start with the name of the root.
    fn best<T: PartialEq>(
        &self,
        name: &str,
        candidates: Vec<(String, T)>,
    ) -> Result<Option<T>, String> {
        let rank = |path: &str| {
            let rooted = format!("{}.{path}", self.instances[0].name);
            [path == name, rooted == name, rooted.ends_with(&format!(".{name}"))]
                .iter()
                .position(|is| *is)
        };
        let ranked =
            candidates.into_iter().filter_map(|(path, found)| Some((rank(&path)?, path, found)));
        let mut best = ranked.min_set_by_key(|(rank, ..)| *rank);
        if !best.iter().map(|(.., found)| found).all_equal() {
            let paths = best.iter().take(4).map(|(_, path, _)| format!("`{path}`")).join(" or ");
            return Err(format!("`{name}` is ambiguous; write {paths}"));
        }
        Ok(best.pop().map(|(.., found)| found))
    }

    /// The automaton of an instance, through networks that bind just one.
    pub fn sole_automaton(&self, instance: usize) -> Option<usize> {
        match &self.instances[instance].body {
            Body::Automaton(automaton) => Some(*automaton),
            Body::Network(children) => self.sole_automaton(*children.iter().exactly_one().ok()?),
        }
    }
}

impl Scope for System {
    fn name(&self, name: &str) -> Result<Expr, String> {
        let last = name.rsplit('.').next().unwrap_or(name);
        let is_value = |meaning: &Expr| !matches!(meaning, Expr::Variable(id) if self.symbols[*id].kind == Kind::Label);
        let (mut own, mut mapped) = (Vec::new(), Vec::new());
        for (index, instance) in self.instances.iter().enumerate() {
            for key in [name, last].into_iter().dedup() {
                let Some(meaning) = instance.params.get(key).filter(|meaning| is_value(meaning))
                else {
                    continue;
                };
                let is_own =
                    matches!(meaning, Expr::Variable(id) if self.symbols[*id].home == index);
                let list = if is_own { &mut own } else { &mut mapped };
                list.push((self.dotted(index, Some(key)), meaning.inlined()));
            }
        }
        let found = match self.best(name, own)? {
            None => self.best(name, mapped)?,
            found => found,
        };
        found.ok_or_else(|| {
            format!("the system `{}` has no variable `{name}`", self.instances[0].name)
        })
    }

    fn location(&self, instance: &str, location: &str) -> Result<Expr, String> {
        let paths = || {
            let indices = 1..self.instances.len();
            indices
                .filter_map(|index| Some((self.dotted(index, None), self.sole_automaton(index)?)))
        };
        let whole = || {
            self.sole_automaton(0)
                .filter(|_| instance.is_empty() || instance == self.instances[0].name)
        };
        let automaton =
            self.best(instance, paths().collect())?.or_else(whole).ok_or_else(|| {
                let names = paths()
                    .map(|(path, _)| path)
                    .chain(self.sole_automaton(0).map(|_| self.instances[0].name.clone()));
                format!(
                    "`loc({instance})` names no automaton; there are: {}",
                    names.take(12).join(", ")
                )
            })?;
        let locations = &self.automata[automaton].locations;
        let named = locations.iter().positions(|at| at.name == location);
        match Expr::any(named.map(|index| Expr::At(automaton, index))) {
            Expr::Truth(_) => {
                let names = locations.iter().take(12).map(|at| &at.name).format(", ");
                Err(format!("`loc({instance})` is never `{location}`; its locations are: {names}"))
            }
            at => Ok(at),
        }
    }
}
