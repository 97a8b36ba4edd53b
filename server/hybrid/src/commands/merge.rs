use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use clap::Args;
use hybrid_protocol::{Level, Location, Report, ReportedCheck, ReportedDiagnostic, ReportedShard};

use crate::exit::{Exit, Failure, Strictness};
use crate::results::{Format, Results};
use crate::terminal::counted;
use crate::text_file;

#[derive(Args)]
pub struct Arguments {
    /// The output of each `hybrid verify --shard K/N`, in any order
    #[arg(required = true, value_name = "SHARD.json")]
    files: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    strictness: Strictness,
}

struct ShardFile<'a> {
    path: &'a Path,
    shard: ReportedShard,
    report: Report,
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let mut files = arguments.files.iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?;
    files.sort_by_key(|file| file.shard.part.index);
    require_one_whole_run(&files).map_err(Failure::new)?;

    let mut results = Results::new(arguments.format);
    let mut seen = HashSet::new();
    for diagnostic in
        files.iter().flat_map(|file| &file.report.diagnostics).filter(|new| seen.insert(*new))
    {
        results.reported(diagnostic.clone())?;
    }

    let total = files[0].shard.total;
    let mut parts: BTreeMap<usize, Vec<ReportedCheck>> = BTreeMap::new();
    for (index, check) in
        files.into_iter().flat_map(|file| file.shard.indices.into_iter().zip(file.report.checks))
    {
        parts.entry(index).or_default().push(check);
    }
    if parts.len() != total {
        return Err(Failure::new(format!(
            "the shards hold {} of the run's {total} checks",
            parts.len()
        )));
    }
    let checks =
        parts.into_values().map(join).collect::<Result<Vec<_>, _>>().map_err(Failure::new)?;
    for mut check in checks {
        // No shard warns of this, as none knows the whole map.
        if let Some(warning) = check.outcome.map.as_ref().and_then(hybrid_verify::maps::undecided) {
            results.reported(ReportedDiagnostic {
                at: Location { file: check.file.clone(), line: check.line, column: 1 },
                severity: Level::Warning,
                code: warning.code.clone(),
                message: warning.message.clone(),
                witness: Default::default(),
                hint: None,
                related: Vec::new(),
            })?;
            check.outcome.warnings.push(warning);
        }
        results.check(check)?;
    }
    let exit = results.finish(&counted(total, "check"))?;
    Ok(arguments.strictness.apply(exit, &results.report))
}

fn read(path: &Path) -> Result<ShardFile<'_>, Failure> {
    let refuse =
        |cause: String| Failure::new(format!("cannot merge `{}`: {cause}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| refuse(text_file::cause(&error)))?;
    if bytes.is_empty() {
        return Err(refuse("it is empty, so its shard did not finish".into()));
    }
    // Some shells write what is redirected as UTF-16.
    let text = text_file::decode(&bytes).map_err(refuse)?.text;
    let mut report: Report = serde_json::from_str(&text)
        .map_err(|error| refuse(format!("it is not the JSON of `hybrid verify` ({error})")))?;
    let shard =
        report.shard.take().ok_or_else(|| refuse("it was not made with `--shard`".into()))?;
    if !(1..=shard.part.count).contains(&shard.part.index)
        || shard.indices.len() != report.checks.len()
    {
        return Err(refuse("its `shard` member does not fit its contents".into()));
    }
    Ok(ShardFile { path, shard, report })
}

/// `files` is sorted, and not empty.
fn require_one_whole_run(files: &[ShardFile]) -> Result<(), String> {
    for pair in files.windows(2) {
        let (one, other) = (&pair[0].shard, &pair[1].shard);
        let both = format!("`{}` and `{}`", pair[0].path.display(), pair[1].path.display());
        if one.part.count != other.part.count {
            return Err(format!(
                "{both} do not match: they are of {} and of {} shards",
                one.part.count, other.part.count
            ));
        } else if one.fingerprint != other.fingerprint {
            return Err(format!(
                "{both} do not match: their models, checks or versions of Hybrid differ"
            ));
        } else if one.part == other.part {
            return Err(format!(
                "shard {}/{} is repeated, in {both}",
                one.part.index, one.part.count
            ));
        }
    }
    let count = files[0].shard.part.count;
    let is_missing =
        |index: &u32| files.binary_search_by_key(index, |file| file.shard.part.index).is_err();
    let listed: Vec<_> =
        (1..=count).filter(is_missing).take(20).map(|index| format!("{index}/{count}")).collect();
    match count as usize - files.len() {
        0 => Ok(()),
        1 => Err(format!("shard {} is missing", listed[0])),
        many => Err(format!(
            "{many} shards are missing: {}{}",
            listed.join(", "),
            if many > 20 { ", …" } else { "" }
        )),
    }
}

/// One check, from its part in each shard that has one.
fn join(mut parts: Vec<ReportedCheck>) -> Result<ReportedCheck, String> {
    // A shard that has no cells to give says why, and that is all that can be said of the map.
    if let Some(index) = parts.iter().position(|part| part.outcome.map.is_none()) {
        return Ok(parts.swap_remove(index));
    }
    let mut whole = parts.remove(0);
    let Some(mut map) = whole.outcome.map.take() else { return Ok(whole) };
    for part in parts {
        let other = part.outcome.map.filter(|other| other.axes == map.axes);
        map.cells.extend(
            other
                .ok_or_else(|| format!("the shards of `{}` have different axes", whole.name))?
                .cells,
        );
        whole.outcome.seconds += part.outcome.seconds;
        whole.outcome.reason = whole.outcome.reason.or(part.outcome.reason);
        whole.cached &= part.cached;
    }
    let mut cells = std::mem::take(&mut map.cells);
    cells.sort_by_key(|cell| map.index_of(cell));
    if !cells.iter().map(|cell| map.index_of(cell)).eq(0..map.size()) {
        return Err(format!("the shards of `{}` do not cover each of its cells once", whole.name));
    }
    map.cells = cells;
    whole.outcome.map = Some(map);
    Ok(whole)
}
