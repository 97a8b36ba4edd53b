use std::path::PathBuf;

use clap::Args;

use crate::exit::{Exit, Failure};
use crate::results::{Format, Results};
use crate::terminal::counted;

#[derive(Args)]
pub struct Arguments {
    /// Files, folders of .hyb files, or SpaceEx models
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The configuration of a SpaceEx model [default: the .cfg file beside it]
    #[arg(long, value_name = "FILE.cfg")]
    config: Option<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let mut results = Results::new(arguments.format);
    let models = results.load(&arguments.paths, arguments.config.as_deref())?;
    results.finish(&counted(models.roots.len(), "file"))
}
