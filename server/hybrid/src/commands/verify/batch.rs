//! Runs checks side by side, and reports them in order.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use hybrid_core::Fingerprint;
use hybrid_model::{CheckEntry, Ready, Workspace};
use hybrid_protocol::{Job, Outcome, ReportedCheck, Settings, Shard, Verdict, Warning};
use indicatif::{ProgressBar, ProgressStyle};

use crate::diagnostics;
use crate::exit::Failure;
use crate::jobs::{self, Cache, Event, Handover, Pool, Priority};
use crate::results::Results;
use crate::spaceex::Import;

/// A variant only explains a verdict, so it gets little time.
const VARIANT_SECONDS: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub root: &'a Path,
    pub entry: &'a CheckEntry,
    pub ready: &'a Ready,
    pub shard: Option<Shard>,
}

impl Task<'_> {
    pub fn is_map(&self) -> bool {
        jobs::is_map(self.ready)
    }

    fn cache_key(&self) -> Fingerprint {
        let part = |shard: Shard| Fingerprint::of(&format!("{shard:?}"), [self.ready.fingerprint]);
        self.shard.map_or(self.ready.fingerprint, part)
    }
}

pub struct Batch<'a> {
    pub workspace: &'a Workspace,
    pub imports: &'a [Import],
    pub tasks: &'a [Task<'a>],
    pub settings: Settings,
    pub cache: Cache,
}

impl Batch<'_> {
    pub fn run(&self, results: &mut Results) -> Result<(), Failure> {
        let (sender, events) = mpsc::channel();
        let mut pool = Pool::new(self.cache.clone(), Priority::Normal, move |index, event| {
            drop(sender.send((index, event)))
        });
        // Each outcome waits here, with whether it was cached, until those before it are printed.
        let mut finished = BTreeMap::new();
        for (index, task) in self.tasks.iter().enumerate() {
            match self.cache.load(task.cache_key()) {
                Some(outcome) => drop(finished.insert(index, (outcome, true))),
                None => pool.submit(index, task.is_map()),
            }
        }
        let bar = progress_bar(self.tasks.len());
        for (next, task) in self.tasks.iter().enumerate() {
            let (outcome, cached) = loop {
                if let Some(result) = finished.remove(&next) {
                    break result;
                }
                pool.start(&self.settings, |index, threads| self.job(&self.tasks[index], threads));
                bar.set_message(pool.activity(|index| self.tasks[index].entry.name.to_string()));
                let (index, event) =
                    events.recv().map_err(|error| Failure::new(error.to_string()))?;
                pool.observe(index, &event);
                if let Event::Finished(outcome) | Event::Failed(outcome) = event {
                    self.cache.store(self.tasks[index].cache_key(), &outcome);
                    finished.insert(index, (*outcome, false));
                }
                bar.set_position(
                    ((next + finished.len()) as f64 * 100.0 + pool.partial_work() * 100.0) as u64,
                );
            };
            bar.suspend(|| self.report(results, task, outcome, cached))?;
        }
        bar.finish_and_clear();
        Ok(())
    }

    fn job(&self, task: &Task, threads: usize) -> Option<(Job, Handover)> {
        let job = jobs::job(self.workspace, task.root, task.entry, self.settings.timeout, threads);
        Some((Job { shard: task.shard, ..job }, Handover::of(self.workspace, task.entry)?))
    }

    fn report(
        &self,
        results: &mut Results,
        task: &Task,
        mut outcome: Outcome,
        cached: bool,
    ) -> Result<(), Failure> {
        self.workspace.relocate(task.root, &mut outcome);
        let import = self.imports.iter().find(|import| import.text_path() == task.root);
        import.iter().for_each(|import| import.add_horizon(&mut outcome));
        for warning in jobs::warnings(task.entry, &outcome) {
            results.diagnostic(self.workspace, &warning)?;
        }
        let at = diagnostics::location(self.workspace, task.entry.name_span);
        let mut check = ReportedCheck {
            name: task.entry.name.to_string(),
            file: at.file,
            line: at.line,
            expect: task.entry.expect_refuted.then_some(Verdict::Refuted),
            outcome,
            cached,
        };
        if let Some(import) = import {
            import.point_at_model(&mut check);
            for warning in import.blame_drift(&check.outcome, |text| self.variant(task, text)) {
                check.outcome.warnings.push(Warning::new(&warning.code, &warning.message));
                results.reported(warning)?;
            }
        }
        results.check(check)
    }

    /// The verdict of a task whose file has another text, if that is quickly found.
    fn variant(&self, task: &Task, text: String) -> Verdict {
        let job = Job {
            file: "variant.hyb".into(),
            check: task.entry.name.to_string(),
            sources: [("variant.hyb".into(), text)].into(),
            imports: Default::default(),
            timeout: self.settings.timeout.min(VARIANT_SECONDS),
            threads: self.settings.jobs,
            shard: None,
        };
        jobs::run_alone(job, self.settings.memory).verdict
    }
}

/// Hidden unless standard error is a terminal.
fn progress_bar(checks: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} [{bar:20}] {elapsed:>3} {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    let bar = ProgressBar::new(checks as u64 * 100).with_style(style);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar
}
