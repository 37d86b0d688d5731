//! Runs each page's commands and programs, in order and in one folder.

use std::fs;
use std::path::Path;

use crate::pages::{Block, Step, pages, words};
use crate::shell::{link_sources, run};
use crate::simavr::Simavr;
use crate::{boards, cargo};

const LANGUAGES: [(&str, &str); 6] = [
    ("pmc", "pmc"),
    ("myra", "myr"),
    ("autocode", "auto"),
    ("myrkvi", "myk"),
    ("spin", "spin"),
    ("ir", "ir"),
];

/// The tag of a block whose commands need more than Rust.
const TOOLS: &str = "tools";

fn run_commands(block: &Block<'_>, folder: &Path) {
    let mut servers = Vec::new();
    for step in block.steps() {
        match words(step.command).as_slice() {
            ["simavr", arguments @ .., "&"] => servers.push(Simavr::start(folder, arguments)),
            _ if boards::needs_one(step.command) || cargo::is_only_checked(step.command) => {
                assert!(step.expected.is_empty(), "nothing compares what {} prints", step.command);
            }
            _ => _ = run(&step, folder),
        }
    }
}

fn run_program(block: &Block<'_>, folder: &Path) {
    let language = LANGUAGES.iter().find(|&&(name, _)| name == block.kind);
    let (_, extension) = language.unwrap_or_else(|| panic!("{:?} is no kind of block", block.kind));
    fs::write(folder.join(format!("shown.{extension}")), block.body).unwrap();
    let target = if block.tag.is_empty() { String::new() } else { format!("-t {}", block.tag) };
    let command = &format!("retrocc run shown.{extension} {target} --max-cycles 1000000");
    run(&Step { command, ..Step::default() }, folder);
}

#[test]
fn every_command_works_and_every_program_compiles() {
    let mut checked = 0;
    for page in pages() {
        println!("{}", page.name);
        let folder = tempfile::tempdir().unwrap();
        link_sources(folder.path());
        for block in page.blocks() {
            match (block.kind, block.tag) {
                ("text" | "toml", "") | ("sh" | "console", TOOLS) => continue,
                ("sh" | "console", "") => run_commands(&block, folder.path()),
                (_, file) if file.contains('.') => {
                    fs::write(folder.path().join(file), block.body).unwrap();
                }
                _ => run_program(&block, folder.path()),
            }
            checked += 1;
        }
    }
    assert!(checked > 20);
}

#[test]
#[ignore = "needs the tools that .ci/run installs"]
fn every_command_of_an_outside_tool_works() {
    let mut checked = 0;
    for page in pages() {
        for block in page.blocks().filter(|block| block.tag == TOOLS) {
            let folder = tempfile::tempdir().unwrap();
            link_sources(folder.path());
            run_commands(&block, folder.path());
            checked += 1;
        }
    }
    assert!(checked > 3);
}
