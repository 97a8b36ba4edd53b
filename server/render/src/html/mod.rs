//! Whole pages, which have no script and load nothing.

mod check;
mod map;
mod steps;

use hybrid_protocol::{Level, Map, Report, ReportedCheck, Trace, TraceStep};

use crate::plot::{self, Limits};
use crate::svg::{self, STYLE, escape};

/// What helps to read a verdict, and is no part of it.
#[derive(Clone, Debug, Default)]
pub struct Illustration {
    /// The check as it is written.
    pub claim: String,
    pub limits: Limits,
    /// Simulated runs, to draw inside the proved bounds.
    pub runs: Vec<Trace>,
}

const NO_PROOF: &str = "One run, in floating point. It is no proof.";

fn page(title: &str, class: &str, body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">\
         <title>{}</title><style>{STYLE}{}</style>\n<body class=hybrid><main class=\"hybrid {class}\">{body}</main></body></html>\n",
        escape(title),
        include_str!("../page.css")
    )
}

/// A message, with what it quotes in `code`.
fn prose(text: &str) -> String {
    let parts = text.split('`').map(escape).enumerate();
    parts
        .map(|(index, part)| if index % 2 == 1 { format!("<code>{part}</code>") } else { part })
        .collect()
}

pub fn check_page(check: &ReportedCheck, illustration: &Illustration) -> String {
    page(&check.name, "", &format!("<section>{}</section>", check::section(check, illustration)))
}

/// There is an illustration for each check.
pub fn report_page(report: &Report, illustrations: &[Illustration]) -> String {
    let mut body = String::from("<h1>Verification report</h1><nav><ul>");
    for diagnostic in &report.diagnostics {
        let (class, level) = if diagnostic.severity == Level::Error {
            ("bad", "error")
        } else {
            ("doubtful", "warning")
        };
        let place = escape(&format!("{}:{}", diagnostic.at.file.display(), diagnostic.at.line));
        let (code, message) = (escape(&diagnostic.code), prose(&diagnostic.message));
        body += &format!(
            "<li><span class={class}>{level}[{code}]</span> {message} <span class=faint>{place}</span></li>"
        );
    }
    for (index, check) in report.checks.iter().enumerate() {
        let place = escape(&format!("{}:{}", check.file.display(), check.line));
        body += &format!(
            r##"<li>{} <a class=faint href="#check-{index}">{place}</a></li>"##,
            check::headline(check)
        );
    }
    body += "</ul></nav>";
    for (index, (check, illustration)) in report.checks.iter().zip(illustrations).enumerate() {
        body +=
            &format!("<section id=check-{index}>{}</section>", check::section(check, illustration));
    }
    page("Verification report", "", &body)
}

/// For a check with no verdict: its state, and the cells that a running map has so far.
pub fn pending_page(name: &str, state: &str, map: Option<&Map>) -> String {
    let map = map.map(map::draw).unwrap_or_default();
    page(
        name,
        "",
        &format!(
            "<section><h2>{}: <span class=doubtful>{}</span></h2>{map}</section>",
            escape(name),
            escape(state)
        ),
    )
}

/// `ending` says why the run stops.
pub fn simulation_page(system: &str, trace: &[TraceStep], ending: &str) -> String {
    let heading = format!(
        "<h2>A run of <code>{}</code></h2><p class=faint>{NO_PROOF} At its end: {}.</p>",
        escape(system),
        prose(ending)
    );
    page(
        system,
        "",
        &format!(
            "<section>{heading}{}{}</section>",
            plot::run(trace, &Limits::new()),
            steps::table(trace)
        ),
    )
}

/// The plots of a run, as a file.
pub fn trace_svg(trace: &[TraceStep]) -> String {
    svg::standalone(&plot::run(trace, &Limits::new()))
}

/// A page around a diagram.
pub fn diagram_page(system: &str, diagram: &str) -> String {
    page(system, "wide", diagram)
}
