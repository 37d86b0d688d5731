//! Where data lies: what can stay in flash, and the order of the rest in RAM.

use std::collections::BTreeMap;

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_flow::analysis::{CallGraph, Provenance};
use retrocc_flow::{DataId, DataKind, ExitKind, FuncId, Op, Operand, Unit};
use retrocc_ir::{BinaryOp, FlashReads, Space};

use crate::chip::Chip;
use crate::mir::Symbol;

/// What the high byte of an address selects.
pub const PAGE_BYTES: u32 = 256;

/// Whether a function's frame data is on the stack. Otherwise it has a fixed place.
pub fn has_stack_frame(graph: &CallGraph, func: FuncId) -> bool {
    graph.is_recursive(func) || graph.is_shared(func)
}

/// The function that some data is only a name for: read-only data of no size stands for the first
/// byte of the kept function that has its name.
pub fn labelled_function(unit: &Unit, id: DataId) -> Option<FuncId> {
    let data = &unit.data[id];
    if data.kind != DataKind::ReadOnly || data.size > 0 {
        return None;
    }
    unit.live_funcs().find(|(_, func)| func.is_kept && func.name == data.name).map(|(id, _)| id)
}

/// Makes the loads of read-only data read flash, wherever no address can mean both that and RAM.
/// Gives the data that stays in flash.
pub fn move_constants_to_flash(unit: &mut Unit, chip: &Chip<'_>) -> EntitySet<DataId> {
    let mut in_flash = EntitySet::new();
    in_flash
        .extend(unit.used_data().into_iter().filter(|&id| labelled_function(unit, id).is_some()));
    if chip.lpm == FlashReads::Never {
        return in_flash;
    }
    let provenance = Provenance::new(unit);
    let mut needs_ram = compared_with_ram(unit, &provenance);
    for (id, data) in &unit.data {
        // A load from RAM is a cycle faster, but small tables alone are worth their copy.
        let is_worth_copying = chip.favors_speed
            && !data.is_exposed
            && data.size <= u32::from(chip.part.ram_bytes) / 32;
        if data.kind != DataKind::ReadOnly || provenance.has_escaped(id) || is_worth_copying {
            needs_ram.insert(provenance.class_of(id));
        }
    }
    for (id, func) in unit.live_funcs() {
        for inst in func.insts() {
            let Some(access) = inst.op.access() else { continue };
            let reach = provenance.reach(id, access, inst.args[0]);
            if reach.escaped || access.space.is_some() || inst.results.is_empty() {
                needs_ram.extend(reach.class);
            }
        }
    }
    for (id, func) in &mut unit.funcs {
        for inst in func.insts_mut() {
            if let Op::Load(access) = &mut inst.op
                && provenance
                    .reach(id, *access, inst.args[0])
                    .class
                    .is_some_and(|class| !needs_ram.contains(class))
            {
                access.space = Some(Space::Program);
            }
        }
    }
    in_flash.extend(
        unit.used_data().into_iter().filter(|&id| !needs_ram.contains(provenance.class_of(id))),
    );
    // A large table is looked up faster at the start of a page, where the flash allows the gap.
    if chip.favors_speed && chip.part.usable_flash_bytes() >= 32 * PAGE_BYTES {
        for id in in_flash.iter() {
            if (PAGE_BYTES / 2..=PAGE_BYTES).contains(&unit.data[id].size) {
                unit.data[id].alignment = PAGE_BYTES;
            }
        }
    }
    in_flash
}

/// The classes of data whose addresses may be compared with one in RAM. Flash has the same
/// addresses as RAM, and no two objects may be seen to share one.
fn compared_with_ram(unit: &Unit, provenance: &Provenance) -> EntitySet<DataId> {
    let mut compared: EntitySet<DataId> = EntitySet::new();
    // `table - pointer` passes for an address in the table, and can then be compared with a number.
    let mut subtracted_from: EntitySet<DataId> = EntitySet::new();
    let mut tested: Vec<DataId> = Vec::new();
    for (id, func) in unit.live_funcs() {
        let class = |it: Operand| provenance.of(id, it).class.map(|data| provenance.class_of(data));
        let is_unknown = |it: Operand| it.value().is_some() && provenance.of(id, it).escaped;
        let mut comparisons: Vec<&[Operand]> = Vec::new();
        for block in func.blocks.values() {
            for inst in &block.insts {
                match inst.op {
                    Op::Binary(op) if op.is_comparison() => comparisons.push(&inst.args),
                    Op::Binary(BinaryOp::Sub) if is_unknown(inst.args[1]) => {
                        subtracted_from.extend(class(inst.args[0]))
                    }
                    _ => {}
                }
            }
            if matches!(block.exit.kind, ExitKind::Branch(_) | ExitKind::Switch(_)) {
                comparisons.push(&block.exit.args);
            }
        }
        for operands in comparisons {
            let classes = operands.iter().filter_map(|&operand| class(operand));
            if operands.iter().any(|&operand| is_unknown(operand)) {
                compared.extend(classes);
            } else if classes.clone().count() == 1 {
                tested.extend(classes);
            }
        }
    }
    compared.extend(tested.into_iter().filter(|&class| subtracted_from.contains(class)));
    compared
}

