use clap::Args;

use crate::exit::{Exit, Failure};
use crate::terminal::{self, BOLD};

/// A section with the heading ``## `code` `` explains that code.
const MANUAL: &str = include_str!("../../../../docs/diagnostics.md");

#[derive(Args)]
pub struct Arguments {
    /// Such as `entry-overlap`; without one, all are listed
    code: Option<String>,
}

fn sections() -> impl Iterator<Item = (&'static str, &'static str)> {
    let sections =
        MANUAL.split("\n## ").filter_map(|section| section.strip_prefix('`')?.split_once('`'));
    sections.map(|(code, text)| (code, text.trim()))
}

pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let text = match arguments.code {
        Some(code) => explanation(&code)?,
        None => {
            let summary = |text: &'static str| text.lines().next().unwrap_or_default();
            sections()
                .map(|(code, text)| format!("{BOLD}{code:<24}{BOLD:#} {}\n", summary(text)))
                .collect()
        }
    };
    terminal::print(&text)?;
    Ok(Exit::Success)
}

fn explanation(given: &str) -> Result<String, Failure> {
    // It may be pasted from a message, as in `error[unknown-name]`.
    let bare = given.rsplit('[').next().unwrap_or(given).trim_end_matches([']', ':']);
    let wanted = bare.to_lowercase().replace('_', "-");
    let Some((code, text)) = sections().find(|(code, _)| *code == wanted) else {
        let distances = sections().map(|(code, _)| (strsim::osa_distance(code, &wanted), code));
        let near =
            distances.filter(|(distance, code)| *distance <= 3 || code.contains(&wanted)).min();
        let hint = near.map_or("`hybrid explain` lists them".into(), |(_, code)| {
            format!("did you mean `{code}`?")
        });
        return Err(Failure::new(format!("there is no code `{given}`; {hint}")));
    };
    let (mut shown, mut is_example) = (format!("{BOLD}{code}{BOLD:#}\n\n"), false);
    for line in text.lines() {
        if line.starts_with("```") {
            is_example = !is_example;
        } else {
            shown.extend([if is_example && !line.is_empty() { "    " } else { "" }, line, "\n"]);
        }
    }
    Ok(shown)
}
