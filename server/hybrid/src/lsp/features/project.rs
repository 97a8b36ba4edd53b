//! The models in the workspace's folders, which may import an open file or be imported by it.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::identity::real;
use crate::lsp::server::Server;
use crate::models::{Links, models_under};

/// The models that stay in memory, for the requests that come all the time.
const NEAR_FOLDERS: usize = 200;
const NEAR_BYTES: u64 = 1 << 20;
const NEAR_LIFETIME: Duration = Duration::from_secs(5);
/// The workspace may be a whole home folder.
const ALL_FOLDERS: usize = 20_000;

impl Server {
    fn project_files(&self, open: &Path, folders: usize) -> Vec<PathBuf> {
        let siblings = open
            .parent()
            .map(|folder| models_under(folder, 1, Links::Followed))
            .unwrap_or_default();
        let others = self
            .documents
            .folders
            .iter()
            .flat_map(|folder| models_under(folder, folders, Links::Followed));
        siblings.into_iter().chain(others).map(|path| real(&path)).collect()
    }

    /// For a request whose answer must be complete.
    pub(super) fn load_project(&mut self, open: &Path) {
        self.documents.borrow_from_disk(self.project_files(open, ALL_FOLDERS));
    }

    /// For a request whose answer must be quick.
    pub(super) fn load_neighbours(&mut self, open: &Path) {
        if self.neighbours_listed.is_none_or(|when| when.elapsed() > NEAR_LIFETIME) {
            let mut room = NEAR_BYTES;
            let mut files = self.project_files(open, NEAR_FOLDERS);
            files.retain(|path| {
                let left = path.metadata().ok().and_then(|file| room.checked_sub(file.len()));
                left.inspect(|left| room = *left).is_some()
            });
            self.documents.neighbours = files.into_iter().collect();
            self.neighbours_listed = Some(Instant::now());
        }
        self.documents.borrow_from_disk(self.documents.neighbours.clone());
    }
}
