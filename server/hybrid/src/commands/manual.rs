use clap::CommandFactory;
use clap_mangen::Man;

use super::Cli;
use crate::exit::{Exit, Failure};
use crate::terminal;

pub fn run() -> Result<Exit, Failure> {
    terminal::print(&page().map_err(|error| Failure::new(error.to_string()))?)?;
    Ok(Exit::Success)
}

/// One page, with a section for each subcommand.
fn page() -> std::io::Result<String> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let (manual, mut page) = (Man::new(cli.clone()), Vec::new());
    manual.render_title(&mut page)?;
    manual.render_name_section(&mut page)?;
    manual.render_synopsis_section(&mut page)?;
    let mut page = String::from_utf8_lossy(&page).into_owned();
    for command in cli.get_subcommands().filter(|command| !command.is_hide_set()) {
        let (manual, mut section) = (Man::new(command.clone()), Vec::new());
        manual.render_synopsis_section(&mut section)?;
        manual.render_description_section(&mut section)?;
        manual.render_options_section(&mut section)?;
        page += &format!(".SH {}\n", command.get_name().to_uppercase());
        for line in String::from_utf8_lossy(&section).lines() {
            page += if line.starts_with(".SH") { ".PP" } else { line };
            page += "\n";
        }
    }
    Ok(format!("{page}.SH EXIT STATUS\n.nf\n{}\n.fi\n", super::EXIT_CODES))
}
