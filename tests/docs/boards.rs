//! Runs the commands that need a board against stand-ins, on a pseudo-terminal.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;

use crate::bench::{Bench, RETROCC};
use crate::pages::{pages, words};
use crate::shell::{link_sources, without_cargo};
use crate::stand_ins::{Avr, FIRST_BYTES, Manner, Propeller};

pub fn needs_one(command: &str) -> bool {
    let command = without_cargo(command).unwrap_or_else(|| command.to_owned());
    command.contains("retrocc load ") || command.contains("retrocc terminal")
}

fn run(command: &str) {
    let command = without_cargo(command).unwrap_or_else(|| command.to_owned());
    let mut arguments = words(&command).split_off(1);
    // The stand-in's port takes the place of any other, so that no real board is touched.
    match arguments.iter().position(|&word| word == "--port" || word == "-p") {
        Some(flag) => arguments[flag + 1] = "PORT",
        None => arguments.extend(["--port", "PORT"]),
    }
    let value_of = |flag| arguments.windows(2).find(|pair| pair[0] == flag).map(|pair| pair[1]);

    let mut bench = Bench::with(&[("avrdude", b"#!/bin/sh\necho \"$@\"")]);
    fs::set_permissions(bench.path().join("avrdude"), fs::Permissions::from_mode(0o755)).unwrap();
    link_sources(bench.path());
    bench.spawn(bench.command(RETROCC, &arguments.join(" ")).env("PATH", bench.path()));

    if let Some(programmer) = value_of("--programmer") {
        bench.expect(0, &[]);
        assert!(String::from_utf8(bench.output()).unwrap().contains(&format!("-c {programmer} ")));
        return;
    }
    if arguments[0] == "terminal" {
        // What comes before the port is open may be dropped.
        bench.wait_until(|bench| {
            bench.port().put(FIRST_BYTES);
            !bench.output().is_empty()
        });
    } else {
        let has_started = match value_of("-t").filter(|target| !target.starts_with("propeller")) {
            Some(target) => Avr::of(target).serve(&mut bench, Manner::Prompt),
            None => Propeller::default().serve(&mut bench, Manner::Prompt),
        };
        assert!(has_started, "{command}");
    }
    if arguments[0] == "terminal" || arguments.contains(&"--terminal") {
        bench.wait_until(|bench| bench.output().ends_with(FIRST_BYTES));
        bench.signal(Signal::INT);
    }
    bench.expect(0, &[]);
}

#[test]
fn every_command_for_a_board_works() {
    let pages = pages();
    let commands = pages.iter().flat_map(|page| page.steps()).map(|step| step.command);
    let mut commands: Vec<&str> = commands.filter(|command| needs_one(command)).collect();
    commands.sort_unstable();
    commands.dedup();
    assert!(commands.len() > 4);
    for command in commands {
        println!("{command}");
        run(command);
    }
}
