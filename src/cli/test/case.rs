//! A case: how a program is to be run, and what must come of it. `docs/testing.md` lists the keys.

use std::path::PathBuf;

use clap::Parser;
use retrocc_machine::FindingKind;
use retrocc_source::{Diagnostics, Sources};
use retrocc_targets::{Shape, Table, Value};
use serde_json::{Map, Value as Json, json};

use super::expectation::{Expectation, ExpectedFinding, ExpectedMessage};
use super::search::Found;
use crate::Failure;
use crate::cli::arguments::CompileArguments;
use crate::cli::disk::Disk;
use crate::cli::world::{ChipArguments, WorldArguments};
use crate::paths::read_input;

/// The version of the file format. A file need not name it.
const FORMAT: u32 = 1;

/// The flags of `run` that make sense in a case.
#[derive(Debug, Parser)]
#[command(name = "args", no_binary_name = true, disable_help_flag = true)]
pub struct Flags {
    #[command(flatten)]
    pub compile: CompileArguments,
    #[command(flatten)]
    pub world: WorldArguments,
    #[command(flatten)]
    pub chip: ChipArguments,
    #[arg(long)]
    pub check: bool,
}

pub struct Case {
    pub name: PathBuf,
    pub program: PathBuf,
    pub targets: Vec<String>,
    pub flags: Flags,
    pub stdin: String,
    pub expected: Expectation,
}

impl Case {
    pub fn read(found: &Found) -> Result<Case, Failure> {
        let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
        let file = sources.add(&found.file, read_input(&Disk, &found.file)?);
        let example =
            "a message is `{ line = 3, mentions = \"word\" }`, a finding `{ kind = \"timing\" }`";
        let case = Table::read_document(&sources, file, example, &mut diagnostics, |table| {
            let is_readable = table.optional("format").is_none() || table.has_format(FORMAT);
            is_readable.then(|| read_case(table, found))
        });
        case.flatten().ok_or(Failure::Errors { sources, diagnostics })
    }
}

fn read_case(table: &Table<'_>, found: &Found) -> Case {
    let program = &found.program;
    let folder = program.parent().unwrap_or(program);
    let mut flags = read_flags(table);
    if let Some(parts) = table.optional("parts") {
        flags.world.parts = Some(parts.text().into());
    }
    if let Some(limit) = table.optional("max_cycles") {
        flags.world.max_cycles = Some(limit.number(0..=i64::MAX as u64));
    }
    // Every path in a case counts from the case's folder.
    let files = [&mut flags.world.parts, &mut flags.chip.rom, &mut flags.chip.eeprom];
    for path in files.into_iter().flatten().chain(&mut flags.compile.source.search_path) {
        *path = folder.join(&path);
    }
    let target = |value: Value<'_>| match value.text() {
        file if file.ends_with(".toml") => folder.join(file).to_string_lossy().into_owned(),
        name => name.to_owned(),
    };
    Case {
        name: found.name().to_owned(),
        program: program.to_owned(),
        targets: table.list("targets").into_iter().map(target).collect(),
        stdin: text(table, "stdin").unwrap_or_default(),
        expected: read_expectation(table),
        flags,
    }
}

fn read_flags(table: &Table<'_>) -> Flags {
    let none = || Flags::parse_from::<_, &str>([]);
    let Some(args) = table.optional("args") else { return none() };
    let help = "give flags of `retrocc run` that write no output, one word to an item";
    match Flags::try_parse_from(args.items().into_iter().map(Value::text)) {
        Ok(flags) => {
            if flags.compile.target.is_some() || flags.compile.level.is_some() {
                args.reject("a case holds at every level, on its `targets`", "leave out -t and -O");
            }
            flags
        }
        Err(error) => {
            let message = error.to_string();
            args.reject(
                message.lines().next().unwrap_or_default().trim_start_matches("error: "),
                help,
            );
            none()
        }
    }
}

fn text(table: &Table<'_>, key: &'static str) -> Option<String> {
    table.optional(key).map(|value| value.text().to_owned())
}

fn read_expectation(table: &Table<'_>) -> Expectation {
    let section = |key| table.optional(key).map(|value| value.table(entries)).unwrap_or_default();
    let message = |key| table.optional(key).map(|value| value.table(read_message));
    let shows = table.optional("shows").map(|shows| shows.table(Table::values)).unwrap_or_default();
    let statuses = ["halted", "cycle-limit", "fault"];
    Expectation {
        status: table.optional("status").and_then(|status| status.one_of("status", &statuses)),
        stdout: text(table, "stdout"),
        stdout_starts: text(table, "stdout_starts").unwrap_or_default(),
        variables: section("variables"),
        pins: section("pins"),
        shows: shows.into_iter().map(|part| (part.key().to_owned(), part.table(entries))).collect(),
        findings: table.list("findings").into_iter().map(|it| it.table(read_finding)).collect(),
        is_quiet: table.optional("quiet").is_some_and(Value::flag),
        error: message("error"),
        warning: message("warning"),
        image_sha256: text(table, "image_sha256"),
        chip_cycles: table.optional("chip_cycles").map(|it| it.number(1..=i64::MAX as u64)),
    }
}

fn read_line(table: &Table<'_>) -> Option<usize> {
    table.optional("line").map(|line| line.number(1..=u32::MAX as usize))
}

fn read_message(table: &Table<'_>) -> ExpectedMessage {
    ExpectedMessage {
        file: text(table, "file"),
        line: read_line(table),
        mentions: text(table, "mentions").unwrap_or_default(),
    }
}

fn read_finding(table: &Table<'_>) -> ExpectedFinding {
    let kinds: Vec<&str> = FindingKind::ALL.iter().map(|kind| kind.name()).collect();
    ExpectedFinding {
        kind: table.get("kind").one_of("kind of finding", &kinds).unwrap_or_default(),
        place: read_message(table),
    }
}

fn entries(table: &Table<'_>) -> Map<String, Json> {
    table.values().into_iter().map(|value| (value.key().to_owned(), to_json(value))).collect()
}

fn to_json(value: Value<'_>) -> Json {
    match value.shape() {
        Shape::Whole => json!(value.number(i64::MIN..=i64::MAX)),
        Shape::Decimal => json!(value.decimal(f64::MIN..=f64::MAX)),
        Shape::Flag => json!(value.flag()),
        Shape::List => value.items().into_iter().map(to_json).collect(),
        Shape::Table => Json::Object(value.table(entries)),
        _ => json!(value.text()),
    }
}
