//! The pages, taken apart into blocks, commands and prose.

use std::fs;
use std::path::{Path, PathBuf};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const PROMPTS: [&str; 2] = ["(retrocc) ", "(gdb) "];

pub struct Page {
    /// The path from the root.
    pub name: String,
    pub text: String,
}

/// A fenced block, whose first line is its `kind`, and perhaps a `tag` after that.
pub struct Block<'a> {
    pub kind: &'a str,
    pub tag: &'a str,
    pub body: &'a str,
}

/// A command, with what is typed at its prompt and lines that its output must have.
#[derive(Default)]
pub struct Step<'a> {
    pub command: &'a str,
    pub typed: Vec<&'a str>,
    pub expected: Vec<&'a str>,
}

pub fn in_root(path: impl AsRef<Path>) -> PathBuf {
    Path::new(ROOT).join(path)
}

pub fn pages() -> Vec<Page> {
    let manual = fs::read_dir(in_root("docs")).unwrap();
    let manual = manual.map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    let names = manual.chain(["README.md", "tests/README.md"].map(String::from));
    names.filter(|name| name.ends_with(".md")).map(|name| Page::read(&name)).collect()
}

impl Page {
    pub fn read(name: &str) -> Page {
        Page { name: name.to_owned(), text: fs::read_to_string(in_root(name)).unwrap() }
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        self.text.split("```").skip(1).step_by(2).map(|block| {
            let (head, body) = block.split_once('\n').unwrap();
            let (kind, tag) = head.split_once(' ').unwrap_or((head, ""));
            Block { kind, tag, body }
        })
    }

    pub fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        self.blocks().flat_map(|block| block.steps())
    }

    /// All that is outside the blocks.
    pub fn prose(&self) -> String {
        self.text.split("```").step_by(2).collect()
    }

    /// What stands between backquotes in the prose.
    pub fn inline_code(&self) -> Vec<String> {
        self.prose().split('`').skip(1).step_by(2).map(|code| code.replace('\n', " ")).collect()
    }
}

impl<'a> Block<'a> {
    pub fn steps(&self) -> Vec<Step<'a>> {
        let mut steps: Vec<Step<'a>> = Vec::new();
        for line in self.body.lines().filter(|_| matches!(self.kind, "sh" | "console")) {
            let command = if self.kind == "sh" { Some(line) } else { line.strip_prefix("$ ") };
            if let Some(command) = command {
                let command = command.split(" # ").next().unwrap().trim_end();
                steps.push(Step { command, ..Step::default() });
                continue;
            }
            let step = steps.last_mut().expect("a `console` block starts with a command");
            match PROMPTS.iter().find_map(|prompt| line.strip_prefix(prompt)) {
                Some(typed) => step.typed.push(typed),
                None => step.expected.push(line),
            }
        }
        steps
    }
}

/// A command's words, less the variables that it sets first.
pub fn words(command: &str) -> Vec<&str> {
    command.split_whitespace().skip_while(|word| word.contains('=')).collect()
}
