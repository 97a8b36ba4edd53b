//! `workspace/executeCommand`. The arguments are a document's URI and, unless all its checks are
//! meant, a name. No command waits for a job.

use hybrid_ide::Status;
use hybrid_protocol::{Subject, View};
use serde_json::Value;
use tower_lsp_server::ls_types::request::ShowDocument;
use tower_lsp_server::ls_types::*;

use crate::lsp::server::Server;
use crate::text_file;

pub const VERIFY: &str = "hybrid.verify";
pub const CANCEL: &str = "hybrid.cancel";
pub const SHOW: &str = "hybrid.show";
pub const PICTURE: &str = "hybrid.picture";
pub const DIAGRAM: &str = "hybrid.diagram";
pub const SIMULATE: &str = "hybrid.simulate";
pub const COMMANDS: [&str; 6] = [VERIFY, CANCEL, SHOW, PICTURE, DIAGRAM, SIMULATE];

/// What a command is to draw, if it is one that draws.
pub fn picture_subject(params: &ExecuteCommandParams) -> Option<Subject> {
    let view = match params.command.as_str() {
        PICTURE => View::Check,
        DIAGRAM => View::Diagram,
        SIMULATE => View::Simulation,
        _ => return None,
    };
    let [Value::String(uri), Value::String(name)] = &params.arguments[..] else { return None };
    Some(Subject { uri: uri.clone(), name: name.clone(), view })
}

pub fn command(title: String, command: &str, uri: &Uri, name: Option<&str>) -> Command {
    let arguments = [uri.as_str()].into_iter().chain(name).map(Value::from).collect();
    Command { title, command: command.into(), arguments: Some(arguments) }
}

impl Server {
    pub fn execute(&mut self, params: &ExecuteCommandParams) -> Result<(), String> {
        let argument = |index: usize| params.arguments.get(index).and_then(Value::as_str);
        let uri = argument(0)
            .map(|uri| uri.parse::<Uri>().map_err(|_| format!("`{uri}` is not a URI")))
            .transpose()?;
        match (params.command.as_str(), &uri, argument(1)) {
            (VERIFY | CANCEL, _, name) => {
                self.verify_or_cancel(params.command == VERIFY, uri.as_ref(), name)
            }
            (SHOW, Some(uri), Some(name)) => self.show_story(uri, name),
            (known, ..) if COMMANDS.contains(&known) => {
                Err(format!("`{known}` takes a document's URI and a name"))
            }
            (unknown, ..) => Err(format!("there is no command `{unknown}`")),
        }
    }

    /// With no document, all open ones are meant.
    pub fn verify_or_cancel(
        &mut self,
        verify: bool,
        uri: Option<&Uri>,
        name: Option<&str>,
    ) -> Result<(), String> {
        let wanted = uri.map(|uri| self.documents.path(uri));
        let mut checks = self.documents.checks().collect::<Vec<_>>();
        checks.retain(|(path, check)| {
            wanted.as_ref().is_none_or(|wanted| wanted == path)
                && name.is_none_or(|name| check.name == name)
        });
        if let Some(name) = name.filter(|_| checks.is_empty()) {
            return Err(format!("the document has no check named `{name}`"));
        }
        for (path, check) in &checks {
            if verify {
                self.verdicts.request(path, check, true)
            } else {
                self.verdicts.cancel(path, check)
            }
        }
        if let Some((_, check)) = checks.iter().find(|(_, check)| verify && check.ready.is_none()) {
            let message = format!(
                "`{}` cannot be verified: it, or something that it uses, has an error",
                check.name
            );
            self.outbox.say(MessageType::WARNING, message);
        }
        self.published.is_outdated = true;
        Ok(())
    }

    fn show_story(&mut self, uri: &Uri, name: &str) -> Result<(), String> {
        let (path, document, _) = self.document(uri).ok_or("the document is not open")?;
        let check = document
            .check(name)
            .ok_or_else(|| format!("the document has no check named `{name}`"))?;
        let outcome = self
            .current_outcome(path, check)
            .ok_or_else(|| format!("`{name}` has no verdict for its present text"))?;
        self.show_file(&format!("{name}.txt"), &Status::Done(&outcome).story(check), false)
    }

    /// Writes a file, and has the client open it: in the editor, or with `external` in a browser.
    pub fn show_file(&mut self, name: &str, contents: &str, external: bool) -> Result<(), String> {
        let scratch = match self.scratch.take() {
            Some(scratch) => scratch,
            None => tempfile::TempDir::with_prefix("hybrid-")
                .map_err(|error| format!("cannot make a temporary folder: {error}"))?,
        };
        let path = self.scratch.insert(scratch).path().join(name);
        text_file::write(&path, contents.as_bytes())?;
        match Uri::from_file_path(&path).filter(|_| self.abilities.shows_documents) {
            Some(uri) => self.outbox.request::<ShowDocument>(ShowDocumentParams {
                uri,
                external: Some(external),
                take_focus: Some(true),
                selection: None,
            }),
            None => self.outbox.say(MessageType::INFO, format!("Written to {}", path.display())),
        }
        Ok(())
    }
}
