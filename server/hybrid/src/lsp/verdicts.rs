//! The verdicts of the open documents' checks, and the jobs that will give more.
//!
//! Both are kept by fingerprint and never by name, so a verdict cannot show on any other text.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use hybrid_core::Fingerprint;
use hybrid_ide::Status;
use hybrid_model::CheckEntry;
use hybrid_protocol::{Cell, Outcome, Settings};
use hybrid_syntax::ast::Name;

use super::documents::Documents;
use crate::jobs::{self, Cache, Event, Handover, Pool, Priority};

/// How many verdicts of earlier texts stay in memory, so that an undo shows them again.
const SPARE: usize = 64;

pub struct Verdicts {
    cache: Cache,
    pool: Pool<Fingerprint>,
    known: HashMap<Fingerprint, Known>,
    /// The cells that running maps have decided.
    cells: HashMap<Fingerprint, Vec<Cell>>,
    /// The checks that have been verified as some text.
    tried: HashSet<(PathBuf, Name)>,
    /// Counts the changes of text.
    round: u64,
    /// How many jobs have ended since the pool was last idle.
    ended: usize,
}

struct Known {
    outcome: Outcome,
    /// A save tries again, because its worker died or the limits have changed.
    retry: bool,
    last_used: u64,
}

impl Verdicts {
    pub fn new(notify: impl Fn(Fingerprint, Event) + Send + Sync + 'static) -> Self {
        let cache = Cache::open();
        let pool = Pool::new(cache.clone(), Priority::Background, notify);
        Self {
            cache,
            pool,
            known: HashMap::new(),
            cells: HashMap::new(),
            tried: HashSet::new(),
            round: 0,
            ended: 0,
        }
    }

    pub fn status(&self, path: &Path, check: &CheckEntry) -> Status<'_> {
        let key = check.ready.as_ref().map(|ready| ready.fingerprint);
        match key.and_then(|key| self.known.get(&key)) {
            Some(known) => Status::Done(&known.outcome),
            None if key.is_some_and(|key| self.pool.contains(key)) => Status::Running,
            None if self.tried.contains(&(path.to_owned(), check.name)) => Status::Stale,
            None => Status::NotRun,
        }
    }

    pub fn cells(&self, key: Fingerprint) -> &[Cell] {
        self.cells.get(&key).map_or(&[], Vec::as_slice)
    }

    /// Takes the verdict from the disk, if it is there.
    pub fn recall(&mut self, path: &Path, check: &CheckEntry) {
        let Some(key) = check.ready.as_ref().map(|ready| ready.fingerprint) else { return };
        if let Some(outcome) =
            (!self.known.contains_key(&key)).then(|| self.cache.load(key)).flatten()
        {
            self.known.insert(key, Known { outcome, retry: false, last_used: self.round });
        }
        if self.known.contains_key(&key) {
            self.tried.insert((path.to_owned(), check.name));
        }
    }

    /// Verifies a check that has no verdict. With `insist`, also one that more time could improve.
    pub fn request(&mut self, path: &Path, check: &CheckEntry, insist: bool) {
        let Some(ready) = &check.ready else { return };
        self.recall(path, check);
        let is_settled = |known: &Known| jobs::is_final(&known.outcome) || !(insist || known.retry);
        if !self.known.get(&ready.fingerprint).is_some_and(is_settled) {
            self.known.remove(&ready.fingerprint);
            self.tried.insert((path.to_owned(), check.name));
            self.pool.submit(ready.fingerprint, jobs::is_map(ready));
        }
    }

    pub fn cancel(&mut self, path: &Path, check: &CheckEntry) {
        if let Some(ready) =
            check.ready.as_ref().filter(|ready| self.pool.contains(ready.fingerprint))
        {
            self.pool.retain(|key| key != ready.fingerprint);
            self.cells.remove(&ready.fingerprint);
            self.tried.remove(&(path.to_owned(), check.name));
        }
    }

    pub fn limits_changed(&mut self) {
        self.known.values_mut().for_each(|known| known.retry = true);
    }

    pub fn observe(&mut self, key: Fingerprint, event: Event) {
        let is_wanted = self.pool.contains(key);
        self.pool.observe(key, &event);
        let retry = matches!(event, Event::Failed(_));
        match event {
            Event::Progress(progress) if is_wanted => {
                self.cells.entry(key).or_default().extend(progress.cells)
            }
            Event::Progress(_) => {}
            Event::Finished(outcome) | Event::Failed(outcome) => {
                self.cache.store(key, &outcome);
                self.cells.remove(&key);
                self.ended += 1;
                self.known.insert(key, Known { outcome: *outcome, retry, last_used: self.round });
            }
        }
    }

    /// After a change of text: ends the jobs for what is gone, and forgets the oldest verdicts.
    pub fn follow(&mut self, documents: &Documents) {
        let keys =
            documents.checks().filter_map(|(_, check)| Some(check.ready.as_ref()?.fingerprint));
        let current: HashSet<Fingerprint> = keys.collect();
        self.pool.retain(|key| current.contains(&key));
        self.cells.retain(|key, _| current.contains(key));
        self.tried.retain(|(path, _)| documents.open.contains_key(path));
        self.round += 1;
        let mut spare = Vec::new();
        for (key, known) in &mut self.known {
            if current.contains(key) {
                known.last_used = self.round;
            } else {
                spare.push((known.last_used, *key));
            }
        }
        spare.sort_unstable();
        for (_, key) in spare.iter().rev().skip(SPARE) {
            self.known.remove(key);
        }
    }

    pub fn start_jobs(&mut self, documents: &Documents, settings: &Settings) {
        self.pool.start(settings, |key, threads| {
            let (path, check) = find(documents, key)?;
            let job = jobs::job(&documents.workspace, path, check, settings.timeout, threads);
            Some((job, Handover::of(&documents.workspace, check)?))
        });
        if self.pool.keys().next().is_none() {
            self.ended = 0;
        }
    }

    /// What is being done, and the percentage that is done. `None` when nothing runs.
    pub fn progress(&self, documents: &Documents) -> Option<(String, u32)> {
        let left = Some(self.pool.keys().count()).filter(|left| *left > 0)?;
        let name =
            |key| find(documents, key).map(|(_, check)| check.name.to_string()).unwrap_or_default();
        let done = (self.ended as f64 + self.pool.partial_work()) / (self.ended + left) as f64;
        Some((self.pool.activity(name), (done * 100.0) as u32))
    }
}

fn find(documents: &Documents, key: Fingerprint) -> Option<(&Path, &CheckEntry)> {
    documents
        .checks()
        .find(|(_, check)| check.ready.as_ref().is_some_and(|ready| ready.fingerprint == key))
}