/// What is to lie together, where the data with initial values ends and that without them starts.
#[derive(Default)]
pub struct Near {
    pub data: EntitySet<DataId>,
    pub has_slots: bool,
}

/// The use of RAM, from its start: data with initial values, data that starts as 0, and the rest.
pub struct MemoryMap {
    pub addresses: BTreeMap<Symbol, u32>,
    /// The data with initial values, in order, each with the padding before it.
    pub initialized: Vec<(u32, DataId)>,
    pub zeros: std::ops::Range<u32>,
    /// The bytes that stand in for registers.
    pub slots: std::ops::Range<u32>,
    pub end: u32,
}

impl MemoryMap {
    /// `stack_bytes` gives the size of the stack of the task that starts in a function.
    pub fn new(
        unit: &Unit,
        chip: &Chip<'_>,
        in_flash: &EntitySet<DataId>,
        slot_count: u32,
        near: &Near,
        stack_bytes: impl Fn(FuncId) -> u32,
    ) -> MemoryMap {
        let start = u32::from(chip.part.ram_start);
        let mut map = MemoryMap {
            addresses: BTreeMap::new(),
            initialized: Vec::new(),
            zeros: 0..0,
            slots: 0..0,
            end: start,
        };
        let mut data: Vec<DataId> =
            unit.used_data().into_iter().filter(|&id| !in_flash.contains(id)).collect();
        data.sort_by_key(|&id| std::cmp::Reverse(unit.data[id].alignment));
        let (stacks, data): (Vec<DataId>, Vec<DataId>) =
            data.into_iter().partition(|&id| matches!(unit.data[id].kind, DataKind::Stack(_)));
        let (mut zeros, mut initialized): (Vec<DataId>, Vec<DataId>) =
            data.into_iter().partition(|&id| unit.data[id].is_blank());
        initialized.sort_by_key(|&id| near.data.contains(id));
        zeros.sort_by_key(|&id| !near.data.contains(id));
        for id in initialized {
            let before = map.end;
            map.place(Symbol::Data(id), unit.data[id].size, unit.data[id].alignment);
            map.initialized.push((map.addresses[&Symbol::Data(id)] - before, id));
        }
        let first_zero = map.end;
        if near.has_slots {
            map.place_slots(slot_count);
        }
        zeros.into_iter().for_each(|id| {
            map.place(Symbol::Data(id), unit.data[id].size, unit.data[id].alignment)
        });
        map.zeros = first_zero..map.end;
        map.place_frames(unit);
        for id in stacks {
            if let DataKind::Stack(task) = unit.data[id].kind {
                map.place(Symbol::Data(id), stack_bytes(task), 1);
            }
        }
        if !near.has_slots {
            map.place_slots(slot_count);
        }
        map
    }

    fn place_slots(&mut self, count: u32) {
        self.slots = self.end..self.end.saturating_add(count);
        self.end = self.slots.end;
    }

    fn place(&mut self, symbol: Symbol, size: u32, alignment: u32) {
        let address = self.end.min(1 << 30).next_multiple_of(alignment);
        self.addresses.insert(symbol, address);
        self.end = address.saturating_add(size).min(1 << 30);
    }

    /// Functions of the first task share room unless one can call the other.
    fn place_frames(&mut self, unit: &Unit) {
        let graph = CallGraph::new(unit);
        let place_frame = |map: &mut MemoryMap, id: FuncId| {
            let slots = if has_stack_frame(&graph, id) {
                Vec::new()
            } else {
                unit.frame_of(&unit.funcs[id])
            };
            slots.into_iter().for_each(|slot| {
                map.place(Symbol::Frame(id, slot), unit.data[slot].size, unit.data[slot].alignment)
            });
        };
        graph
            .bottom_up()
            .filter(|&id| graph.runs_beside_main(id))
            .for_each(|id| place_frame(self, id));
        let mut ends: SecondaryMap<FuncId, u32> = SecondaryMap::with_default(self.end);
        let (start, mut highest) = (self.end, self.end);
        for group in graph.groups().iter().filter(|group| !graph.runs_beside_main(group[0])) {
            self.end = group
                .iter()
                .flat_map(|&id| graph.callees(id))
                .map(|&callee| ends[callee])
                .fold(start, u32::max);
            group.iter().for_each(|&id| place_frame(self, id));
            group.iter().for_each(|&id| ends[id] = self.end);
            highest = highest.max(self.end);
        }
        self.end = highest;
    }
}
