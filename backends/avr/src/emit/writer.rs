//! Writes moves between places, and remembers what the registers hold so as not to load it twice.

use retrocc_avr_isa::{Alias, Op};
use retrocc_source::Span;

use super::asm::{Arg, Home, Instruction, Item, Listing, Name};
use super::symbols::Symbols;
use crate::allocate::Place;
use crate::chip::Chip;
use crate::mir::{Byte, Reg, Symbol};

pub const ZL: u8 = 30;
pub const ZH: u8 = 31;

/// What Z holds: a pointer, if any, plus a symbol and an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InZ {
    pub pointer: Option<[Place; 2]>,
    pub symbol: Option<Symbol>,
    pub offset: i32,
}

pub struct Writer<'a> {
    pub chip: &'a Chip<'a>,
    pub symbols: &'a Symbols,
    pub listing: Listing,
    pub span: Span,
    /// Whether the zero flag and its kin must be kept.
    pub keeps_signs: bool,
    pub in_z: Option<InZ>,
    constants: [Option<Byte>; 32],
    /// The bytes that are on the stack now, and the most that have been.
    pub depth: u32,
    pub deepest: u32,
}

impl<'a> Writer<'a> {
    pub fn new(chip: &'a Chip<'a>, symbols: &'a Symbols) -> Writer<'a> {
        Writer {
            chip,
            symbols,
            listing: Vec::new(),
            span: Span::NONE,
            keeps_signs: false,
            in_z: None,
            constants: [None; 32],
            depth: 0,
            deepest: 0,
        }
    }

    pub fn forget(&mut self) {
        self.constants = [None; 32];
        self.in_z = None;
    }

    pub fn item(&mut self, item: Item) {
        self.listing.push((item, self.span));
    }

    pub fn write(&mut self, name: impl Into<Name>, args: impl Into<Vec<Arg>>) {
        let instruction = Instruction::new(name, args);
        for register in instruction.changed_registers().iter() {
            self.note_change(Place::Register(register));
        }
        self.item(Item::Plain(instruction));
    }

    fn note_change(&mut self, place: Place) {
        if let Place::Register(register) = place {
            self.constants[usize::from(register)] = None;
        }
        let is_z = matches!(place, Place::Register(ZL | ZH));
        self.in_z
            .take_if(|in_z| is_z || in_z.pointer.is_some_and(|pointer| pointer.contains(&place)));
    }

    pub fn on(&mut self, name: impl Into<Name>, register: u8) {
        self.write(name, [Arg::Register(register)]);
    }

    pub fn on_two(&mut self, name: impl Into<Name>, to: u8, from: u8) {
        self.write(name, [Arg::Register(to), Arg::Register(from)]);
    }

    pub fn with(&mut self, name: impl Into<Name>, register: u8, arg: impl Into<Arg>) {
        self.write(name, [Arg::Register(register), arg.into()]);
    }

    fn slot(&self, slot: u32) -> Arg {
        Arg::Variable(Home::Slots, slot as i32, format!("{}+{slot}", self.symbols.slots))
    }

    fn holder(&self, byte: Byte) -> Option<u8> {
        self.constants.iter().position(|&held| held == Some(byte)).map(|register| register as u8)
    }

    /// A register that holds what is in `place`: its own, or `scratch`.
    pub fn read(&mut self, place: Place, scratch: u8) -> u8 {
        match place {
            Place::Register(register) => return register,
            Place::Constant(byte) => {
                // The other scratch register may be about to change.
                if let Some(register) =
                    self.holder(byte).filter(|&register| register < ZL || register == scratch)
                {
                    return register;
                }
            }
            Place::Slot(_) => {}
        }
        self.load(scratch, place);
        scratch
    }

    /// Like [`read`](Self::read), where both scratch registers are free.
    pub fn read_alone(&mut self, place: Place) -> u8 {
        match place {
            Place::Constant(byte) => self
                .holder(byte)
                .unwrap_or_else(|| self.read(place, if byte == Byte::Number(0) { ZH } else { ZL })),
            _ => self.read(place, ZL),
        }
    }

    pub fn load(&mut self, to: u8, from: Place) {
        match from {
            Place::Register(from) if from == to => {}
            Place::Register(from) => self.on_two(Op::Mov, to, from),
            Place::Slot(slot) => self.with(Op::Lds, to, self.slot(slot)),
            Place::Constant(byte) if self.constants[usize::from(to)] == Some(byte) => {}
            Place::Constant(byte) => {
                match self.holder(byte) {
                    _ if to >= 16 => self.with(Op::Ldi, to, self.symbols.byte(byte)),
                    None if byte == Byte::Number(0) && !self.keeps_signs => self.on(Alias::CLR, to),
                    _ => {
                        let from = self.read_alone(from);
                        self.on_two(Op::Mov, to, from);
                    }
                }
                if !self.chip.owns(Reg(to.into())) {
                    self.constants[usize::from(to)] = Some(byte);
                }
            }
        }
    }

    pub fn copy(&mut self, to: Place, from: Place) {
        match to {
            _ if to == from => {}
            Place::Register(to) => self.load(to, from),
            Place::Slot(slot) => {
                let from = self.read_alone(from);
                self.write(Op::Sts, [self.slot(slot), Arg::Register(from)]);
                self.note_change(to);
            }
            Place::Constant(_) => {}
        }
    }

    /// Makes all the moves, each `(to, from)`, as if at once.
    pub fn copy_all(&mut self, moves: impl IntoIterator<Item = (Place, Place)>) {
        let needed =
            moves.into_iter().filter(|(to, from)| to != from && !matches!(to, Place::Constant(_)));
        let (constants, mut moves): (Vec<_>, Vec<_>) =
            needed.partition(|(_, from)| matches!(from, Place::Constant(_)));
        moves.sort_unstable();
        while !moves.is_empty() {
            match moves.iter().position(|(to, _)| moves.iter().all(|(_, from)| from != to)) {
                Some(index) => {
                    let (to, from) = moves.remove(index);
                    self.copy(to, from);
                }
                // Only cycles are left. A move between slots goes through the other scratch register.
                None => {
                    let (blocked, _) = moves[0];
                    self.load(ZH, blocked);
                    for (_, from) in &mut moves {
                        if *from == blocked {
                            *from = Place::Register(ZH);
                        }
                    }
                }
            }
        }
        constants.into_iter().for_each(|(to, from)| self.copy(to, from));
    }

    pub fn grow_stack(&mut self, bytes: i32) {
        self.depth = self.depth.saturating_add_signed(bytes);
        self.deepest = self.deepest.max(self.depth);
    }

    pub fn push(&mut self, place: Place) {
        let register = self.read(place, ZL);
        self.on(Op::Push, register);
        self.grow_stack(1);
    }

    pub fn pop(&mut self, place: Place) {
        let register = if let Place::Register(register) = place { register } else { ZL };
        self.on(Op::Pop, register);
        self.copy(place, Place::Register(register));
        self.grow_stack(-1);
    }
}
