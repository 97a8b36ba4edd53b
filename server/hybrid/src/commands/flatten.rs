use std::path::PathBuf;

use clap::Args;
use hybrid_syntax::{SourceFile, format};

use crate::exit::{Exit, Failure};
use crate::models::Models;
use crate::terminal;

#[derive(Args)]
pub struct Arguments {
    file: PathBuf,
    /// An automaton or a composition of automata, such as `Lingering(2)`
    #[arg(long, value_name = "S")]
    system: String,
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let part = Models::sound(&arguments.file)?.system(&arguments.system)?;
    let text = hybrid_model::flatten(&part).map_err(|refusal| Failure::new(refusal.0))?;
    terminal::print(&format(&SourceFile::parse(&text)).unwrap_or(text))?;
    Ok(Exit::Success)
}
