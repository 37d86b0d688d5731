//! Every instruction, declared once.

use retrocc_targets::avr::Feature;

use crate::operand::Operand::{self, *};

/// All that is fixed about an operation.
#[derive(Debug)]
pub struct Form {
    /// The operation.
    pub op: Op,
    /// Its name, which the forms of `ld`, `st` and `lpm` share.
    pub mnemonic: &'static str,
    /// Its operands, in the order of the text.
    pub operands: &'static [Operand],
    /// Its length: 1 or 2.
    pub words: u8,
    /// Its cycles. A branch takes one more if it is taken, and a skip one more for each word skipped.
    pub cycles: u8,
    /// What the core must have.
    pub needs: Option<Feature>,
    // These masks have the first word in their upper half.
    ones: u32,
    operand_bits: [u32; 2],
}

macro_rules! instructions {
    (@needs) => { None };
    (@needs $feature:ident) => { Some(Feature::$feature) };
    ($($op:ident $mnemonic:literal $cycles:literal $bits:literal [$($operand:expr),*] $($feature:ident)?;)*) => {
        /// An operation: one row of the instruction table.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op {
            $(#[doc = concat!("`", $mnemonic, "`, encoded as `", $bits, "`.")] $op,)*
        }

        /// The instruction table, in the order of [`Op`].
        pub const FORMS: &[Form] = &[$(Form {
            op: Op::$op,
            mnemonic: $mnemonic,
            operands: &[$($operand),*],
            words: if $bits.len() > 32 { 2 } else { 1 },
            cycles: $cycles,
            needs: instructions!(@needs $($feature)?),
            ones: places($bits, b'1'),
            operand_bits: [places($bits, b'a'), places($bits, b'b')],
        },)*];
    };
}

