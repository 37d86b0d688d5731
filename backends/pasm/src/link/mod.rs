//! Puts the compiled functions of a task together with all that they need, as the image of a cog.

mod cog;
mod hub;
mod loops;
mod placement;
mod pool;
mod repeats;
mod split;
mod stretches;
mod support;

use retrocc_backend::Level;
use retrocc_flow::{DataId, FuncId};
use retrocc_propeller_isa::COG_LONGS;
use retrocc_propeller_isa::pasm::Register as Special;
use retrocc_source::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::Mnemonic::{Add, Mov, Wrlong};
use crate::code::{Callee, Constant, Inst, Op, Reg, Test, longs};
use crate::compile::{Compiled, Routine};
use crate::helpers::MOST_SLOTS;
use crate::improve;
use crate::listing::Listing;
use crate::plan::Plan;
use crate::registers::spill::Spills;
use crate::symbols::{Symbol, Symbols};
use crate::task::Task;
use pool::Pool;
use support::Support;
pub use support::{cog_program, console_cog};

const CAPACITY: u32 = COG_LONGS as u32;
/// The most longs that the start of an image and the registers of stacks and spills take.
const START_LONGS: u32 = 12;
/// The loop that clears the data that lies over the image, with its registers.
const CLEARING_LONGS: u32 = 6;
/// The least stack that a recursive program is given.
const LEAST_RECURSION_BYTES: u32 = 256;

pub enum Part {
    Heading(String),
    /// The heading of a function.
    Function(FuncId),
    Code(Vec<Inst>),
    Listing(Listing),
}

/// What one `coginit` starts.
pub struct Image {
    pub title: String,
    pub entry: Symbol,
    /// The names for numbers that its listings use.
    pub constants: Vec<(Symbol, i32)>,
    pub in_cog: Vec<Part>,
    /// The label of each slot that is in the cog.
    pub slots: Vec<Option<Symbol>>,
    /// Other registers without a first value, with their counts.
    pub reserved: Vec<(Symbol, u32)>,
    pub in_hub: Vec<Part>,
    /// The data of its frames in free memory, each with its offset there.
    pub frames: Vec<(DataId, i32)>,
    /// The register that points into its stack, if that may turn out too small.
    pub open_stack: Option<Symbol>,
    /// The register that a call of a function in hub memory leaves its address in.
    pub link: Option<Symbol>,
    pub cog_longs: u32,
    pub hub_bytes: u32,
    /// The bytes after its part for the cog, where the data that lies over that goes on.
    pub blank_bytes: u32,
}

/// The labels of the start and the `ret` of everything that can be called.
struct Entries<'a> {
    funcs: FxHashMap<FuncId, (Symbol, Symbol)>,
    support: &'a Support,
    stack_pointer: Symbol,
    root: FuncId,
}

impl Entries<'_> {
    fn call(&self, callee: Callee) -> Inst {
        let (start, end) = match callee {
            Callee::Func(id) => self.funcs[&id],
            _ => self.support.entry(callee),
        };
        Inst::call_label(start, end)
    }
}

struct Linker<'a> {
    plan: &'a Plan<'a>,
    task: &'a Task,
    symbols: &'a mut Symbols,
    /// The bytes of free memory that are given away.
    free_bytes: &'a mut u32,
    image: Image,
    pool: Pool,
    /// The registers with a first value.
    values: Vec<(Symbol, Constant)>,
}

