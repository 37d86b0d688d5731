//! Cargo's commands for building, installing and benchmarking take long. So they must name real
//! subcommands, flags, packages and targets, and are run only if `LONG_COMMANDS` is set.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::pages::{ROOT, in_root, pages, words};
use crate::shell::{flags_in, output_of, without_cargo};

pub fn is_only_checked(command: &str) -> bool {
    words(command).first() == Some(&"cargo") && without_cargo(command).is_none()
}

fn check(command: &str, packages: &[Value]) {
    let words = words(command);
    let own = words[1..].split(|&word| word == "--").next().unwrap();
    let value_of = |flag: &str| own.windows(2).find(|pair| pair[0] == flag).map(|pair| pair[1]);

    let help = output_of(&format!("'{}' {} --help", env!("CARGO"), own[0]));
    for flag in own.iter().filter(|word| word.starts_with('-')) {
        assert!(flags_in(&help).any(|known| known == *flag), "{command}: {flag}");
    }
    if let Some(path) = value_of("--path") {
        assert!(in_root(path).join("Cargo.toml").exists(), "{command}");
    }
    let name = value_of("-p").unwrap_or("retrocc");
    let package = packages.iter().find(|package| package["name"] == name).expect(command);
    for kind in ["test", "bench", "example", "bin"] {
        let Some(name) = value_of(&format!("--{kind}")) else { continue };
        let mut targets = package["targets"].as_array().unwrap().iter();
        assert!(targets.any(|it| it["kind"][0] == kind && it["name"] == name), "{command}");
    }
}

fn run(command: &str) {
    println!("{command}");
    let installed = tempfile::tempdir().unwrap();
    let settings = format!("CARGO_INSTALL_ROOT='{}' BROWSER=true", installed.path().display());
    output_of(&format!("cd '{ROOT}' && {settings} {command}"));
}

#[test]
fn every_cargo_command_names_what_exists() {
    let cargo = env!("CARGO");
    let metadata = output_of(&format!(
        "cd '{ROOT}' && '{cargo}' metadata --quiet --no-deps --offline --format-version 1"
    ));
    let metadata: Value = serde_json::from_str(&metadata).unwrap();
    let mut commands = BTreeSet::new();
    for page in pages() {
        let all = page.steps().map(|step| step.command.to_owned()).chain(page.inline_code());
        commands.extend(all.filter(|it| is_only_checked(it) && words(it).len() > 1));
    }
    assert!(commands.len() > 5);
    for command in &commands {
        check(command, metadata["packages"].as_array().unwrap());
        // `cargo test` is what runs this, and a `cargo run` that is left needs the reader's own file.
        let can_run = !["test", "run"].contains(&words(command)[1]);
        if can_run && std::env::var_os("LONG_COMMANDS").is_some() {
            run(command);
        }
    }
}
