//! AVR boards, and bare chips.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use retrocc_avr_assembler::{read_hex, write_hex};
use rustix::process::Signal;

use crate::bench::{Bench, RETROCC};
use crate::stand_ins::{Avr, Manner};
use crate::{UNCHANGED, hello};

const BOTH_PROTOCOLS: [&str; 2] = ["uno", "mega2560"];

/// `x.hex`, which has every value of a byte, blank pages, and a last page that is not full.
fn image() -> (Bench, Vec<u8>) {
    let bytes: Vec<u8> = (0..=255).chain([0xFF; 256]).chain(1..=100).collect();
    (Bench::with(&[("x.hex", write_hex(&bytes).as_bytes())]), bytes)
}

fn load(target: &str, board: &mut Avr, manner: Manner) -> Bench {
    let (mut bench, _) = image();
    bench.start(&format!("load x.hex -t {target}"));
    board.serve(&mut bench, manner);
    bench
}

#[test]
fn every_board_takes_a_source() {
    let targets = ["uno", "nano", "nano-old", "pro-mini-8mhz", "atmega168", "mega2560"];
    for target in targets {
        let (mut bench, mut board) = (hello(), Avr::of(target));
        let hex = bench.build(&format!("hello.pmc -t {target} --emit image"));
        let image = read_hex(str::from_utf8(&hex).unwrap()).unwrap();
        bench.start(&format!("load hello.pmc -t {target}"));
        assert!(board.serve(&mut bench, Manner::Prompt));
        bench.expect(0, &[&format!("loaded hello into {target} on ")]);
        assert!(board.flash.starts_with(&image), "{target}");
        assert!(board.flash[image.len() + 256..].iter().all(|&byte| byte == Avr::OLD));
    }
}

#[test]
fn answers_may_come_late_in_pieces_or_after_noise() {
    for target in BOTH_PROTOCOLS {
        for manner in [Manner::Late(400), Manner::InPieces, Manner::Noisy] {
            let mut board = Avr::of(target);
            load(target, &mut board, manner).expect(0, &[]);
            assert!(board.flash.starts_with(&image().1), "{target} {manner:?}");
        }
    }
}

#[test]
fn a_greeting_that_is_lost_or_answered_too_late_is_repeated() {
    load("uno", &mut Avr::of("uno"), Manner::Late(1400)).expect(0, &[]);
    load("uno", &mut Avr::of("uno"), Manner::Garbles(2)).expect(0, &[]);
    load("mega2560", &mut Avr::of("mega2560"), Manner::Garbles(0)).expect(0, &[]);
}

#[test]
fn no_answer() {
    let mut bench = load("nano-old", &mut Avr::of("uno"), Manner::FallsSilent(0));
    bench.expect(2, &["no boot loader answers at 57600 baud", UNCHANGED, "check the port"]);
}

#[test]
fn a_wrong_chip_is_left_alone() {
    for target in BOTH_PROTOCOLS {
        let mut board = Avr::of(target);
        board.signature = Avr::of("atmega168").signature;
        let phrases = ["signature is 1E 94 06", UNCHANGED, "is on atmega168"];
        load(target, &mut board, Manner::Prompt).expect(2, &phrases);
        assert!(board.flash.iter().all(|&byte| byte == Avr::OLD));
    }
}

#[test]
fn a_page_that_reads_back_wrong() {
    for target in BOTH_PROTOCOLS {
        let mut board = Avr::of(target);
        board.worn = Some(0x263);
        let phrases = ["reads 0x5A at 0x0263, and not 0x64", "damaged program"];
        load(target, &mut board, Manner::Prompt).expect(2, &phrases);
    }
}

#[test]
fn a_garbled_answer_or_a_bad_checksum() {
    for (target, problem) in [("uno", "garbled"), ("mega2560", "bad checksum")] {
        let mut bench = load(target, &mut Avr::of(target), Manner::Garbles(6));
        bench.expect(2, &[problem, "no whole program", "cable"]);
    }
}

#[test]
fn a_cable_pulled_half_way() {
    for target in BOTH_PROTOCOLS {
        for (answer, state) in [(1, UNCHANGED), (7, "no whole program"), (15, "unchecked")] {
            let mut bench = load(target, &mut Avr::of(target), Manner::Unplugged(answer));
            bench.expect(2, &["connection is lost", state, "check the cable"]);
        }
    }
}

#[test]
fn a_board_that_falls_silent_half_way() {
    let mut bench = load("uno", &mut Avr::of("uno"), Manner::FallsSilent(6));
    bench.expect(2, &["stopped answering", "no whole program"]);
}

#[test]
fn an_interrupted_load() {
    let (mut bench, _) = image();
    bench.start("load x.hex -t uno");
    bench.get().unwrap();
    bench.signal(Signal::INT);
    bench.expect(2, &["interrupted", UNCHANGED]);
}

