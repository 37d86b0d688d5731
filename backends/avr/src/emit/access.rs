//! Loads and stores: directly, through X or Y where the pointer is there, and otherwise through Z.

use retrocc_avr_isa::{Alias, Flag, Op, PointerPair};
use retrocc_ir::FlashReads;
use retrocc_targets::avr::{Feature, SPH, SPL, io_address};

use super::asm::{Arg, Home};
use super::writer::{InZ, Writer, ZH, ZL};
use crate::allocate::Place;
use crate::mir::{Address, Byte, Reg, Symbol};

/// One load or store, with its operands in their places.
pub struct Transfer {
    pub is_load: bool,
    /// A byte that is not wanted has no place.
    pub bytes: Vec<Option<Place>>,
    pub at: Address,
    pub pointer: Option<[Place; 2]>,
    /// A register from r16 up that holds nothing at this point, if one is known.
    pub spare: Option<u8>,
}

/// How an access finds its byte from a pointer.
#[derive(Clone, Copy)]
enum Mode {
    Plain,
    /// The pointer moves on afterwards.
    Stepping,
    Displaced(i32),
}

/// The load and the store for a pointer and a mode.
fn load_and_store(pointer: PointerPair, mode: Mode) -> (Op, Op) {
    match (pointer, mode) {
        (PointerPair::X, Mode::Plain) => (Op::LdX, Op::StX),
        (PointerPair::Y, Mode::Plain) => (Op::LdY, Op::StY),
        (PointerPair::Z, Mode::Plain) => (Op::LdZ, Op::StZ),
        (PointerPair::X, Mode::Stepping) => (Op::LdXInc, Op::StXInc),
        (PointerPair::Y, Mode::Stepping) => (Op::LdYInc, Op::StYInc),
        (PointerPair::Z, Mode::Stepping) => (Op::LdZInc, Op::StZInc),
        (PointerPair::X, Mode::Displaced(_)) => unreachable!("`own_pointer` never displaces X"),
        (PointerPair::Y, Mode::Displaced(_)) => (Op::LddY, Op::StdY),
        (PointerPair::Z, Mode::Displaced(_)) => (Op::LddZ, Op::StdZ),
    }
}

fn constant(symbol: Option<Symbol>, offset: i32, index: u8, is_negated: bool) -> Byte {
    let number =
        if is_negated { offset.wrapping_neg() } else { offset }.to_le_bytes()[usize::from(index)];
    symbol.map_or(Byte::Number(number), |symbol| Byte::Of { symbol, offset, index, is_negated })
}

