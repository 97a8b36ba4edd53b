//! A file is one file, by whichever path it is reached.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use hybrid_model::normalise;

/// The absolute path with no links in it. Of a file that is not there, the path that it would have.
pub fn real(path: &Path) -> PathBuf {
    dunce::canonicalize(path).unwrap_or_else(|_| {
        let start = if path.is_absolute() { Ok(PathBuf::new()) } else { dunce::canonicalize(".") };
        path.components().fold(start.unwrap_or_default(), |known, step| {
            let next = normalise(&known.join(step));
            dunce::canonicalize(&next).unwrap_or(next)
        })
    })
}

/// The same for a folder's entry, which may itself be a link.
pub fn real_entry(path: &Path) -> PathBuf {
    let entry = path.parent().zip(path.file_name());
    entry.map_or_else(|| real(path), |(folder, name)| real(folder).join(name))
}

/// One name for each file, as near as can be to what the user first wrote.
#[derive(Default)]
pub struct Names(HashMap<PathBuf, PathBuf>);

impl Names {
    pub fn of(&mut self, file: PathBuf, written: &Path) -> PathBuf {
        let name = self.0.entry(file).or_insert_with_key(|file| {
            let short = normalise(written);
            if real(&short) == *file {
                return short;
            }
            let nearby = file.strip_prefix(real(Path::new("."))).ok();
            nearby.filter(|_| written.is_relative()).unwrap_or(file).to_owned()
        });
        name.clone()
    }
}
