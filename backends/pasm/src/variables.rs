//! Register promotion of globals: chooses the variables that live in cog registers.
//!
//! Data qualifies if one cog uses it, and only at constant offsets. A variable that is reported
//! is read from its register and written to both places, so hub memory is always right.
//!
//! ```text
//! rdlong t, #@count
//! add    t, #1            =>      add    count, #1
//! wrlong t, #@count
//! ```

use std::collections::BTreeMap;

use cranelift_entity::EntitySet;
use retrocc_backend::Level;
use retrocc_flow::analysis::{Cfg, Loops};
use retrocc_flow::{Access, DataId, DataKind, Inst, Op, Operand, Unit};
use retrocc_ir::Scalar;
use retrocc_native::Outlines;

use crate::symbols::{Symbol, Symbols};
use crate::task::Task;

/// The most registers of a cog that are spent on variables.
const MOST: usize = 64;

pub struct Variable {
    pub symbol: Symbol,
    pub initial: i32,
}

#[derive(Default)]
pub struct Variables {
    /// By their data and their offset in it. Narrow ones are held without their sign.
    pub registers: BTreeMap<(DataId, i32), Variable>,
    only_in_cog: EntitySet<DataId>,
}

impl Variables {
    pub fn needs_hub(&self, data: DataId) -> bool {
        !self.only_in_cog.contains(data)
    }

    pub fn register(&self, address: Operand) -> Option<Symbol> {
        let Operand::Address(data, offset) = address else { return None };
        self.registers.get(&(data, offset)).map(|variable| variable.symbol)
    }
}

#[derive(Default)]
struct Traffic {
    task: usize,
    parts: BTreeMap<i32, Access>,
    loads: u64,
    stores: u64,
}

/// The access and the place of a load or store that a register could serve.
fn plain_access(inst: &Inst) -> Option<(Access, DataId, i32)> {
    let access = inst.op.access().filter(|access| !access.is_ordered)?;
    let Operand::Address(data, offset) = inst.args[0] else { return None };
    (offset % access.scalar.width.bytes() as i32 == 0).then_some((access, data, offset))
}

fn survey(unit: &Unit, tasks: &[Task]) -> BTreeMap<DataId, Traffic> {
    let mut traffic: BTreeMap<DataId, Traffic> = BTreeMap::new();
    let mut unfit: EntitySet<DataId> = EntitySet::new();
    unfit.extend(unit.data.values().flat_map(|data| &data.links).map(|&(_, target, _)| target));
    unfit.extend(unit.fault_code);
    for (index, task) in tasks.iter().enumerate() {
        for func in task.funcs().map(|id| &unit.funcs[id]) {
            let cfg = Cfg::new(func);
            let loops = Loops::new(&cfg);
            for (id, block) in &func.blocks {
                unfit.extend(block.exit.operands().filter_map(Operand::data));
                let weight = u64::from(loops.frequency(&cfg, id));
                for inst in &block.insts {
                    let plain = plain_access(inst);
                    let others = inst.args.iter().skip(usize::from(plain.is_some()));
                    unfit.extend(others.filter_map(|arg| arg.data()));
                    let Some((access, data, offset)) = plain else { continue };
                    let seen = traffic
                        .entry(data)
                        .or_insert(Traffic { task: index, ..Traffic::default() });
                    let width = seen.parts.entry(offset).or_insert(access).scalar.width;
                    if seen.task != index || task.may_repeat || width != access.scalar.width {
                        unfit.insert(data);
                    }
                    let is_load = matches!(inst.op, Op::Load(_));
                    *(if is_load { &mut seen.loads } else { &mut seen.stores }) += weight;
                }
            }
        }
    }
    traffic.retain(|&id, _| !unfit.contains(id));
    traffic
}

pub fn choose(
    unit: &Unit,
    tasks: &[Task],
    outlines: &Outlines<'_>,
    level: Level,
    symbols: &mut Symbols,
) -> Variables {
    let mut variables = Variables::default();
    if level == Level::None {
        return variables;
    }
    let mut candidates: Vec<(DataId, Traffic)> = survey(unit, tasks).into_iter().collect();
    candidates.sort_by_key(|(_, seen)| {
        std::cmp::Reverse((seen.loads + seen.stores) / seen.parts.len() as u64)
    });
    let mut room = vec![MOST; tasks.len()];
    for (id, seen) in candidates {
        let data = &unit.data[id];
        let mut end = 0;
        let initial = seen.parts.iter().map(|(&offset, &access)| {
            let scalar = Scalar { signed: false, ..access.scalar };
            let overlaps = offset
                < std::mem::replace(&mut end, offset.saturating_add(scalar.width.bytes() as i32));
            let value = data.initial_value(offset, Access { scalar, ..access })?.constant()?;
            (!overlaps).then_some((offset, value))
        });
        let Some(initial) = initial.collect::<Option<Vec<(i32, i32)>>>() else { continue };
        // A task that is started again would find its registers as they were at first.
        let survives =
            seen.task == 0 || data.sharing == retrocc_ir::Sharing::Private && !data.is_kept;
        let pays = !data.is_kept || level == Level::Speed && 2 * seen.loads > seen.stores;
        let is_plain = data.kind == DataKind::Static && !data.is_exposed;
        if !(is_plain && survives && pays) || initial.len() > room[seen.task] {
            continue;
        }
        room[seen.task] -= initial.len();
        let outline = outlines.of(data);
        for (offset, initial) in initial {
            let mut wish = match outline.name_at(offset) {
                (name, 0) => name.to_owned(),
                (name, rest) => format!("{name}_{rest}"),
            };
            if data.is_kept {
                wish += "_copy";
            }
            variables
                .registers
                .insert((id, offset), Variable { symbol: symbols.add(wish), initial });
        }
        if !data.is_kept {
            variables.only_in_cog.insert(id);
        }
    }
    variables
}
