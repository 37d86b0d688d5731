//! Simulated boards on a pseudo-terminal. That has no modem lines, so a board starts at the first
//! byte. It never runs faster than a real one, since its loader would lose patience.

use std::collections::VecDeque;
use std::fs;
use std::sync::mpsc::{self, Receiver};
use std::thread::sleep;
use std::time::{Duration, Instant};

use retrocc::machine::{BufferHost, Drive, Lines, Machine, Part, Setup};
use retrocc::targets::Target;
use retrocc_avr_assembler::read_hex;
use retrocc_oracles::{our_simulator, simavr_on_line};
use retrocc_propeller_isa::image::loaded;
use retrocc_propeller_simulator::Simulator;
use rustix::process::Signal;

use crate::Test;
use crate::bench::{Bench, Pty};
use crate::stand_ins::{Manner, Propeller};

pub const TESTS: &[Test] = &[
    ("optiboot_on_simavr", "RETROCC_OPTIBOOT", |hex| on_simavr("uno", hex)),
    ("optiboot_on_our_simulator", "RETROCC_OPTIBOOT", |hex| on_ours("uno", hex, 115_200)),
    ("old_nano_on_simavr", "RETROCC_NANO_LOADER", |hex| on_simavr("nano-old", hex)),
    ("old_nano_on_our_simulator", "RETROCC_NANO_LOADER", |hex| on_ours("nano-old", hex, 57_600)),
    ("mega_on_simavr", "RETROCC_MEGA_LOADER", |hex| on_simavr("mega2560", hex)),
    ("booter_into_ram", "RETROCC_PROPELLER_ROM", |rom| on_booter(rom, "", "up 42\r")),
    ("booter_into_eeprom", "RETROCC_PROPELLER_ROM", |rom| {
        on_booter(rom, " --eeprom", "up 42\rup 42\r");
    }),
    ("proploader_loads_the_same_bytes", "RETROCC_PROPLOADER", beside_proploader),
];

const SLICE: Duration = Duration::from_millis(2);

/// Fills several pages, and prints what depends on all of them.
fn avr_bench() -> (Bench, String) {
    let table: Vec<u32> = (0..700).map(|index| index * 37 % 251).collect();
    let items: Vec<String> = table.iter().map(u32::to_string).collect();
    let source = format!(
        "class \"Parallax Serial Terminal\" pst;
        const byte table[] = {{ {} }};
        void main() {{
            int sum = 0;
            for (int i = 0; i < sizeof(table); i++) sum += table[i];
            pst.Dec(sum);
            for (;;) pst.CharIn();
        }}",
        items.join(", ")
    );
    (Bench::with(&[("x.pmc", source.as_bytes())]), table.iter().sum::<u32>().to_string())
}

/// A loader, with an old program below it that must be erased.
fn flash_with(hex: &str) -> Vec<u8> {
    let mut flash = read_hex(&fs::read_to_string(hex).unwrap()).unwrap();
    flash[..2048].fill(0);
    flash
}

fn expect_output(mut bench: Bench, printed: &str) {
    bench.wait_until(|bench| bench.output().len() >= printed.len());
    bench.signal(Signal::INT);
    bench.expect(0, &["loaded x into"]);
    assert_eq!(String::from_utf8_lossy(&bench.output()), printed);
}

fn on_simavr(name: &str, hex: &str) {
    let (mut bench, printed) = avr_bench();
    let (flash, line) = (bench.path().join("flash"), bench.port().near.try_clone().unwrap());
    fs::write(&flash, flash_with(hex)).unwrap();
    let mut chip = simavr_on_line(&Target::built_in(name).unwrap(), &flash, line);
    bench.start(&format!("load x.pmc -t {name} --terminal"));
    expect_output(bench, &printed);
    assert!(chip.wait().unwrap().success());
}

/// Wires an adapter to the chip's `pin`, and runs until `printed` could have come.
fn run(mut bench: Bench, chip: &mut dyn Machine, pin: u8, baud: u32, printed: &str) {
    let (sender, bytes) = mpsc::channel();
    let adapter = Adapter { pin, baud, bytes, levels: VecDeque::new(), next_bit: Duration::ZERO };
    chip.board().unwrap().add("the adapter", Box::new(adapter));
    let mut host = BufferHost::default();
    // Until the loader has started.
    chip.run(120_000, &mut host);
    bench.wait_until(|bench| bench.port().has_input(0));
    while bench.is_running() && bench.output().len() < printed.len() {
        let started = Instant::now();
        bench.port().take().into_iter().for_each(|byte| sender.send(byte).unwrap());
        let cycles = (SLICE.as_secs_f64() * f64::from(chip.clock_hz())) as u64;
        chip.run(chip.cycles() + cycles, &mut host);
        bench.port().put(&std::mem::take(&mut host.output));
        sleep(SLICE.saturating_sub(started.elapsed()));
    }
    expect_output(bench, printed);
}

