use std::path::PathBuf;

use clap::Args;

use crate::exit::{Exit, Failure};
use crate::models::Models;
use crate::spaceex::{self, Import};
use crate::{diagnostics, terminal, text_file};

#[derive(Args)]
pub struct Arguments {
    /// The SpaceEx model
    #[arg(value_name = "MODEL.xml")]
    model: PathBuf,
    /// Its configuration [default: the .cfg file beside it]
    #[arg(long, value_name = "FILE.cfg")]
    config: Option<PathBuf>,
    /// Write to this file, and not to standard output
    #[arg(long, short, value_name = "FILE.hyb")]
    output: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let import = Import::read(&arguments.model, arguments.config.as_deref())?;
    for diagnostic in &import.diagnostics {
        terminal::note(&diagnostics::render_reported(diagnostic));
    }
    let text = import.imported.as_ref().ok_or(Failure::Reported)?.text.clone();
    match arguments.output {
        Some(path)
            if spaceex::is_model(&path) || path.extension().is_some_and(|end| end == "cfg") =>
        {
            return Err(Failure::new(format!(
                "`{}` is a SpaceEx name; write to a .hyb file",
                path.display()
            )));
        }
        Some(path) => text_file::write(&path, text.as_bytes()).map_err(Failure::new)?,
        None => terminal::print(&text)?,
    }
    // The text is written even with an error, which may be easier to mend there.
    let mut models = Models::default();
    models.import(import);
    if models.roots[0].has_errors {
        return Err(models.refuse(&models.diagnostics));
    }
    Ok(Exit::Success)
}
