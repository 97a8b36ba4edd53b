//! What the editor says of a check.

use hybrid_model::CheckEntry;
use hybrid_protocol::{CheckState, Outcome, Verdict};
use hybrid_render::text;
use itertools::Itertools;

/// How much of a reason fits in a lens, and how much of a run in a hover.
const REASON_SHOWN: usize = 80;
const STEPS_SHOWN: usize = 15;

#[derive(Clone, Copy, Debug)]
pub enum Status<'a> {
    NotRun,
    /// It was verified, or was being verified, as another text.
    Stale,
    Running,
    Done(&'a Outcome),
}

impl Status<'_> {
    pub fn state(self) -> CheckState {
        match self {
            Self::NotRun => CheckState::NotRun,
            Self::Stale => CheckState::Stale,
            Self::Running => CheckState::Running,
            Self::Done(outcome) => match outcome.verdict {
                Verdict::Proved => CheckState::Proved,
                Verdict::Refuted => CheckState::Refuted,
                Verdict::Unknown => CheckState::Unknown,
                Verdict::Mapped if outcome.is_unfinished_map() => CheckState::Unknown,
                Verdict::Mapped => CheckState::Mapped,
            },
        }
    }

    /// For a lens: the state, then what a click does or what matters most.
    pub fn title(self, check: &CheckEntry) -> String {
        let next = if check.ready.is_some() { "verify" } else { "fix the errors first" };
        let outcome = match self {
            Self::NotRun => return format!("not run · {next}"),
            Self::Stale => return format!("stale · {next}"),
            Self::Running => return "running… · cancel".into(),
            Self::Done(outcome) => outcome,
        };
        let mark = text::mark(outcome.verdict);
        let detail = match outcome.verdict {
            Verdict::Refuted if outcome.trace.is_empty() => "show why".into(),
            Verdict::Refuted => "show counterexample".into(),
            Verdict::Unknown => abridged(outcome.reason.as_deref().unwrap_or("show why")),
            _ => return format!("{mark} {}", text::summary(outcome, check.expect_refuted)),
        };
        let details = [detail].into_iter().chain(text::qualifiers(outcome, check.expect_refuted));
        format!("{mark} {} · {}", outcome.verdict, details.format(" · "))
    }

    /// For a diagnostic, which some editors show with nothing else.
    pub fn message(self, check: &CheckEntry) -> String {
        let Self::Done(outcome) = self else { return self.title(check) };
        let headline = format!(
            "{} {}",
            text::mark(outcome.verdict),
            text::summary(outcome, check.expect_refuted)
        );
        [headline].into_iter().chain(text::findings(outcome)).join("\n")
    }

    /// For a hover, in Markdown.
    pub fn details(self, check: &CheckEntry) -> String {
        let message = self.message(check);
        let (headline, findings) = message.split_once('\n').unwrap_or((&message, ""));
        let mut parts = vec![format!("**{headline}**")];
        parts.extend(findings.lines().map(String::from));
        if let Self::Done(outcome) = self {
            let evidence = text::evidence(outcome, STEPS_SHOWN);
            parts.extend(
                (!evidence.is_empty()).then(|| format!("```text\n{}\n```", evidence.join("\n"))),
            );
        }
        parts.join("\n\n")
    }

    /// Everything, as a text to open.
    pub fn story(self, check: &CheckEntry) -> String {
        let evidence = if let Self::Done(outcome) = self {
            text::evidence(outcome, usize::MAX)
        } else {
            Vec::new()
        };
        format!("check {}\n{}\n\n{}\n", check.name, self.message(check), evidence.join("\n"))
    }
}

fn abridged(reason: &str) -> String {
    let line = reason.lines().next().unwrap_or_default();
    line.char_indices()
        .nth(REASON_SHOWN)
        .map_or(line.into(), |(cut, _)| format!("{}…", &line[..cut]))
}
