//! Runs the commands, and compiles the programs, of the README and the manual.
//!
//! A block marked `sh` holds commands. One marked `console` holds commands after `$ `, each with
//! lines that its output must have, and with what is typed at it after the debugger's prompt. One
//! marked with a language holds a whole program, and may name its target after that.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const LANGUAGES: [(&str, &str); 6] = [
    ("pmc", "pmc"),
    ("myra", "myr"),
    ("autocode", "auto"),
    ("myrkvi", "myk"),
    ("spin", "spin"),
    ("ir", "ir"),
];

fn pages() -> Vec<PathBuf> {
    let manual =
        fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let others = ["README.md", "tests/README.md"].map(|name| Path::new(ROOT).join(name));
    manual
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain(others)
        .collect()
}

/// Runs a command in a shell, and gives all that it wrote. Cargo's own commands are `.ci/run`'s to run.
fn run(command: &str, folder: &Path) -> String {
    let programs = Path::new(env!("CARGO_BIN_EXE_retrocc")).parent().unwrap();
    let command = command.replace("cargo run -- ", "retrocc ");
    let command = command
        .strip_prefix("cargo run --example ")
        .map_or(command.clone(), |rest| rest.replacen(" -- ", " ", 1));
    if command.starts_with("cargo ") {
        return String::new();
    }
    let path = format!("{0}:{0}/examples:{1}", programs.display(), std::env::var("PATH").unwrap());
    let done = Command::new("sh")
        .args(["-c", &command])
        .env("PATH", path)
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let output = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
    assert!(done.status.success(), "{command}\n{output}");
    output
}

fn check_console(body: &str, folder: &Path) {
    const PROMPT: &str = "(retrocc) ";
    for session in format!("\n{body}").split("\n$ ").skip(1) {
        let (command, rest) = session.split_once('\n').unwrap_or((session, ""));
        let (typed, expected): (Vec<&str>, Vec<&str>) =
            rest.lines().partition(|line| line.starts_with(PROMPT));
        let output = if typed.is_empty() {
            run(command, folder)
        } else {
            fs::write(folder.join("typed"), typed.join("\n").replace(PROMPT, "")).unwrap();
            run(&format!("{command} < typed"), folder)
        };
        for line in expected {
            let is_there = output.lines().any(|found| found.trim_end() == line);
            assert!(is_there, "{line:?} is not in:\n{output}");
        }
    }
}

#[test]
fn every_command_works_and_every_program_compiles() {
    let mut checked = 0;
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["examples", "benches", "docs"] {
            std::os::unix::fs::symlink(Path::new(ROOT).join(name), folder.path().join(name))
                .unwrap();
        }
        let text = fs::read_to_string(&page).unwrap();
        assert!(
            !text.contains("\n    retrocc "),
            "{} has a command outside a block that is run",
            page.display()
        );
        for block in text.split("```").skip(1).step_by(2) {
            let (kind, body) = block.split_once('\n').unwrap();
            let (kind, target) = kind.split_once(' ').unwrap_or((kind, ""));
            match (kind, LANGUAGES.iter().find(|&&(name, _)| name == kind)) {
                ("text" | "toml", _) => continue,
                ("sh", _) => body.lines().for_each(|command| _ = run(command, folder.path())),
                ("console", _) => check_console(body, folder.path()),
                (_, Some((_, extension))) => {
                    fs::write(folder.path().join(format!("shown.{extension}")), body).unwrap();
                    let flag = if target.is_empty() { "" } else { "-t" };
                    run(
                        &format!(
                            "retrocc run shown.{extension} {flag} {target} --max-cycles 1000000"
                        ),
                        folder.path(),
                    );
                }
                _ => panic!("{} has a block of the unknown kind {kind:?}", page.display()),
            }
            checked += 1;
        }
    }
    assert!(checked > 20);
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for target in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| !target.contains(':'))
        {
            assert!(
                page.parent().unwrap().join(target).exists(),
                "{} links to {target}",
                page.display()
            );
        }
    }
}

#[test]
fn the_tour_quotes_its_programs() {
    check_quotes("docs/tour.md", "examples/tour");
}

#[test]
fn the_guide_quotes_its_programs() {
    check_quotes("docs/firmware.md", "examples/thermostat");
}

fn check_quotes(page: &str, folder: &str) {
    let files = fs::read_dir(Path::new(ROOT).join(folder)).unwrap();
    let programs: String =
        files.map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap()).collect();
    let text = fs::read_to_string(Path::new(ROOT).join(page)).unwrap();
    for line in
        text.split("```text\n").skip(1).flat_map(|block| block.split("```").next().unwrap().lines())
    {
        assert!(programs.lines().any(|own| own.trim() == line.trim()), "{line}");
    }
}
