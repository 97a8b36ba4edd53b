use std::path::PathBuf;

use clap::Args;

use crate::exit::{Exit, Failure};
use crate::models::Models;
use crate::terminal;

#[derive(Args)]
pub struct Arguments {
    /// The file that defines the system, or imports it
    file: PathBuf,
    /// The system, as in a check: `Tank || Valve(2)`
    #[arg(long, value_name = "S")]
    system: String,
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let mut models = Models::sound(&arguments.file)?;
    let part = models.system(&arguments.system)?;
    terminal::print(&hybrid_render::diagram(&models.workspace, &part))?;
    Ok(Exit::Success)
}
