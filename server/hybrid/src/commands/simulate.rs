use std::path::PathBuf;

use clap::Args;
use hybrid_logic::Rational;
use hybrid_model::core;
use hybrid_model::design::{Type, Variable};
use hybrid_verify::simulation::{self, Row, Stop};

use crate::exit::{Exit, Failure};
use crate::models::Models;
use crate::terminal::{self, DOUBTFUL};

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
}

fn time(text: &str) -> Result<Rational, String> {
    let time: Rational = text.parse().map_err(|error| format!("{error}"))?;
    let is_sensible = !time.is_negative() && time.to_f64() <= 1e12;
    if is_sensible { Ok(time) } else { Err("a time must lie between 0 and 1e12".into()) }
}

pub fn run(Arguments { file, system, until, seed }: Arguments) -> Result<Exit, Failure> {
    let part = Models::sound(&file)?.system(&system)?;
    let cannot = |why: String| Failure::new(format!("cannot simulate `{system}`: {why}"));
    let lowered = core::lower(&part).map_err(|why| cannot(why.0))?;
    let mut table = Table::new(lowered.variables());
    let stop = simulation::simulate(lowered.clone(), until, seed, &mut |row| table.add(&row));
    let stop = stop.map_err(|why| cannot(why.0))?;
    if stop == Stop::NoStart {
        return Err(cannot(stop.to_string()));
    }
    table.printed?;
    terminal::print(&table.text)?;
    if stop != Stop::Finished {
        terminal::note(&format!(
            "{DOUBTFUL}stopped{DOUBTFUL:#} at time {}: {stop}",
            table.position
        ));
    }
    terminal::note(&format!(
        "This is one run, with seed {seed}, in floating point. It is no proof."
    ));
    Ok(Exit::Success)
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
        self.position = if places.is_empty() {
            time.clone()
        } else {
            format!("{time}, in {}", places.join(", "))
        };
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
