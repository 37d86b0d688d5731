//! Flash, decoded once, and again where `spm` changes it.

use retrocc_avr_isa::{Instruction, Op, Operand};
use retrocc_targets::Avr;

use crate::devices::{ERASED, PageChange};

/// The instruction that starts at one word of flash.
#[derive(Clone, Copy, Default)]
pub(crate) struct Slot {
    /// `None` if the part cannot execute the word, or the program does not reach it.
    pub op: Option<Op>,
    pub cycles: u8,
    pub words: u8,
    /// The register, if there is one; otherwise the first operand that is not a destination.
    pub first: u8,
    /// The other operand. A destination is a word address, already wrapped round the flash.
    pub second: u16,
    /// The word address of the next instruction.
    pub next: u16,
}

pub(crate) struct Program {
    pub image: Vec<u8>,
    flash_bytes: u32,
    /// Any `u16` indexes it without a check.
    slots: Box<[Slot; 1 << 16]>,
    /// The slots from address 0 that are put aside while their section is being programmed.
    unreadable: Vec<Slot>,
}

impl Program {
    pub fn new(part: &Avr, image: &[u8]) -> Program {
        let flash_bytes = part.reached_flash_bytes();
        let image = image[..image.len().min(flash_bytes as usize)].to_vec();
        let Ok(slots) = vec![Slot::default(); 1 << 16].try_into() else {
            unreachable!("the lengths agree")
        };
        let mut program = Program { image, flash_bytes, slots, unreadable: Vec::new() };
        for pc in 0..(flash_bytes / 2) as u16 {
            // Most of flash is empty, and a short run would spend much of its time decoding that.
            let is_empty = usize::from(pc) * 2 >= program.image.len();
            let slot = if is_empty { program.no_instruction(pc) } else { program.decode(part, pc) };
            program.slots[usize::from(pc)] = slot;
        }
        program
    }

    pub fn change_page(&mut self, part: &Avr, change: &PageChange) {
        let page = change.start..change.start + change.bytes.len();
        self.image.resize(self.image.len().max(page.end), ERASED);
        for (byte, &new) in self.image[page.clone()].iter_mut().zip(&change.bytes) {
            *byte = if change.erases { new } else { *byte & new };
        }
        // An instruction of two words may reach into the page.
        for pc in (page.start / 2).saturating_sub(1)..page.end / 2 {
            let slot = self.decode(part, pc as u16);
            *self.unreadable.get_mut(pc).unwrap_or(&mut self.slots[pc]) = slot;
        }
    }

    /// Makes it a fault to run or read the flash below this byte address.
    pub fn set_unreadable_end(&mut self, end: u32) {
        let words = end as usize / 2;
        if words != self.unreadable.len() {
            self.slots[..self.unreadable.len()].copy_from_slice(&self.unreadable);
            self.unreadable = self.slots[..words].to_vec();
            self.slots[..words].fill(Slot::default());
        }
    }

    pub fn is_unreadable(&self, address: u32) -> bool {
        (address as usize) < self.unreadable.len() * 2
    }

    fn no_instruction(&self, pc: u16) -> Slot {
        Slot { words: 1, next: self.wrap(pc + 1), ..Slot::default() }
    }

    fn decode(&self, part: &Avr, pc: u16) -> Slot {
        let following = self.wrap(pc + 1);
        let found = self
            .word(pc)
            .map(|word| if part.flash_bytes > self.flash_bytes { near_form(word) } else { word })
            .and_then(|word| Instruction::decode(word, self.word(following).unwrap_or(0xFFFF)));
        let usable =
            found.filter(|found| found.op.form().needs.is_none_or(|feature| part.has(feature)));
        let Some(Instruction { op, operands }) = usable else {
            return self.no_instruction(pc);
        };
        let form = op.form();
        let [a, b] = operands.map(|operand| operand as u16);
        let (first, second) = match form.operands {
            [Operand::Far] => (0, self.wrap(following.wrapping_add(a))),
            [Operand::Absolute] => (0, self.wrap(a)),
            [_, Operand::Near] => (a, self.wrap(following.wrapping_add(b))),
            [other, Operand::Register] if !other.is_register() => (b, a),
            _ => (a, b),
        };
        let next = self.wrap(pc + u16::from(form.words));
        Slot {
            op: Some(op),
            cycles: op.cycles_on(part),
            words: form.words,
            first: first as u8,
            second,
            next,
        }
    }

    /// The program counter has only as many bits as flash needs.
    pub fn wrap(&self, pc: u16) -> u16 {
        pc & (self.flash_bytes / 2 - 1) as u16
    }

    pub fn slot(&self, pc: u16) -> Slot {
        self.slots[usize::from(pc)]
    }

    /// A word of the image.
    pub fn word(&self, pc: u16) -> Option<u16> {
        let bytes = self.image.get(usize::from(pc) * 2..)?.first_chunk()?;
        Some(u16::from_le_bytes(*bytes))
    }

    /// A byte of flash.
    pub fn byte(&self, address: u16) -> Option<u8> {
        let byte = self.image.get(usize::from(address)).copied().unwrap_or(ERASED);
        (u32::from(address) < self.flash_bytes).then_some(byte)
    }
}

/// `elpm`, `eijmp` and `eicall`, which other compilers write for a large flash, do what `lpm`,
/// `ijmp` and `icall` do while `RAMPZ` and `EIND` are 0.
fn near_form(word: u16) -> u16 {
    match word {
        0x95D8 | 0x9419 | 0x9519 => word & !0x10,
        _ if word & 0xFE0E == 0x9006 => word & !0x02,
        _ => word,
    }
}
