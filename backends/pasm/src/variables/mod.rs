//! Register promotion of globals: chooses the variables that live in cog registers.
//!
//! Data qualifies if one cog uses it, and only at constant offsets. A run's report reads a variable
//! from its register. But where the first cog may come to run other code, a reported variable is
//! written to hub memory as well.
//!
//! ```text
//! rdlong t, #@count
//! add    t, #1            =>      add    count, #1
//! wrlong t, #@count
//! ```

mod forms;

use std::collections::BTreeMap;

use cranelift_entity::EntitySet;
use retrocc_backend::Level;
use retrocc_flow::analysis::{Cfg, Loops, Ranges};
use retrocc_flow::{Access, DataId, DataKind, Inst, Op, Operand, Unit};
use retrocc_ir::Scalar;
use retrocc_native::Outlines;

use crate::symbols::{Symbol, Symbols};
use crate::task::Task;
pub use forms::{Form, UpperBits};

/// The most registers of a cog that are spent on variables.
const MOST: usize = 64;

pub struct Variable {
    pub symbol: Symbol,
    pub initial: i32,
    pub form: Form,
}

#[derive(Default)]
pub struct Variables {
    /// By their data and their offset in it.
    pub registers: BTreeMap<(DataId, i32), Variable>,
    only_in_cog: EntitySet<DataId>,
    /// Those of them that the first cog has every byte of.
    whole_in_first_cog: Vec<DataId>,
    /// Whether the program starts no cog, so that the first one is loaded only once.
    pub first_cog_lasts: bool,
}

impl Variables {
    pub fn needs_hub(&self, data: DataId) -> bool {
        !self.only_in_cog.contains(data)
    }

    pub fn whole_in_first_cog(&self) -> impl Iterator<Item = DataId> {
        self.whole_in_first_cog.iter().copied()
    }

    pub fn at(&self, address: Operand) -> Option<&Variable> {
        let Operand::Address(data, offset) = address else { return None };
        self.registers.get(&(data, offset))
    }

    /// The register that holds a byte of some data, and which of its bytes that is.
    pub fn byte(&self, data: DataId, offset: i32) -> Option<(Symbol, u32)> {
        let (&(_, start), variable) =
            self.registers.range((data, 0)..=(data, offset)).next_back()?;
        Some((variable.symbol, start.abs_diff(offset)))
    }
}

struct Part {
    access: Access,
    /// What its loads and stores cost in each of [`Form::ALL`].
    costs: [u64; 3],
}

#[derive(Default)]
struct Traffic {
    task: usize,
    parts: BTreeMap<i32, Part>,
    loads: u64,
    stores: u64,
}

/// The access and the place of a load or store that a register could serve.
fn plain_access(inst: &Inst) -> Option<(Access, DataId, i32)> {
    let access = inst.op.access().filter(|access| !access.is_ordered)?;
    let Operand::Address(data, offset) = inst.args[0] else { return None };
    (offset % access.scalar.width.bytes() as i32 == 0).then_some((access, data, offset))
}

