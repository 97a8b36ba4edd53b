//! The texts that the client has open, and which file each of them is.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::PathBuf;

use hybrid_core::Fingerprint;
use hybrid_syntax::SourceFile;
use tower_lsp_server::ls_types::Uri;

use super::convert;
use crate::identity::real;

pub struct Buffer {
    pub uri: Uri,
    pub version: i32,
    pub source: SourceFile,
    /// Of two buffers of one file, imports see the one that was worked in last.
    last_used: u64,
    /// Differs after each change of text, which a version need not.
    pub revision: u64,
    /// The real path of its file. `None` if that was on disk and is gone.
    pub file: Option<PathBuf>,
    was_on_disk: bool,
    /// The client has moved its file. VS Code may still leave it open, with no tab.
    has_moved: bool,
}

/// By the paths that the client gives them.
#[derive(Default)]
pub struct Buffers {
    open: BTreeMap<PathBuf, Buffer>,
    clock: u64,
}

impl Buffers {
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub fn set(&mut self, uri: Uri, version: i32, source: SourceFile) {
        self.clock += 1;
        let (name, revision) = (convert::path(&uri), self.clock);
        let buffer = match self.open.remove(&name) {
            Some(old) => Buffer { uri, version, source, revision, last_used: revision, ..old },
            None => {
                let (file, was_on_disk) = (Some(real(&name)), name.exists());
                Buffer {
                    uri,
                    version,
                    source,
                    revision,
                    last_used: 0,
                    file,
                    was_on_disk,
                    has_moved: false,
                }
            }
        };
        self.open.insert(name, buffer);
    }

    pub fn prefer(&mut self, uri: &Uri) {
        self.clock += 1;
        if let Some(buffer) = self.open.get_mut(&convert::path(uri)) {
            buffer.last_used = self.clock;
        }
    }

    pub fn close(&mut self, uri: &Uri) {
        self.open.remove(&convert::path(uri));
    }

    /// `old` is a file or a folder.
    pub fn moved(&mut self, old: &Uri) {
        let old = convert::path(old);
        self.open.iter_mut().for_each(|(name, buffer)| buffer.has_moved |= name.starts_with(&old));
    }

    /// Asks the disk which file each buffer is. Gives the files that buffers have newly become.
    pub fn identify(&mut self) -> Vec<PathBuf> {
        let mut found = Vec::new();
        for (name, buffer) in &mut self.open {
            let is_on_disk = name.exists();
            buffer.was_on_disk |= is_on_disk;
            buffer.has_moved &= !is_on_disk;
            let file = (is_on_disk || !buffer.was_on_disk).then(|| real(name));
            if std::mem::replace(&mut buffer.file, file.clone()) != file {
                found.extend(file);
            }
        }
        found
    }

    /// Each under its file's real path. One that is not that file's text, because the file is gone
    /// or has another buffer, is set aside: it gets a path beside it that nothing imports.
    pub fn placed(&self) -> BTreeMap<PathBuf, &Buffer> {
        let mut buffers = Vec::from_iter(self.open.iter().filter(|(_, buffer)| !buffer.has_moved));
        buffers.sort_by_key(|(_, buffer)| (Reverse(buffer.last_used), buffer.revision));
        let mut placed = BTreeMap::new();
        for (name, buffer) in buffers {
            let path = buffer.file.clone().filter(|file| !placed.contains_key(file));
            let aside = || {
                let mut path = real(name).into_os_string();
                path.push(format!("#{}", Fingerprint::of(buffer.uri.as_str(), [])));
                path.into()
            };
            placed.insert(path.unwrap_or_else(aside), buffer);
        }
        placed
    }
}
