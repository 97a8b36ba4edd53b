//! The worker's side.

use std::io::{self, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{process, thread};

use hybrid_core::Fingerprint;
use hybrid_model::Checked;
use hybrid_protocol::{Outcome, Progress};
use hybrid_verify::Host;

use super::{Cache, Event, Priority, Request};
use crate::exit::{Exit, Failure};

/// How often memory is measured. Progress is sent every fifth time.
const TICK: Duration = Duration::from_millis(20);
/// The parent waits past the time limit only while cells keep coming.
const CELLS_PER_REPORT: usize = 1 << 14;

struct Worker {
    cache: Cache,
    unsent: Mutex<Option<Progress>>,
    started: Instant,
}

impl Host for Worker {
    fn progress(&self, mut progress: Progress) {
        let mut unsent = self.unsent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(mut earlier) = unsent.take() {
            earlier.cells.append(&mut progress.cells);
            progress.cells = earlier.cells;
            progress.fraction = progress.fraction.or(earlier.fraction);
        }
        *unsent = Some(progress);
    }

    fn load(&self, key: Fingerprint) -> Option<Outcome> {
        self.cache.load(Fingerprint::of("obligation", [key]))
    }

    fn store(&self, key: Fingerprint, outcome: &Outcome) {
        self.cache.store(Fingerprint::of("obligation", [key]), outcome);
    }
}

pub fn work() -> Result<Exit, Failure> {
    let (Request { job, memory, cache, priority, .. }, packed) = receive()
        .map_err(|error| Failure::new(format!("the worker cannot read its job: {error}")))?;
    if priority == Priority::Background {
        // Threads started from here on inherit it.
        #[cfg(unix)]
        let _ = rustix::process::nice(5);
    }

    let worker = Worker { cache, unsent: Mutex::default(), started: Instant::now() };
    thread::scope(|scope| {
        scope.spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            process::exit(0)
        });
        scope.spawn(|| worker.watch(memory));
        // An upgrade may have replaced the program since the parent started.
        let verify = || match Checked::unpack(&packed) {
            Some(checked) => hybrid_verify::run_checked(&job, &checked, &worker),
            None => hybrid_verify::run(&job, &worker),
        };
        match catch_unwind(AssertUnwindSafe(verify)) {
            Ok(mut outcome) => {
                make_finite(&mut outcome);
                finish(&Event::Finished(Box::new(outcome)))
            }
            Err(panic) => worker.give_up(format!(
                "the verifier has a bug ({}); please report it",
                crate::exit::panic_message(&*panic)
            )),
        }
    })
}

fn receive() -> io::Result<(Request, Vec<u8>)> {
    let (mut line, mut packed) = (String::new(), Vec::new());
    io::stdin().read_line(&mut line)?;
    let request: Request = serde_json::from_str(&line)?;
    io::stdin().take(request.packed).read_to_end(&mut packed)?;
    Ok((request, packed))
}

impl Worker {
    fn watch(&self, megabytes: u64) {
        for tick in 1_u64.. {
            if memory_stats::memory_stats()
                .is_some_and(|used| (used.physical_mem >> 20) as u64 >= megabytes)
            {
                self.give_up(format!(
                    "the memory limit of {megabytes} MB was reached; raise it with `--memory` or `hybrid.memory`"
                ));
            }
            if tick.is_multiple_of(5) {
                self.send_progress();
            }
            thread::sleep(TICK);
        }
    }

    fn send_progress(&self) {
        let unsent = self.unsent.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some(mut progress) = unsent else { return };
        while progress.cells.len() > CELLS_PER_REPORT {
            let cells = progress.cells.split_off(progress.cells.len() - CELLS_PER_REPORT);
            send(&Event::Progress(Progress {
                cells,
                message: progress.message.clone(),
                ..progress
            }));
        }
        send(&Event::Progress(progress));
    }

    fn give_up(&self, reason: String) -> ! {
        self.send_progress();
        let outcome =
            Outcome { seconds: self.started.elapsed().as_secs_f64(), ..Outcome::unknown(reason) };
        finish(&Event::Finished(Box::new(outcome)))
    }
}

/// JSON has no infinity, which is what an exact number past 1.8e308 rounds to.
fn make_finite(outcome: &mut Outcome) {
    outcome.horizon = outcome.horizon.map(|horizon| horizon.min(f64::MAX));
    outcome.bounds.retain(|_, ends| ends.iter().all(|end| end.is_finite()));
    for warning in &mut outcome.warnings {
        warning.time = warning.time.map(|time| time.min(f64::MAX));
    }
    let warned = outcome.warnings.iter_mut().flat_map(|warning| &mut warning.trace);
    for step in outcome.trace.iter_mut().chain(warned) {
        step.time = step.time.min(f64::MAX);
        step.samples.retain(|sample| {
            sample.time.is_finite() && sample.values.values().all(|value| value.is_finite())
        });
    }
    outcome.obligations.iter_mut().for_each(|premise| make_finite(&mut premise.outcome));
}

fn finish(event: &Event) -> ! {
    send(event);
    process::exit(0)
}

/// A failure means that the parent is gone, and the closed input then ends this process.
fn send(event: &Event) {
    if let Ok(json) = serde_json::to_string(event) {
        let _ = io::stdout().lock().write_all((json + "\n").as_bytes());
    }
}
