//! Reading, writing and changing variables, in hub memory and in the cog's registers.

use retrocc_propeller_isa::bytecode::{self as op, Access, Base, MathOp, modify};
use retrocc_propeller_isa::pasm::Register;
use retrocc_propeller_isa::{COG_LONGS, Size};

use super::{Interpreter, LAST_ADDRESS, LOCALS, OBJECT, VARIABLES, cost, is_between};
use crate::cog::Phase;
use crate::moment::Moment;

/// The first of the 32 registers that a bytecode can name.
pub(super) const FIRST_REGISTER: u16 = 0x1E0;
/// The bits that the generator of `?` feeds back.
const RANDOM_TAPS: u32 = 0b10111;

/// Some bits of a register.
#[derive(Clone, Copy)]
struct Field {
    lowest: u32,
    width: u32,
    is_reversed: bool,
}

impl Field {
    fn new(first: u32, last: u32) -> Field {
        let (first, last) = (first & 31, last & 31);
        Field {
            lowest: first.min(last),
            width: first.abs_diff(last) + 1,
            is_reversed: first < last,
        }
    }

    fn mask(self) -> u32 {
        u32::MAX >> (32 - self.width)
    }

    fn arrange(self, bits: u32) -> u32 {
        if self.is_reversed { bits.reverse_bits() >> (32 - self.width) } else { bits & self.mask() }
    }

    fn extract(self, register: u32) -> u32 {
        self.arrange(register >> self.lowest)
    }

    fn insert(self, register: u32, value: u32) -> u32 {
        register & !(self.mask() << self.lowest) | self.arrange(value) << self.lowest
    }
}

impl Interpreter<'_, '_> {
    pub(super) fn variable(&mut self, bytecode: u8) {
        let (address, size) = if bytecode < op::MEMORY {
            let base = if bytecode < op::SHORT_LOCAL { VARIABLES } else { LOCALS };
            (self.cog.ram[base].wrapping_add((bytecode & 0x1C).into()), Size::Long)
        } else {
            let size = Size::from_field(bytecode >> 5);
            let index = if bytecode & 0x10 != 0 { self.pop() } else { 0 };
            let start = match Base::from_field(bytecode >> 2) {
                Base::Popped => self.pop(),
                Base::Object => self.cog.ram[OBJECT].wrapping_add(self.unsigned_operand()),
                Base::Variables => self.cog.ram[VARIABLES].wrapping_add(self.unsigned_operand()),
                Base::Locals => self.cog.ram[LOCALS].wrapping_add(self.unsigned_operand()),
            };
            (start.wrapping_add(index << size as u32), size)
        };
        self.cog.ram[LAST_ADDRESS] = address;
        let value = match Access::from_field(bytecode) {
            Access::Address => return self.push(address & 0xFFFF),
            Access::Read => {
                let value = self.world.hub.read(address, size);
                return self.push(value);
            }
            Access::Write => self.pop(),
            Access::Modify => {
                let old = self.world.hub.read(address, size);
                self.modify(old, false)
            }
        };
        self.world.hub.write(address, size, value);
    }

    pub(super) fn register(&mut self, bytecode: u8) {
        let (address, access) = if bytecode < op::REGISTER_BIT {
            (COG_LONGS + (self.pop() & 15) as u16, Access::from_field(bytecode))
        } else {
            let operand = self.next_byte();
            (FIRST_REGISTER + u16::from(operand & 31), Access::from_field(operand >> 5))
        };
        self.spend(cost::register(bytecode, access));
        let field = match bytecode {
            op::REGISTER_BIT | op::REGISTER_RANGE => {
                let last = self.pop();
                let field = Field::new(
                    if bytecode == op::REGISTER_RANGE { self.pop() } else { last },
                    last,
                );
                self.cog.ram[LAST_ADDRESS] = field.width.wrapping_neg();
                field
            }
            _ => Field::new(31, 0),
        };
        let special = Register::at(address);
        let old = match special {
            Some(register) => self.read_special(register, field),
            None => self.cog.ram[usize::from(address)],
        };
        let value = match access {
            Access::Read => return self.push(field.extract(old)),
            Access::Address => return self.push(self.cog.ram[LAST_ADDRESS] & 0xFFFF),
            Access::Write => self.pop(),
            Access::Modify => self.modify(field.extract(old), true),
        };
        let new = field.insert(old, value);
        self.cog.ram[usize::from(address)] = new;
        if let Some(register) = special {
            let when = self.cog.time - cost::REGISTER_WRITE_BEFORE_END;
            self.cog.enter(Phase::Writing(register, new), Moment::change(when));
        }
    }

