//! The built-in objects for hardware: what they cost, which file wins, and their runs on simavr.

use retrocc::targets::Target;
use retrocc_oracles::simavr_run_wired;

use crate::Folder;

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/oracles/objects");

const DIMMER: &str = "class \"PWM\" pwm;\nvoid main() { pwm.Start(3, 1000); }\n";

#[test]
fn objects_that_are_only_named_cost_nothing() {
    let names = ["Time", "PWM", "Analog", "I2C", "SPI", "OneWire", "Serial", "Storage", "Pixels"];
    let classes = names.map(|name| format!("class \"{name}\" the_{name};\n")).concat();
    let folder = Folder::with(&[("plain.pmc", "void main() {}")]);
    folder.write("named.pmc", classes + "void main() {}");
    for flags in ["-t uno -O0", "-t attiny13", "-t propeller -O0", "-t propeller-spin -Os"] {
        let [plain, named] = ["plain", "named"].map(|name| {
            folder.output(&format!("build {name}.pmc {flags} --emit image -o {name}.image"));
            std::fs::read(folder.path().join(format!("{name}.image"))).unwrap()
        });
        assert_eq!(plain, named, "{flags}");
    }
}

#[test]
fn a_program_that_uses_an_object_does_not_hide_it_by_its_name() {
    let folder = Folder::with(&[("pwm.pmc", DIMMER), ("other.pmc", DIMMER)]);
    folder.write("spin/pwm.spin", "OBJ\n  wave : \"PWM\"\nPUB main\n  wave.Start(3, 1000)\n");
    for file in ["pwm.pmc", "other.pmc", "spin/pwm.spin"] {
        folder.output(&format!("run {file} -t uno"));
        folder.output(&format!("run {file} -t propeller-spin"));
    }
}

#[test]
fn an_object_of_the_users_wins_and_may_wrap_the_built_in_one() {
    let wrapper = "class \"Time\" inner;\nint Seconds() { return inner.Millis() / 1000; }\n";
    let top = "class \"Time\" time;\nvoid main() { time.Seconds(); }\n";
    Folder::with(&[("Time.pmc", wrapper), ("top.pmc", top)]).output("run top.pmc -t uno");
}

/// What a program prints on simavr, which must be the same at every level.
fn check_on_simavr(program: &str, targets: &[&str], expected: &str) {
    for (target, level) in targets.iter().flat_map(|it| ["0", "2", "s"].map(|level| (it, level))) {
        let command = format!("build {PROGRAMS}/{program} -t {target} -O{level} --emit image -o -");
        let image = retrocc_avr_assembler::read_hex(&Folder::with(&[]).output(&command)).unwrap();
        let run = simavr_run_wired(&Target::built_in(target).unwrap(), &image, 50_000_000);
        assert!(run.halted, "{command}");
        assert_eq!(String::from_utf8_lossy(&run.console), expected, "{command}");
    }
}

#[test]
#[ignore = "needs simavr"]
fn i2c_uses_the_twi_of_simavr() {
    check_on_simavr("twi.pmc", &["atmega328p", "atmega8"], "page, nobody");
}

#[test]
#[ignore = "needs simavr"]
fn spi_uses_that_of_simavr() {
    check_on_simavr("spi.pmc", &["atmega328p", "atmega8"], "A5 3C ");
}

#[test]
#[ignore = "needs simavr"]
fn pwm_uses_the_timers_of_simavr() {
    check_on_simavr("timers.pmc", &["atmega328p"], "0 0 0, 5 5 5, 15 15 15, 20 20 20, ");
}

#[test]
#[ignore = "needs simavr"]
fn the_clocks_interrupts_work_on_simavr() {
    check_on_simavr("clock.pmc", &["atmega328p"], "20 ms, 15 tenths high, looped, stored");
}
