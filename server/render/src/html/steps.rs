//! A run as a table.

use hybrid_protocol::TraceStep;

use crate::number::short;
use crate::svg::{escape, link};
use crate::text::changes;

/// A longer run loses its middle.
const MOST: usize = 1000;

pub(super) fn table(trace: &[TraceStep]) -> String {
    let skipped = if trace.len() > MOST { MOST / 2..trace.len() - MOST / 2 } else { 0..0 };
    let mut table = String::from(
        "<table><tr><th>time</th><th style=\"width:48%\">step</th><th>changes</th></tr>",
    );
    for (index, step) in trace.iter().enumerate() {
        if skipped.contains(&index) {
            if index == skipped.start {
                table += &format!(
                    "<tr><td></td><td class=faint>{} more steps</td><td></td></tr>",
                    skipped.len()
                );
            }
            continue;
        }
        let sources = step.sources.iter().map(|place| {
            let file = escape(&place.file.file_name().unwrap_or_default().to_string_lossy());
            format!(" <span class=source{}>{file}:{}</span>", link(Some(place)), place.line)
        });
        let changes = changes(trace, index)
            .into_iter()
            .map(|change| format!("<code class=change>{}</code>", escape(&change)));
        table += &format!(
            "<tr{}><td>{}</td><td>{}{}</td><td>{}</td></tr>",
            link(step.sources.first()),
            short(step.time),
            super::prose(&step.text.replace("; ", "\n")).replace('\n', "<br>"),
            sources.collect::<String>(),
            changes.collect::<String>()
        );
    }
    table + "</table>"
}