// The columns: operation, mnemonic, cycles, bits (`a` is the first operand and `b` the second),
// operands, feature. The first row that fits decodes a word: `ld` from `Z` wins over `Z+0`.
instructions! {
    Nop     "nop"    1 "0000 0000 0000 0000" [];
    Movw    "movw"   1 "0000 0001 aaaa bbbb" [Pair, Pair] Movw;
    Muls    "muls"   2 "0000 0010 aaaa bbbb" [Upper, Upper] Mul;
    Mulsu   "mulsu"  2 "0000 0011 0aaa 0bbb" [Middle, Middle] Mul;
    Fmul    "fmul"   2 "0000 0011 0aaa 1bbb" [Middle, Middle] Mul;
    Fmuls   "fmuls"  2 "0000 0011 1aaa 0bbb" [Middle, Middle] Mul;
    Fmulsu  "fmulsu" 2 "0000 0011 1aaa 1bbb" [Middle, Middle] Mul;
    Mul     "mul"    2 "1001 11ba aaaa bbbb" [Register, Register] Mul;
    Cpc     "cpc"    1 "0000 01ba aaaa bbbb" [Register, Register];
    Sbc     "sbc"    1 "0000 10ba aaaa bbbb" [Register, Register];
    Add     "add"    1 "0000 11ba aaaa bbbb" [Register, Register];
    Cpse    "cpse"   1 "0001 00ba aaaa bbbb" [Register, Register];
    Cp      "cp"     1 "0001 01ba aaaa bbbb" [Register, Register];
    Sub     "sub"    1 "0001 10ba aaaa bbbb" [Register, Register];
    Adc     "adc"    1 "0001 11ba aaaa bbbb" [Register, Register];
    And     "and"    1 "0010 00ba aaaa bbbb" [Register, Register];
    Eor     "eor"    1 "0010 01ba aaaa bbbb" [Register, Register];
    Or      "or"     1 "0010 10ba aaaa bbbb" [Register, Register];
    Mov     "mov"    1 "0010 11ba aaaa bbbb" [Register, Register];
    Cpi     "cpi"    1 "0011 bbbb aaaa bbbb" [Upper, Byte];
    Sbci    "sbci"   1 "0100 bbbb aaaa bbbb" [Upper, Byte];
    Subi    "subi"   1 "0101 bbbb aaaa bbbb" [Upper, Byte];
    Ori     "ori"    1 "0110 bbbb aaaa bbbb" [Upper, Byte];
    Andi    "andi"   1 "0111 bbbb aaaa bbbb" [Upper, Byte];
    Ldi     "ldi"    1 "1110 bbbb aaaa bbbb" [Upper, Byte];
    Com     "com"    1 "1001 010a aaaa 0000" [Register];
    Neg     "neg"    1 "1001 010a aaaa 0001" [Register];
    Swap    "swap"   1 "1001 010a aaaa 0010" [Register];
    Inc     "inc"    1 "1001 010a aaaa 0011" [Register];
    Asr     "asr"    1 "1001 010a aaaa 0101" [Register];
    Lsr     "lsr"    1 "1001 010a aaaa 0110" [Register];
    Ror     "ror"    1 "1001 010a aaaa 0111" [Register];
    Dec     "dec"    1 "1001 010a aaaa 1010" [Register];
    Adiw    "adiw"   2 "1001 0110 bbaa bbbb" [UpperPair, Small] Adiw;
    Sbiw    "sbiw"   2 "1001 0111 bbaa bbbb" [UpperPair, Small] Adiw;
    LdY     "ld"     2 "1000 000a aaaa 1000" [Register, Pointer("Y")] Sram;
    LdZ     "ld"     2 "1000 000a aaaa 0000" [Register, Pointer("Z")];
    LdX     "ld"     2 "1001 000a aaaa 1100" [Register, Pointer("X")] Sram;
    LdXInc  "ld"     2 "1001 000a aaaa 1101" [Register, Pointer("X+")] Sram;
    LdXDec  "ld"     2 "1001 000a aaaa 1110" [Register, Pointer("-X")] Sram;
    LdYInc  "ld"     2 "1001 000a aaaa 1001" [Register, Pointer("Y+")] Sram;
    LdYDec  "ld"     2 "1001 000a aaaa 1010" [Register, Pointer("-Y")] Sram;
    LdZInc  "ld"     2 "1001 000a aaaa 0001" [Register, Pointer("Z+")] Sram;
    LdZDec  "ld"     2 "1001 000a aaaa 0010" [Register, Pointer("-Z")] Sram;
    LddY    "ldd"    2 "10b0 bb0a aaaa 1bbb" [Register, Displaced("Y")] Sram;
    LddZ    "ldd"    2 "10b0 bb0a aaaa 0bbb" [Register, Displaced("Z")] Sram;
    Lds     "lds"    2 "1001 000a aaaa 0000 bbbbbbbbbbbbbbbb" [Register, Data] Sram;
    StY     "st"     2 "1000 001b bbbb 1000" [Pointer("Y"), Register] Sram;
    StZ     "st"     2 "1000 001b bbbb 0000" [Pointer("Z"), Register];
    StX     "st"     2 "1001 001b bbbb 1100" [Pointer("X"), Register] Sram;
    StXInc  "st"     2 "1001 001b bbbb 1101" [Pointer("X+"), Register] Sram;
    StXDec  "st"     2 "1001 001b bbbb 1110" [Pointer("-X"), Register] Sram;
    StYInc  "st"     2 "1001 001b bbbb 1001" [Pointer("Y+"), Register] Sram;
    StYDec  "st"     2 "1001 001b bbbb 1010" [Pointer("-Y"), Register] Sram;
    StZInc  "st"     2 "1001 001b bbbb 0001" [Pointer("Z+"), Register] Sram;
    StZDec  "st"     2 "1001 001b bbbb 0010" [Pointer("-Z"), Register] Sram;
    StdY    "std"    2 "10a0 aa1b bbbb 1aaa" [Displaced("Y"), Register] Sram;
    StdZ    "std"    2 "10a0 aa1b bbbb 0aaa" [Displaced("Z"), Register] Sram;
    Sts     "sts"    2 "1001 001b bbbb 0000 aaaaaaaaaaaaaaaa" [Data, Register] Sram;
    Pop     "pop"    2 "1001 000a aaaa 1111" [Register] Push;
    Push    "push"   2 "1001 001a aaaa 1111" [Register] Push;
    Lpm     "lpm"    3 "1001 0101 1100 1000" [] Lpm;
    LpmZ    "lpm"    3 "1001 000a aaaa 0100" [Register, Pointer("Z")] LpmRegister;
    LpmZInc "lpm"    3 "1001 000a aaaa 0101" [Register, Pointer("Z+")] LpmRegister;
    Spm     "spm"    1 "1001 0101 1110 1000" [] Spm;
    In      "in"     1 "1011 0bba aaaa bbbb" [Register, Io];
    Out     "out"    1 "1011 1aab bbbb aaaa" [Io, Register];
    Cbi     "cbi"    2 "1001 1000 aaaa abbb" [LowIo, Bit];
    Sbic    "sbic"   1 "1001 1001 aaaa abbb" [LowIo, Bit];
    Sbi     "sbi"    2 "1001 1010 aaaa abbb" [LowIo, Bit];
    Sbis    "sbis"   1 "1001 1011 aaaa abbb" [LowIo, Bit];
    Bld     "bld"    1 "1111 100a aaaa 0bbb" [Register, Bit];
    Bst     "bst"    1 "1111 101a aaaa 0bbb" [Register, Bit];
    Sbrc    "sbrc"   1 "1111 110a aaaa 0bbb" [Register, Bit];
    Sbrs    "sbrs"   1 "1111 111a aaaa 0bbb" [Register, Bit];
    Bset    "bset"   1 "1001 0100 0aaa 1000" [Bit];
    Bclr    "bclr"   1 "1001 0100 1aaa 1000" [Bit];
    Brbs    "brbs"   1 "1111 00bb bbbb baaa" [Bit, Near];
    Brbc    "brbc"   1 "1111 01bb bbbb baaa" [Bit, Near];
    Rjmp    "rjmp"   2 "1100 aaaa aaaa aaaa" [Far];
    Rcall   "rcall"  3 "1101 aaaa aaaa aaaa" [Far];
    Jmp     "jmp"    3 "1001 010a aaaa 110a aaaaaaaaaaaaaaaa" [Absolute] Jmp;
    Call    "call"   4 "1001 010a aaaa 111a aaaaaaaaaaaaaaaa" [Absolute] Jmp;
    Ijmp    "ijmp"   2 "1001 0100 0000 1001" [] Ijmp;
    Icall   "icall"  3 "1001 0101 0000 1001" [] Ijmp;
    Ret     "ret"    4 "1001 0101 0000 1000" [];
    Reti    "reti"   4 "1001 0101 0001 1000" [];
    Sleep   "sleep"  1 "1001 0101 1000 1000" [];
    Break   "break"  1 "1001 0101 1001 1000" [] Spm;
    Wdr     "wdr"    1 "1001 0101 1010 1000" [];
}

