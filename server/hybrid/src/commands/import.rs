use std::path::PathBuf;

use clap::Args;

use crate::exit::{Exit, Failure};
use crate::spaceex::{self, Import};
use crate::{terminal, text_file};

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
    import.diagnostics.iter().for_each(|diagnostic| terminal::note(&spaceex::render(diagnostic)));
    let text = import.imported.ok_or(Failure::Reported)?.text;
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
    Ok(Exit::Success)
}
