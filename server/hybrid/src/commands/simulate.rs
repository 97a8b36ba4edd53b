use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use hybrid_core::{System, Type, Variable};
use hybrid_logic::Rational;
use hybrid_model::lower;
use hybrid_render::{simulation_page, trace_svg};
use hybrid_verify::Context;
use hybrid_verify::simulation::{self, Row, Stop};

use crate::exit::{Exit, Failure};
use crate::models::Models;
use crate::terminal::{self, DOUBTFUL};
use crate::text_file;

/// Rows are printed whenever this many bytes of them have gathered.
const CHUNK: usize = 1 << 15;

#[derive(Args)]
pub struct Arguments {
    /// The file that defines the system, or imports it
    file: PathBuf,
    /// The system, as in a check: `Tank || Valve(2)`
    #[arg(long, value_name = "S")]
    system: String,
    /// The time at which the run ends
    #[arg(long, value_name = "T", default_value = "100", value_parser = time, allow_negative_numbers = true)]
    until: Rational,
    /// Decides whatever the model leaves open; the same seed gives the same run
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Draw the run instead: as a picture (.svg), or a page that lists its steps too (.html)
    #[arg(long, value_name = "FILE", value_parser = picture)]
    plot: Option<PathBuf>,
}

fn picture(text: &str) -> Result<PathBuf, String> {
    let is_known = [".svg", ".html"].iter().any(|ending| text.to_lowercase().ends_with(ending));
    if is_known { Ok(text.into()) } else { Err("the name must end in .svg or .html".into()) }
}

fn time(text: &str) -> Result<Rational, String> {
    let time: Rational = text.parse().map_err(|error| format!("{error}"))?;
    let is_sensible = !time.is_negative() && time.to_f64() <= crate::pictures::LONGEST_RUN;
    if is_sensible { Ok(time) } else { Err("a time must lie between 0 and 1e12".into()) }
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let part = Models::sound(&arguments.file)?.system(&arguments.system)?;
    let system = lower::lower(&part).map_err(|why| arguments.refusal(why))?;
    let (stop, position) = match &arguments.plot {
        Some(path) => arguments.draw(&system, path)?,
        None => arguments.print(&system)?,
    };
    if stop != Stop::Finished {
        terminal::note(&format!("{DOUBTFUL}stopped{DOUBTFUL:#} at time {position}: {stop}"));
    }
    let seed = arguments.seed;
    terminal::note(&format!(
        "This is one run, with seed {seed}, in floating point. It is no proof."
    ));
    Ok(Exit::Success)
}

impl Arguments {
    fn refusal(&self, why: impl Display) -> Failure {
        Failure::new(format!("cannot simulate `{}`: {why}", self.system))
    }

    /// Gives why the run ends, and where.
    fn print(&self, system: &Arc<dyn System>) -> Result<(Stop, String), Failure> {
        let mut table = Table::new(system.variables());
        let stop =
            simulation::simulate(system.clone(), self.until.clone(), self.seed, &mut |row| {
                table.add(&row)
            });
        let stop = stop.map_err(|why| self.refusal(why))?;
        if stop == Stop::NoStart {
            return Err(self.refusal(stop));
        }
        table.printed?;
        terminal::print(&table.text)?;
        Ok((stop, table.position))
    }

    fn draw(&self, system: &Arc<dyn System>, path: &Path) -> Result<(Stop, String), Failure> {
        let context = Context::new(&(), &|_| None, Duration::MAX);
        let run = simulation::trace(system, self.until.clone(), self.seed, &context);
        let (trace, stop) = run.map_err(|why| self.refusal(why))?;
        let last = trace.last().ok_or_else(|| self.refusal(stop))?;
        let picture = match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("svg") => trace_svg(&trace),
            _ => simulation_page(&self.system, &trace, &stop.to_string()),
        };
        text_file::write(path, picture.as_bytes())
            .map_err(|cause| Failure::new(format!("cannot write `{}`: {cause}", path.display())))?;
        Ok((stop, position(last.time, &last.at.join(", "))))
    }
}

fn position(time: f64, places: &str) -> String {
    Row::number(time) + if places.is_empty() { "" } else { ", in " } + places
}

struct Table<'a> {
    columns: Vec<(usize, &'a Variable)>,
    /// The rows that are not printed yet.
    text: String,
    printed: Result<(), Failure>,
    /// The time and places of the last row.
    position: String,
}

impl<'a> Table<'a> {
    fn new(variables: &'a [Variable]) -> Self {
        let columns: Vec<_> =
            variables.iter().enumerate().filter(|(_, it)| it.ty != Type::Event).collect();
        let names: Vec<_> = columns.iter().map(|(_, it)| it.var.name.to_string()).collect();
        let own = |name: &str| {
            if names.iter().any(|it| it == name) { format!("({name})") } else { name.into() }
        };
        let header = [own("time")].into_iter().chain(names.clone()).chain([own("at"), own("step")]);
        Self { columns, text: line(header), printed: Ok(()), position: String::new() }
    }

    /// Tells whether more rows are wanted.
    fn add(&mut self, row: &Row) -> bool {
        let (time, places) =
            (Row::number(row.time), row.places.iter().map(|it| it.as_str()).collect::<Vec<_>>());
        self.position = position(row.time, &places.join(", "));
        let values =
            self.columns.iter().map(|&(index, it)| row.show(index, it).unwrap_or_default());
        self.text += &line([time].into_iter().chain(values).chain([places.join(" "), row.event()]));
        if self.text.len() >= CHUNK {
            self.printed = terminal::print(&std::mem::take(&mut self.text));
        }
        self.printed.is_ok()
    }
}

fn line(fields: impl Iterator<Item = String>) -> String {
    let quoted = |field: String| {
        if field.contains([',', '"', '\n']) {
            format!("\"{}\"", field.replace('"', "\"\""))
        } else {
            field
        }
    };
    fields.map(quoted).collect::<Vec<_>>().join(",") + "\n"
}
