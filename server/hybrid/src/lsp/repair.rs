//! Mends what real clients send and LSP's types refuse, since such a message would be lost.

use std::fmt::Write;

use serde_json::Value;
use tower_lsp_server::ls_types::Uri;

/// A message's body, with a stand-in for all that is no character. Each is as many columns wide as
/// what it stands for, so that later edits fall in the right place.
pub fn text(mut bytes: &[u8]) -> String {
    let mut mended = Vec::with_capacity(bytes.len());
    while !bytes.is_empty() {
        let (length, stand_in) = match bytes {
            [b'\\', ..] => match (escaped_unit(bytes), bytes.get(6..).and_then(escaped_unit)) {
                (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => (12, None),
                (Some(0xD800..0xE000), _) => (6, Some("\u{FFFD}")),
                _ => (bytes.len().min(2), None),
            },
            // A surrogate, encoded as if it were a character.
            [0xED, 0xA0..=0xBF, 0x80..=0xBF, ..] => (3, Some("\u{FFFD}")),
            _ => (1, None),
        };
        mended.extend(stand_in.map_or(&bytes[..length], str::as_bytes));
        bytes = &bytes[length..];
    }
    let chunks = mended.utf8_chunks();
    chunks.map(|chunk| chunk.valid().to_owned() + &"\x7F".repeat(chunk.invalid().len())).collect()
}

fn escaped_unit(bytes: &[u8]) -> Option<u16> {
    u16::from_str_radix(str::from_utf8(bytes.strip_prefix(b"\\u")?.get(..4)?).ok()?, 16).ok()
}

/// Escapes what a URI may not hold, such as the brackets that Helix leaves in a path.
pub fn uris(value: &mut Value) {
    match value {
        Value::Array(values) => values.iter_mut().for_each(uris),
        Value::Object(members) => {
            for (name, member) in members {
                match (name.as_str(), member) {
                    ("uri" | "rootUri" | "oldUri" | "newUri", member) => escape(member),
                    ("arguments", Value::Array(given)) => given.iter_mut().take(1).for_each(escape),
                    (_, member) => uris(member),
                }
            }
        }
        _ => {}
    }
}

fn escape(value: &mut Value) {
    let Some(uri) = value.as_str().filter(|uri| uri.parse::<Uri>().is_err()) else { return };
    let (bytes, mut escaped) = (uri.as_bytes(), String::new());
    for (index, &byte) in bytes.iter().enumerate() {
        let digits = bytes.get(index + 1..index + 3);
        let is_escape =
            byte == b'%' && digits.is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit));
        if is_escape || byte.is_ascii_alphanumeric() || b"-._~:/@!$&'()*+,;=".contains(&byte) {
            escaped.push(byte.into());
        } else {
            let _ = write!(escaped, "%{byte:02X}");
        }
    }
    *value = escaped.into();
}