fn survey(unit: &Unit, tasks: &[Task], ranges: &Ranges, level: Level) -> BTreeMap<DataId, Traffic> {
    let mut traffic: BTreeMap<DataId, Traffic> = BTreeMap::new();
    let mut unfit: EntitySet<DataId> = EntitySet::new();
    unfit.extend(unit.data.values().flat_map(|data| &data.links).map(|&(_, target, _)| target));
    unfit.extend(unit.fault_code);
    for (index, task) in tasks.iter().enumerate() {
        for (func, ranges) in task.funcs().map(|id| (&unit.funcs[id], ranges.of(id))) {
            let cfg = Cfg::new(func);
            let loops = Loops::new(&cfg);
            let upper_bits = UpperBits::new(func, &cfg);
            for (id, block) in &func.blocks {
                unfit.extend(block.exit.operands().filter_map(Operand::data));
                let weight =
                    if level == Level::Speed { u64::from(loops.frequency(&cfg, id)) } else { 1 };
                for inst in &block.insts {
                    let plain = plain_access(inst);
                    let others = inst.args.iter().skip(usize::from(plain.is_some()));
                    unfit.extend(others.filter_map(|arg| arg.data()));
                    let Some((access, data, offset)) = plain else { continue };
                    let seen = traffic
                        .entry(data)
                        .or_insert(Traffic { task: index, ..Traffic::default() });
                    let part = seen.parts.entry(offset).or_insert(Part { access, costs: [0; 3] });
                    let width = part.access.scalar.width;
                    if seen.task != index || task.may_repeat || width != access.scalar.width {
                        unfit.insert(data);
                    }
                    let is_load = matches!(inst.op, Op::Load(_));
                    for (form, cost) in Form::ALL.into_iter().zip(&mut part.costs) {
                        if is_load {
                            let wanted =
                                Form::of_load(access.scalar, upper_bits.needed(inst.results[0]));
                            *cost += if form.serves(wanted) { 0 } else { weight * wanted.cost() };
                        } else {
                            let range = upper_bits.held(inst.args[1], ranges.at(inst.args[1], id));
                            *cost +=
                                if form.holds(range, width) { 0 } else { weight * form.cost() };
                        }
                    }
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
    ranges: &Ranges,
    outlines: &Outlines<'_>,
    level: Level,
    symbols: &mut Symbols,
) -> Variables {
    let mut variables = Variables::default();
    if level == Level::None {
        return variables;
    }
    let mut candidates: Vec<(DataId, Traffic)> =
        survey(unit, tasks, ranges, level).into_iter().collect();
    candidates.sort_by_key(|(_, seen)| {
        std::cmp::Reverse((seen.loads + seen.stores) / seen.parts.len() as u64)
    });
    let is_disturbed = |inst: &Inst| {
        inst.op.starts_cog_program() || matches!(inst.op, Op::StartTask | Op::Verbatim(..))
    };
    let first_cog_lasts = !tasks[0].insts(unit).any(is_disturbed);
    variables.first_cog_lasts = first_cog_lasts;
    let mut room = vec![MOST; tasks.len()];
    for (id, seen) in candidates {
        let data = &unit.data[id];
        let mut end = 0;
        let held = seen.parts.iter().map(|(&offset, &Part { access, costs })| {
            let (form, _) = Form::ALL.into_iter().zip(costs).min_by_key(|&(_, cost)| cost)?;
            let scalar = Scalar { signed: form == Form::Sign, ..access.scalar };
            let overlaps = offset
                < std::mem::replace(&mut end, offset.saturating_add(scalar.width.bytes() as i32));
            let initial = data.initial_value(offset, Access { scalar, ..access })?.constant()?;
            (!overlaps).then_some((offset, initial, scalar.width, form))
        });
        let Some(held) = held.collect::<Option<Vec<_>>>() else { continue };
        let is_whole = held.iter().map(|(_, _, width, _)| width.bytes()).sum::<u32>() == data.size;
        let is_copy = data.is_kept && !(first_cog_lasts && is_whole && seen.loads > 0);
        // A task that is started again would find its registers as they were at first.
        let survives =
            seen.task == 0 || data.sharing == retrocc_ir::Sharing::Private && !data.is_kept;
        let pays = !is_copy || level == Level::Speed && 2 * seen.loads > seen.stores;
        let is_plain = data.kind == DataKind::Static && !data.is_exposed;
        if !(is_plain && survives && pays) || held.len() > room[seen.task] {
            continue;
        }
        room[seen.task] -= held.len();
        let outline = outlines.of(data);
        for (offset, initial, _, form) in held {
            let mut wish = match outline.name_at(offset) {
                (name, 0) => name.to_owned(),
                (name, rest) => format!("{name}_{rest}"),
            };
            if is_copy {
                wish += "_copy";
            }
            variables
                .registers
                .insert((id, offset), Variable { symbol: symbols.add(wish), initial, form });
        }
        if !is_copy {
            variables.only_in_cog.insert(id);
            variables.whole_in_first_cog.extend((is_whole && seen.task == 0).then_some(id));
        }
    }
    variables
}
