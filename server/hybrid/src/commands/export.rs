use std::fs;
use std::path::PathBuf;

use clap::Args;

use crate::exit::{Exit, Failure};
use crate::models::Models;
use crate::terminal::DOUBTFUL;
use crate::{terminal, text_file};

#[derive(Args)]
pub struct Arguments {
    /// The file that has the check
    file: PathBuf,
    /// The check to export; may be left out if the file has just one
    #[arg(long, value_name = "NAME")]
    check: Option<String>,
    /// The folder in which to write NAME.xml and NAME.cfg
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let models = Models::sound(&arguments.file)?;
    let checks = &models.roots[0].checks;
    let entry = match (&arguments.check, checks.as_slice()) {
        (None, [only]) => Some(only),
        (name, _) => checks.iter().find(|entry| Some(entry.name.as_str()) == name.as_deref()),
    };
    let entry = entry.ok_or_else(|| {
        let names: Vec<_> = checks.iter().map(|entry| entry.name.as_str()).collect();
        let listed = if names.is_empty() { "none".into() } else { names.join(", ") };
        Failure::new(match &arguments.check {
            Some(name) => format!("there is no check named `{name}`; the checks are: {listed}"),
            None => format!("name a check with --check; the checks are: {listed}"),
        })
    })?;
    let refusal = |cause: String| Failure::new(format!("cannot export `{}`: {cause}", entry.name));
    let ready = entry.ready.as_ref().ok_or_else(|| refusal("it has an error".into()))?;
    let exported = hybrid_spaceex::export(&ready.check).map_err(refusal)?;
    for warning in &exported.warnings {
        terminal::note(&format!("{DOUBTFUL}warning{DOUBTFUL:#}: {warning}\n"));
    }
    fs::create_dir_all(&arguments.to).map_err(|error| {
        let folder = arguments.to.display();
        Failure::new(format!("cannot make the folder `{folder}`: {}", text_file::cause(&error)))
    })?;
    for (extension, text) in [("xml", exported.model), ("cfg", exported.config)] {
        let path = arguments.to.join(format!("{}.{extension}", entry.name));
        text_file::write(&path, text.as_bytes()).map_err(Failure::new)?;
        terminal::print(&format!("{}\n", path.display()))?;
    }
    Ok(Exit::Success)
}
