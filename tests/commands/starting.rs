//! A chip that is not as a reset leaves it: behind a boot loader, or with its locks still set.

use std::path::Path;

use retrocc::machine::{Host, Pins, Setup};
use retrocc::source::{Diagnostics, MemoryFiles, Sources};
use retrocc::targets::Target;
use retrocc::{Build, Compiler, Level, Options};
use retrocc_avr_assembler::{assemble, read_hex, write_hex};
use serde_json::Value;

use crate::Folder;

/// Leaves all that any of Arduino's loaders does.
const LOADER: &str = "
    ldi  r16, 0xE4
    out  0x3D, r16   ; the stack pointer, 27 down
    ldi  r16, 2
    sts  0xC0, r16   ; double speed
    ldi  r16, 0x18
    sts  0xC1, r16   ; the receiver and the transmitter
    sbi  0x04, 5     ; pin 13 an output
    sbi  0x0B, 0     ; a pull-up on pin 0
    sei
    jmp  0
";

fn build(source: &str, target: &str, level: Level) -> Build {
    let mut files = MemoryFiles::default();
    files.insert("program.pmc", source);
    Compiler::new().build(Path::new("program.pmc"), &Options::new(target, level), &files).unwrap()
}

/// What a program for the Uno prints behind that loader, and the report of its run.
fn run_behind_loader(source: &str, level: &str) -> (String, Value) {
    let folder = Folder::with(&[("program.pmc", source)]);
    let hex = folder.output(&format!("build program.pmc -t uno {level} --emit image -o -"));
    let mut image = read_hex(&hex).unwrap();
    let (file, uno) =
        (Sources::default().add("loader.s", LOADER), Target::built_in("uno").unwrap());
    let part = uno.avr().unwrap();
    image.resize(part.usable_flash_bytes() as usize, 0xFF);
    image.extend(assemble(LOADER, file, part, &mut Diagnostics::default()).unwrap().bytes);
    folder.write("both.hex", write_hex(&image));
    let printed = folder.output("run both.hex -t uno --time 20ms --report report.json");
    (printed, serde_json::from_str(&folder.read("report.json")).unwrap())
}

#[test]
fn a_program_that_fills_ram_keeps_its_data() {
    let source = |size: u32| {
        format!(
            "class \"Parallax Serial Terminal\" pst;
            byte data[{size}];
            void fill(n) {{
                if (n) fill(n - 1);
                for (word i = 0; i < sizeof(data); i++) data[i] = 1 + ina[4];
            }}
            void main() {{
                fill(ina[4]);
                int sum = 0;
                for (word i = 0; i < sizeof(data); i++) sum += data[i];
                pst.Dec(sum);
            }}"
        )
    };
    let smaller = build(&source(2000), "uno", Level::Size);
    let ram = smaller.usage().find(|usage| usage.memory.starts_with("RAM")).unwrap();
    let size = 2000 + ram.capacity - ram.used;
    assert_eq!(run_behind_loader(&source(size), "-Os").0, size.to_string());
}

#[test]
fn the_loaders_pins_are_the_programs_again() {
    // Pins 4, 5 and 6 show what pins 0, 1 and 13 read.
    let source = "void main() {
        outa[13] = 1;
        dira[1] = 1;
        dira[6..4] = 7;
        for (;;) outa[6..4] = ina[0] | ina[1] << 1 | ina[13] << 2;
    }";
    for level in ["-O0", "-O2"] {
        let (_, report) = run_behind_loader(source, level);
        assert_eq!([&report["pins"]["dir"], &report["pins"]["out"]], [0x72, 0], "{level}");
    }
}

#[test]
fn a_console_that_only_sends_leaves_the_input_pin_to_the_program() {
    let source = "class \"Parallax Serial Terminal\" pst;
        void main() { outa[0] = 0; dira[0] = 1; pst.Dec(ina[0]); outa[0] = 1; pst.Dec(ina[0]); }";
    assert_eq!(run_behind_loader(source, "-O2").0, "01");
}

#[test]
fn a_handler_waits_until_the_program_allows_it() {
    let source = "class \"Parallax Serial Terminal\" pst; class \"AVR\" avr;
        interrupt(INT0) void edge() {}
        void main() { pst.Dec(avr.Interrupts(true)); }";
    assert_eq!(run_behind_loader(source, "-O2").0, "0");
}

#[test]
fn locks_that_a_reset_has_left_set_hold_nothing_up() {
    let two_readers = "system readers\nexec\n  a\n  b\nprocess a\nbegin\n  0 analog drop\n\\\nprocess b\nbegin\n  1 analog drop\n\\\n";
    let reloading = include_str!("../cases/myra/one_selector_two_slots.myr");
    for source in [two_readers, reloading] {
        let folder = Folder::with(&[("program.myr", source)]);
        let text = folder.output("build program.myr -t propeller -o -");
        assert!(text.contains("lockset") && text.contains("PUB boot\n"));
        let setting = "PUB boot | n\n  repeat n from 0 to 7\n    lockset(n)\n";
        folder.write("after_reset.spin", text.replace("PUB boot\n", setting));
        let messages = folder.messages("run after_reset.spin --time 1s");
        assert!(messages.starts_with("propeller-spin: halted"), "{messages}");
    }
}

/// Notes the cycles at which a pin starts and stops being driven high.
struct Probe {
    mask: u32,
    edges: Vec<u64>,
}

impl Host for Probe {
    fn console_write(&mut self, _: u8) {}

    fn console_read(&mut self) -> Option<u8> {
        None
    }

    fn watches_peripheral_pins(&self) -> bool {
        true
    }

    fn pins_changed(&mut self, cycle: u64, pins: Pins) {
        let (is_high, was_high) = (pins.dir & pins.out & self.mask != 0, self.edges.len() % 2 == 1);
        if is_high != was_high {
            self.edges.push(cycle);
        }
    }
}

#[test]
fn the_line_rests_for_a_frame_before_the_first_byte() {
    for (target, pin) in [("uno", 1), ("propeller", 30), ("propeller-spin", 30)] {
        for (start, baud) in
            [("", 115_200), ("pst.Start(1200);", 1200), ("pst.Start(1200); pst.RxCount();", 1200)]
        {
            let source = format!(
                "class \"Parallax Serial Terminal\" pst; void main() {{ {start} pst.Char(0); }}"
            );
            let build = build(&source, target, Level::Speed);
            let mut probe = Probe { mask: 1 << pin, edges: Vec::new() };
            build.run(&Setup::default(), 10_000_000, &mut probe).unwrap();
            let frame = 10 * u64::from(build.target().clock_hz / baud);
            // The AVR's nearest rate is 2% faster.
            assert!(
                probe.edges[1] - probe.edges[0] >= frame * 97 / 100,
                "{target} {start}: {:?}",
                probe.edges
            );
        }
    }
}
