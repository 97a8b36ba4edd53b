//! SpaceEx models on disk, and what reading them has to say.

use std::fs;
use std::path::{Path, PathBuf};

use hybrid_model::Code;
use hybrid_protocol::{
    Level, Location, Outcome, ReportedCheck, ReportedDiagnostic, TraceKind, TraceStep, Verdict,
};
use hybrid_spaceex::{File, Imported, Message};

use crate::exit::Failure;
use crate::models;

pub struct Import {
    model: PathBuf,
    /// The texts of the model and of its configuration, if it has one.
    texts: Option<[String; 2]>,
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
fn config_beside(model: &Path) -> Option<PathBuf> {
    let folder = model.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
    let files: Vec<_> = entries.map(|entry| model.with_file_name(entry.file_name())).collect();
    let mut configs: Vec<_> = files.iter().filter(|file| has_extension(file, "cfg")).collect();
    configs.sort();
    let is_alone = configs.len() == 1 && files.iter().filter(|file| is_model(file)).count() == 1;
    let found = configs.into_iter().find(|file| is_alone || file.file_stem() == model.file_stem());
    found.cloned()
}

/// A model with no configuration claims nothing, so there is nothing to verify.
pub fn require_configs(paths: &[PathBuf]) -> Result<(), Failure> {
    let is_alone =
        |path: &&PathBuf| is_model(path) && path.is_file() && config_beside(path).is_none();
    let Some(model) = paths.iter().find(is_alone) else { return Ok(()) };
    Err(Failure::new(format!(
        "`{}` needs a configuration, and there is no `{}`; name one with --config",
        model.display(),
        model.with_extension("cfg").display()
    )))
}

fn reported(file: &Path, severity: Level, message: &Message) -> ReportedDiagnostic {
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
}

impl Import {
    pub fn read(model: &Path, config: Option<&Path>) -> Result<Self, Failure> {
        let model_text = models::read(model)?.text;
        let config = config.map(Path::to_owned).or_else(|| config_beside(model));
        let config_text = config.as_deref().map(models::read).transpose()?.map(|file| file.text);
        let mut result = match &config_text {
            Some(config) => hybrid_spaceex::import(&model_text, config),
            None => hybrid_spaceex::import_alone(&model_text),
        };
        if let (None, Ok(imported)) = (&config, &mut result) {
            let text = format!(
                "there is no `{}`, so every state is initial and none is forbidden; name a configuration with --config",
                model.with_extension("cfg").display()
            );
            imported.warnings.insert(0, Message { file: File::Model, line: 1, column: 1, text });
        }
        let placed = |severity, message: &Message| {
            let config = config.as_deref().filter(|_| message.file == File::Config);
            reported(config.unwrap_or(model), severity, message)
        };
        let diagnostics = match &result {
            Ok(imported) => {
                imported.warnings.iter().map(|one| placed(Level::Warning, one)).collect()
            }
            Err(error) => vec![placed(Level::Error, error)],
        };
        let texts = config_text.map(|config| [model_text, config]);
        Ok(Self { model: model.to_owned(), texts, imported: result.ok(), diagnostics })
    }

    /// What the imported text is called. Its lines are those that `hybrid import` prints.
    pub fn text_path(&self) -> PathBuf {
        format!("{} (as imported)", self.model.display()).into()
    }

    pub fn point_at_model(&self, check: &mut ReportedCheck) {
        (check.file, check.line) = (self.model.to_string_lossy().into_owned().into(), 1);
    }

    /// Gives a proof the horizon that the imported text enforces, by stopping time there.
    pub fn add_horizon(&self, outcome: &mut Outcome) {
        let on_stays = self.imported.as_ref().and_then(|imported| imported.stay_horizon);
        if let Some(horizon) = on_stays.filter(|_| outcome.verdict == Verdict::Proved) {
            outcome.horizon = Some(horizon.min(f64::MAX));
            outcome.warnings.retain(|warning| warning.time.is_none_or(|time| time < horizon));
        }
    }

    /// Warns of the variables with no flow, unless the claim is also refuted when they stand still.
    /// `verify` gives the verdict of an imported text.
    pub fn blame_drift(
        &self,
        outcome: &Outcome,
        verify: impl FnOnce(String) -> Verdict,
    ) -> Vec<ReportedDiagnostic> {
        let texts = self.texts.as_ref().filter(|_| outcome.verdict == Verdict::Refuted);
        let Some(drift) = texts.and_then(|[model, config]| hybrid_spaceex::drift(model, config))
        else {
            return Vec::new();
        };
        let effect = match verify(drift.text_without) {
            Verdict::Refuted => return Vec::new(),
            Verdict::Proved => "no forbidden state is reached if such variables stand still",
            _ => "the refutation may rest on that",
        };
        let (moving, still): (Vec<_>, _) =
            drift.variables.into_iter().partition(|(name, _)| moves(&outcome.trace, name));
        let warning = |(name, message): (String, Message)| ReportedDiagnostic {
            code: Code::UnconstrainedFlow.to_string(),
            message: format!("{}; {effect}", message.text),
            hint: Some(format!("add `{name}' == 0` to the flow, or declare it `const`")),
            ..reported(&self.model, Level::Warning, &message)
        };
        // A trace may know a variable by another name.
        if moving.is_empty() { still } else { moving }.into_iter().map(warning).collect()
    }
}

/// Whether a variable of this name, in any instance, changes while time passes.
fn moves(trace: &[TraceStep], name: &str) -> bool {
    trace.windows(2).filter(|pair| pair[1].kind == TraceKind::Flow).any(|pair| {
        let mut namesakes =
            pair[1].values.iter().filter(|(path, _)| path.rsplit('.').next() == Some(name));
        namesakes.any(|(path, value)| pair[0].values.get(path) != Some(value))
    })
}
