//! What is decided for the whole program before any code is made: which cogs there are, how the
//! console works, and where the data is.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use retrocc_backend::{Job, Level, Profile};
use retrocc_flow::analysis::{CallGraph, Ranges};
use retrocc_flow::{Data, DataId, DataKind, FuncId, Inst, Op, Operand, Unit};
use retrocc_ir::{Builtin, Register, VerbatimId};
use retrocc_native::{Methods, Outlines};
use retrocc_propeller_isa::COGS;
use retrocc_source::{Diagnostic, Span};
use retrocc_targets::Propeller;

use crate::code::Constant;
use crate::overlay;
use crate::profile::{self, Measured};
use crate::symbols::{Symbol, Symbols};
use crate::task::{Task, find_tasks};
use crate::variables::{self, Variables};

/// One more than the highest hub address.
pub const ADDRESS_END: u32 = 1 << 16;
/// The hub address of the top object.
pub const TOP_ORIGIN: u32 = 16;
/// The header of an object with one method.
pub const OBJECT_HEADER: u32 = 8;

/// The offsets in the console's data.
pub mod console {
    /// A long: the clocks in a bit.
    pub const TICKS: i32 = 0;
    /// A byte for each cog: whether it runs compiled code.
    pub const RUNNING: i32 = 4;
    /// A word for each cog: the byte that it wants sent, with bit 8 set.
    pub const OFFERS: i32 = 12;
    /// Two words: how many bytes have been received, and how many read.
    pub const STORED: i32 = 28;
    pub const TAKEN: i32 = 30;
    pub const BUFFER: i32 = 32;
    pub const BUFFER_BYTES: i32 = 128;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Console {
    Unused,
    /// The one cog that writes drives the pin itself.
    Direct,
    Cog {
        number: i32,
        receives: bool,
        entry: Symbol,
    },
}

/// Where some data is: so many bytes after a label.
#[derive(Clone, Copy)]
pub struct Place {
    pub symbol: Symbol,
    pub offset: i32,
    /// Known for the data of the image, which comes first.
    pub address: Option<u32>,
}

pub struct Plan<'a> {
    pub job: &'a Job<'a>,
    pub board: &'a Propeller,
    pub unit: Unit,
    pub graph: CallGraph,
    pub ranges: Ranges,
    /// How often each function and block ran, if there is a profile.
    pub measured: Option<SecondaryMap<FuncId, Measured>>,
    pub outlines: Outlines<'a>,
    pub methods: Methods<'a>,
    pub favors_speed: bool,
    pub clock_hz: u32,
    pub changes_clock: bool,
    /// The first is the one that the program starts as.
    pub tasks: Vec<Task>,
    /// The label of each assembler program that is started.
    pub cog_programs: BTreeMap<VerbatimId, Symbol>,
    starts_cog_programs: bool,
    pub console: Console,
    pub console_data: Option<DataId>,
    pub shares_converter: bool,
    pub variables: Variables,
    pub places: BTreeMap<DataId, Place>,
    /// The data of the image, in order.
    pub statics: Vec<DataId>,
    pub statics_end: u32,
    /// The data that [lies over](overlay) the first cog's image, each with its offset there.
    pub overlaid: Vec<(DataId, u32)>,
    pub overlaid_bytes: u32,
    /// The label of the memory after the image, which holds stacks and frames.
    pub free: Symbol,
    /// How much of that the stacks of tasks take.
    pub free_bytes: u32,
}

