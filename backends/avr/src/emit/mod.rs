//! Writes the whole program as one file: symbols, vectors, start-up code, procedures and tables.

mod access;
pub mod asm;
mod data;
mod definitions;
mod delay;
mod handlers;
mod handover;
mod marks;
mod near;
mod outline;
mod pages;
mod peephole;
mod procedure;
mod relax;
mod stack;
mod startup;
mod symbols;
mod synchronizer;
mod text;
mod writer;

use std::collections::BTreeMap;

use cranelift_entity::EntitySet;
use retrocc_backend::{Job, Level, Output, Piece, TextFile, Usage};
use retrocc_flow::analysis::CallGraph;
use retrocc_flow::{DataId, DataKind, FuncId, Unit};
use retrocc_machine::Memory;
use retrocc_native::{Methods, Positions};
use retrocc_source::{Diagnostic, Diagnostics, Span};
use retrocc_targets::avr::Feature;
use rustc_hash::FxHashSet;

use crate::allocate::Allocation;
use crate::chip::Chip;
use crate::memory_map::{MemoryMap, Near};
use crate::mir::{Code, Op, ProcId, Symbol};
use asm::{Arg, Condition, Item, Listing};
use marks::Finder;
use procedure::{Context, Written};
use stack::{Depth, Depths, deepest_round};
use symbols::Symbols;

/// The stack that a recursive task gets, beyond one round, if the program does not give it one.
const RECURSION_BYTES: u32 = 192;

/// What the stacks need.
struct Stacks {
    main: Depth,
    /// What an interrupt adds to any stack.
    interrupt: u32,
    /// What one more round of a recursion adds.
    round: u32,
    tasks: BTreeMap<FuncId, u32>,
}

/// A program as text.
pub struct Emitted {
    pub output: Output,
    pub positions: Positions,
    /// The flash that it takes at the least.
    pub flash_bytes: u32,
    /// What one more round of a recursion adds to the stack.
    pub round_bytes: u32,
}

pub fn program(
    job: &Job<'_>,
    unit: &Unit,
    chip: &Chip<'_>,
    code: &Code,
    allocation: &Allocation,
    in_flash: &EntitySet<DataId>,
    diagnostics: &mut Diagnostics,
) -> Option<Emitted> {
    let mut symbols = Symbols::new(job, unit, code, chip);
    let (reset, image) = (symbols.claim("reset"), symbols.claim("initial_values"));
    let context = Context { program: job.program, chip, code, allocation, symbols: &symbols };
    let mut written: Vec<Written> =
        (0..code.procs.len()).map(|id| procedure::write(&context, id)).collect();
    let starts = unit.live_funcs().filter(|&(id, func)| {
        !func.is_handler && (id == unit.entry || func.is_kept || func.task.is_some())
    });
    let starts: Vec<ProcId> = starts.map(|(id, _)| code.of_func[id]).collect();
    diagnostics.extend(handlers::protect(&context, &mut written, &starts).err());
    let mut stack_problems = Diagnostics::default();
    let mut stacks = measure_stacks(&context, unit, &written, &mut stack_problems);
    let slot_count = allocation.slot_count();
    let near =
        if chip.keeps_y { near::choose(unit, &written, slot_count) } else { Near::default() };
    let map = MemoryMap::new(unit, chip, in_flash, slot_count, &near, |task| stacks.tasks[&task]);
    if let Some(error) = crate::fit::lack_of_ram(job, unit, chip, &map) {
        diagnostics.push(error);
        return None;
    }
    if !diagnostics.has_errors() {
        diagnostics.extend(stack_problems);
    }

    let has_assembler = written
        .iter()
        .flat_map(|proc| &proc.listing)
        .any(|(item, _)| matches!(item, Item::Text(..)));
    let uses_stack =
        stacks.main.bytes + stacks.interrupt > 0 || has_assembler || !stacks.tasks.is_empty();
    let mut listing = startup::prepare(&context, unit, &written, &map, uses_stack, &image);
    let entry = symbols.proc(code.of_func[unit.entry]);
    let first = if listing.is_empty() { entry } else { &reset };
    if first == reset || unit.vectors.is_empty() {
        listing.push((Item::Jump(Condition::Always, entry.to_owned()), Span::NONE));
    }
    listing.splice(0..0, (first == reset).then(|| (Item::Label(reset.clone()), Span::NONE)));
    let untimed = untimed_procedures(&context, unit, &written);
    let mut code_listing = procedures(&context, unit, written);
    if !chip.is_bare {
        pages::shorten_indexing(&mut code_listing, unit, &map, &symbols);
    }
    let mut y = None;
    if chip.keeps_y {
        y = Some(near::displace(&mut code_listing, &map, &symbols.near)?);
    }
    listing.extend(code_listing);
    peephole::run(&mut listing, chip);
    marks::anchor(&mut listing, chip.is_bare);
    if !chip.is_bare {
        marks::blur_glue(&mut listing);
    }
    synchronizer::separate(&mut listing, chip);
    if job.level == Level::Size && !chip.is_bare {
        let call_bytes = u32::from(chip.part.return_address_bytes());
        let top = map.end + stacks.main.bytes + stacks.interrupt + call_bytes;
        let has_room = uses_stack && chip.has(Feature::Sram) && top <= chip.part.ram().end.into();
        if has_room && outline::run(&mut listing, &untimed, &symbols.common, chip) {
            stacks.main.bytes += call_bytes;
            stacks.round += call_bytes;
        }
        relax::share_far_jumps(&mut listing, chip);
    }
    listing.splice(0..0, startup::vectors(&context, unit, first));
    listing.extend(data::tables(&context, unit, &map, in_flash, &image));

    let mut file = TextFile::new(format!("{}.s", job.name), ";");
    file.push(format!(
        "; For the {}. To assemble: avr-gcc -mmcu={0} -nostdlib -nostartfiles",
        chip.part.mcu
    ));
    let mut text = TextFile { name: String::new(), lines: Vec::new() };
    let finder = Finder { map: &map, symbols: &symbols };
    let (flash_bytes, mut notes) =
        relax::write(&listing, &context, unit, &Methods::new(job), &finder, &mut text);
    definitions::write(&context, unit, &map, &stacks, y, &text, &mut file);
    file.push("");
    file.push("        .text");
    notes.iter_mut().for_each(|note| note.line += file.lines.len());
    file.lines.extend(text.lines);
    let data = unit.used_data().into_iter().map(|id| (id, vec![finder.data(id, unit)])).collect();
    let positions = Positions { notes, data };
    let output = describe(job, &context, unit, &map, &stacks, in_flash);
    let output = Output { files: vec![file], ..output };
    let round_bytes = if stacks.main.is_recursive { stacks.round } else { 0 };
    Some(Emitted { output, positions, flash_bytes, round_bytes })
}

