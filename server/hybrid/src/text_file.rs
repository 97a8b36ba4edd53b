//! Text files, in whichever encoding they were saved.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use hybrid_syntax::MAX_FILE_BYTES;

pub struct TextFile {
    /// Without its byte-order mark, and with its own line ends.
    pub text: String,
    encoding: &'static Encoding,
    has_mark: bool,
}

/// The error says why the file cannot be read, and does not name it.
pub fn read(path: &Path) -> Result<TextFile, String> {
    if path.is_dir() {
        return Err("it is a folder".into());
    }
    let mut bytes = Vec::new();
    let limited = File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    if limited.map_err(|error| cause(&error))? > MAX_FILE_BYTES {
        return Err(format!("it is larger than {} MB, which is the limit", MAX_FILE_BYTES >> 20));
    }
    decode(&bytes)
}

pub fn decode(bytes: &[u8]) -> Result<TextFile, String> {
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err("it is in UTF-32; save it as UTF-8".into());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let text = text.ok_or_else(|| {
        format!("it starts as {}, but is not valid in that encoding", encoding.name())
    })?;
    if let Some((before, _)) = text.split_once('\0') {
        let line = before.matches('\n').count() + 1;
        return Err(format!("it is not a text file: line {line} has a NUL character"));
    }
    Ok(TextFile { text: text.into_owned(), encoding, has_mark: mark > 0 })
}

impl TextFile {
    /// Another text, as this file would hold it.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        let text = if self.has_mark { format!("\u{FEFF}{text}") } else { text.to_owned() };
        match self.encoding {
            encoding if encoding == UTF_16LE => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            encoding if encoding == UTF_16BE => {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            encoding => encoding.encode(&text).0.into_owned(),
        }
    }
}

/// Links, permissions and the owner are kept. Where a new file can have them all, it replaces the
/// old one, so that a reader never sees a part.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), String> {
    replace(path, bytes)
        .map_err(|error| format!("cannot write `{}`: {}", path.display(), cause(&error)))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let old = fs::metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(ErrorKind::PermissionDenied.into());
    }
    let folder = target.parent().ok_or(ErrorKind::NotFound)?;
    let mut file = match tempfile::Builder::new().make_in(folder, |path| File::create_new(path)) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied && old.is_some() => {
            return overwrite(&target, bytes);
        }
        made => made?,
    };
    if let Some(old) = old {
        if !take_identity(file.as_file(), &old) {
            return overwrite(&target, bytes);
        }
        file.as_file().set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_data()?;
    file.persist(target)?;
    Ok(())
}

/// Gives a new file the owner and group of an old one. Says whether it can then stand in for it.
#[cfg(unix)]
fn take_identity(new: &File, old: &Metadata) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};
    old.nlink() == 1 && fchown(new, Some(old.uid()), Some(old.gid())).is_ok()
}

#[cfg(not(unix))]
fn take_identity(_: &File, _: &Metadata) -> bool {
    true
}

/// The file first grows to its new length, so that a full disk leaves the old text whole.
fn overwrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::options().write(true).open(path)?;
    let old_length = file.seek(SeekFrom::End(0))?;
    let (start, growth) = bytes.split_at(bytes.len().min(old_length as usize));
    file.write_all(growth).inspect_err(|_| drop(file.set_len(old_length)))?;
    file.rewind()?;
    file.write_all(start)?;
    file.set_len(bytes.len() as u64)?;
    file.sync_data()
}

pub fn cause(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file or folder".into(),
        ErrorKind::PermissionDenied => "permission is denied".into(),
        _ => error.to_string(),
    }
}

/// For an import, where a pipe or a device would make the reader wait for ever.
pub fn read_regular(path: &Path) -> Result<String, String> {
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
        return Err("it is not a regular file".into());
    }
    read(path).map(|file| file.text)
}
