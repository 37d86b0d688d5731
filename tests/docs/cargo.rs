//! Cargo's commands take minutes, or would run this test. So they are checked, and not run: they
//! must name real subcommands, flags, packages and targets.

use std::fs;

use serde_json::Value;

use crate::pages::{ROOT, in_root, pages, words};
use crate::shell::{flags_in, output_of, without_cargo};

pub fn is_only_checked(command: &str) -> bool {
    words(command).first() == Some(&"cargo") && without_cargo(command).is_none()
}

fn check(command: &str, packages: &[Value]) {
    let words = words(command);
    let mut halves = words[1..].split(|&word| word == "--");
    let (own, passed_on) = (halves.next().unwrap(), halves.next().unwrap_or_default());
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
    let find = |kind: &str, name: &str| {
        let mut targets = package["targets"].as_array().unwrap().iter();
        targets.find(|target| target["kind"][0] == kind && target["name"] == name).expect(command)
    };
    let named = ["test", "bench", "example", "bin"]
        .into_iter()
        .find_map(|kind| Some(find(kind, value_of(&format!("--{kind}"))?)));
    if own[0] == "run" {
        let program = named.unwrap_or_else(|| find("bin", name));
        let source = fs::read_to_string(program["src_path"].as_str().unwrap()).unwrap();
        // clap makes each flag from a field.
        for flag in passed_on.iter().filter_map(|word| word.strip_prefix("--")) {
            assert!(
                source.contains(&format!(" {}: ", flag.replace('-', "_"))),
                "{command}: {flag}"
            );
        }
    }
}

#[test]
fn every_cargo_command_names_what_exists() {
    let cargo = env!("CARGO");
    let metadata = output_of(&format!(
        "cd '{ROOT}' && '{cargo}' metadata --quiet --no-deps --offline --format-version 1"
    ));
    let metadata: Value = serde_json::from_str(&metadata).unwrap();
    let mut checked = 0;
    for page in pages() {
        let commands = page.steps().map(|step| step.command.to_owned()).chain(page.inline_code());
        for command in commands.filter(|it| is_only_checked(it) && words(it).len() > 1) {
            check(&command, metadata["packages"].as_array().unwrap());
            checked += 1;
        }
    }
    assert!(checked > 10);
}