impl Op {
    /// Its row of the table.
    pub fn form(self) -> &'static Form {
        &FORMS[self as usize]
    }
}

impl Form {
    pub(crate) fn matches(&self, word: u16) -> bool {
        (u32::from(word) << 16) & !(self.operand_bits[0] | self.operand_bits[1]) == self.ones
    }

    /// Gathers the bits of each operand.
    pub(crate) fn fields(&self, word: u16, next: u16) -> [u32; 2] {
        let bits = u32::from(word) << 16 | u32::from(next);
        self.operand_bits.map(|mask| {
            set_bits(mask).rev().fold(0, |field, place| field << 1 | (bits >> place & 1))
        })
    }

    /// Scatters the bits of each operand.
    pub(crate) fn fill(&self, fields: [u32; 2]) -> [u16; 2] {
        let mut bits = self.ones;
        for (mask, field) in self.operand_bits.into_iter().zip(fields) {
            for (index, place) in set_bits(mask).enumerate() {
                bits |= (field >> index & 1) << place;
            }
        }
        [(bits >> 16) as u16, bits as u16]
    }
}

fn set_bits(mask: u32) -> impl DoubleEndedIterator<Item = u32> {
    (0..32).filter(move |place| mask >> place & 1 == 1)
}

/// The mask of the bits that are `wanted` in a pattern.
const fn places(pattern: &str, wanted: u8) -> u32 {
    let (mut rest, mut mask, mut place) = (pattern.as_bytes(), 0, 1 << 31);
    while let [character, tail @ ..] = rest {
        if *character == wanted {
            mask |= place;
        }
        if *character != b' ' {
            place >>= 1;
        }
        rest = tail;
    }
    mask
}