fn measure_stacks(
    context: &Context<'_>,
    unit: &Unit,
    written: &[Written],
    diagnostics: &mut Diagnostics,
) -> Stacks {
    let mut depths = Depths::new(written);
    let mut depth = |func: FuncId| depths.of(context.code.of_func[func]);
    let return_bytes = u32::from(context.chip.part.return_address_bytes());
    let interrupt = unit
        .vectors
        .iter()
        .map(|&(_, handler)| depth(handler).bytes + return_bytes)
        .max()
        .unwrap_or(0);
    let mut stacks = Stacks {
        main: depth(unit.entry),
        interrupt,
        round: deepest_round(written),
        tasks: BTreeMap::new(),
    };
    for (id, func) in unit.live_funcs() {
        let Some(task) = func.task else { continue };
        let Depth { bytes, is_recursive } = depth(id);
        let needed = task.argument_bytes + bytes + interrupt;
        if let Some(room) = task.room.filter(|&room| room < needed) {
            let error = Diagnostic::error(
                func.span,
                format!("this task needs {needed} bytes of stack, but is given {room}"),
            );
            diagnostics.push(
                error.help(format!(
                    "make the stack an array of at least {} longs",
                    needed.div_ceil(4)
                )),
            );
        }
        stacks.tasks.insert(
            id,
            task.room.unwrap_or(needed + u32::from(is_recursive) * RECURSION_BYTES).max(1),
        );
    }
    let pushes = written.iter().any(|proc| proc.deepest > 0);
    if pushes && !context.chip.has(Feature::Push) {
        let message = format!(
            "the program needs more registers than the {} has, and it has no RAM",
            context.chip.part.mcu
        );
        diagnostics.push(
            Diagnostic::error(unit.funcs[unit.entry].span, message).help("choose a part with RAM"),
        );
    }
    let nesting = (stacks.main.bytes + interrupt) / 2;
    if let Some(levels) = context.chip.part.hardware_stack
        && !context.chip.is_bare
        && nesting > u32::from(levels)
    {
        let message =
            format!("calls nest deeper than the {levels} levels of the {}", context.chip.part.mcu);
        diagnostics.push(
            Diagnostic::error(unit.funcs[unit.entry].span, message).help("choose a part with RAM"),
        );
    }
    // The author of a bare program answers for its calls, but cannot see those that were added.
    let has_own_routines = context
        .code
        .procs
        .iter()
        .any(|proc| proc.func.is_none_or(|func| unit.funcs[func].is_library));
    if let Some(levels) = context.chip.part.hardware_stack
        && context.chip.is_bare
        && has_own_routines
        && nesting > u32::from(levels)
    {
        let message = format!(
            "with the compiler's own subroutines, calls nest {nesting} deep, but the {} remembers only {levels} return addresses",
            context.chip.part.mcu
        );
        let warning = Diagnostic::warning(unit.funcs[unit.entry].span, message);
        diagnostics
            .push(warning.help("try -O2, which calls fewer subroutines, or nest fewer calls"));
    }
    stacks
}