fn on_ours(name: &str, hex: &str, loader_baud: u32) {
    let (mut bench, printed) = avr_bench();
    let target = Target::built_in(name).unwrap();
    let mut chip = our_simulator(&target, &flash_with(hex), &Setup::default());
    bench.start(&format!("load x.pmc -t {name} --terminal"));
    run(bench, &mut chip, 0, loader_baud, &printed);
}

/// Sends bytes to a pin back to back, as a serial adapter does, whether or not the chip listens.
struct Adapter {
    pin: u8,
    baud: u32,
    bytes: Receiver<u8>,
    levels: VecDeque<bool>,
    next_bit: Duration,
}

impl Part for Adapter {
    fn pins(&self) -> Vec<u8> {
        vec![self.pin]
    }

    fn update(&mut self, lines: &mut Lines<'_>) {
        if lines.now() >= self.next_bit {
            for byte in self.bytes.try_iter() {
                let frame = 1 << 9 | u16::from(byte) << 1;
                self.levels.extend((0..10).map(|index| frame >> index & 1 != 0));
            }
            let is_high = self.levels.pop_front().unwrap_or(true);
            lines.drive(self.pin, if is_high { Drive::High } else { Drive::Low });
            self.next_bit = lines.now() + Duration::from_secs(1) / self.baud;
        }
        lines.wake_at(self.next_bit);
    }
}

const START_BOOTER: &str = "PUB main\n  coginit(0, $F800, 0)\n";

/// It ends as a reset would. No host answers the booter then, so that starts what the EEPROM has.
const PRINT_AND_RESTART: &str = "\
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
OBJ
  pst : \"Parallax Serial Terminal\"
PUB main | cog
  pst.Start(115200)
  pst.Str(string(\"up \"))
  pst.Dec(6 * 7)
  pst.NewLine
  waitcnt(cnt + clkfreq / 10)
  repeat cog from 1 to 7
    cogstop(cog)
  clkset(0, 12_000_000)
  coginit(0, $F800, 0)
";

fn on_booter(rom: &str, flags: &str, printed: &str) {
    let files = [("boot.spin", START_BOOTER), ("x.spin", PRINT_AND_RESTART)];
    let mut bench = Bench::with(&files.map(|(name, text)| (name, text.as_bytes())));
    let ram = loaded(&bench.build("boot.spin --emit image")).unwrap();
    let mut wiring = Target::built_in("propeller").unwrap().propeller().unwrap().clone();
    // The adapter has pin 31, so the simulator's own keyboard is moved out of its way.
    wiring.console.receive_pin = 0;
    let setup = Setup { rom: Some(fs::read(rom).unwrap()), ..Setup::default() };
    let mut chip = Simulator::new(&wiring, &ram, &setup);

    let eeprom = retrocc_parts::boot_eeprom(28, 29, &[0; 32768]);
    chip.board().unwrap().add("the boot EEPROM", eeprom);
    bench.start(&format!("load x.spin --terminal{flags}"));
    run(bench, &mut chip, 31, 115_200, printed);
}

fn beside_proploader(proploader: &str) {
    for (our_flag, their_flag) in [("", "-r"), (" --eeprom", "-e -r")] {
        let mut bench = Bench::with(&[("x.pmc", include_bytes!("../../examples/hello.pmc"))]);
        let image = bench.build("x.pmc -t propeller --emit image");
        fs::write(bench.path().join("x.binary"), &image).unwrap();
        let (mut ours, mut theirs) = (Propeller::default(), Propeller::default());
        bench.start(&format!("load x.binary{our_flag}"));
        assert!(ours.serve(&mut bench, Manner::Prompt));
        bench.expect(0, &[]);

        bench.cable = Some(Pty::raw());
        let words = format!("-s -D loader=rom -p PORT {their_flag} x.binary");
        bench.spawn(&mut bench.command(proploader, &words));
        assert!(theirs.serve(&mut bench, Manner::Prompt));
        bench.expect(0, &[]);
        assert_eq!((&ours.ram, &theirs.ram, &ours.eeprom), (&image, &image, &theirs.eeprom));
    }
}
