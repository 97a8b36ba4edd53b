//! The files that were read from disk, kept as they are there.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use hybrid_model::Workspace;

use crate::imports::{self, Loader};

/// Some file systems give the same time to writes that are this far apart.
const COARSEST_CLOCK: Duration = Duration::from_secs(2);

/// Differs if the file may have changed.
#[derive(PartialEq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// So a file that was read just after a write is read once more.
    is_recent: bool,
    /// A tool may put the time of a write back, but not these.
    #[cfg(unix)]
    node: (u64, i64, i64),
}

fn stamp(path: &Path) -> Option<Stamp> {
    #[cfg(unix)]
    use std::os::unix::fs::MetadataExt;

    let metadata = path.metadata().ok()?;
    let modified = metadata.modified().ok();
    let age = modified.and_then(|time| time.elapsed().ok());
    Some(Stamp {
        length: metadata.len(),
        modified,
        is_recent: age.is_some_and(|age| age < COARSEST_CLOCK),
        #[cfg(unix)]
        node: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
    })
}

#[derive(Default)]
pub struct Disk {
    read: HashMap<PathBuf, Option<Stamp>>,
    /// The files that have changed since they were first read.
    pub changed: HashSet<PathBuf>,
}

impl Disk {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.read.keys()
    }

    /// Its text now comes from the client.
    pub fn release(&mut self, path: &Path) {
        self.read.remove(path);
    }

    pub fn retain(&mut self, workspace: &mut Workspace, keep: impl Fn(&PathBuf) -> bool) {
        for (path, _) in self.read.extract_if(|path, _| !keep(path)) {
            workspace.remove_file(&path);
        }
    }
}

impl Loader for Disk {
    fn load(&mut self, workspace: &mut Workspace, path: &Path) {
        let is_known = self.read.contains_key(path);
        let is_open = !is_known && workspace.file(path).is_some();
        if is_open {
            return;
        }
        let now = stamp(path);
        if self.read.get(path) != Some(&now) {
            self.read.insert(path.to_owned(), now);
            if imports::read(workspace, path) && is_known {
                self.changed.insert(path.to_owned());
            }
        }
    }
}