/// The labels of the procedures that a few more cycles and one more return address cannot harm:
/// those that only the first task runs, and that are no drivers and count no cycles.
fn untimed_procedures<'a>(
    context: &Context<'a>,
    unit: &Unit,
    written: &[Written],
) -> FxHashSet<&'a str> {
    let graph = CallGraph::new(unit);
    let is_untimed = |&id: &ProcId| {
        let proc = &context.code.procs[id];
        let mut insts = proc.blocks.iter().flat_map(|block| &block.insts);
        let uses_io = written[id].listing.iter().any(|(item, _)| match item {
            Item::Plain(instruction) => {
                instruction.args.iter().any(|arg| matches!(arg, Arg::Io(_)))
            }
            _ => false,
        });
        proc.func
            .is_some_and(|it| !(graph.runs_beside_main(it) || unit.funcs[it].is_library && uses_io))
            && !insts.any(|inst| matches!(inst.op, Op::Delay(_) | Op::Verbatim(..)))
    };
    (0..written.len()).filter(is_untimed).map(|id| context.symbols.proc(id)).collect()
}

/// The procedures in the order of the source. The entry comes first, unless the program is bare.
fn procedures(context: &Context<'_>, unit: &Unit, written: Vec<Written>) -> Listing {
    let mut procs: Vec<(ProcId, Written)> = written.into_iter().enumerate().collect();
    procs.sort_by_key(|&(id, _)| {
        let proc = &context.code.procs[id];
        (proc.func.map_or(u32::MAX, |func| unit.funcs[func].rank), proc.routine_position())
    });
    let labelled = |(id, written): (ProcId, Written)| {
        let label = (
            Item::Label(context.symbols.proc(id).to_owned()),
            context.code.procs[id].span.unwrap_or(Span::NONE),
        );
        [label].into_iter().chain(written.listing)
    };
    procs.into_iter().flat_map(labelled).collect()
}

/// Tells the driver where things are.
fn describe(
    job: &Job<'_>,
    context: &Context<'_>,
    unit: &Unit,
    map: &MemoryMap,
    stacks: &Stacks,
    in_flash: &EntitySet<DataId>,
) -> Output {
    let ram = context.chip.part.ram();
    let size = |id: DataId| match unit.data[id].kind {
        DataKind::Stack(task) => stacks.tasks[&task],
        _ => unit.data[id].size,
    };
    let piece = |id: DataId| {
        let memory = if in_flash.contains(id) { Memory::Program } else { Memory::Data };
        Piece { memory, ..Piece::at(context.symbols.name(Symbol::Data(id)), size(id)) }
    };
    let mut output = Output::locating(job.program, unit, piece);
    let in_ram: Vec<DataId> =
        unit.used_data().into_iter().filter(|&id| !in_flash.contains(id)).collect();
    output.data_sizes = in_ram.iter().map(|&id| (unit.data[id].name.clone(), size(id))).collect();
    let (fixed, named) = (
        map.end - u32::from(ram.start),
        in_ram.iter().fold(0u32, |sum, &id| sum.saturating_add(size(id))),
    );
    output.data_sizes.extend(
        fixed
            .checked_sub(named)
            .filter(|&rest| rest > 0)
            .map(|rest| ("local variables".to_owned(), rest)),
    );
    if !ram.is_empty() || fixed > 0 {
        let stack = if ram.is_empty() { 0 } else { stacks.main.bytes + stacks.interrupt };
        let memory = if stacks.main.is_recursive {
            "RAM (with the stack, but for recursion)"
        } else {
            "RAM (with the stack)"
        };
        output.usage.push(Usage {
            memory: memory.to_owned(),
            unit: "bytes",
            used: fixed + stack,
            capacity: ram.len() as u32,
        });
        let length = u32::from(ram.end).saturating_sub(map.end);
        output.stacks.push(Piece { memory: Memory::Data, symbol: None, offset: map.end, length });
    }
    if !stacks.tasks.is_empty() {
        // Any data whose address is passed around may be a task's stack.
        output
            .stacks
            .extend(in_ram.iter().filter(|&&id| unit.data[id].is_exposed).map(|&id| piece(id)));
        let frames = map.addresses.keys().filter_map(|&symbol| match symbol {
            Symbol::Frame(_, slot) => {
                Some(Piece::at(context.symbols.name(symbol), unit.data[slot].size))
            }
            _ => None,
        });
        output.stacks.extend(frames);
    }
    output.input_poll = in_ram
        .iter()
        .find(|&&id| unit.data[id].name == crate::library::INPUT_POLL)
        .map(|&id| piece(id));
    output
}
