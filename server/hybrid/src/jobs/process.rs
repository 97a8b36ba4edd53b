//! The parent's side of one worker.

use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use hybrid_model::design::Check;
use hybrid_protocol::{Cell, Job, Outcome, Verdict};

use super::{Event, Handover, Request};

/// How long a worker may take to hand over what it has.
const GRACE: Duration = Duration::from_secs(2);

/// Dropping it ends the process.
pub struct Process {
    signals: Sender<Signal>,
}

enum Signal {
    Line(String),
    Closed,
    Cancelled,
}

impl Process {
    /// `notify` hears of progress and then of one end, unless the process is dropped first.
    pub fn start(
        mut request: Request,
        handover: Option<Handover>,
        notify: impl Fn(Event) + Send + 'static,
    ) -> Self {
        let (signals, received) = mpsc::channel();
        let lines = signals.clone();
        let attend = move || {
            let started = Instant::now();
            let unknown = |reason| {
                Box::new(Outcome {
                    seconds: started.elapsed().as_secs_f64(),
                    ..Outcome::unknown(reason)
                })
            };
            let (packed, check) = handover.map(|it| (it.files.pack(&it.check), it.check)).unzip();
            let mut child = match spawn(&mut request, packed.unwrap_or_default(), lines) {
                Ok(child) => child,
                Err(error) => {
                    return notify(Event::Failed(unknown(format!(
                        "the verifier could not be started: {error}"
                    ))));
                }
            };
            let mut cells = Vec::new();
            let end = follow(&received, request.job.timeout, &mut cells, &notify);
            let _ = child.kill();
            let status =
                child.wait().map_or_else(|error| error.to_string(), |status| status.to_string());
            let mut event = match end {
                End::Event(event) => event,
                End::Late(doing) => Event::Finished(unknown(format!(
                    "the time limit of {} s ran out{doing}; raise it with `--timeout` or `hybrid.timeout`",
                    request.job.timeout
                ))),
                End::Died => Event::Failed(unknown(format!(
                    "the verifier's process ended without a verdict ({status}), perhaps for lack of memory; run it again"
                ))),
                End::Cancelled => return,
            };
            if let Event::Finished(outcome) | Event::Failed(outcome) = &mut event
                && outcome.verdict == Verdict::Unknown
                && let Some(map) =
                    check.and_then(|check| salvaged(&check, &request.job, &cells, outcome))
            {
                **outcome = map;
            }
            notify(event);
        };
        // It may be the last to hold the check, and dropping a deep one recurses.
        let thread = thread::Builder::new().stack_size(crate::STACK_BYTES);
        thread.spawn(attend).expect("a thread can be started");
        Self { signals }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.signals.send(Signal::Cancelled);
    }
}

/// The map of a job that a limit or a crash ended, with the cells that it had decided.
fn salvaged(check: &Check, job: &Job, cells: &[Cell], ended: &Outcome) -> Option<Outcome> {
    cells.first()?;
    Some(Outcome {
        seconds: ended.seconds,
        horizon: check.horizon.as_ref().map(|horizon| horizon.to_f64().min(f64::MAX)),
        ..hybrid_verify::maps::cut_short(check, job.shard, cells, ended.reason.clone()?)
    })
}

/// This program, even if an upgrade has replaced its file since it started.
fn own_program() -> io::Result<PathBuf> {
    let program = std::env::current_exe()?;
    Ok(if cfg!(target_os = "linux") && !program.exists() {
        "/proc/self/exe".into()
    } else {
        program
    })
}

fn spawn(request: &mut Request, packed: Vec<u8>, lines: Sender<Signal>) -> io::Result<Child> {
    request.packed = packed.len() as u64;
    let json = serde_json::to_string(request)? + "\n";
    let mut child = Command::new(own_program()?)
        .arg("worker")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let pipes = child.stdin.take().zip(child.stdout.take());
    thread::spawn(move || {
        if let Some((mut input, output)) = pipes
            && [json.into_bytes(), packed].into_iter().all(|bytes| input.write_all(&bytes).is_ok())
        {
            for line in BufReader::new(output).lines().map_while(Result::ok) {
                let _ = lines.send(Signal::Line(line));
            }
        }
        let _ = lines.send(Signal::Closed);
    });
    Ok(child)
}

enum End {
    Event(Event),
    /// With what it was doing.
    Late(String),
    Died,
    Cancelled,
}

/// `cells` gathers those of a map as they are decided.
fn follow(
    signals: &Receiver<Signal>,
    timeout: f64,
    cells: &mut Vec<Cell>,
    notify: &impl Fn(Event),
) -> End {
    // The engines stop by themselves, with what they have. This is for one that does not.
    let limit = Duration::try_from_secs_f64(timeout * 1.05).unwrap_or(Duration::MAX);
    let mut limit = limit.saturating_add(GRACE);
    let (started, mut doing) = (Instant::now(), String::new());
    loop {
        match signals.recv_timeout(limit.saturating_sub(started.elapsed())).ok() {
            Some(Signal::Line(line)) => match serde_json::from_str(&line) {
                Ok(Event::Progress(progress)) => {
                    doing = format!(" ({})", progress.message);
                    if !progress.cells.is_empty() {
                        cells.extend_from_slice(&progress.cells);
                        limit = limit.max(started.elapsed() + GRACE);
                    }
                    notify(Event::Progress(progress));
                }
                Ok(event) => return End::Event(event),
                Err(error) => {
                    let reason =
                        format!("the verifier's answer cannot be read ({error}); please report it");
                    return End::Event(Event::Failed(Box::new(Outcome::unknown(reason))));
                }
            },
            Some(Signal::Closed) => return End::Died,
            Some(Signal::Cancelled) => return End::Cancelled,
            None => return End::Late(doing),
        }
    }
}
