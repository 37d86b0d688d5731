//! The server in a real Neovim, set up by the file that users copy.

use std::path::Path;
use std::process::Command;

use serde_json::json;

use crate::names::TOUR;

#[test]
#[ignore = "needs Neovim, which .ci/run installs"]
fn neovim_gets_a_diagnostic_a_definition_and_a_completion_in_each_language() {
    let (root, home) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let folder = home.path().join("my prøject");
    std::fs::create_dir(&folder).unwrap();
    let target = include_str!("../../targets/attiny13.toml");
    let register = target.lines().position(|line| line.starts_with("PORTB ")).unwrap() + 1;
    let mut cases = Vec::new();
    for (name, text, used, line) in
        TOUR.into_iter().chain([("a.toml", target, "output = \"‸PORTB", register)])
    {
        std::fs::write(folder.join(name), text).unwrap();
        let (before, word) = used.split_once('‸').unwrap();
        let at = crate::client::position(
            text,
            text.find(&used.replace('‸', "")).unwrap() + before.len(),
        );
        cases.push(
            json!({"file": name, "at": at, "word": word.trim_end_matches(']'), "line": line}),
        );
    }
    let programs = Path::new(env!("CARGO_BIN_EXE_retrocc")).parent().unwrap();
    let done = Command::new("nvim")
        .args(["--headless", "-n", "-i", "NONE", "-u"])
        .arg(root.join("editors/neovim.lua"))
        .arg("-S")
        .arg(root.join("tests/editor/neovim.lua"))
        .env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()))
        .envs(
            ["CONFIG", "CACHE", "DATA", "STATE"].map(|it| (format!("XDG_{it}_HOME"), home.path())),
        )
        .env("CASES", json!(cases).to_string())
        .current_dir(&folder)
        .output()
        .unwrap();
    let [output, messages] = [&done.stdout, &done.stderr].map(|it| String::from_utf8_lossy(it));
    let passed = output.lines().filter(|line| line.ends_with(": passed")).count();
    assert!(done.status.success() && passed == cases.len(), "{output}{messages}");
}
