//! Storage narrowing: loads and stores only those bytes of a variable, an array or a member that
//! are ever other than 0. The layout of memory stays.
//!
//! ```text
//! int counts[16];
//! counts[i] = x & 255     =>    store one byte of counts[i]
//! y = counts[j]                 load one byte of counts[j]
//! ```

use retrocc_flow::Op;
use retrocc_flow::analysis::{Range, Ranges};
use retrocc_ir::{Scalar, Width};

use crate::optimizer::Optimizer;
use crate::tuning::Level;

pub fn run(optimizer: &mut Optimizer<'_>) {
    // A wide chip reads a long as quickly as a byte.
    if !optimizer.tuning.is_narrow() || optimizer.tuning.level == Level::None {
        return;
    }
    let ranges = Ranges::with_members(optimizer.unit(), optimizer.tuning.address_end);
    for (id, func) in &mut optimizer.edit().funcs {
        for inst in func.insts_mut() {
            if let Op::Load(access) | Op::Store(access) = &mut inst.op
                && let Some(width) =
                    ranges.content_at(id, *access, inst.args[0]).and_then(width_for)
                && width.bytes() < access.scalar.width.bytes()
            {
                access.scalar = Scalar { width, signed: false };
            }
        }
    }
}

/// The narrowest width above which every number in `range` has only zeros.
fn width_for(range: Range) -> Option<Width> {
    let fits = |width: &Width| range.is_natural() && range.high as u32 <= width.mask();
    [Width::Byte, Width::Word].into_iter().find(fits)
}
