//! Our ELF files in the hands of binutils, simavr and avr-gdb.

use std::time::Duration;

use retrocc::targets::Target;
use retrocc_avr_assembler::read_hex;
use serde_json::Value;

use crate::Folder;
use crate::elf_files::SUMS;
use crate::simavr::Simavr;

const PATIENCE: Duration = Duration::from_secs(60);
const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The output of a tool, which must succeed in time and without a complaint.
fn tool(folder: &Folder, name: &str, arguments: &[&str]) -> String {
    let mut command = assert_cmd::Command::new(name);
    let done = command.current_dir(folder.path()).args(arguments).timeout(PATIENCE).assert();
    String::from_utf8_lossy(&done.success().stderr("").get_output().stdout).into_owned()
}

#[test]
#[ignore = "needs binutils-avr"]
fn binutils_agree_with_our_figures_and_our_hex() {
    let folder = Folder::with(&[("sums.pmc", SUMS)]);
    let others = [
        "benches/firmware/fft.pmc",
        "benches/firmware/oled.pmc",
        "examples/dimmer.myr",
        "examples/square_roots.myk",
        "examples/traffic_light.auto",
    ];
    let others = others.map(|path| format!("{ROOT}/{path}").replace(' ', "␣"));
    for source in others.iter().map(String::as_str).chain(["sums.pmc"]) {
        for level in ["-O0", "-O2", "-Os"] {
            let words = format!("{source} -t atmega328p {level}");
            folder.output(&format!("build {words} --emit elf -o a.elf"));
            let hex = folder.output(&format!("build {words} --emit image -o -"));
            tool(&folder, "avr-objcopy", &["-O", "ihex", "a.elf", "a.hex"]);
            assert!(read_hex(&folder.read("a.hex")).unwrap() == read_hex(&hex).unwrap(), "{words}");

            let report = folder.output(&format!("run {words} --max-cycles 1 --report -"));
            let report: Value = serde_json::from_str(&report).unwrap();
            let sizes = tool(&folder, "avr-size", &["a.elf"]);
            let sizes: Vec<u64> = sizes.split_whitespace().flat_map(str::parse).collect();
            assert_eq!(report["code_bytes"], sizes[0] + sizes[1], "{words}");
            assert_eq!(report["data_bytes"], sizes[1] + sizes[2], "{words}");
            let usage = tool(&folder, "avr-objdump", &["-Pmem-usage", "a.elf"]);
            let ram = format!(" {} bytes (", report["data_bytes"]);
            assert!(usage.contains("Device: atmega328p") && usage.contains(&ram), "{usage}");
            assert!(tool(&folder, "avr-readelf", &["-w", "a.elf"]).contains("DW_TAG_subprogram"));
        }
    }
}

#[test]
#[ignore = "needs binutils-avr"]
fn binutils_find_the_line_of_every_instruction_that_runs() {
    let folder = Folder::with(&[("sums.pmc", SUMS)]);
    for level in ["-O0", "-O2", "-Os"] {
        folder.output(&format!("build sums.pmc -t uno {level} --emit elf -o a.elf"));
        let trace = folder.messages(&format!("run sums.pmc -t uno {level} --trace"));
        let (mut arguments, mut expected) = (vec!["-e", "a.elf"], Vec::new());
        for row in trace.lines() {
            if let Some(place) = row.split(' ').find(|word| word.starts_with("sums.pmc:")) {
                arguments.extend(row.split_whitespace().nth(2));
                expected.push(place.trim_end_matches(':'));
            }
        }
        assert!(expected.contains(&"sums.pmc:9"), "{trace}");
        let found = tool(&folder, "avr-addr2line", &arguments);
        assert_eq!(found.lines().collect::<Vec<&str>>(), expected, "{level}");

        let code = tool(&folder, "avr-objdump", &["-S", "a.elf"]);
        assert!(code.contains("return x * x;") && code.contains("<STEPS>:"), "{code}");
        assert!(tool(&folder, "avr-nm", &["-S", "a.elf"]).contains(" 00000018 B nodes"));
    }
}

