mod batch;

use std::path::{Path, PathBuf};

use batch::{Batch, Task};
use clap::Args;
use hybrid_core::Fingerprint;
use hybrid_protocol::{Report, ReportedShard, Settings, Shard};

use crate::exit::{Exit, Failure, Strictness};
use crate::jobs::Cache;
use crate::models::Models;
use crate::results::{Format, Results};
use crate::terminal::counted;
use crate::{pictures, spaceex, text_file};

#[derive(Args)]
pub struct Arguments {
    /// Files, folders of .hyb files, or SpaceEx models
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The configuration of a SpaceEx model [default: the .cfg file beside it]
    #[arg(long, value_name = "FILE.cfg")]
    config: Option<PathBuf>,
    /// Verify only the check of this name; may be repeated
    #[arg(long = "check", value_name = "NAME")]
    checks: Vec<String>,
    /// The time limit of each check, in seconds
    #[arg(long, value_name = "S", default_value_t = Settings::default().timeout, value_parser = positive)]
    timeout: f64,
    /// How many cores to use [default: all]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(..=4096))]
    jobs: Option<u16>,
    /// The memory limit of each check, in megabytes
    #[arg(long, value_name = "MB", default_value_t = Settings::default().memory, value_parser = clap::value_parser!(u64).range(1..))]
    memory: u64,
    /// Neither read nor write cached verdicts
    #[arg(long)]
    no_cache: bool,
    /// Also write a page with plots, maps and obligations
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Do part K of N of the work, and print JSON for `hybrid merge`
    #[arg(long, value_name = "K/N", value_parser = shard)]
    shard: Option<Shard>,
    /// How to print the results [default: text]
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    strictness: Strictness,
}

fn positive(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0);
    number.ok_or_else(|| "expected a positive number of seconds, such as 30 or 0.5".into())
}

fn shard(text: &str) -> Result<Shard, String> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    let shard = numbers
        .filter(|(index, count)| (1..=*count).contains(index))
        .map(|(index, count)| Shard { index, count });
    shard.ok_or_else(|| "expected K/N with K from 1 to N, such as 2/8".into())
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    arguments.report.as_deref().map(check_report_path).transpose()?;
    if arguments.config.is_none() {
        spaceex::require_configs(&arguments.paths)?;
    }
    let format = arguments.format.or(arguments.shard.map(|_| Format::Json)).unwrap_or_default();
    let mut results = Results::new(format);
    let models = results.load(&arguments.paths, arguments.config.as_deref())?;
    let mut tasks = select(&models, &arguments.checks)?;
    results.report.shard = arguments.shard.map(|shard| keep_shard(&mut tasks, shard));

    let settings = Settings {
        timeout: arguments.timeout,
        jobs: arguments.jobs.map_or(0, usize::from),
        memory: arguments.memory,
        ..Settings::default()
    };
    let cache = if arguments.no_cache { Cache::default() } else { Cache::open() };
    Batch {
        workspace: &models.workspace,
        imports: &models.imports,
        tasks: &tasks,
        settings,
        cache,
    }
    .run(&mut results)?;

    let skipped: usize =
        models.roots.iter().filter(|root| root.has_errors).map(|root| root.checks.len()).sum();
    let mut done = counted(tasks.len(), "check");
    if skipped > 0 {
        done += &format!(" ({skipped} not run because of errors)");
    }
    let exit = results.finish(&done)?;
    if let Some(path) = &arguments.report {
        write_report(path, &models, &tasks, &results.report)?;
    }
    Ok(arguments.strictness.apply(exit, &results.report))
}

/// A slip such as `--report *.hyb` must not cost a model, nor a missing folder a long run.
fn check_report_path(path: &Path) -> Result<(), Failure> {
    let is_model = path.extension().is_some_and(|end| {
        ["hyb", "xml", "cfg"].iter().any(|model| end.eq_ignore_ascii_case(model))
    });
    let cause = match path.parent() {
        _ if is_model => "that is the name of a model; end it in .html",
        _ if path.is_dir() => "it is a folder",
        Some(folder) if !folder.as_os_str().is_empty() && !folder.is_dir() => {
            "its folder does not exist"
        }
        _ => return Ok(()),
    };
    Err(Failure::new(format!("cannot write the report to `{}`: {cause}", path.display())))
}

fn write_report(
    path: &Path,
    models: &Models,
    tasks: &[Task],
    report: &Report,
) -> Result<(), Failure> {
    let illustrations = tasks.iter().zip(&report.checks).map(|(task, check)| {
        pictures::illustrate(
            pictures::written(&models.workspace, task.entry),
            &task.ready.check,
            &check.outcome,
        )
    });
    let page = hybrid_render::report_page(report, &illustrations.collect::<Vec<_>>());
    text_file::write(path, page.as_bytes()).map_err(Failure::new)
}

/// The checks to run. A file with an error, or that imports one, has none.
fn select<'a>(models: &'a Models, names: &[String]) -> Result<Vec<Task<'a>>, Failure> {
    let all =
        || models.roots.iter().flat_map(|root| root.checks.iter().map(move |entry| (root, entry)));
    let known: Vec<String> = all().map(|(_, entry)| entry.name.to_string()).collect();
    let has_errors = models.roots.iter().any(|root| root.has_errors);
    if let Some(name) = names.iter().find(|name| !known.contains(name) && !has_errors) {
        let listed = if known.is_empty() { "none".into() } else { known.join(", ") };
        return Err(Failure::new(format!(
            "there is no check named `{name}`; the checks are: {listed}"
        )));
    }
    let wanted = all().filter(|(root, entry)| {
        !root.has_errors && (names.is_empty() || names.contains(&entry.name.to_string()))
    });
    wanted
        .map(|(root, entry)| {
            let unready = || {
                Failure::new(format!("the check `{}` cannot be verified as it stands", entry.name))
            };
            Ok(Task {
                root: &root.path,
                entry,
                ready: entry.ready.as_ref().ok_or_else(unready)?,
                shard: None,
            })
        })
        .collect()
}

/// Every shard has a part of each map. The other checks are dealt out in turn.
fn keep_shard(tasks: &mut Vec<Task>, part: Shard) -> ReportedShard {
    let checks = tasks
        .iter()
        .map(|task| Fingerprint::of(task.entry.name.as_str(), [task.ready.fingerprint]));
    let fingerprint = Fingerprint::of(env!("CARGO_PKG_VERSION"), checks).to_string();
    let is_dealt = |index: usize| index % part.count as usize + 1 == part.index as usize;
    let total = tasks.len();
    let indices: Vec<usize> =
        (0..total).filter(|index| tasks[*index].is_map() || is_dealt(*index)).collect();
    *tasks = indices
        .iter()
        .map(|index| Task { shard: tasks[*index].is_map().then_some(part), ..tasks[*index] })
        .collect();
    ReportedShard { part, fingerprint, total, indices }
}
