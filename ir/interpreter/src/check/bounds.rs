//! Which variable an address came from, and so where an access through it must stay.
//!
//! An address may be anywhere on its way. One that goes through arithmetic that is not followed
//! here has no bounds any more, and is not checked.

use retrocc_flow::DataId;
use retrocc_ir::BinaryOp;

use super::notes::{Shape, Variable, VariableId};

/// A mask that aligns an address moves it by less than this.
const ALIGNMENT: u16 = 16;

#[derive(Clone, Copy)]
pub enum Owner {
    /// The variable, and its address.
    Variable(VariableId, u32),
    /// Where no note has said more.
    Data(DataId),
}

#[derive(Clone, Copy)]
pub struct Bounds {
    pub start: u32,
    pub end: u32,
    pub owner: Owner,
    /// Whether the address has been shifted to count longs, as Myra's do.
    pub counts_longs: bool,
}

impl Bounds {
    pub fn new(start: u32, bytes: u32, owner: Owner) -> Bounds {
        Bounds { start, end: start.saturating_add(bytes), owner, counts_longs: false }
    }

    pub fn holds(&self, start: u32, bytes: u32) -> bool {
        self.start <= start && start.saturating_add(bytes) <= self.end
    }

    /// Those of a variable at `address`, which was reached within `outer`. A plain variable has
    /// those of all that lie together with it.
    pub fn of(id: VariableId, variable: &Variable, address: u32, outer: Option<Bounds>) -> Bounds {
        let owner = Owner::Variable(id, address);
        match (outer, &variable.shape) {
            (Some(outer), _) if !outer.holds(address, variable.bytes) => outer,
            (Some(outer), Shape::Plain) => Bounds { owner, ..outer },
            _ => Bounds::new(address, variable.bytes, owner),
        }
    }
}

/// Each operand is a number, and its bounds if it is an address.
pub fn after_binary(
    op: BinaryOp,
    (a, of_a): (i32, Option<Bounds>),
    (b, of_b): (i32, Option<Bounds>),
) -> Option<Bounds> {
    use BinaryOp::*;
    let (address, bounds, is_first) = match (of_a, of_b) {
        (Some(bounds), None) => (a, bounds, true),
        (None, Some(bounds)) => (b, bounds, false),
        _ => return None,
    };
    let is_kept = match op {
        Add => true,
        // The other may be an address that has lost its bounds, which makes this a length.
        Sub => is_first && !bounds.holds(b as u32, 0),
        And | Or | Xor => (op.apply(a, b) as u16).abs_diff(address as u16) < ALIGNMENT,
        Shr | Shl if is_first && b == 2 && bounds.counts_longs == (op == Shl) => {
            return Some(Bounds { counts_longs: op == Shr, ..bounds });
        }
        _ => false,
    };
    is_kept.then_some(bounds)
}
