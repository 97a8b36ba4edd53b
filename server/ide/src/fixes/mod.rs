//! Quick fixes: edits that make a diagnostic go.

mod declare;
mod direction;
mod disjoint;
mod ignore;
mod insert;
mod otherwise;
mod rate;
mod resume;
mod syntax;
mod unknown;

use hybrid_model::{Code, Diagnostic, Workspace};
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::{Span, Statement, StatementKind, Transition};

use crate::edit::Edit;
use crate::names::{Home, Names};
use crate::tree::statement_at;

#[derive(Clone, Debug)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
    /// It is almost surely what was meant.
    pub is_preferred: bool,
}

impl Fix {
    fn new(title: String, edits: impl IntoIterator<Item = Edit>) -> Self {
        Self { title, edits: edits.into_iter().collect(), is_preferred: false }
    }

    fn preferred(self) -> Self {
        Self { is_preferred: true, ..self }
    }
}

/// The best first. An unknown name may be imported from any file that the workspace has.
pub fn fixes(workspace: &Workspace, diagnostic: &Diagnostic) -> Vec<Fix> {
    let names = &Names::new(workspace);
    let Some(site) = Site::of(names, diagnostic.span) else { return Vec::new() };
    let fixes = match diagnostic.code {
        Code::Syntax => syntax::mend(site, diagnostic),
        Code::UnknownName => unknown::resolve(names, site, diagnostic),
        Code::WriteInput => direction::make_output(names, site, diagnostic),
        Code::HiddenDeadlock => otherwise::for_location(names, site, diagnostic),
        Code::BlockedPoint => otherwise::for_point(site, diagnostic),
        Code::EntryOverlap => disjoint::separate(names, diagnostic),
        Code::InputNotEnabled => ignore::add(names, site, diagnostic),
        Code::UnconstrainedFlow => rate::give(site, diagnostic),
        Code::MustResume => resume::by_bare_target(site, diagnostic),
        _ => None,
    };
    fixes.unwrap_or_default()
}

/// An item that is to be edited.
#[derive(Clone, Copy)]
struct Site<'a> {
    home: Home<'a>,
    source: &'a SourceFile,
}

impl<'a> Site<'a> {
    fn of(names: &Names<'a>, span: Span) -> Option<Self> {
        let home = names.home(span)?;
        Some(Self { home, source: names.workspace.file(home.path)? })
    }

    /// The edge, jump or flow that is written at exactly this span.
    fn transition(self, span: Span) -> Option<(&'a Statement, &'a Transition)> {
        let statement = statement_at(self.home.item, span).filter(|it| it.span == span)?;
        match &statement.kind {
            StatementKind::Transition(step) => Some((statement, step)),
            _ => None,
        }
    }

    fn slice(self, span: Span) -> &'a str {
        self.home.item.slice(span)
    }
}
