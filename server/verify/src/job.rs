//! Runs a job from its text to its outcome.

use std::thread::{self, Builder};
use std::time::{Duration, Instant};

use hybrid_core::context::STACK_BYTES;
use hybrid_core::{Context, Host};
use hybrid_model::design::Check;
use hybrid_model::{Checked, Workspace};
use hybrid_protocol::{Job, Outcome, Place, Span};

use crate::{claims, maps};

pub fn run(job: &Job, host: &dyn Host) -> Outcome {
    timed(|| read_and_verify(job, host))
}

/// The same for a job whose text has been read and checked.
pub fn run_checked(job: &Job, checked: &Checked, host: &dyn Host) -> Outcome {
    timed(|| verify(job, &checked.check, &|span| checked.place(span), host))
}

fn timed(verify: impl FnOnce() -> Outcome + Send) -> Outcome {
    let started = Instant::now();
    let thread = Builder::new().stack_size(STACK_BYTES);
    let ended = thread::scope(|scope| thread.spawn_scoped(scope, verify).map(|it| it.join()));
    let outcome = match ended {
        Ok(ended) => ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => Outcome::unknown(format!("no thread could be started: {error}")),
    };
    Outcome { seconds: started.elapsed().as_secs_f64(), ..outcome }
}

fn read_and_verify(job: &Job, host: &dyn Host) -> Outcome {
    let mut workspace = Workspace::from_job(job);
    let analysis = workspace.analyse(&job.file);
    let Some(entry) = analysis.checks.iter().find(|entry| entry.name == job.check.as_str()) else {
        return Outcome::unknown(format!("there is no check `{}`", job.check));
    };
    let Some(ready) = &entry.ready else {
        let error = analysis.diagnostics.iter().find(|fault| fault.is_error());
        let cause = error.map_or(String::new(), |error| format!(": {}", error.message));
        return Outcome::unknown(format!("the model has an error{cause}"));
    };
    verify(job, &ready.check, &|span| workspace.place(span), host)
}

fn verify(
    job: &Job,
    check: &Check,
    locate: &(dyn Fn(Span) -> Option<Place> + Sync),
    host: &dyn Host,
) -> Outcome {
    let timeout = Duration::try_from_secs_f64(job.timeout.max(0.0)).unwrap_or(Duration::MAX);
    let mut context = Context::new(host, locate, timeout);
    if job.threads > 0 {
        context.threads = job.threads;
    }
    let outcome = match check.ranges.iter().any(|range| range.split.is_some()) {
        true => maps::map(check, job.shard, &context),
        false => claims::decide_and_warn(check, &context).into(),
    };
    Outcome { horizon: check.horizon.as_ref().map(|horizon| horizon.to_f64()), ..outcome }
}