#[test]
#[ignore = "needs gcc-avr"]
fn each_part_has_the_architecture_that_gnus_linker_gives_it() {
    let folder = Folder::with(&[("a.pmc", "void main() { dira[1] = 1; }")]);
    let flags = |file: &str| {
        let header = tool(&folder, "avr-readelf", &["-h", file]);
        header.lines().find(|line| line.contains("Flags:")).unwrap().to_owned()
    };
    for name in Target::built_in_names() {
        let target = Target::built_in(name).unwrap();
        let Some(part) = target.avr() else { continue };
        folder.output(&format!("build a.pmc -t {name} -o a.s"));
        folder.output(&format!("build a.pmc -t {name} --emit elf -o ours.elf"));
        let mcu = format!("-mmcu={}", part.mcu);
        tool(&folder, "avr-gcc", &[&mcu, "-nostdlib", "-nostartfiles", "a.s", "-o", "gnu.elf"]);
        assert_eq!(flags("ours.elf"), flags("gnu.elf"), "{name}");
    }
}

/// Builds with `words`, and requires of each command of avr-gdb's that it prints its text.
fn debug(folder: &Folder, words: &str, session: &[(&str, &str)]) {
    const MARK: &str = "<next command>";
    folder.output(&format!("build {words} --emit elf -o a.elf"));
    let mut script = "target remote 127.0.0.1:1234\n".to_owned();
    for (command, _) in session {
        script += &format!("echo {MARK}\n{command}\n");
    }
    folder.write("script", script + "disconnect\n");
    let _simavr = Simavr::start(folder.path(), &["-g", "a.elf"]);
    let output = tool(folder, "avr-gdb", &["-batch", "-nx", "-x", "script", "a.elf"]);
    let answers: Vec<&str> = output.split(MARK).skip(1).collect();
    assert_eq!(answers.len(), session.len(), "{output}");
    for ((command, expected), answer) in session.iter().zip(answers) {
        assert!(answer.contains(expected), "{words}: {command}\n{output}");
    }
}

#[test]
#[ignore = "needs gdb-avr and simavr"]
fn avr_gdb_stops_at_a_line_on_simavr_and_prints_variables() {
    let bits = "flags --> r[20]\nready --> r[20].2\nidle --> r[20].3\nchapter start\nflags = 5\nflags = 0\n";
    let folder = Folder::with(&[("sums.pmc", SUMS), ("bits.auto", bits)]);
    let at_the_end = [
        ("break sums.pmc:19", "line 19"),
        ("continue", "nodes[1].tag = 7;"),
        ("print total", "= 55\n"),
        ("print *nodes[0].next", "= {value = -55, tag = 0, next = 0x"),
        ("print half", "= 27.5\n"),
        ("print is_done", "= true\n"),
    ];
    let on_the_way = [
        ("break sums.pmc:15", "file sums.pmc, line 15"),
        ("continue", "main () at sums.pmc:15\n15\t        nodes[1].value = -total;"),
        ("continue", "sums.pmc:15"),
        ("print total", "= 5\n"),
        ("break square", "line 9"),
        ("continue", "square () at sums.pmc:9"),
        ("backtrace 2", "in main () at sums.pmc:14"),
        ("delete", ""),
    ];
    for target in ["atmega328p", "mega2560"] {
        let session = [&on_the_way[..], &at_the_end].concat();
        debug(&folder, &format!("sums.pmc -t {target} -O0"), &session);
    }
    debug(&folder, "sums.pmc -t attiny85 -Os", &at_the_end);
    debug(
        &folder,
        "sums.pmc -t uno -O2",
        &[("break main", "Breakpoint 1 at"), ("continue", "main ()")],
    );
    let in_registers = [
        ("break bits.auto:6", "line 6"),
        ("continue", "flags = 0"),
        ("print/d flags", "= 5\n"),
        ("print ready", "= 1\n"),
        ("print idle", "= 0\n"),
    ];
    debug(&folder, "bits.auto -t atmega328p -O0", &in_registers);
}
