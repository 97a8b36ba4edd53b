use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use hybrid_model::Code;
use hybrid_syntax::{MAX_FILE_BYTES, SourceFile};

use crate::exit::{Exit, Failure};
use crate::models::{self, files_in};
use crate::{diagnostics, terminal, text_file};

#[derive(Args)]
pub struct Arguments {
    /// Files, or folders of .hyb files; `-` formats standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Change nothing, and exit with 1 if a file would change
    #[arg(long)]
    check: bool,
}

/// A file that cannot be formatted is left as it is, and the others are still formatted.
pub fn run(arguments: Arguments) -> Result<Exit, Failure> {
    let mut exit = Exit::Success;
    for path in files_in(&arguments.paths)? {
        match format(&path, arguments.check) {
            Ok(true) if arguments.check && exit == Exit::Success => exit = Exit::Unexpected,
            Ok(_) => {}
            Err(Failure::ClosedPipe) => return Err(Failure::ClosedPipe),
            Err(failure) => exit = failure.report(),
        }
    }
    Ok(exit)
}

/// Says whether the formatted text differs.
fn format(path: &Path, only_check: bool) -> Result<bool, Failure> {
    let is_filter = path == Path::new("-");
    let file = if is_filter { standard_input()? } else { models::read(path)? };
    let source = SourceFile::parse(&file.text);
    let formatted = hybrid_syntax::format(&source).ok_or_else(|| refusal(path, source.clone()))?;
    let differs = formatted != file.text;
    if only_check && differs {
        let same = file.text.bytes().zip(formatted.bytes()).take_while(|(old, new)| old == new);
        let line = source.text().byte_to_line(same.count()) + 1;
        terminal::print(&format!("{}:{line}: not formatted\n", path.display()))?;
    } else if is_filter && !only_check {
        terminal::print_bytes(&file.encode(&formatted))?;
    } else if differs {
        text_file::write(path, &file.encode(&formatted)).map_err(Failure::new)?;
    }
    Ok(differs)
}

fn standard_input() -> Result<text_file::TextFile, Failure> {
    let mut bytes = Vec::new();
    let read = std::io::stdin().take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes);
    let file = match read.map_err(|error| text_file::cause(&error)) {
        Ok(length) if length > MAX_FILE_BYTES => {
            Err(format!("it is larger than {} MB, which is the limit", MAX_FILE_BYTES >> 20))
        }
        read => read.and_then(|_| text_file::decode(&bytes)),
    };
    file.map_err(|cause| Failure::new(format!("cannot read standard input: {cause}")))
}

fn refusal(path: &Path, source: SourceFile) -> Failure {
    let mut workspace = hybrid_model::Workspace::default();
    workspace.set_file(path.into(), source.clone());
    for error in source.items().iter().flat_map(|placed| &placed.item.errors) {
        let error = hybrid_model::Diagnostic::error(Code::Syntax, error.span, &error.message);
        terminal::note(&diagnostics::render(&workspace, &error));
    }
    Failure::new(format!("`{}` has a syntax error, so it is not formatted", path.display()))
}
