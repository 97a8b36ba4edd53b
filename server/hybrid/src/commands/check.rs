use std::path::PathBuf;

use clap::Args;

use crate::exit::{Exit, Failure};
use crate::models::Models;
use crate::results::{Format, Results};
use crate::terminal::counted;

#[derive(Args)]
pub struct Arguments {
    /// Files, or folders of .hyb files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let models = Models::load(&arguments.paths)?;
    let mut results = Results::new(arguments.format);
    for diagnostic in &models.diagnostics {
        results.diagnostic(&models.workspace, diagnostic)?;
    }
    results.finish(&counted(models.roots.len(), "file"))
}
