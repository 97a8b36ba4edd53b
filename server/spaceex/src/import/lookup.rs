//! What the names in the configuration mean: a whole dotted path, or an end of one that is unique.

use itertools::Itertools;

use super::system::{Body, Kind, System};
use crate::expr::{Expr, Id, Scope};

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
