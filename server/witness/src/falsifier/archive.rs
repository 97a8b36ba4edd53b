//! Remembers how to get to each discrete situation, so that the search can go on from the rare ones.

use std::rc::Rc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::simulation::{Aim, Choices, Site, Trial};
use crate::tuning::{ARCHIVE_CAPACITY, CONTESTANTS};

#[derive(Default)]
pub struct Archive {
    routes: IndexMap<u64, Route, FxBuildHasher>,
    /// The steps of visited locations. One that was never enabled has a run that came there.
    steps: IndexMap<Aim, Option<Route>, FxBuildHasher>,
    kept: usize,
}

#[derive(Clone)]
pub struct Route {
    /// A run's manner, and its answers.
    run: Rc<(Choices, Vec<(Site, f64)>)>,
    /// How many of those lead to the situation, and the work that takes.
    asked: usize,
    pub work: usize,
    uses: usize,
}

impl Route {
    /// Choices that lead there, and then differ.
    pub fn branch(&self, seed: u64) -> Choices {
        let mut choices = self.run.0.clone().reseeded(seed);
        choices.set = self.run.1[..self.asked].iter().copied().collect();
        choices
    }

    /// The choices of the run that found it.
    pub fn choices(&self) -> Choices {
        self.run.0.clone()
    }
}

impl Archive {
    /// How many steps some run could take.
    pub fn opened(&self) -> usize {
        self.steps.values().filter(|route| route.is_none()).count()
    }

    pub fn is_empty(&self) -> bool {
        self.routes.is_empty()
    }

    pub fn record(&mut self, trial: &Trial) {
        let (Trial { choices, asked, .. }, mut run) = (trial, None);
        for stay in &trial.stays {
            let (is_full, key) = (self.kept > ARCHIVE_CAPACITY, stay.location.key);
            let mut route = || {
                self.kept += 4 + if run.is_none() { asked.len() + choices.set.len() } else { 0 };
                let run = run.get_or_insert_with(|| Rc::new((choices.clone(), asked.clone())));
                Route { run: run.clone(), asked: stay.asked, work: stay.work, uses: 0 }
            };
            match self.routes.get_mut(&stay.situation) {
                Some(known) if 2 * stay.work < known.work && !is_full => {
                    *known = Route { uses: known.uses, ..route() }
                }
                Some(known) => known.uses += 1,
                None if is_full => {}
                None => {
                    self.routes.insert(stay.situation, route());
                    for step in stay.location.enabled.iter().positions(Option::is_some) {
                        self.steps.entry(Aim::Step(key, step)).or_insert_with(|| Some(route()));
                    }
                }
            }
            for &step in &stay.enabled {
                self.steps.insert(Aim::Step(key, step), None);
            }
        }
    }

    /// A situation that few runs have come to.
    pub fn rare_route(&mut self, seed: u64) -> Option<Route> {
        let count = self.routes.len();
        let newest = (0..count).rev().take(if seed.is_multiple_of(2) { CONTESTANTS } else { 0 });
        let hash =
            |draw: u64| ((seed * 8 + draw).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
        let drawn = (0..CONTESTANTS as u64).filter_map(|draw| hash(draw).checked_rem(count));
        let index = newest.chain(drawn).min_by_key(|&index| self.routes[index].uses)?;
        self.routes[index].uses += 1;
        Some(self.routes[index].clone())
    }

    /// Of the steps that no run could take, the newest one that was tried least.
    pub fn locked_step(&mut self) -> Option<(Aim, Route)> {
        let locked = self.steps.iter_mut().rev().filter_map(|(aim, it)| Some((*aim, it.as_mut()?)));
        let (aim, route) = locked.min_by_key(|(_, route)| route.uses)?;
        route.uses += 1;
        Some((aim, route.clone()))
    }
}
