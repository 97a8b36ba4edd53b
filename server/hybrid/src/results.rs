//! Gathers a report, and prints it: as text while it grows, or as JSON at its end.

use std::path::{Path, PathBuf};

use anstyle::AnsiColor;
use clap::ValueEnum;
use hybrid_model::{Diagnostic, Workspace};
use hybrid_protocol::{Level, Report, ReportedCheck, ReportedDiagnostic, Verdict};
use hybrid_render::text;

use crate::diagnostics;
use crate::exit::{Exit, Failure};
use crate::models::Models;
use crate::terminal::{self, BAD, BOLD, DIM, DOUBTFUL, GOOD, counted};

/// JSON and the HTML report have every step.
const STEPS_SHOWN: usize = 45;
/// Of a reason, which may quote a property of megabytes.
const BYTES_SHOWN: usize = 2000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
}

pub struct Results {
    format: Format,
    pub report: Report,
}

impl Results {
    pub fn new(format: Format) -> Self {
        Self { format, report: Report::default() }
    }

    /// Loads the models and reports their diagnostics. JSON gets its one object even if that fails.
    pub fn load(&mut self, paths: &[PathBuf], config: Option<&Path>) -> Result<Models, Failure> {
        let loaded = Models::load(paths, config);
        if let (Err(Failure::Unreadable(file, message)), Format::Json) = (&loaded, self.format) {
            self.report.diagnostics.push(diagnostics::unreadable(file, message));
            self.finish("")?;
        }
        let models = loaded?;
        self.diagnostics_of(&models)?;
        Ok(models)
    }

    pub fn diagnostic(
        &mut self,
        workspace: &Workspace,
        diagnostic: &Diagnostic,
    ) -> Result<(), Failure> {
        self.report.diagnostics.push(diagnostics::reported(workspace, diagnostic));
        self.say(|| diagnostics::render(workspace, diagnostic) + "\n")
    }

    pub fn reported(&mut self, diagnostic: ReportedDiagnostic) -> Result<(), Failure> {
        self.say(|| diagnostics::render_reported(&diagnostic))?;
        self.report.diagnostics.push(diagnostic);
        Ok(())
    }

    /// All that loading the models found.
    fn diagnostics_of(&mut self, models: &Models) -> Result<(), Failure> {
        for diagnostic in models.imports.iter().flat_map(|import| &import.diagnostics) {
            self.reported(diagnostic.clone())?;
        }
        models.diagnostics.iter().try_for_each(|one| self.diagnostic(&models.workspace, one))
    }

    pub fn check(&mut self, check: ReportedCheck) -> Result<(), Failure> {
        self.say(|| describe(&check))?;
        self.report.checks.push(check);
        Ok(())
    }

    fn say(&self, text: impl FnOnce() -> String) -> Result<(), Failure> {
        if self.format == Format::Text { terminal::print(&text()) } else { Ok(()) }
    }

    /// `done` opens the last line: what was checked.
    pub fn finish(&self, done: &str) -> Result<Exit, Failure> {
        match self.format {
            Format::Text => {
                terminal::print(&format!("{BOLD}{done}{BOLD:#}: {}\n", tally(&self.report)))?
            }
            Format::Json => {
                let json = serde_json::to_string(&self.report)
                    .map_err(|error| Failure::new(error.to_string()))?;
                terminal::print(&(json + "\n"))?;
            }
        }
        Ok(Exit::of(&self.report))
    }
}

fn describe(check: &ReportedCheck) -> String {
    let ReportedCheck { name, file, line, outcome, .. } = check;
    let style = match outcome.verdict {
        _ if check.is_unexpected() => BAD,
        _ if !outcome.warnings.is_empty() => DOUBTFUL,
        Verdict::Unknown => DOUBTFUL,
        _ => GOOD,
    };
    let (mark, summary) =
        (text::mark(outcome.verdict), text::summary(outcome, check.expect.is_some()));
    let cached = if check.cached { " · cached" } else { "" };
    let place = format!("{DIM}{}:{line}{DIM:#}", file.display());
    let mut shown = format!(
        "{style}{mark}{style:#} {BOLD}{name}{BOLD:#}: {style}{summary}{style:#}{cached}  {place}\n"
    );
    let findings = text::findings(outcome).into_iter().map(without_middle);
    for line in findings.chain(text::evidence(outcome, STEPS_SHOWN)) {
        shown += &format!("  {}\n", if outcome.map.is_some() { coloured(line) } else { line });
    }
    shown + "\n"
}

fn without_middle(line: String) -> String {
    if line.len() <= BYTES_SHOWN {
        return line;
    }
    let [head, tail] =
        [BYTES_SHOWN / 2, line.len() - BYTES_SHOWN / 2].map(|byte| line.floor_char_boundary(byte));
    format!("{} … {}", &line[..head], &line[tail..])
}

/// Blue and yellow stay apart for colour-blind readers.
fn coloured(line: String) -> String {
    let colours =
        [AnsiColor::Blue, AnsiColor::Yellow, AnsiColor::Magenta].map(AnsiColor::on_default);
    let glyphs = text::MAP_GLYPHS.into_iter().zip(colours);
    glyphs
        .fold(line, |line, (glyph, style)| line.replace(glyph, &format!("{style}{glyph}{style:#}")))
}

fn tally(report: &Report) -> String {
    let checks = |verdict, expected: Option<bool>| {
        let same = report.checks.iter().filter(|check| check.outcome.verdict == verdict);
        same.filter(|check| expected.is_none_or(|expected| expected == check.expect.is_some()))
            .count()
    };
    let verdicts = [
        (checks(Verdict::Proved, Some(false)), "proved"),
        (checks(Verdict::Refuted, Some(true)), "refuted as expected"),
        (checks(Verdict::Mapped, None), "mapped"),
        (checks(Verdict::Refuted, Some(false)), "refuted"),
        (checks(Verdict::Proved, Some(true)), "proved but expected to be refuted"),
        (checks(Verdict::Unknown, None), "unknown"),
    ];
    let mut parts: Vec<_> = verdicts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, word)| format!("{count} {word}"))
        .collect();
    for (level, noun) in [(Level::Error, "error"), (Level::Warning, "warning")] {
        let count =
            report.diagnostics.iter().filter(|diagnostic| diagnostic.severity == level).count();
        parts.extend((count > 0).then(|| counted(count, noun)));
    }
    if parts.is_empty() { "no errors".into() } else { parts.join(", ") }
}