impl Writer<'_> {
    pub fn transfer(&mut self, transfer: &Transfer) {
        let Transfer { at, bytes, .. } = transfer;
        let is_low = at.as_fixed().is_some_and(|address| io_address(address).is_some());
        if transfer.pointer.is_none() && !at.is_in_flash && (is_low || self.chip.has(Feature::Sram))
        {
            return bytes[0]
                .into_iter()
                .for_each(|place| self.transfer_directly(transfer.is_load, place, *at));
        }
        let is_awkward = bytes.iter().flatten().any(|place| !matches!(place, Place::Register(_)));
        let own_pointer = self.own_pointer(transfer);
        let is_in_use = |register: u8| {
            bytes.contains(&Some(Place::Register(register)))
                || transfer
                    .pointer
                    .is_some_and(|pointer| pointer.contains(&Place::Register(register)))
        };
        let spare = if own_pointer.is_some() || !is_awkward {
            Some(ZL)
        } else {
            transfer.spare.filter(|&register| !is_in_use(register))
        };
        let borrowed = match spare {
            Some(_) => None,
            None => (16..ZL).find(|&it| !is_in_use(it) && !self.chip.owns(Reg(it.into()))),
        };
        borrowed.into_iter().for_each(|register| self.push(Place::Register(register)));
        let through = spare.or(borrowed).unwrap_or(ZL);
        match own_pointer {
            Some(pointer) => self.transfer_by(pointer, at.offset, transfer, through),
            None => self.transfer_by_z(transfer, through),
        }
        borrowed.into_iter().for_each(|register| self.pop(Place::Register(register)));
        // A store at an address of the program's own choosing may hit a register.
        if self.chip.is_bare && !transfer.is_load {
            self.in_z = None;
        }
    }

    fn transfer_directly(&mut self, is_load: bool, place: Place, at: Address) {
        let (operand, load, store) = match at.as_fixed() {
            Some(address) if io_address(address).is_some() => (Arg::Io(address), Op::In, Op::Out),
            Some(address) if (0x20..self.chip.part.ram_start).contains(&address) => {
                (Arg::Io(address), Op::Lds, Op::Sts)
            }
            _ => {
                let text = self.symbols.sum(at.symbol, at.offset);
                let operand = match at.symbol {
                    Some(symbol) => Arg::Variable(Home::Symbol(symbol), at.offset, text),
                    None => Arg::Text(text),
                };
                (operand, Op::Lds, Op::Sts)
            }
        };
        if is_load {
            let register = if let Place::Register(register) = place { register } else { ZL };
            self.with(load, register, operand);
            self.copy(place, Place::Register(register));
        } else {
            let register = self.read_alone(place);
            self.write(store, [operand, Arg::Register(register)]);
        }
    }

    /// `X` or `Y`, if the pointer is there and can serve as it is.
    fn own_pointer(&self, transfer: &Transfer) -> Option<PointerPair> {
        let (at, pointer, size) = (transfer.at, transfer.pointer?, transfer.bytes.len());
        let is_overwritten = transfer.is_load
            && transfer.bytes[..size - 1].iter().flatten().any(|place| pointer.contains(place));
        if is_overwritten || at.symbol.is_some() || at.is_in_flash || !self.chip.has(Feature::Sram)
        {
            return None;
        }
        match pointer {
            [Place::Register(26), Place::Register(27)]
                if at.steps || size == 1 && at.offset == 0 =>
            {
                Some(PointerPair::X)
            }
            [Place::Register(28), Place::Register(29)]
                if (0..=64 - size as i32).contains(&at.offset) =>
            {
                Some(PointerPair::Y)
            }
            _ => None,
        }
    }

    fn transfer_by(
        &mut self,
        pointer: PointerPair,
        displacement: i32,
        transfer: &Transfer,
        through: u8,
    ) {
        for (displacement, place) in (displacement..).zip(&transfer.bytes) {
            let Some(place) = *place else { continue };
            let mode = match displacement {
                _ if transfer.at.steps => Mode::Stepping,
                0 => Mode::Plain,
                _ => Mode::Displaced(displacement),
            };
            self.transfer_byte(transfer, place, pointer, mode, through);
        }
    }

    fn transfer_byte(
        &mut self,
        transfer: &Transfer,
        place: Place,
        pointer: PointerPair,
        mode: Mode,
        through: u8,
    ) {
        let (load, store) = load_and_store(pointer, mode);
        let operand = match mode {
            Mode::Displaced(displacement) => Arg::Number(displacement),
            _ => Arg::POINTER,
        };
        if !transfer.is_load {
            let register = self.read(place, through);
            return self.write(store, [operand, Arg::Register(register)]);
        }
        let register = if let Place::Register(register) = place { register } else { through };
        match (transfer.at.is_in_flash, self.chip.lpm, mode) {
            (true, FlashReads::IntoR0, _) => self.write(Op::Lpm, []),
            (true, _, Mode::Stepping) => self.with(Op::LpmZInc, register, operand),
            (true, ..) => self.with(Op::LpmZ, register, operand),
            (false, ..) => self.with(load, register, operand),
        }
        self.copy(place, Place::Register(register));
    }

    fn transfer_by_z(&mut self, transfer: &Transfer, through: u8) {
        let (at, size) = (transfer.at, transfer.bytes.len() as i32);
        let can_displace = self.chip.has(Feature::Sram) && !at.is_in_flash && !at.steps;
        let wanted = InZ { pointer: transfer.pointer, symbol: at.symbol, offset: at.offset };
        if can_displace || at.steps {
            let displacement =
                self.point_z(wanted, if can_displace { 64 - size } else { 0 }, !at.is_in_flash);
            self.transfer_by(PointerPair::Z, displacement, transfer, through);
        } else {
            let wanted_bytes: Vec<(i32, Place)> = (0..)
                .zip(&transfer.bytes)
                .filter_map(|(index, place)| Some((index, (*place)?)))
                .collect();
            let Some(&(first, _)) = wanted_bytes.first() else { return };
            self.point_z(InZ { offset: at.offset + first, ..wanted }, 0, !at.is_in_flash);
            let mut position = first;
            for (number, &(index, place)) in wanted_bytes.iter().enumerate() {
                self.add_to_z(None, index - position, !at.is_in_flash);
                let steps = at.is_in_flash
                    && self.chip.lpm == FlashReads::IntoAny
                    && self.chip.steps_pointers
                    && number + 1 < wanted_bytes.len();
                let mode = if steps { Mode::Stepping } else { Mode::Plain };
                self.transfer_byte(transfer, place, PointerPair::Z, mode, through);
                position = index + i32::from(steps);
            }
        }
        if at.steps
            && let Some([low, high]) = transfer.pointer
        {
            self.copy(low, Place::Register(ZL));
            self.copy(high, Place::Register(ZH));
            self.in_z = Some(wanted);
        }
    }

    /// Makes Z point at most `reach` bytes before an address, and gives the distance.
    fn point_z(&mut self, wanted: InZ, reach: i32, is_data: bool) -> i32 {
        let held =
            self.in_z.filter(|held| (held.pointer, held.symbol) == (wanted.pointer, wanted.symbol));
        let distance = held.map(|held| wanted.offset.wrapping_sub(held.offset));
        let is_short = is_data && self.chip.has_short_addresses;
        let displacement = Some(wanted.offset)
            .filter(|offset| wanted.symbol.is_none() && (0..=reach).contains(offset))
            .unwrap_or(0);
        let start = InZ { offset: wanted.offset - displacement, ..wanted };
        match (distance, wanted.pointer) {
            (Some(distance), _) if (0..=reach).contains(&distance) => return distance,
            (Some(distance), _) if (-63..64).contains(&distance) => {
                self.add_to_z(None, distance - displacement, is_data)
            }
            // A byte can index a table that starts a page without any addition.
            (_, Some([index, Place::Constant(Byte::Number(0))]))
                if start.offset == 0
                    && start.symbol.is_some_and(|it| self.symbols.starts_page(it)) =>
            {
                self.load(ZL, index);
                self.load(ZH, Place::Constant(constant(start.symbol, 0, 1, false)));
            }
            (_, pointer) => {
                let fixed = [0, 1].map(|index| {
                    Place::Constant(constant(start.symbol, start.offset, index, false))
                });
                let [low, high] = pointer.unwrap_or(fixed);
                self.load(ZL, low);
                if !is_short {
                    self.load(ZH, high);
                }
                if pointer.is_some() {
                    self.add_to_z(start.symbol, start.offset, is_data);
                }
            }
        }
        // A handler may change the program's own registers at any time.
        let is_steady = |place: &Place| match *place {
            Place::Register(register) => !self.chip.is_watched(Reg(register.into())),
            _ => true,
        };
        let stays_known = !is_short && start.pointer.iter().flatten().all(is_steady);
        self.in_z = stays_known.then_some(start);
        displacement
    }

    fn add_to_z(&mut self, symbol: Option<Symbol>, offset: i32, is_data: bool) {
        let is_short = is_data && self.chip.has_short_addresses;
        match (symbol, offset) {
            (None, 0) => {}
            (None, -63..=63) if self.chip.has(Feature::Adiw) => self.with(
                if offset > 0 { Op::Adiw } else { Op::Sbiw },
                ZL,
                Arg::Number(offset.abs()),
            ),
            _ => {
                self.with(Op::Subi, ZL, self.symbols.byte(constant(symbol, offset, 0, true)));
                if !is_short {
                    let high = self.symbols.byte(constant(symbol, offset, 1, true));
                    let marked =
                        symbol.map(|it| Arg::Variable(Home::Symbol(it), offset, high.to_string()));
                    self.with(Op::Sbci, ZH, marked.unwrap_or(high));
                }
            }
        }
    }

    pub fn move_stack(&mut self, bytes: i32) {
        self.grow_stack(-bytes);
        if bytes.abs() <= 6 {
            return (0..bytes.abs())
                .for_each(|_| self.on(if bytes < 0 { Op::Push } else { Op::Pop }, ZL));
        }
        self.with(Op::In, ZL, Arg::Io(SPL));
        if self.chip.has(Feature::Sph) {
            self.with(Op::In, ZH, Arg::Io(SPH));
        }
        self.add_to_z(None, bytes, true);
        self.set_stack_from_z();
    }

    pub fn set_stack_from_z(&mut self) {
        let out = |writer: &mut Self, address: u16, register: u8| {
            writer.write(Op::Out, [Arg::Io(address), Arg::Register(register)])
        };
        match (self.chip.has(Feature::Sph), self.chip.has_handlers) {
            (false, _) => {}
            (true, false) => out(self, SPH, ZH),
            // No interrupt may come between the two halves. The T flag remembers whether they were
            // allowed, and one more instruction runs after they are allowed again.
            (true, true) => {
                self.write(Alias::change(Flag::T, false), []);
                self.write(Alias::branch(Flag::I, false), [".+2".into()]);
                self.write(Alias::change(Flag::T, true), []);
                self.write(Alias::change(Flag::I, false), []);
                out(self, SPH, ZH);
                self.write(Alias::branch(Flag::T, false), [".+2".into()]);
                self.write(Alias::change(Flag::I, true), []);
            }
        }
        out(self, SPL, ZL);
    }
}