pub fn link(
    plan: &Plan<'_>,
    task: &Task,
    mut compiled: Compiled,
    free_bytes: &mut u32,
    symbols: &mut Symbols,
) -> Result<Image, Diagnostic> {
    let mut image = Image::new(format!("`{}`", plan.title(task)), task.entry);
    image.frames = std::mem::take(&mut compiled.frames);
    let mut linker = Linker {
        plan,
        task,
        symbols,
        free_bytes,
        image,
        pool: Pool::default(),
        values: Vec::new(),
    };
    let support = Support::new(plan, &compiled.routines, linker.symbols);
    linker.add_variables(&compiled.routines);
    let taken = support.longs
        + linker.values.len() as u32
        + CLEARING_LONGS * u32::from(plan.overlaid_bytes > 0);
    let Some(room) =
        CAPACITY.checked_sub(taken + START_LONGS + hub::MOST_KERNEL_LONGS + MOST_SLOTS)
    else {
        return Err(support.too_large(plan));
    };
    let calls = placement::call_counts(plan, &compiled.routines);
    let spills = linker.place_slots(&mut compiled.routines, &calls, support.slots, room * 2 / 5);
    compiled.routines.iter_mut().for_each(|routine| improve::finish(&mut routine.code));
    let room = CAPACITY - taken - linker.image.slots.iter().flatten().count() as u32;

    let funcs = compiled
        .routines
        .iter()
        .map(|routine| (routine.id, (routine.start, routine.end)))
        .collect();
    let entries = Entries {
        funcs,
        support: &support,
        stack_pointer: compiled.stack_pointer,
        root: task.root,
    };
    let in_cog: Vec<Vec<Inst>> = compiled
        .routines
        .iter()
        .map(|routine| cog::lower(routine, &entries, linker.symbols))
        .collect();
    let constants = Pool::default().lacks(in_cog.iter().flatten()).len() as u32;
    let start_longs = if spills.is_some() || task.may_repeat {
        START_LONGS
    } else {
        4 * u32::from(task.is_recursive) + 1
    };
    let mut link_bytes = 0;
    let mut whole = in_cog.clone();
    let may_fit = whole.iter().map(|code| longs(code)).sum::<u32>() < 2 * room;
    let shared = if may_fit && plan.job.level == Level::Size {
        linker.share_repeats(&compiled.routines, whole.iter_mut().collect(), room)
    } else {
        Vec::new()
    };
    let code_longs: u32 = whole.iter().chain([&shared]).map(|code| longs(code)).sum();
    if code_longs + constants + start_longs <= room {
        compiled
            .routines
            .iter()
            .zip(whole)
            .for_each(|(routine, code)| linker.add_to_cog(routine, code));
        linker.add_shared(shared);
    } else {
        link_bytes = linker.split(&compiled.routines, in_cog, &calls, &entries, room - START_LONGS);
    }
    linker.add_start(&compiled, spills.as_ref(), link_bytes);
    Ok(linker.finish(support))
}

impl Image {
    fn new(title: String, entry: Symbol) -> Image {
        Image {
            title,
            entry,
            constants: Vec::new(),
            in_cog: Vec::new(),
            slots: Vec::new(),
            reserved: Vec::new(),
            in_hub: Vec::new(),
            frames: Vec::new(),
            open_stack: None,
            link: None,
            cog_longs: 0,
            hub_bytes: 0,
            blank_bytes: 0,
        }
    }

    pub fn code(&self) -> impl Iterator<Item = &Inst> {
        self.in_cog.iter().chain(&self.in_hub).flat_map(|part| match part {
            Part::Code(code) => &code[..],
            _ => &[],
        })
    }

    fn add_listing(&mut self, listing: Listing, longs: u32) {
        self.in_cog.push(Part::Listing(listing));
        self.cog_longs += longs;
        self.hub_bytes += 4 * longs;
    }

    fn add_code(&mut self, position: usize, code: Vec<Inst>) {
        self.cog_longs += longs(&code);
        self.hub_bytes += 4 * longs(&code);
        self.in_cog.insert(position, Part::Code(code));
    }
}

