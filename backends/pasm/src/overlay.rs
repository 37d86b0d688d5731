//! Lets arrays and structures that start as zeros lie over the first cog's image. Hub memory has no
//! more use for that once the cog has loaded it, so the cog clears it before all else.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_backend::Level;
use retrocc_flow::{DataId, DataKind, Func, Operand};

use crate::plan::Plan;

/// The clock and data pins of the EEPROM that the chip starts from.
const EEPROM_PINS: i32 = 3 << 28;
/// With fewer bytes than this, the loop that clears them takes about as much as they do.
const LEAST_BYTES: u32 = 48;
/// What an address may come to cost, as it no longer fits an instruction.
const ADDRESS_BYTES: u32 = 4;

/// Those of the `used` data that are to lie there.
pub fn choose(plan: &Plan<'_>, used: &[DataId]) -> Vec<DataId> {
    // Other cogs may load the image again. And a program that saves its variables at their own
    // addresses in the EEPROM would write over its code there.
    let is_safe = plan.variables.first_cog_lasts && !plan.may_touch_pins(EEPROM_PINS);
    if plan.job.level != Level::Size || !is_safe {
        return Vec::new();
    }
    let mut offsets: BTreeMap<DataId, BTreeSet<i32>> = BTreeMap::new();
    for operand in plan.unit.funcs.values().flat_map(Func::operands) {
        if let Operand::Address(data, offset) = operand {
            offsets.entry(data).or_default().insert(offset);
        }
    }
    let gains = |id: &DataId| {
        let data = &plan.unit.data[*id];
        let addresses = offsets.get(id).map_or(1, BTreeSet::len) as u32;
        data.kind == DataKind::Static
            && data.is_blank()
            && data.size > ADDRESS_BYTES * addresses
            && plan.outlines.of(data).assembler.is_none()
    };
    let chosen: Vec<DataId> = used.iter().copied().filter(gains).collect();
    let bytes = chosen.iter().map(|&id| plan.unit.data[id].size).fold(0, u32::saturating_add);
    if bytes >= LEAST_BYTES { chosen } else { Vec::new() }
}
