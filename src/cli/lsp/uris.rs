//! Between the protocol's URIs and paths. A built-in file gets a copy that any editor opens.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;
use lsp_types::Uri;
use percent_encoding::{
    AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode,
};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::built_in;
use crate::editor::Text;

const IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b':');
/// What no URI may hold, though some clients leave it in.
const NEVER_BARE: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// Escapes what the client should have, in each URI of a message.
pub fn mend(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(mend),
        Value::Object(entries) => {
            for (key, value) in entries {
                match value {
                    Value::String(uri) if key == "uri" || key == "rootUri" => {
                        *uri = utf8_percent_encode(uri, NEVER_BARE).to_string();
                    }
                    _ => mend(value),
                }
            }
        }
        _ => {}
    }
}

/// The path of a `file:` URI.
pub fn path(uri: &Uri) -> Option<PathBuf> {
    uri.scheme().filter(|scheme| scheme.as_str().eq_ignore_ascii_case("file"))?;
    let path = percent_decode_str(uri.path().as_str()).decode_utf8().ok()?;
    let host = uri.authority().map_or("", |authority| authority.as_str());
    Some(match host {
        "" | "localhost" if cfg!(windows) => path.trim_start_matches('/').into(),
        "" | "localhost" => path.as_ref().into(),
        _ => format!("//{host}{path}").into(),
    })
}

pub fn of_path(path: &Path) -> Option<Uri> {
    let path = path.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    let lead = match path.as_bytes() {
        [b'/', b'/', ..] => "",
        [b'/', ..] => "//",
        _ => "///",
    };
    format!("file:{lead}{}", utf8_percent_encode(&path, IN_PATHS)).parse().ok()
}

fn copies() -> Option<PathBuf> {
    Some(etcetera::choose_base_strategy().ok()?.cache_dir().join("retrocc").join("built-in"))
}

/// The name that the compiler has for a file, if it is the copy of a built-in one.
pub fn built_in_name(path: &Path) -> Option<PathBuf> {
    let name = path.strip_prefix(copies()?).ok()?.file_name()?;
    Some(Path::new(built_in::FOLDER).join(name))
}

/// A read-only copy in the user's cache. Its folder is named for its text, which may depend on the
/// target and on the release.
pub fn copy_of(text: &Text) -> io::Result<PathBuf> {
    let digest = format!("{:x}", Sha256::digest(&text.content));
    let folder = copies().ok_or_else(|| io::Error::other("there is no home folder"))?;
    let folder = folder.join(&digest[..12]);
    let path = folder.join(text.file.file_name().unwrap_or_default());
    if !path.exists() {
        fs::create_dir_all(&folder)?;
        let mut copy = tempfile::NamedTempFile::new_in(&folder)?;
        copy.write_all(text.content.as_bytes())?;
        let mut permissions = copy.as_file().metadata()?.permissions();
        permissions.set_readonly(true);
        copy.as_file().set_permissions(permissions)?;
        copy.persist(&path)?;
    }
    Ok(path)
}