    fn read_special(&mut self, register: Register, field: Field) -> u32 {
        if register == Register::Ina {
            let mask = field.mask() << field.lowest;
            self.world.io.note_poll(self.cog.id, mask, self.now, self.world.hub.last_load);
            self.world.horizon = self.world.horizon.min(self.world.io.due());
        }
        self.cog.special(register, self.now, self.world.io)
    }

    /// Does what the next byte says to `old`, and gives the variable's new value.
    fn modify(&mut self, old: u32, is_register: bool) -> u32 {
        let how = self.next_byte();
        let kind = how & !modify::PUSH;
        let same = |value| (value, value);
        let (new, result) = match kind {
            modify::STORE..modify::REPEAT => same(self.pop()),
            modify::REPEAT..modify::RANDOM_FORWARD => {
                same(self.repeat(old, kind & (modify::REPEAT ^ modify::REPEAT_STEP) != 0))
            }
            modify::RANDOM_FORWARD..modify::EXTEND_BYTE => {
                same(random(old, kind < modify::RANDOM_REVERSE))
            }
            modify::EXTEND_BYTE..modify::EXTEND_WORD => same(old as i8 as u32),
            modify::EXTEND_WORD..modify::POST_CLEAR => same(old as i16 as u32),
            modify::POST_CLEAR..modify::POST_SET => (0, old),
            modify::POST_SET..modify::PRE_INCREMENT => (u32::MAX, old),
            modify::PRE_INCREMENT..modify::MATH => {
                let mask = [u32::MAX >> (self.cog.ram[LAST_ADDRESS] & 31), 0xFF, 0xFFFF, u32::MAX]
                    [usize::from(kind >> 1 & 3)];
                let new = mask
                    & if kind < modify::PRE_DECREMENT {
                        old.wrapping_add(1)
                    } else {
                        old.wrapping_sub(1)
                    };
                let is_postfix = kind & (modify::POST_INCREMENT ^ modify::PRE_INCREMENT) != 0;
                (new, if is_postfix { old } else { new })
            }
            _ => {
                let operator = MathOp::from_field(kind);
                let (a, b) = match (operator.is_unary(), kind & modify::SWAP != 0) {
                    (true, _) => (old, 0),
                    (false, false) => (old, self.pop()),
                    (false, true) => (self.pop(), old),
                };
                same(self.operate(operator, a, b))
            }
        };
        self.spend(cost::change(how, is_register));
        if how & modify::PUSH != 0 && !(modify::REPEAT..modify::RANDOM_FORWARD).contains(&kind) {
            self.push(result);
        }
        new
    }

    /// The end of a round of `repeat from`. The bounds, as they are now, give the direction.
    fn repeat(&mut self, old: u32, has_step: bool) -> u32 {
        let [first, last] = self.pop_many();
        let step = if has_step { self.pop() } else { 1 };
        let new = if (last as i32) < first as i32 {
            old.wrapping_sub(step)
        } else {
            old.wrapping_add(step)
        };
        self.jump_if(is_between(new, first, last));
        new
    }
}

/// 32 steps of a shift register with feedback.
fn random(seed: u32, forward: bool) -> u32 {
    (0..32).fold(seed.max(1), |state, _| match forward {
        true => state >> 1 | (state & RANDOM_TAPS).count_ones() << 31,
        false => state << 1 | (state & RANDOM_TAPS.rotate_right(1)).count_ones() & 1,
    })
}
