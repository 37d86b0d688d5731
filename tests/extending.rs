//! The front end and the back end of `docs/extending.md`, and a part of the user's own, through
//! the public interface alone.

#[path = "../examples/graph/graph.rs"]
mod graph;
#[path = "../examples/count/language.rs"]
mod language;

use std::path::Path;

use retrocc::machine::{BufferHost, Setup, Status};
use retrocc::source::MemoryFiles;
use retrocc::targets::Target;
use retrocc::{Build, Compiler, Failure, Level, Options};

const GCD: &str = include_str!("../examples/count/gcd.count");

fn build(program: &str, target: &str, level: Level, target_text: &str) -> Result<Build, Failure> {
    let mut files = MemoryFiles::default();
    files.insert("test.count", program);
    files.insert(target, target_text);
    let compiler = Compiler::new().with_frontend(language::Count).with_backend(graph::Graph);
    compiler.build(Path::new("test.count"), &Options::new(target, level), &files)
}

fn output(build: &Build) -> String {
    let mut host = BufferHost::default();
    let report = build.run(&Setup::default(), 100_000_000, &mut host).unwrap();
    assert_eq!((report.status, report.variables["a"].as_i64()), (Status::Halted, Some(21)));
    String::from_utf8(host.output).unwrap()
}

#[test]
fn the_new_language_runs_on_every_target_with_memory() {
    for target in Target::built_in_names().filter(|&name| name != "at90s1200") {
        let has_console = !["attiny13", "attiny84", "attiny85"].contains(&target);
        let program = if has_console { GCD.to_owned() } else { GCD.replace("print a", "b = a") };
        for level in Level::ALL {
            assert_eq!(
                output(&build(&program, target, level, "").unwrap()),
                if has_console { "21\n" } else { "" },
                "{target}"
            );
        }
    }
}

#[test]
fn its_errors_look_like_any_others() {
    let message = build("total = 1\nprint totl", "ir", Level::Speed, "").err().unwrap().to_string();
    assert!(
        message.contains("test.count:2:7") && message.contains("did you mean `total`?"),
        "{message}"
    );
    for (program, words) in [
        ("if 1 { a = 2", "expected `}` here, not the end of the file"),
        ("a = )", "expected a number, a variable or `(` here, not `)`"),
    ] {
        let message = build(program, "ir", Level::Speed, "").err().unwrap().to_string();
        assert!(message.contains(words) && message.contains("test.count:1:"), "{message}");
    }
    let nested = format!("a = {}1", "(".repeat(100_000));
    assert!(
        build(&nested, "ir", Level::Speed, "")
            .err()
            .unwrap()
            .to_string()
            .contains("nests more than")
    );
}

#[test]
fn the_new_back_end_is_chosen_by_a_target_file() {
    let build = build(GCD, "graph.toml", Level::None, include_str!("../examples/graph/graph.toml"))
        .unwrap();
    let text = build.files()[0].text();
    assert!(
        text.contains("label=\"main\"") && text.contains("divrem") && text.contains(" -> "),
        "{text}"
    );
    assert!(
        build
            .run(&Setup::default(), 1, &mut BufferHost::default())
            .unwrap_err()
            .to_string()
            .contains("only text")
    );
}

#[test]
fn a_part_may_exist_only_as_a_file() {
    let changes = [
        ("atmega328p", "atmega48"),
        ("32768", "4096"),
        ("= 512 ", "= 0 "),
        ("= 2048", "= 512"),
        ("= 1024", "= 256"),
        ("0x8FF", "0x2FF"),
        (", \"jmp\"", ""),
        ("vector_bytes = 4", "vector_bytes = 2"),
    ];
    let text = changes
        .iter()
        .fold(Target::built_in_text("atmega328p").unwrap().to_owned(), |text, (old, new)| {
            text.replace(old, new)
        });
    let tables = text.split("\n\n").filter(|table| !table.contains("boot_section"));
    let text = tables.collect::<Vec<&str>>().join("\n\n");
    let build = build(GCD, "atmega48.toml", Level::Size, &text).unwrap();
    assert_eq!(build.usage().map(|usage| usage.capacity).collect::<Vec<u32>>(), [4096, 512]);
    assert_eq!(output(&build), "21\n");
}