#[test]
fn what_cannot_be_loaded_is_refused_before_the_port_is_used() {
    let (full, over) = (write_hex(&[0; 30720]), write_hex(&[0; 30721]));
    let mut bench = Bench::with(&[
        ("full.hex", full.as_bytes()),
        ("over.hex", over.as_bytes()),
        ("empty.hex", b":00000001FF\n"),
        ("old.toml", include_bytes!("../released/0.1.0/targets/atmega328p.toml")),
        ("bare.toml", b"extends = 'uno'\navr.boot_loader_bytes = 0"),
        ("bad.toml", b"extends = 'uno'\navr.loader.signature = [1, 2]"),
        ("x.pmc", b"void main() {}"),
    ]);
    for (words, status, phrase) in [
        ("over.hex -t nano", 2, "reaches into the boot loader of nano, which starts at 0x7800"),
        ("empty.hex -t uno", 2, "nothing to load"),
        ("x.pmc -t old.toml", 2, "[avr.loader]\nprotocol = "),
        ("x.pmc -t bare.toml", 2, "--programmer usbasp"),
        ("x.pmc -t bad.toml", 1, "three bytes"),
        ("x.pmc -t attiny85", 2, "--programmer usbasp"),
        ("x.pmc -t uno --eeprom", 2, "leave out --eeprom"),
        ("x.pmc -t uno --baud 9600", 2, "go with --terminal"),
        ("x.pmc -t propeller --programmer usbasp", 2, "takes no programmer"),
        ("x.pmc -t ir", 2, "has no loader"),
    ] {
        bench.start(&format!("load {words}"));
        assert_eq!(bench.get(), None, "{words}");
        bench.expect(status, &[phrase]);
    }
    bench.start("load full.hex -t nano");
    let mut board = Avr::of("nano");
    assert!(board.serve(&mut bench, Manner::Prompt));
    assert_eq!(board.flash[30719..30721], [0, Avr::OLD]);
}

#[test]
fn a_programmer_is_left_to_avrdude() {
    let (mut bench, bytes) = image();
    let run = |bench: &mut Bench| {
        let mut command = bench.command(RETROCC, "load x.hex -t attiny85 --programmer usbasp");
        command.env("PATH", bench.path());
        bench.spawn(&mut command);
    };
    run(&mut bench);
    bench.expect(2, &["needs avrdude"]);

    let script = bench.path().join("avrdude");
    fs::write(&script, "#!/bin/sh\necho \"$@\"; /bin/cat flash.hex; exit 1").unwrap();
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
    run(&mut bench);
    bench.expect(2, &["sets no fuses", "low 0xE2", "avrdude has failed", "no whole program"]);
    let arguments = "-p attiny85 -c usbasp -P usb -U flash:w:flash.hex:i";
    assert_eq!(bench.output(), format!("{arguments}\n{}", write_hex(&bytes)).as_bytes());
}

#[test]
#[ignore = "needs avrdude"]
fn avrdude_loads_the_same_bytes() {
    for (target, words) in [("uno", "-p m328p -c arduino"), ("mega2560", "-p m2560 -c wiring")] {
        let (mut ours, mut theirs) = (Avr::of(target), Avr::of(target));
        load(target, &mut ours, Manner::Prompt).expect(0, &[]);
        let (mut bench, _) = image();
        let words = format!("{words} -P PORT -b 115200 -D -U flash:w:x.hex:i");
        bench.spawn(&mut bench.command("avrdude", &words));
        theirs.serve(&mut bench, Manner::Prompt);
        bench.expect(0, &["verified"]);
        // avrdude fills its last page with what the chip had there.
        let length = image().1.len();
        assert_eq!(ours.flash[..length], theirs.flash[..length], "{target}");
    }
}

#[test]
#[ignore = "needs avrdude"]
fn avrdude_takes_our_arguments_for_every_part() {
    let (mut bench, bytes) = image();
    let mut board = Avr::of("uno");
    bench.start("load x.hex -t uno --programmer arduino --baud 115200");
    board.serve(&mut bench, Manner::Prompt);
    bench.expect(0, &["verified"]);
    assert!(board.flash.starts_with(&bytes));

    bench.spawn(&mut bench.command("avrdude", "-p ?"));
    bench.wait_until(|_| false);
    let known = fs::read_to_string(bench.path().join("messages")).unwrap().to_lowercase();
    for name in retrocc::targets::Target::built_in_names() {
        if let Some(part) = retrocc::targets::Target::built_in(name).unwrap().avr() {
            assert!(known.split_whitespace().any(|word| word == part.mcu), "{name}");
        }
    }
}
