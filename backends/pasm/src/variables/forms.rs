//! Chooses what the upper bits of a narrow variable's register hold, so that the fewest loads and
//! stores have to mask or extend it.
//!
//! ```text
//! add   sum, n                        add   sum, n         if few loads need all of `sum`
//! and   sum, bits_15_to_0     =>
//! ```

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_flow::analysis::{Cfg, Range};
use retrocc_flow::{Func, Op, Operand, Value};
use retrocc_ir::BinaryOp::{Add, And, Or, Shl, Sub, Xor};
use retrocc_ir::{Scalar, Width};

/// What a register holds above its variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Zeros,
    Sign,
    Anything,
}

impl Form {
    pub const ALL: [Form; 3] = [Form::Anything, Form::Zeros, Form::Sign];

    /// The form that a load must bring its value into, unless the register has that already.
    pub fn of_load(scalar: Scalar, needed: u32) -> Form {
        match scalar.signed {
            _ if needed & !scalar.width.mask() == 0 => Form::Anything,
            true => Form::Sign,
            false => Form::Zeros,
        }
    }

    /// Whether a register in this form is in the `other` too.
    pub fn serves(self, other: Form) -> bool {
        self == other || other == Form::Anything
    }

    /// Whether every value of a range has this form.
    pub fn holds(self, range: Range, width: Width) -> bool {
        self == Form::Anything
            || width == Width::Long
            || range.is_within(Range::of(Scalar { width, signed: self == Form::Sign }))
    }

    /// The instructions that it takes to bring a value into this form.
    pub fn cost(self) -> u64 {
        match self {
            Form::Anything => 0,
            Form::Zeros => 1,
            Form::Sign => 2,
        }
    }
}

/// The values of a function whose upper bits nothing looks at.
///
/// It follows only operators whose code does not rely on the ranges of their operands.
pub struct UpperBits {
    needed: SecondaryMap<Value, u32>,
    /// The values that may differ from their meaning in the bits that are not needed.
    rough: EntitySet<Value>,
}

fn up_to_highest(bits: u32) -> u32 {
    u32::MAX.checked_shr(bits.leading_zeros()).unwrap_or(0)
}

impl UpperBits {
    pub fn new(func: &Func, cfg: &Cfg) -> UpperBits {
        let mut needed: SecondaryMap<Value, u32> = SecondaryMap::new();
        for block in cfg.order().iter().rev().map(|&block| &func.blocks[block]) {
            for value in block.exit.operands().filter_map(Operand::value) {
                needed[value] = u32::MAX;
            }
            for inst in block.insts.iter().rev() {
                let constant = inst.args.get(1).and_then(|arg| arg.constant());
                for (index, arg) in inst.args.iter().enumerate() {
                    let bits = match (&inst.op, index) {
                        (Op::Store(access), 1) => access.scalar.width.mask(),
                        (Op::Binary(And), 0) => {
                            up_to_highest(needed[inst.results[0]] & constant.unwrap_or(-1) as u32)
                        }
                        (Op::Binary(Shl), 0) => {
                            needed[inst.results[0]] >> (constant.unwrap_or(0) & 31)
                        }
                        (Op::Binary(Add | Sub | And | Or | Xor), _) => needed[inst.results[0]],
                        _ => u32::MAX,
                    };
                    arg.value().into_iter().for_each(|value| needed[value] |= bits);
                }
            }
        }
        let mut rough = EntitySet::new();
        for inst in cfg.order().iter().flat_map(|&block| &func.blocks[block].insts) {
            let is_rough = match inst.op {
                Op::Load(access) if inst.args[0].data().is_some() => {
                    Form::of_load(access.scalar, needed[inst.results[0]]) == Form::Anything
                }
                Op::Binary(_) if needed[inst.results[0]] != u32::MAX => {
                    inst.args.iter().filter_map(|arg| arg.value()).any(|arg| rough.contains(arg))
                }
                _ => false,
            };
            if is_rough {
                rough.insert(inst.results[0]);
            }
        }
        UpperBits { needed, rough }
    }

    pub fn needed(&self, value: Value) -> u32 {
        self.needed[value]
    }

    /// What the register of an operand may hold, where `range` is what the operand may be.
    pub fn held(&self, operand: Operand, range: Range) -> Range {
        if operand.value().is_some_and(|value| self.rough.contains(value)) {
            Range::ANY
        } else {
            range
        }
    }
}
