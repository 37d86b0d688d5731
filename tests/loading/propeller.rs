//! Propeller boards.

use std::fs;

use crate::bench::Bench;
use crate::stand_ins::{Manner, Propeller};
use crate::{UNCHANGED, hello};

fn load(flags: &str, chip: &mut Propeller, manner: Manner) -> Bench {
    let mut bench = hello();
    bench.start(&format!("load hello.pmc{flags}"));
    chip.serve(&mut bench, manner);
    bench
}

#[test]
fn sources_and_images_go_into_ram_or_the_eeprom() {
    let mut bench = hello();
    let image = bench.build("hello.pmc -t propeller --emit image");
    let whole = bench.build("hello.pmc -t propeller --emit eeprom");
    fs::write(bench.path().join("x.binary"), &image).unwrap();
    fs::write(bench.path().join("x.eeprom"), whole).unwrap();
    for file in ["hello.pmc -t propeller", "x.binary", "x.eeprom"] {
        for (flag, kept) in [("", &[][..]), (" --eeprom", &image)] {
            let mut chip = Propeller::default();
            bench.cable = Some(crate::bench::Pty::raw());
            bench.start(&format!("load {file}{flag}"));
            assert!(chip.serve(&mut bench, Manner::Prompt));
            bench.expect(0, &["loaded"]);
            assert_eq!((&chip.ram, &chip.eeprom[..]), (&image, kept), "{file}{flag}");
        }
    }
}

#[test]
fn answers_may_come_late_in_pieces_or_after_noise() {
    for manner in [Manner::Late(200), Manner::InPieces, Manner::Noisy] {
        load(" --eeprom", &mut Propeller::default(), manner).expect(0, &["into the EEPROM"]);
    }
}

#[test]
fn no_answer() {
    let mut bench = hello();
    bench.start("load hello.pmc");
    bench.expect(2, &["no Propeller answers", UNCHANGED, "has power"]);
}

#[test]
fn a_wrong_chip_gets_no_image() {
    let mut chip = Propeller::default();
    chip.is_other_chip = true;
    load("", &mut chip, Manner::Prompt).expect(2, &["version 2", "EEPROM is as it was"]);
    assert_eq!(chip.ram, b"");
}

#[test]
fn each_step_may_fail() {
    let failures = [
        ["bad checksum", "EEPROM is as it was"],
        ["cannot write its EEPROM", "no whole program"],
        ["write-protected", "no whole program"],
    ];
    for (step, phrases) in failures.iter().enumerate() {
        let mut chip = Propeller::default();
        chip.fails = Some(step);
        load(" --eeprom", &mut chip, Manner::Prompt).expect(2, phrases);
    }
}

#[test]
fn a_cable_pulled_or_an_answer_garbled_half_way() {
    let mut bench = load(" --eeprom", &mut Propeller::default(), Manner::Unplugged(2));
    bench.expect(2, &["connection is lost", "EEPROM may hold no whole program"]);
    let mut bench = load(" --eeprom", &mut Propeller::default(), Manner::Garbles(1));
    bench.expect(2, &["garbled"]);
}

#[test]
fn a_chip_that_falls_silent_half_way() {
    let mut bench = load("", &mut Propeller::default(), Manner::FallsSilent(1));
    bench.expect(2, &["stopped answering", "runs no program now"]);
}

#[test]
fn a_damaged_file_is_refused_before_the_port_is_used() {
    let mut bench = hello();
    let mut image = bench.build("hello.pmc --emit image");
    image[30] ^= 1;
    fs::write(bench.path().join("x.binary"), image).unwrap();
    bench.start("load x.binary");
    assert_eq!(bench.get(), None);
    bench.expect(2, &["bad checksum", "build it again"]);
}
