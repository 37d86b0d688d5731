//! Runs an image on simavr, through the C program in `harness.c`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::LazyLock;

use retrocc_avr_simulator::Simulator;
use retrocc_machine::{Machine, Memory, Setup};
use retrocc_targets::Target;
use retrocc_targets::hardware::Hardware;

use crate::run_tool;

/// The state in which simavr left a program.
#[derive(Clone, Debug)]
pub struct SimavrRun {
    /// Whether it slept or jumped to itself with interrupts off. If not, it crashed or ran to the limit.
    pub halted: bool,
    /// The cycles since reset.
    pub cycles: u64,
    /// The data space: registers, I/O registers and SRAM.
    pub data: Vec<u8>,
    /// The EEPROM.
    pub eeprom: Vec<u8>,
    /// What the UART sent.
    pub console: Vec<u8>,
}

/// Whether simavr has the chip of this target.
pub fn simavr_has(target: &Target) -> bool {
    target.avr().is_some_and(|part| !part.mcu.starts_with("at90s"))
}

/// retrocc's own simulator of a built-in target.
pub fn our_simulator(target: &Target, image: &[u8], setup: &Setup) -> Simulator {
    let text = Target::built_in_text(&target.name).expect("a built-in target");
    let (_, hardware) = Hardware::read(text).expect("an AVR target");
    Simulator::new(target.avr().expect("an AVR target"), &hardware, target.clock_hz, image, setup)
}

/// Runs `image` for at most `limit` cycles, while `input` is typed slowly at the UART. Registers and
/// SRAM start as they do in retrocc's simulator, so that all of memory can be compared.
pub fn simavr_run(target: &Target, image: &[u8], input: &[u8], limit: u64) -> SimavrRun {
    run(target, image, input, limit, false)
}

/// The same for an ATmega, with the wires and the EEPROM that `harness.c` describes.
pub fn simavr_run_wired(target: &Target, image: &[u8], limit: u64) -> SimavrRun {
    run(target, image, &[], limit, true)
}

fn run(target: &Target, image: &[u8], input: &[u8], limit: u64, is_wired: bool) -> SimavrRun {
    let part = target.avr().expect("an AVR target");
    let at_reset = our_simulator(target, &[], &Setup::default());
    let start: Vec<u8> = (0..).map_while(|address| at_reset.peek(Memory::Data, address)).collect();

    let folder = tempfile::tempdir().expect("a temporary folder");
    for (name, bytes) in [("flash", image), ("input", input), ("start", &start)] {
        fs::write(folder.path().join(name), bytes).expect("room for the harness's input");
    }
    let numbers = [target.clock_hz.into(), part.ram_start.into(), limit, is_wired.into()]
        .map(|number: u64| number.to_string());
    run_tool(Command::new(&*HARNESS).arg(&part.mcu).args(numbers).current_dir(&folder))
        .expect("a run of the harness");

    let read = |name| fs::read(folder.path().join(name)).expect("the harness's output");
    let summary = String::from_utf8(read("summary")).expect("a summary in text");
    let (status, cycles) = summary.split_once(' ').expect("a status and a count");
    SimavrRun {
        halted: status == "halted",
        cycles: cycles.parse().expect("a count of cycles"),
        data: read("data"),
        eeprom: read("eeprom"),
        console: read("console"),
    }
}

/// Starts a board whose UART is on `line`, through the C program in `serial.c`. The file `flash`
/// holds its boot loader. The process ends when the line hangs up.
pub fn simavr_on_line(target: &Target, flash: &Path, line: File) -> Child {
    let part = target.avr().expect("an AVR target");
    let mut command = Command::new(&*SERIAL);
    command.arg(&part.mcu).arg(target.clock_hz.to_string()).arg(flash);
    command.arg((part.flash_bytes - part.boot_loader_bytes).to_string());
    command.stdin(line).spawn().expect("a run of simavr")
}

static HARNESS: LazyLock<PathBuf> = LazyLock::new(|| build("harness"));
static SERIAL: LazyLock<PathBuf> = LazyLock::new(|| build("serial"));

/// A C program is built once for each test program, and kept beside it.
fn build(name: &str) -> PathBuf {
    let program = std::env::current_exe().expect("the test's path").with_extension(name);
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("src/{name}.c"));
    let libraries = ["-I/usr/include/simavr", "-lsimavrparts", "-lsimavr", "-lelf"];
    run_tool(Command::new("cc").args(["-O2", "-o"]).arg(&program).arg(source).args(libraries))
        .expect("a build against libsimavr");
    program
}
