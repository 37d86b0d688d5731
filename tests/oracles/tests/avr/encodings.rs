//! Our assembler makes the bytes that GNU's makes.

use retrocc_avr_isa::{Instruction, Operand};
use retrocc_oracles::gnu_image;
use retrocc_targets::{Avr, Target};

use crate::{assemble, avr_targets};

fn assert_same_image(text: &str, part: &Avr) {
    let (ours, theirs) = (
        assemble(text, part),
        gnu_image(text, part).unwrap_or_else(|error| panic!("{}: {error}", part.mcu)),
    );
    let difference = ours.iter().zip(&theirs).position(|(ours, theirs)| ours != theirs);
    assert_eq!(difference, None, "{}: the first address that differs", part.mcu);
    assert_eq!(ours.len(), theirs.len());
}

#[test]
#[ignore = "needs gcc-avr"]
fn every_encoding_of_every_part() {
    for target in avr_targets() {
        let part = target.avr().unwrap();
        let all = (0..=u16::MAX).filter_map(|word| Instruction::decode(word, word.rotate_left(5)));
        let usable = all.filter(|instruction| {
            instruction.op.form().needs.is_none_or(|feature| part.has(feature))
        });
        // GNU's linker takes an address from 0x800000 on for one of data.
        let in_flash = |instruction: &Instruction| {
            instruction.op.form().operands != [Operand::Absolute]
                || instruction.operands[0] < 0x40_0000
        };
        let lines: Vec<String> =
            usable.filter(in_flash).map(|instruction| format!("{instruction}\n")).collect();
        assert!(lines.len() > 40_000);
        // The linker refuses more than 8 KB for the smaller cores.
        for chunk in lines.chunks(3000) {
            assert_same_image(&chunk.concat(), part);
        }
    }
}

#[test]
#[ignore = "needs gcc-avr"]
fn hand_written_syntax() {
    for name in ["atmega328p", "attiny85"] {
        assert_same_image(include_str!("syntax.s"), Target::built_in(name).unwrap().avr().unwrap());
    }
}

#[test]
#[ignore = "needs gcc-avr"]
fn a_relative_jump_wraps_round_a_flash_of_8_kilobytes() {
    let text = "start: rjmp far\n rcall far\n .org 0x1f00\nfar: rjmp start\n";
    assert_same_image(text, Target::built_in("atmega8").unwrap().avr().unwrap());
}
