//! No command may stand where nothing runs it: in prose, or in a block of plain text.

use crate::pages::{pages, words};
use crate::shell::{flags_in, output_of};

const PROGRAMS: [&str; 16] = [
    "retrocc", "cargo", "avrdude", "simavr", "node", "npm", "npx", "python3", "java", "make",
    "git", "code", "nvim", "cd", "echo", "printf",
];

/// The only commands that no test here runs.
const EXCEPTIONS: [&str; 5] = [
    // The jar is other people's work. `tests/morpho.rs` runs it where a variable names it.
    "java -jar morpho.jar -c < square_roots.masm",
    "java -jar morpho.jar square_roots",
    // These need the registry. `.ci/editors` runs them, on a copy of the folder.
    "cd editors/vscode",
    "npm install",
    "npm run package",
];

fn is_command(text: &str) -> bool {
    let is_program = |word: &str| PROGRAMS.contains(&word) || word.starts_with("avr-");
    match words(text).as_slice() {
        [first, _, ..] => {
            (*first == "$" || is_program(first) || first.starts_with(".ci/"))
                && !EXCEPTIONS.contains(&text)
        }
        _ => false,
    }
}

/// Whether this only names one of our commands, with real flags or with operands like `FILE`.
fn is_synopsis(text: &str) -> bool {
    let ["retrocc", name, rest @ ..] = &words(text)[..] else { return false };
    let help = output_of(&format!("retrocc {name} --help"));
    rest.iter()
        .all(|&word| flags_in(&help).any(|flag| flag == word) || !word.contains(char::is_lowercase))
}

#[test]
fn no_command_stands_where_it_is_not_run() {
    let mut strays = Vec::new();
    for page in pages() {
        let prose = page.prose();
        let indented = prose.lines().filter_map(|line| line.strip_prefix("    "));
        let plain = page.blocks().filter(|block| block.kind == "text");
        let lines = plain.flat_map(|block| block.body.lines()).chain(indented).map(str::trim);
        // `cargo.rs` checks Cargo's commands in prose too.
        let inline = page.inline_code();
        let inline = inline
            .iter()
            .map(String::as_str)
            .filter(|code| !crate::cargo::is_only_checked(code) && !is_synopsis(code));
        let found = lines.chain(inline).filter(|text| is_command(text));
        strays.extend(found.map(|command| format!("{}: {command}", page.name)));
    }
    assert!(strays.is_empty(), "put these into `sh` or `console` blocks: {strays:#?}");
}

#[test]
fn commands_are_told_from_names() {
    for command in ["retrocc run a.pmc", "retrocc run --fast", "A=1 node a.js", "$ ls", "avr-nm a"]
    {
        assert!(is_command(command) && !is_synopsis(command), "{command}");
    }
    assert!(is_synopsis("retrocc run FILE --check"));
    assert!(!is_command("avrdude") && !is_command("x = 1"));
}
