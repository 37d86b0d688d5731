//! What the checker keeps beside each value and each byte of memory.

use retrocc_ir::{BinaryOp, Scalar, UnaryOp};

use super::bounds::{self, Bounds};
use super::races::Loads;
use super::unset::{self, Unset};

const PAGE_BYTES: usize = 256;

/// What is known of a value besides its number.
#[derive(Clone, Copy, Default)]
pub struct Shadow {
    pub unset: Option<Unset>,
    /// Set if it is an address.
    pub bounds: Option<Bounds>,
    pub loads: Loads,
}

/// A number and its shadow.
pub type Shadowed = (i32, Shadow);

impl Shadow {
    pub fn after_unary(op: UnaryOp, operand: Shadow) -> Shadow {
        let unset = operand.unset.and_then(|unset| unset::after_unary(op, unset));
        Shadow { unset, bounds: None, loads: operand.loads }
    }

    pub fn after_binary(op: BinaryOp, (a, of_a): &Shadowed, (b, of_b): &Shadowed) -> Shadow {
        Shadow {
            unset: unset::after_binary(op, (*a, of_a.unset), (*b, of_b.unset)),
            bounds: bounds::after_binary(op, (*a, of_a.bounds), (*b, of_b.bounds)),
            loads: of_a.loads.with(&of_b.loads),
        }
    }
}

/// The shadow of a byte. Only the first byte of a value has its bounds and its loads.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    pub shadow: Shadow,
    /// The task that stored it. Its loads are no other task's.
    pub writer: u8,
}

/// The cells of all memory, in pages that are made when they are first written.
#[derive(Default)]
pub struct ShadowMemory {
    pages: Vec<Vec<Cell>>,
}

impl ShadowMemory {
    pub fn get(&self, address: u32) -> Option<&Cell> {
        self.pages.get(address as usize / PAGE_BYTES)?.get(address as usize % PAGE_BYTES)
    }

    pub fn cell(&mut self, address: u32) -> &mut Cell {
        let number = address as usize / PAGE_BYTES;
        if self.pages.len() <= number {
            self.pages.resize_with(number + 1, Vec::new);
        }
        let page = &mut self.pages[number];
        if page.is_empty() {
            page.resize(PAGE_BYTES, Cell::default());
        }
        &mut page[address as usize % PAGE_BYTES]
    }

    pub fn load(&self, task: usize, address: u32, scalar: Scalar) -> Shadow {
        let mut shadow = Shadow::default();
        if let Some(first) = self.get(address) {
            shadow.bounds = first.shadow.bounds.filter(|_| scalar.width.bytes() > 1);
            if usize::from(first.writer) == task {
                shadow.loads = first.shadow.loads;
            }
        }
        let (mut bits, mut lowest) = (0, None);
        for byte in (0..scalar.width.bytes()).rev() {
            let unset = self.get(address + byte).and_then(|cell| cell.shadow.unset);
            bits = bits << 8 | unset.map_or(0, |unset| unset.bits);
            lowest = unset.or(lowest);
        }
        shadow.unset = lowest.and_then(|unset| unset.with_bits(scalar.convert(bits)));
        shadow
    }

    pub fn store(&mut self, task: usize, address: u32, bytes: u32, value: &Shadow) {
        // This may be the upper half of an address.
        self.cell(address.saturating_sub(1)).shadow.bounds = None;
        for byte in 0..bytes {
            let unset = value.unset.and_then(|it| it.with_bits(it.bits >> (8 * byte) & 0xFF));
            let shadow = match byte {
                0 => Shadow { unset, bounds: value.bounds.filter(|_| bytes > 1), ..*value },
                _ => Shadow { unset, ..Shadow::default() },
            };
            *self.cell(address + byte) = Cell { shadow, writer: task as u8 };
        }
    }

    pub fn copy(&mut self, to: u32, from: u32, bytes: u32) {
        for step in 0..bytes {
            // Backward where that spares what is yet to be read.
            let offset = if to > from { bytes - 1 - step } else { step };
            *self.cell(to + offset) = self.get(from + offset).copied().unwrap_or_default();
        }
    }
}
