//! Verdicts on disk, one file for each fingerprint.
//!
//! Only the build that wrote a verdict reads it. An entry is renamed into place and carries a
//! checksum, so processes can share the folder and a damaged entry is a miss. So is any other fault.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use hybrid_core::Fingerprint;
use hybrid_protocol::Outcome;
use serde::{Deserialize, Serialize};

/// Another build's verdicts are deleted when it has added none for this long.
const KEPT: Duration = Duration::from_secs(30 * 24 * 3600);

/// The default holds nothing.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Cache {
    folder: Option<PathBuf>,
}

impl Cache {
    pub fn open() -> Self {
        let chosen =
            std::env::var_os("HYBRID_CACHE").filter(|path| !path.is_empty()).map(PathBuf::from);
        let root = chosen
            .or_else(|| Some(dirs::cache_dir()?.join("hybrid")))
            .filter(|root| root.to_str().is_some());
        let folder =
            root.zip(build()).map(|(root, build)| root.join("verdicts").join(build.to_string()));
        if let Some(folder) = folder.as_ref().filter(|folder| !folder.exists()) {
            remove_old_builds(folder);
        }
        Self { folder }
    }

    pub fn load(&self, key: Fingerprint) -> Option<Outcome> {
        let entry = fs::read_to_string(self.folder.as_ref()?.join(key.to_string())).ok()?;
        let (checksum, json) = entry.split_once('\n')?;
        (checksum == Fingerprint::of(json, [key]).to_string())
            .then(|| serde_json::from_str(json).ok())?
    }

    /// Keeps an outcome, unless more time might improve it.
    pub fn store(&self, key: Fingerprint, outcome: &Outcome) {
        if let Some(folder) = self.folder.as_ref().filter(|_| super::is_final(outcome)) {
            let _ = write_entry(folder, key, outcome);
        }
    }
}

fn write_entry(folder: &Path, key: Fingerprint, outcome: &Outcome) -> std::io::Result<()> {
    let json = serde_json::to_string(outcome)?;
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(format!("{}\n{json}", Fingerprint::of(&json, [key])).as_bytes())?;
    file.persist(folder.join(key.to_string()))?;
    Ok(())
}

fn build() -> Option<Fingerprint> {
    let program = fs::metadata(std::env::current_exe().ok()?).ok()?;
    let identity =
        format!("{} {} {:?}", env!("CARGO_PKG_VERSION"), program.len(), program.modified().ok()?);
    Some(Fingerprint::of(&identity, []))
}

fn remove_old_builds(own: &Path) {
    let Some(builds) = own.parent().and_then(|parent| fs::read_dir(parent).ok()) else { return };
    for entry in builds.flatten() {
        let name = entry.file_name();
        let is_build =
            name.len() == 32 && name.as_encoded_bytes().iter().all(u8::is_ascii_hexdigit);
        let age =
            entry.metadata().ok().and_then(|metadata| metadata.modified().ok()?.elapsed().ok());
        if is_build && age.is_some_and(|age| age > KEPT) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}