impl<'a> Plan<'a> {
    pub fn new(
        job: &'a Job<'a>,
        board: &'a Propeller,
        unit: Unit,
        profile: Option<&Profile>,
        symbols: &mut Symbols,
    ) -> Result<Plan<'a>, Diagnostic> {
        let graph = CallGraph::new(&unit);
        let tasks = find_tasks(&unit, &graph, symbols);
        let mut cog_programs = BTreeMap::new();
        for inst in tasks.iter().flat_map(|task| task.insts(&unit)) {
            if let Op::StartCog(id) = inst.op {
                let name = &job.program.verbatims[id].name;
                cog_programs.entry(id).or_insert_with(|| symbols.add(name));
            }
        }
        let starts_cog_programs =
            tasks.iter().any(|task| task.insts(&unit).any(|inst| inst.op.starts_cog_program()));
        let favors_speed = job.level == Level::Speed;
        let outlines = Outlines::new(job);
        let ranges = Ranges::new(&unit, ADDRESS_END);
        let mut plan = Plan {
            job,
            board,
            favors_speed,
            clock_hz: job.program.clock.map_or(job.target.clock_hz, |clock| clock.hz),
            changes_clock: tasks.iter().any(|task| task.uses(&unit, Builtin::SetClock)),
            cog_programs,
            starts_cog_programs,
            console: Console::Unused,
            console_data: None,
            shares_converter: false,
            variables: variables::choose(&unit, &tasks, &ranges, &outlines, job.level, symbols),
            ranges,
            measured: profile.map(|it| profile::measure(&unit, &graph, it, job.sources)),
            outlines,
            methods: Methods::new(job),
            places: BTreeMap::new(),
            statics: Vec::new(),
            statics_end: 0,
            overlaid: Vec::new(),
            overlaid_bytes: 0,
            free: symbols.add("free_memory"),
            free_bytes: 0,
            tasks,
            graph,
            unit,
        };
        plan.shares_converter = plan.cogs_using(Builtin::AnalogRead) > 1;
        plan.choose_console(symbols)?;
        plan.place_data(symbols);
        Ok(plan)
    }

    fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.graph.bottom_up().flat_map(|id| self.unit.funcs[id].insts())
    }

    /// How many cogs can be using a built-in, as far as it matters: 0, 1, or more.
    fn cogs_using(&self, builtin: Builtin) -> u32 {
        let users = self.tasks.iter().filter(|task| task.uses(&self.unit, builtin));
        users.map(|task| 1 + u32::from(task.may_repeat)).sum()
    }

    pub fn starts_cogs(&self) -> bool {
        self.tasks.len() > 1 || self.starts_cog_programs
    }

    pub fn task(&self, root: FuncId) -> &Task {
        self.tasks.iter().find(|task| task.root == root).expect("every root has a task")
    }

    /// What the source calls the function that a task runs.
    pub fn title(&self, task: &Task) -> &str {
        let root = &self.unit.funcs[task.root];
        match root.task {
            Some(_) => root.name.strip_suffix("_task").unwrap_or(&root.name),
            None => &self.job.program.functions[self.job.entry].name,
        }
    }

    /// Whether the program's own use of `outa` and `dira` could reach any of some pins.
    pub fn may_touch_pins(&self, pins: i32) -> bool {
        self.insts().any(|inst| match inst.op {
            Op::Read(Register::Outa | Register::Dira)
            | Op::Write(Register::Outa | Register::Dira) => {
                inst.args[0].constant().is_none_or(|mask| mask & pins != 0)
            }
            Op::ReadSpecial | Op::WriteSpecial | Op::Verbatim(..) => true,
            _ => false,
        })
    }

    fn choose_console(&mut self, symbols: &mut Symbols) -> Result<(), Diagnostic> {
        let receives =
            self.cogs_using(Builtin::ConsoleRead) + self.cogs_using(Builtin::ConsoleWaiting) > 0;
        let writers = self.cogs_using(Builtin::ConsoleWrite);
        if !receives && writers == 0 {
            return Ok(());
        }
        let names_cog = |inst: &Inst, number| {
            matches!(
                inst.op,
                Op::StartTask
                    | Op::StartCog(_)
                    | Op::Builtin(Builtin::TaskStop | Builtin::RestartCog)
            ) && inst.args[0] == Operand::Const(number)
        };
        let spare = (1..COGS as i32).rfind(|&cog| !self.insts().any(|inst| names_cog(inst, cog)));
        let wants_cog = receives
            || self.starts_cogs()
            || self.may_touch_pins(1 << self.board.console.transmit_pin);
        let (console, size) = match spare {
            Some(number) if wants_cog => (
                Console::Cog { number, receives, entry: symbols.add("console_cog") },
                if receives { console::BUFFER + console::BUFFER_BYTES } else { console::STORED },
            ),
            _ if !receives && writers == 1 => (Console::Direct, console::RUNNING),
            _ => {
                let is_last = |inst: &&Inst| names_cog(inst, COGS as i32 - 1);
                let span = self.insts().find(is_last).map_or(Span::NONE, |inst| inst.span);
                let message = "the program uses all eight cogs, and the console needs one";
                return Err(Diagnostic::error(span, message).help(
                    "leave a cog free, or write to the console from one cog and read nothing",
                ));
            }
        };
        let mut data = Data::new("console", DataKind::Static, size as u32, 4);
        data.initial = self.ticks_per_bit(self.board.console.baud).to_le_bytes().to_vec();
        data.initial.extend((console != Console::Direct).then_some(1));
        (self.console, self.console_data) = (console, Some(self.unit.data.push(data)));
        Ok(())
    }

    pub fn ticks_per_bit(&self, baud: u32) -> u32 {
        self.clock_hz / baud.max(1)
    }

    /// Small data comes first, where a source field can hold its address.
    fn place_data(&mut self, symbols: &mut Symbols) {
        let mut used = self.unit.used_data();
        used.extend(self.console_data.into_iter().chain(self.unit.fault_code));
        used.retain(|&id| self.variables.needs_hub(id));
        used.sort_by_key(|&id| {
            (self.unit.data[id].size.max(4), 4 - self.unit.data[id].alignment.min(4), id)
        });
        used.dedup();
        let overlaid = overlay::choose(self, &used);
        used.retain(|id| !overlaid.contains(id));
        let other_files = if self.job.file_per_cog { self.tasks.len() as u32 - 1 } else { 0 };
        let mut address = TOP_ORIGIN + OBJECT_HEADER + 4 * other_files;
        for id in used {
            let data = &self.unit.data[id];
            let place = if let DataKind::Stack(root) = data.kind {
                let offset = self.free_bytes as i32;
                let task = self.tasks.iter().find(|task| task.root == root);
                self.free_bytes += task.map_or(0, Task::memory_bytes);
                Place { symbol: self.free, offset, address: None }
            } else {
                let start = address.next_multiple_of(data.alignment.clamp(1, 4));
                address = start.saturating_add(data.size.max(1)).min(1 << 30);
                self.statics.push(id);
                let symbol = symbols.add(self.outlines.of(data).name);
                symbols.name(symbol);
                Place { symbol, offset: 0, address: Some(start) }
            };
            self.places.insert(id, place);
        }
        self.statics_end = address.next_multiple_of(4);
        for id in overlaid {
            let data = &self.unit.data[id];
            let start = self.overlaid_bytes.next_multiple_of(data.alignment.clamp(1, 4));
            self.overlaid_bytes = start.saturating_add(data.size).min(1 << 30);
            self.overlaid.push((id, start));
            let symbol = symbols.add(self.outlines.of(data).name);
            symbols.name(symbol);
            self.places
                .insert(id, Place { symbol, offset: 0, address: Some(self.statics_end + start) });
        }
        self.overlaid_bytes = self.overlaid_bytes.next_multiple_of(4);
    }

    /// The address of data that is in hub memory and in no frame.
    pub fn address(&self, data: DataId, offset: i32) -> Constant {
        let place = self.places[&data];
        let offset = place.offset.wrapping_add(offset);
        match place.address.map(|start| start.wrapping_add_signed(offset)) {
            Some(0..512) => Constant::LowHub(place.symbol, offset),
            _ => Constant::Hub(place.symbol, offset),
        }
    }

    /// The address of a part of the console's data, if the program uses the console.
    pub fn console_address(&self, offset: i32) -> Option<Constant> {
        self.console_data.map(|data| self.address(data, offset))
    }
}
