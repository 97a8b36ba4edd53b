use tower_lsp_server::ls_types::*;

use crate::lsp::server::Server;

impl Server {
    pub fn code_actions(&mut self, params: &CodeActionParams) -> Option<CodeActionResponse> {
        let uri = &params.text_document.uri;
        let (_, _, text) = self.document(uri)?;
        let selected = text.bytes(params.range);
        let fixes = self.quick_fixes(uri, &selected)?;
        let commands = self
            .check_actions(uri, &selected)?
            .into_iter()
            .chain(self.system_actions(uri, &selected).into_iter().flatten())
            .map(|command| CodeAction {
                title: command.title.clone(),
                kind: Some(CodeActionKind::EMPTY),
                command: Some(command),
                ..Default::default()
            });
        let is_wanted = |action: &CodeAction| {
            let kind = action.kind.as_ref().map_or("", CodeActionKind::as_str);
            params
                .context
                .only
                .as_ref()
                .is_none_or(|only| only.iter().any(|wanted| kind.starts_with(wanted.as_str())))
        };
        Some(fixes.into_iter().chain(commands).filter(is_wanted).map(Into::into).collect())
    }
}