impl Linker<'_> {
    fn add_variables(&mut self, routines: &[Routine]) {
        let all = routines.iter().flat_map(|routine| &routine.code);
        let used: FxHashSet<Reg> = all.flat_map(|inst| inst.reads().chain(inst.writes())).collect();
        let (unit, variables) = (&self.plan.unit, &self.plan.variables);
        for (&(data, _), variable) in &variables.registers {
            let is_reported = unit.data[data].is_kept && !variables.needs_hub(data);
            if is_reported || used.contains(&Reg::Fixed(variable.symbol)) {
                self.values.push((variable.symbol, Constant::Number(variable.initial)));
            }
        }
    }

    /// Gives registers to `room` slots at most, of which the helpers use the first `least`.
    fn place_slots(
        &mut self,
        routines: &mut [Routine],
        calls: &[u64],
        least: u32,
        room: u32,
    ) -> Option<Spills> {
        let mut heat = vec![1; least as usize];
        for (routine, &calls) in routines.iter().zip(calls) {
            for inst in &routine.code {
                for reg in [inst.dest.reg(), inst.source.reg()] {
                    let Some(Reg::Slot(slot)) = reg else { continue };
                    heat.resize(heat.len().max(slot as usize + 1), 0);
                    heat[slot as usize] += placement::runs(inst, calls);
                }
            }
        }
        let spills = Spills::choose(&heat, room, self.symbols);
        let is_held = |slot: u32| {
            heat[slot as usize] > 0 && spills.as_ref().is_none_or(|spills| !spills.holds(slot))
        };
        let labels = (0..heat.len() as u32)
            .map(|slot| is_held(slot).then(|| self.symbols.add(format!("r{slot}"))));
        self.image.slots = labels.collect();
        if let Some(spills) = &spills {
            routines.iter_mut().for_each(|routine| spills.apply(&mut routine.code));
            self.image.reserved.extend(spills.temporaries.map(|symbol| (symbol, 1)));
        }
        spills
    }

    fn add_to_cog(&mut self, routine: &Routine, mut code: Vec<Inst>) {
        self.pool.take_all(&mut code, self.symbols);
        self.image.in_cog.push(Part::Function(routine.id));
        self.image.add_code(self.image.in_cog.len(), code);
    }

    fn share_repeats(
        &mut self,
        routines: &[Routine],
        pieces: Vec<&mut Vec<Inst>>,
        room: u32,
    ) -> Vec<Inst> {
        let recursive = routines.iter().filter(|routine| self.plan.graph.is_recursive(routine.id));
        repeats::share(pieces, &recursive.map(|routine| routine.end).collect(), room, self.symbols)
    }

    fn add_shared(&mut self, mut subroutines: Vec<Inst>) {
        if !subroutines.is_empty() {
            self.pool.take_all(&mut subroutines, self.symbols);
            self.image.in_cog.push(Part::Heading("what several places share".to_owned()));
            self.image.add_code(self.image.in_cog.len(), subroutines);
        }
    }

    fn take_free(&mut self, bytes: u32) -> i32 {
        let start = *self.free_bytes;
        *self.free_bytes = start.saturating_add(bytes).min(1 << 24);
        start as i32
    }

    /// Points the stack and the spills at free memory; or at the memory that the task is started
    /// with, where it needs its own for each cog, or an amount that only the program knows.
    fn add_start(&mut self, compiled: &Compiled, spills: Option<&Spills>, link_bytes: u32) {
        let (task, free) = (self.task, self.plan.free);
        let mut start = Vec::new();
        let mut own_bytes = task.argument_bytes as i32;
        let mut point =
            |linker: &mut Linker<'_>, register: Symbol, is_own: bool, offset: i32, bytes: u32| {
                if is_own {
                    start.extend([
                        Inst::new(Mov, register, Special::Par),
                        Inst::new(Add, register, own_bytes + offset),
                    ]);
                    own_bytes += bytes as i32;
                    linker.image.reserved.push((register, 1));
                } else {
                    let address = Constant::Hub(free, linker.take_free(bytes) + offset);
                    linker.values.push((register, address));
                }
            };
        if let Some(spills) = spills {
            point(self, spills.base, task.may_repeat, 0, spills.bytes());
        }
        if self.image.code().any(|inst| inst.mentions(Reg::Fixed(compiled.stack_pointer))) {
            let is_own = task.may_repeat || task.is_recursive && task.root != self.plan.unit.entry;
            let bytes = link_bytes
                + compiled.stacked_bytes
                + LEAST_RECURSION_BYTES * u32::from(task.is_recursive);
            if is_own || task.is_recursive {
                self.image.open_stack = Some(compiled.stack_pointer);
            }
            // The stack pointer is at the last long that was pushed.
            point(self, compiled.stack_pointer, is_own, -4, bytes);
        }
        start.extend(self.clear_overlaid());
        self.pool.take_all(&mut start, self.symbols);
        self.image.add_code(0, start);
    }

    /// What lies beyond the longest image is in the file as zeros.
    fn clear_overlaid(&mut self) -> Vec<Inst> {
        let Some(&(first, _)) = self.plan.overlaid.first() else { return Vec::new() };
        let [again, next, left] =
            ["clear", "to_clear", "longs_to_clear"].map(|it| self.symbols.add(it));
        let count = (self.plan.overlaid_bytes / 4).min(CAPACITY) as i32;
        self.values.extend([(next, self.plan.address(first, 0)), (left, Constant::Number(count))]);
        vec![
            Op::Label(again).into(),
            Inst::new(Wrlong, 0, next),
            Inst::new(Add, next, 4),
            Inst { dest: left.into(), ..Op::Branch(Test::Djnz, again).into() },
        ]
    }

    fn finish(mut self, support: Support) -> Image {
        support.add_to(&mut self.image);
        let values = self.values.into_iter().chain(self.pool.entries());
        let data: Vec<Inst> = values.flat_map(|(label, value)| pool::long(label, value)).collect();
        self.image.in_cog.push(Part::Heading("registers".to_owned()));
        self.image.add_code(self.image.in_cog.len(), data);
        self.image.blank_bytes = self.plan.overlaid_bytes.saturating_sub(4 * self.image.cog_longs);
        self.image.cog_longs += self.image.slots.iter().flatten().count() as u32;
        self.image.cog_longs += self.image.reserved.iter().map(|(_, longs)| longs).sum::<u32>();
        self.image
    }
}
