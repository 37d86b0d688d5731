//! The client's settings, as the options of a build.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use crate::cli::arguments::level;
use crate::editor::Snapshot;
use crate::failure::unknown;
use crate::macros::read_defines;
use crate::paths::extension;
use crate::{Failure, Options};

/// What the client's settings are filed under.
pub const SECTION: &str = "retrocc";

/// The last two are for the editor itself: what it logs, and where it finds the server.
const KEYS: [&str; 6] = ["target", "level", "searchPath", "defines", "trace", "path"];

/// `later` over `first`, key by key. Either may be wrapped in its section.
pub fn merged(first: &Value, later: &Value) -> Value {
    let mut all = Map::new();
    for settings in [first, later] {
        let own = settings.get(SECTION).unwrap_or(settings).as_object().into_iter().flatten();
        let given = own.filter(|(_, value)| !value.is_null());
        all.extend(given.map(|(key, value)| (key.clone(), value.clone())));
    }
    Value::Object(all)
}

/// The options, and what is wrong with each setting that has been left out of them.
pub fn read(settings: &Value, snapshot: &Snapshot<'_>) -> (Options, Vec<String>) {
    let (mut options, mut complaints) = (Options::default(), Vec::new());
    for (key, value) in settings.as_object().into_iter().flatten() {
        if let Err(why) = apply(key, value, snapshot, &mut options) {
            complaints.push(format!("the setting `{key}` is ignored: {why}"));
        }
    }
    (options, complaints)
}

fn texts(value: &Value) -> Result<Vec<String>, String> {
    serde_json::from_value(value.clone())
        .map_err(|_| format!("it must be a list of texts, not {value}"))
}

/// A path counts from the project's first folder.
fn resolved(path: &str, snapshot: &Snapshot<'_>) -> PathBuf {
    let path = snapshot.folders.first().map_or(path.into(), |folder| folder.join(path));
    std::path::absolute(&path).unwrap_or(path)
}

fn apply(
    key: &str,
    value: &Value,
    snapshot: &Snapshot<'_>,
    options: &mut Options,
) -> Result<(), String> {
    match (key, value) {
        ("target" | "level", Value::String(text)) if text.is_empty() => {}
        ("target", Value::String(name)) => {
            let is_file = extension(Path::new(name)) == "toml";
            let name =
                if is_file { resolved(name, snapshot).display().to_string() } else { name.clone() };
            // The errors in a target file are shown in that file.
            if let Err(Failure::Usage(why)) =
                snapshot.compiler.registry.platforms.find(&name, snapshot)
            {
                return Err(why);
            }
            options.target = Some(name);
        }
        ("target", _) => return Err(format!("it must be a target's name or file, not {value}")),
        ("level", _) => {
            let text = value.as_str().map_or(value.to_string(), str::to_owned);
            let chosen = level(text.trim_start_matches(['-', 'O']));
            options.level =
                Some(chosen.map_err(|_| format!(r#"it must be "0", "2" or "s", not {value}"#))?);
        }
        ("searchPath", _) => {
            let folders = texts(value)?.into_iter().map(|folder| resolved(&folder, snapshot));
            let (present, missing): (Vec<PathBuf>, _) = folders.partition(|folder| folder.is_dir());
            if let Some(folder) = missing.first() {
                return Err(format!("there is no folder {}", folder.display()));
            }
            options.search_path = present;
        }
        ("defines", _) => {
            let defines = texts(value)?;
            read_defines(&defines).map_err(|failure| failure.to_string())?;
            options.defines = defines;
        }
        _ if KEYS.contains(&key) => {}
        _ => return Err(unknown("setting", key, &KEYS[..4]).to_string()),
    }
    Ok(())
}
