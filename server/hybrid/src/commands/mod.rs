//! One file for each subcommand.

mod check;
mod completions;
mod diagram;
mod explain;
mod export;
mod flatten;
mod fmt;
mod import;
mod manual;
mod merge;
mod simulate;
mod verify;

use clap::{Parser, Subcommand};
use hybrid_protocol::Report;

use crate::exit::{Exit, Failure};

const EXIT_CODES: &str = "Exit codes, the first that applies:
  2  an error in a model or in the call
  1  a check was refuted without `expect refuted`, or proved with it
  3  a check is unknown
  0  otherwise";

/// A language server and verifier for hierarchical hybrid systems
#[derive(Parser)]
#[command(name = "hybrid", version, after_help = EXIT_CODES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Report errors in syntax, names, types, interfaces and entry conditions
    Check(check::Arguments),
    /// Do the same, then prove or refute each `check`
    Verify(verify::Arguments),
    /// Print an automaton with hierarchy and composition eliminated
    Flatten(flatten::Arguments),
    /// Print a SpaceEx model in this language
    Import(import::Arguments),
    /// Write a check as a SpaceEx model and its configuration
    Export(export::Arguments),
    /// Print one run of a system as CSV; it is an estimate, and no proof
    Simulate(simulate::Arguments),
    /// Lay out models in the standard way
    Fmt(fmt::Arguments),
    /// Explain a diagnostic's code, with an example
    Explain(explain::Arguments),
    /// Print a system as a nested diagram, in SVG
    Diagram(diagram::Arguments),
    /// Join the reports of `verify --shard`
    Merge(merge::Arguments),
    /// Run the language server, on standard input and output
    Lsp {
        /// Accepted because clients add it
        #[arg(long)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    Completions(completions::Arguments),
    /// Print the man page, in roff
    Man,
    /// Print the JSON Schema of `--format json`
    Schema,
    #[command(hide = true)]
    Worker,
}

impl Command {
    pub fn run(self) -> Result<Exit, Failure> {
        match self {
            Self::Check(arguments) => check::run(arguments),
            Self::Verify(arguments) => verify::run(arguments),
            Self::Flatten(arguments) => flatten::run(arguments),
            Self::Import(arguments) => import::run(arguments),
            Self::Export(arguments) => export::run(arguments),
            Self::Simulate(arguments) => simulate::run(arguments),
            Self::Fmt(arguments) => fmt::run(arguments),
            Self::Explain(arguments) => explain::run(arguments),
            Self::Diagram(arguments) => diagram::run(arguments),
            Self::Merge(arguments) => merge::run(arguments),
            Self::Lsp { stdio: _ } => crate::lsp::serve(),
            Self::Completions(arguments) => completions::run(arguments),
            Self::Man => manual::run(),
            Self::Schema => {
                crate::terminal::print(&format!("{:#}\n", Report::schema())).map(|()| Exit::Success)
            }
            Self::Worker => crate::jobs::work(),
        }
    }
}
