//! Variables, memory and registers, and what their uses reveal of the layout.

use retrocc_ir::{BinaryOp, Expr, Place, Register, Type, UnaryOp, Via};
use retrocc_propeller_isa::Size;
use retrocc_spin_syntax::tree::{self, Name};

use super::Translator;
use crate::scope::scalar;

/// Where a local, a `VAR` or a `DAT` label is.
#[derive(Clone)]
pub(super) enum Home {
    /// In a variable of its own.
    Variable(Place, Type),
    /// So many bytes into `DAT` or the frame.
    Within(Place, u32, Size),
}

fn address_in(block: Place, offset: u32) -> Expr {
    Expr::binary(BinaryOp::Add, block.address(), Expr::int(offset as i32))
}

impl Translator<'_> {
    pub(super) fn place(&mut self, place: &tree::Place, is_written: bool) -> Place {
        match place {
            tree::Place::Named { name, size, index } => {
                let index = index.as_ref().map(|index| self.value(index));
                self.part_of(self.home(name, *size), *size, index)
            }
            tree::Place::Memory { size, address, index } => Place::At {
                ty: scalar(*size),
                via: Via::Direct,
                address: self.value(address),
                index: index.as_ref().map(|index| self.value(index)),
            },
            tree::Place::Register(register, bits) => {
                let known = Register::ALL.iter().find(|known| known.name() == register.name());
                let whole = match known.filter(|known| known.is_writable() || !is_written) {
                    Some(&known) => Place::Register(known),
                    None => Place::Special(Expr::int(i32::from(register.address() & 15))),
                };
                match bits {
                    Some(bits) => {
                        let (first, last) = self.choice(bits);
                        Place::Bits(Box::new(whole), first, last)
                    }
                    None => whole,
                }
            }
            tree::Place::Spr(index) => Place::Special(self.value(index)),
        }
    }

    /// `part` is the size in which it is reached, if that is not its own.
    fn home(&self, name: &Name, part: Option<Size>) -> Home {
        let key = name.key();
        if let Some(local) = self.locals.get(&key) {
            return local.clone();
        }
        if let Some(&id) = self.scope.variables.get(&key) {
            return Home::Variable(Place::Global(id), self.program.globals[id].ty.clone());
        }
        let checked = self.scope.checked;
        let label = checked.label(&key).expect("what is no variable is a label");
        let offset = label.address - checked.data_start;
        let is_aligned = offset.is_multiple_of(part.unwrap_or(label.size).bytes());
        match self.scope.extents.as_ref().and_then(|extents| extents.get(&key)) {
            Some(extent) if is_aligned => Home::Within(extent.clone(), 0, label.size),
            _ => Home::Within(Place::Global(self.scope.data), offset, label.size),
        }
    }

    /// The address of an offset in the object, as far as that lies in `DAT`. It has 16 bits.
    pub(super) fn object_address(&self, offset: Expr) -> Expr {
        let data_start = Expr::int(self.scope.checked.data_start as i32);
        let in_data = Expr::binary(BinaryOp::Sub, offset, data_start);
        let sum = Expr::binary(BinaryOp::Add, Place::Global(self.scope.data).address(), in_data);
        Expr::unary(UnaryOp::ZeroExtend16, sum)
    }

    pub(super) fn named(&mut self, name: &Name) -> Place {
        self.part_of(self.home(name, None), None, None)
    }

    /// `name.part[index]`
    pub(super) fn part_of(&mut self, home: Home, part: Option<Size>, index: Option<Expr>) -> Place {
        let (whole, ty) = match home {
            Home::Variable(whole, ty) => (whole, ty),
            Home::Within(block, offset, size) => {
                let size = part.unwrap_or(size);
                let address = address_in(block, offset - offset % size.bytes());
                return Place::At { ty: scalar(size), via: Via::Pointer, address, index };
            }
        };
        let element = part.map_or(ty.element().clone(), scalar);
        let size = self.program.size_of(&element) as i32;
        let count = self.program.size_of(&ty) as i32 / size;
        let position = index.as_ref().map_or(Some(0), |index| self.program.constant_value(index));
        let position = position.filter(|at| (0..count).contains(at));
        let stays_inside = position.is_some()
            || count > 1 && index.as_ref().is_some_and(|index| self.stays_below(index, count));
        if !stays_inside {
            self.reveal_layout(&whole);
        }
        match position {
            Some(0) if element == ty => whole,
            _ if element == *ty.element() => whole.element(index.unwrap_or(Expr::int(0))),
            Some(at) if matches!(whole, Place::Local(_)) && ty == Type::I32 => {
                let (lowest, highest) = (8 * size * at, 8 * size * (at + 1) - 1);
                Place::Bits(Box::new(whole), Expr::int(highest), Some(Expr::int(lowest)))
            }
            _ => Place::At { ty: element, via: Via::Pointer, address: whole.address(), index },
        }
    }

    /// Notes that the neighbours of a variable can be reached through it.
    fn reveal_layout(&mut self, variable: &Place) {
        match variable {
            Place::Local(_) => self.needs_frame = true,
            _ => self.output.sees_variable_layout = true,
        }
    }

    /// `@place`. It has 16 bits, and unlike an access it keeps the lowest of them.
    pub(super) fn address(&mut self, place: &tree::Place) -> Expr {
        let may_be_on_stack = match place {
            tree::Place::Named { index: None, .. } => return self.uncut_address(place),
            tree::Place::Named { name, .. } => self.locals.contains_key(&name.key()),
            _ => true,
        };
        let address = self.uncut_address(place);
        if may_be_on_stack && !self.scope.is_on_chip {
            return address;
        }
        Expr::unary(UnaryOp::ZeroExtend16, address)
    }

    fn uncut_address(&mut self, place: &tree::Place) -> Expr {
        let (start, size, index) = match place {
            tree::Place::Named { name, size, index } => match self.home(name, *size) {
                Home::Variable(whole, _) => {
                    self.reveal_layout(&whole);
                    match (size, index) {
                        (Some(size), _) => (whole.address(), *size, index),
                        (None, Some(index)) => return whole.element(self.value(index)).address(),
                        (None, None) => return whole.address(),
                    }
                }
                Home::Within(block, offset, whole) => {
                    (address_in(block, offset), size.unwrap_or(whole), index)
                }
            },
            tree::Place::Memory { size, address, index } => (self.value(address), *size, index),
            tree::Place::Register(..) | tree::Place::Spr(_) => {
                unreachable!("a register has no address")
            }
        };
        let Some(index) = index else { return start };
        let offset = Expr::binary(BinaryOp::Mul, self.value(index), Expr::int(size.bytes() as i32));
        Expr::binary(BinaryOp::Add, start, offset)
    }

    /// Adds the evaluation of a place's address to `steps`, so that the place can be used twice.
    pub(super) fn pin(&mut self, place: Place, steps: &mut Vec<Expr>) -> Place {
        match place {
            Place::Element(base, index) => base.element(self.hold(index, steps)),
            Place::At { ty, via, address, index } => Place::At {
                ty,
                via,
                address: if via == Via::Pointer { address } else { self.hold(address, steps) },
                index: index.map(|index| self.hold(index, steps)),
            },
            Place::Special(index) => Place::Special(self.hold(index, steps)),
            Place::Bits(base, first, last) => {
                Place::Bits(base, self.hold(first, steps), last.map(|last| self.hold(last, steps)))
            }
            plain => plain,
        }
    }

    /// Whether a place holds less than a long.
    pub(super) fn is_narrow(&self, place: &Place) -> bool {
        matches!(place, Place::Bits(..))
            || self.program.type_of(Some(&self.output.function), place) != Some(&Type::I32)
    }
}
