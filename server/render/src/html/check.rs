//! All that is known of one check.

use hybrid_protocol::{Obligation, ReportedCheck, Trace, Verdict};

use super::{Illustration, map, prose, steps};
use crate::svg::escape;
use crate::{plot, text};

fn mark(verdict: Verdict, is_unexpected: bool) -> (&'static str, char) {
    let class = match verdict {
        _ if is_unexpected => "bad",
        Verdict::Unknown => "doubtful",
        _ => "good",
    };
    (class, text::mark(verdict))
}

pub(super) fn headline(check: &ReportedCheck) -> String {
    let (class, mark) = mark(check.outcome.verdict, check.is_unexpected());
    let class =
        if class == "good" && !check.outcome.warnings.is_empty() { "doubtful" } else { class };
    let summary = escape(&text::summary(&check.outcome, check.expect.is_some()));
    format!(
        "<span class={class}>{mark}</span> {}: <span class={class}>{summary}</span>",
        escape(&check.name)
    )
}

pub(super) fn section(check: &ReportedCheck, illustration: &Illustration) -> String {
    let outcome = &check.outcome;
    let file = escape(&check.file.to_string_lossy());
    let claim = format!(
        r#"<p class=faint data-file="{file}" data-line="{}"><code>{}</code></p>"#,
        check.line,
        escape(&illustration.claim)
    );
    let warnings = outcome
        .warnings
        .iter()
        .map(|warning| format!("<p class=doubtful>⚠ {}</p>", prose(&warning.message)));
    let findings =
        text::findings(outcome).into_iter().map(|finding| format!("<p>{}</p>", prose(&finding)));
    let mut html = format!(
        "<h2>{}</h2>{claim}{}",
        headline(check),
        warnings.chain(findings).collect::<String>()
    );
    if !outcome.bounds.is_empty() {
        html += "<h3>What can be reached</h3>";
        html += &plot::reach(&outcome.bounds, &illustration.limits, &illustration.runs);
        html += "<p class=faint>Every run is proved to stay in the shaded band. Dashed lines are the property's limits. \
                 Curves are simulated runs, and no part of the proof.</p>";
    }
    if !outcome.obligations.is_empty() {
        html += &format!("<h3>Obligations</h3>{}", obligations(&outcome.obligations));
    }
    if !outcome.trace.is_empty() {
        let title = if outcome.verdict == Verdict::Refuted {
            "Counterexample"
        } else {
            "A run that shows it"
        };
        html += &format!("<h3>{title}</h3>{}", run(&outcome.trace, &illustration.limits));
    }
    for warning in outcome.warnings.iter().filter(|warning| !warning.trace.is_empty()) {
        let (code, run) = (escape(&warning.code), run(&warning.trace, &illustration.limits));
        html += &format!("<h3>The run behind <code>{code}</code></h3>{run}");
    }
    html + &outcome.map.as_ref().map(map::draw).unwrap_or_default()
}

fn run(trace: &Trace, limits: &plot::Limits) -> String {
    plot::run(trace, limits) + &steps::table(trace)
}

fn obligations(list: &[Obligation]) -> String {
    let entries = list.iter().map(|Obligation { claim, outcome, cached }| {
        let (class, mark) = mark(outcome.verdict, outcome.verdict == Verdict::Refuted);
        let method =
            outcome.method.as_ref().map(|method| format!(" · {method}")).unwrap_or_default();
        let cached = if *cached { " · cached" } else { "" };
        let summary = escape(&format!("{}{method}{cached}", text::summary(outcome, false)));
        let mut html = format!(
            "<li><b class={class}>{mark}</b> <code>{}</code><p class=faint>{summary}</p>",
            escape(claim)
        );
        html.extend(outcome.reason.iter().map(|reason| format!("<p>{}</p>", prose(reason))));
        if !outcome.trace.is_empty() {
            html += &format!(
                "<details><summary>The run</summary>{}</details>",
                run(&outcome.trace, &plot::Limits::new())
            );
        }
        html + &obligations(&outcome.obligations) + "</li>"
    });
    if list.is_empty() {
        String::new()
    } else {
        format!("<ul>{}</ul>", entries.collect::<String>())
    }
}
