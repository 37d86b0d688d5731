//! The upper half of hub memory, as far as it can be made from formulas.

use std::f64::consts::PI;

use retrocc_propeller_isa::bytecode::{self as op, Access};

const LOG_TABLE: usize = 0xC000;
const ANTILOG_TABLE: usize = 0xD000;
const SINE_TABLE: usize = 0xE000;
/// Where the first method of a cog returns to.
const EXIT: usize = 0xFFF9;
const CHIP_VERSION: usize = 0xFFFF;

/// Fills in the ROM of `memory`. The font, the loader and the interpreter stay zero.
pub fn fill(memory: &mut [u8]) {
    let mut table = |start: usize, entries: usize, formula: fn(f64) -> f64| {
        for (index, word) in memory[start..].chunks_mut(2).take(entries).enumerate() {
            word.copy_from_slice(&(formula(index as f64 / 2048.0).round() as u16).to_le_bytes());
        }
    };
    table(LOG_TABLE, 2048, |x| 65536.0 * (1.0 + x).log2());
    table(ANTILOG_TABLE, 2048, |x| 65536.0 * (x.exp2() - 1.0));
    table(SINE_TABLE, 2049, |x| 65535.0 * (x * PI / 2.0).sin());
    let stop_this_cog =
        [op::REGISTER, op::register_operand(op::COG_ID_REGISTER, Access::Read), op::COGSTOP];
    memory[EXIT..EXIT + stop_this_cog.len()].copy_from_slice(&stop_this_cog);
    memory[CHIP_VERSION] = 1;
}

/// The hub shuffles the bits of a long that a cog is loaded with from ROM.
pub fn unscramble(stored: u32) -> u32 {
    /// For each bit of the result from the lowest up, the stored bit that it is.
    const ORDER: [u8; 32] = [
        10, 26, 24, 29, 27, 13, 22, 28, 2, 25, 18, 9, 5, 16, 31, 23, 1, 30, 14, 0, 11, 8, 15, 20,
        17, 4, 19, 6, 12, 21, 7, 3,
    ];
    ORDER.iter().enumerate().fold(0, |long, (bit, from)| long | (stored >> from & 1) << bit)
}
