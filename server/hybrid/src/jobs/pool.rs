//! Shares the cores among jobs.
//!
//! Checks run side by side and divide the free cores. A map uses all cores, so maps run one at a time
//! and start last. A later check does not wait for a running map.

use std::sync::Arc;

use hybrid_protocol::{Job, Settings};

use super::process::Process;
use super::{Cache, Event, Handover, Priority, Request};

pub struct Pool<Key> {
    cache: Cache,
    priority: Priority,
    notify: Arc<dyn Fn(Key, Event) + Send + Sync>,
    /// Each with whether it is a map.
    waiting: Vec<(Key, bool)>,
    running: Vec<Running<Key>>,
}

struct Running<Key> {
    key: Key,
    /// The cores that it keeps from other checks.
    cores: usize,
    message: String,
    fraction: f64,
    _process: Process,
}

impl<Key: Copy + PartialEq + Send + 'static> Pool<Key> {
    /// `notify` is called on other threads. Pass each of its events to [`Pool::observe`].
    pub fn new(
        cache: Cache,
        priority: Priority,
        notify: impl Fn(Key, Event) + Send + Sync + 'static,
    ) -> Self {
        Self { cache, priority, notify: Arc::new(notify), waiting: Vec::new(), running: Vec::new() }
    }

    pub fn submit(&mut self, key: Key, is_map: bool) {
        if !self.contains(key) {
            self.waiting.push((key, is_map));
        }
    }

    /// Whether it waits or runs.
    pub fn contains(&self, key: Key) -> bool {
        self.keys().any(|known| known == key)
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.running
            .iter()
            .map(|running| running.key)
            .chain(self.waiting.iter().map(|(key, _)| *key))
    }

    /// Cancels all other jobs.
    pub fn retain(&mut self, keep: impl Fn(Key) -> bool) {
        self.waiting.retain(|(key, _)| keep(*key));
        self.running.retain(|running| keep(running.key));
    }

    pub fn observe(&mut self, key: Key, event: &Event) {
        let Event::Progress(progress) = event else { return self.retain(|other| other != key) };
        if let Some(running) = self.running.iter_mut().find(|running| running.key == key) {
            running.message.clone_from(&progress.message);
            running.fraction = progress.fraction.unwrap_or(running.fraction);
        }
    }

    /// Starts what there is room for. `job` makes one for a key and a number of threads.
    pub fn start(
        &mut self,
        settings: &Settings,
        mut job: impl FnMut(Key, usize) -> Option<(Job, Handover)>,
    ) {
        let cores = match settings.jobs {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            chosen => chosen,
        };
        while let Some((index, threads)) = self.next(cores) {
            let (key, is_map) = self.waiting.remove(index);
            let Some((job, handover)) = job(key, threads) else { continue };
            let request = Request {
                job,
                memory: settings.memory,
                cache: self.cache.clone(),
                priority: self.priority,
                packed: 0,
            };
            let notify = Arc::clone(&self.notify);
            self.running.push(Running {
                key,
                cores: if is_map { 0 } else { threads },
                message: String::new(),
                fraction: 0.0,
                _process: Process::start(request, Some(handover), move |event| notify(key, event)),
            });
        }
    }

    /// The index of a waiting job that may start, and its number of threads.
    fn next(&self, cores: usize) -> Option<(usize, usize)> {
        let free = cores.saturating_sub(self.running.iter().map(|running| running.cores).sum());
        let mut checks = self.waiting.iter().enumerate().filter(|(_, (_, is_map))| !is_map);
        match checks.next() {
            Some((index, _)) => (free > 0).then(|| (index, (free / (checks.count() + 1)).max(1))),
            None => (self.running.is_empty() && !self.waiting.is_empty()).then_some((0, cores)),
        }
    }

    /// What the running jobs are doing.
    pub fn activity(&self, name: impl Fn(Key) -> String) -> String {
        let doing = self.running.iter().map(|running| match running.message.as_str() {
            "" => name(running.key),
            message => format!("{}: {message}", name(running.key)),
        });
        doing.collect::<Vec<_>>().join(" · ")
    }

    /// How many jobs' worth of work the running ones have done.
    pub fn partial_work(&self) -> f64 {
        self.running.iter().map(|running| running.fraction).sum()
    }
}
