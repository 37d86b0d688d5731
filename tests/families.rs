//! Pebble, the family of chips in `examples/pebble`, through the public interface alone.

#[path = "../examples/pebble/pebble/mod.rs"]
mod pebble;

use std::fs;
use std::path::{Path, PathBuf};

use retrocc::family::ImageKind;
use retrocc::machine::{BufferHost, Setup, Status};
use retrocc::source::MemoryFiles;
use retrocc::{Build, Compiler, Failure, Level, Options, Report};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const HELLO: &str = include_str!("../examples/hello.pmc");
const TARGET_FILE: &str = include_str!("../examples/pebble/pebble.toml");

/// Builds the first of the files.
fn build(files: &[(&str, &[u8])], target: &str, level: Level) -> Result<Build, Failure> {
    let mut memory = MemoryFiles::default();
    for &(name, bytes) in files {
        memory.insert(name, bytes);
    }
    let (top, _) = files[0];
    let compiler = Compiler::new().with_family::<pebble::Pebble>();
    compiler.build(Path::new(top), &Options::new(target, level), &memory)
}

fn build_pmc(text: &str, target: &str, level: Level) -> Build {
    build(&[("test.pmc", text.as_bytes())], target, level).unwrap_or_else(|it| panic!("{it}"))
}

fn refusal(files: &[(&str, &[u8])], target: &str) -> String {
    build(files, target, Level::Speed).err().expect("it is refused").to_string()
}

/// What a program prints, and the report of its run.
fn run(build: &Build, input: &str) -> (String, Report) {
    let mut host = BufferHost::with_input(input.as_bytes());
    let report = build.run(&Setup::default(), 500_000_000, &mut host).unwrap();
    (String::from_utf8(host.output).unwrap(), report)
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

#[test]
fn it_prints_through_the_built_in_terminal() {
    for level in Level::ALL {
        let (printed, report) = run(&build_pmc(HELLO, "pebble", level), "");
        assert_eq!(printed.trim(), "2 3 5 7 11 13 17 19 23 29 31 37 41 43 47 add up to 328");
        assert_eq!((report.status, report.target.as_str()), (Status::Halted, "pebble"));
    }
}

#[test]
fn the_benchmark_kernels_give_what_the_interpreter_does() {
    let mut kernels: Vec<(String, String)> = Vec::new();
    for path in files_in(&Path::new(ROOT).join("benches/kernels")) {
        let name = path.file_name().unwrap().display().to_string();
        if name.ends_with(".pmc") {
            // A kernel takes its seed from a pin, and Pebble has none.
            kernels.push((name, fs::read_to_string(&path).unwrap().replace("ina[7]", "1")));
        }
    }
    assert!(kernels.len() >= 12);
    let mut files: Vec<(&str, &[u8])> =
        kernels.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect();
    // One kernel has the others as its objects, so all are there, and each is the first in turn.
    for _ in 0..files.len() {
        files.rotate_left(1);
        let (name, _) = files[0];
        let report = |target, level| {
            let build = build(&files, target, level).unwrap_or_else(|it| panic!("{it}"));
            let (_, Report { status, variables, .. }) = run(&build, "");
            assert_eq!(status, Status::Halted, "{name} on {target} at {level:?}");
            variables
        };
        let expected = report("ir", Level::None);
        assert!(expected.contains_key("checksum"), "{name}");
        for level in Level::ALL {
            assert_eq!(report("pebble", level), expected, "{name} at {level:?}");
        }
    }
}

#[test]
fn its_image_file_runs_as_the_source_does() {
    let built = build_pmc(HELLO, "pebble", Level::Size);
    let file = built.image_file(ImageKind::Plain).unwrap();
    assert_eq!(file.extension, "bin");
    let loaded = build(&[("hello.bin", &file.bytes)], "pebble", Level::Size).unwrap();
    let [(printed, report), (expected, original)] = [run(&loaded, ""), run(&built, "")];
    assert_eq!((printed, report.cycles), (expected, original.cycles));

    assert!(built.image_file(ImageKind::Eeprom).is_err());
    assert!(refusal(&[("hello.bin", &file.bytes)], "atmega8").contains("which Pebble"));
    assert!(refusal(&[("vast.bin", &[0; 70_000])], "pebble").contains("has room for 65536"));
}

#[test]
fn its_table_in_a_target_file_is_read_and_checked() {
    let with_table = |table: &str| {
        let text = TARGET_FILE.replace("[pebble]\nmemory_bytes = 65536", table);
        refusal(&[("test.pmc", HELLO.as_bytes()), ("small.toml", text.as_bytes())], "small.toml")
    };
    for (table, expected) in [
        ("[pebble]\nmemory_bytes = 256", "does not fit"),
        ("[pebble]\nmemory_bytes = 1", "from 256 to 65536"),
        ("[pebble]\nmemory_byte = 4096", "did you mean `memory_bytes`?"),
        ("", "`pebble`"),
    ] {
        let message = with_table(table);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn what_it_lacks_and_what_it_has_are_both_told() {
    let blink = include_bytes!("../examples/blink.pmc");
    let message = refusal(&[("blink.pmc", blink)], "pebble");
    assert!(message.contains("which the target pebble lacks"), "{message}");
    let message = refusal(&[("hello.pmc", HELLO.as_bytes())], "attiny85");
    assert!(message.contains("ir, pebble"), "{message}");
}

#[test]
fn endless_recursion_is_a_fault() {
    let text = "int depth; int down(int n) { depth = n; return down(n + 1) ^ down(n); }
                void main() { down(0); }";
    let (_, report) = run(&build_pmc(text, "pebble", Level::None), "");
    assert!(matches!(report.status, Status::Fault(fault) if fault.message == "stack overflow"));
}

#[test]
fn it_takes_under_550_lines() {
    let files = files_in(&Path::new(ROOT).join("examples/pebble"));
    let lines = files.iter().map(|path| fs::read_to_string(path).unwrap().lines().count());
    assert!((1..550).contains(&lines.sum::<usize>()));
}
