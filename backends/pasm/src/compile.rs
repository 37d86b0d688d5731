//! Compiles the functions of one task, each after those that it calls.

use retrocc_flow::{DataId, Func, FuncId};
use rustc_hash::FxHashMap;

use crate::code::Inst;
use crate::improve;
use crate::plan::Plan;
use crate::registers::{self, Convention};
use crate::select::{Frame, Setting, select};
use crate::symbols::{Symbol, Symbols};
use crate::task::Task;

/// A function over slots, which has no place yet.
pub struct Routine {
    pub id: FuncId,
    pub code: Vec<Inst>,
    pub start: Symbol,
    /// The label of its `ret`, if it comes to be in the cog.
    pub end: Symbol,
}

pub struct Compiled {
    /// Callers come first, and the root before all.
    pub routines: Vec<Routine>,
    pub stack_pointer: Symbol,
    /// The free memory that its frames take.
    pub frame_bytes: u32,
    /// The frames that are on the stack, together.
    pub stacked_bytes: u32,
    /// The data of the frames in free memory, each with its offset there.
    pub frames: Vec<(DataId, i32)>,
}

fn frame_of(plan: &Plan<'_>, func: &Func, start: Option<u32>) -> Frame {
    let mut frame = Frame { offsets: FxHashMap::default(), bytes: 0, start };
    for id in plan.unit.frame_of(func) {
        frame.offsets.insert(id, frame.bytes as i32);
        frame.bytes =
            frame.bytes.saturating_add(plan.unit.data[id].size.next_multiple_of(4)).min(1 << 24);
    }
    frame
}

/// Frames that need no stack lie over each other in free memory, from `first_free` on.
pub fn compile(plan: &Plan<'_>, task: &Task, first_free: u32, symbols: &mut Symbols) -> Compiled {
    let stack_pointer = symbols.add("sp");
    let mut compiled = Compiled {
        routines: Vec::new(),
        stack_pointer,
        frame_bytes: 0,
        stacked_bytes: 0,
        frames: Vec::new(),
    };
    let mut conventions: FxHashMap<FuncId, Convention> = FxHashMap::default();
    let mut frames_end: FxHashMap<FuncId, u32> = FxHashMap::default();
    for group in &task.groups {
        let is_recursive = plan.graph.is_recursive(group[0]);
        if is_recursive {
            conventions
                .extend(group.iter().map(|&id| (id, agreed_convention(&plan.unit.funcs[id]))));
        }
        let callees = || group.iter().flat_map(|&id| plan.graph.callees(id));
        let mut frame_end =
            callees().filter_map(|id| frames_end.get(id).copied()).fold(0, u32::max);
        let mut slots = callees().filter_map(|id| conventions[id].slots).fold(0, u32::max);
        for &id in group {
            let func = &plan.unit.funcs[id];
            let start = (!is_recursive && !task.may_repeat).then_some(first_free + frame_end);
            let frame = frame_of(plan, func, start);
            if let Some(start) = start {
                let placed = frame.offsets.iter().map(|(&id, offset)| (id, start as i32 + offset));
                compiled.frames.extend(placed);
            }
            let total = if start.is_some() { &mut frame_end } else { &mut compiled.stacked_bytes };
            *total = (*total + frame.bytes).min(1 << 24);
            let (start, end) = symbols.subroutine(&func.name);
            let setting =
                Setting { plan, task, conventions: &conventions, frame: &frame, stack_pointer };
            let function = select(&setting, id, symbols);
            let (mut code, convention) =
                registers::allocate(function, stack_pointer, plan.favors_speed);
            improve::run(&mut code, start, plan.favors_speed, symbols);
            slots = slots.max(convention.slots.unwrap_or(0));
            conventions.entry(id).or_insert(Convention { slots: None, ..convention });
            compiled.routines.push(Routine { id, code, start, end });
        }
        for id in group {
            conventions.entry(*id).and_modify(|convention| convention.slots = Some(slots));
            frames_end.insert(*id, frame_end);
        }
        compiled.frame_bytes = compiled.frame_bytes.max(frame_end);
    }
    compiled.routines.reverse();
    compiled.routines.sort_by_key(|routine| routine.id != task.root);
    compiled
}

/// Functions that call each other must agree before any of them is compiled.
fn agreed_convention(func: &Func) -> Convention {
    let params = func.params().len() as u32;
    Convention {
        params: (0..params).collect(),
        results: (params..).take(func.results).collect(),
        slots: None,
    }
}
