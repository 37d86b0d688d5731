//! Checks the PMC front end against the host's C compiler, on programs that also have a C form.

use std::process::Command;

use retrocc::{Compiler, Level};
use serde_json::Value;

use crate::choices::Choices;
use crate::{check, pmc};

fn flatten(value: &Value, numbers: &mut Vec<String>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| flatten(item, numbers)),
        Value::Object(members) => members.values().for_each(|member| flatten(member, numbers)),
        number => numbers.push(number.to_string()),
    }
}

/// Compares the variables that the program of a seed leaves, as PMC on the interpreter and as C under gcc.
pub fn compare_with_gcc(seed: u64) -> Result<(), String> {
    let text = pmc::program(&mut Choices::seeded(seed), true);
    let outcome = check::run(
        &Compiler::new(),
        "random.pmc",
        &text.pmc,
        "ir",
        Level::None,
        check::CYCLE_LIMIT,
    )?;
    let mut ours: Vec<String> = Vec::new();
    outcome.variables.values().for_each(|value| flatten(value, &mut ours));

    let run_c = || {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("random.c"), &text.c)?;
        let built = Command::new("gcc")
            .args(["-w", "-fwrapv", "random.c", "-o", "random"])
            .current_dir(&folder)
            .output()?;
        if built.status.success() {
            Command::new(folder.path().join("random")).output()
        } else {
            Ok(built)
        }
    };
    let output = run_c().map_err(|error| format!("cannot run gcc: {error}"))?;
    let theirs = String::from_utf8_lossy(&output.stdout);
    match output.status.success() && theirs.split_whitespace().eq(&ours) {
        true => Ok(()),
        false => Err(format!(
            "seed {seed}: PMC gives {ours:?}\nC gives {theirs}{}\n{}",
            String::from_utf8_lossy(&output.stderr),
            text.pmc
        )),
    }
}
