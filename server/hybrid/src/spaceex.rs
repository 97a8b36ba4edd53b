//! SpaceEx models on disk, and what reading them has to say.

use std::fs;
use std::path::{Path, PathBuf};

use hybrid_protocol::{Level, Location, ReportedCheck, ReportedDiagnostic};
use hybrid_spaceex::{File, Imported, Message};

use crate::exit::Failure;
use crate::models;
use crate::terminal::{BAD, BOLD, DOUBTFUL};

pub struct Import {
    model: PathBuf,
    /// `None` after an error.
    pub imported: Option<Imported>,
    pub diagnostics: Vec<ReportedDiagnostic>,
}

pub fn is_model(path: &Path) -> bool {
    has_extension(path, "xml")
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The file of the model's name, or else the only configuration in a folder with no other model.
fn config_beside(model: &Path) -> Result<PathBuf, Failure> {
    let folder = model.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
    let files: Vec<_> = entries.map(|entry| model.with_file_name(entry.file_name())).collect();
    let mut configs: Vec<_> = files.iter().filter(|file| has_extension(file, "cfg")).collect();
    configs.sort();
    let is_alone = configs.len() == 1 && files.iter().filter(|file| is_model(file)).count() == 1;
    let found = configs.into_iter().find(|file| is_alone || file.file_stem() == model.file_stem());
    found.cloned().ok_or_else(|| {
        let (model, config) = (model.display(), model.with_extension("cfg"));
        Failure::new(format!(
            "`{model}` needs a configuration, and there is no `{}`; name one with --config",
            config.display()
        ))
    })
}

impl Import {
    pub fn read(model: &Path, config: Option<&Path>) -> Result<Self, Failure> {
        let model_text = models::read(model)?.text;
        let config = config.map_or_else(|| config_beside(model), |config| Ok(config.to_owned()))?;
        let result = hybrid_spaceex::import(&model_text, &models::read(&config)?.text);
        let reported = |severity, message: &Message| {
            let file = if message.file == File::Model { model } else { &config };
            ReportedDiagnostic {
                at: Location {
                    file: file.to_string_lossy().into_owned().into(),
                    line: message.line as u32,
                    column: message.column as u32,
                },
                severity,
                code: "spaceex".into(),
                message: message.text.clone(),
                witness: Default::default(),
                hint: None,
                related: Vec::new(),
            }
        };
        let diagnostics = match &result {
            Ok(imported) => {
                imported.warnings.iter().map(|one| reported(Level::Warning, one)).collect()
            }
            Err(error) => vec![reported(Level::Error, error)],
        };
        Ok(Self { model: model.to_owned(), imported: result.ok(), diagnostics })
    }

    /// What the imported text is called. Its lines are those that `hybrid import` prints.
    pub fn text_path(&self) -> PathBuf {
        format!("{} (as imported)", self.model.display()).into()
    }

    /// Points a verdict at the model, and adds the horizon that the model itself enforces.
    pub fn amend(&self, check: &mut ReportedCheck) {
        if check.file == self.text_path() {
            (check.file, check.line) = (self.model.to_string_lossy().into_owned().into(), 1);
            let on_stays = self.imported.as_ref().and_then(|imported| imported.stay_horizon);
            let is_proved = check.outcome.verdict == hybrid_protocol::Verdict::Proved;
            check.outcome.horizon = check.outcome.horizon.or(on_stays.filter(|_| is_proved));
        }
    }
}

pub fn render(diagnostic: &ReportedDiagnostic) -> String {
    let ReportedDiagnostic { at: Location { file, line, column }, code, message, .. } = diagnostic;
    let (style, level) = match diagnostic.severity {
        Level::Error => (BAD, "error"),
        Level::Warning => (DOUBTFUL, "warning"),
    };
    format!(
        "{style}{level}[{code}]{style:#}{BOLD}: {message}{BOLD:#}\n --> {}:{line}:{column}\n\n",
        file.display()
    )
}
