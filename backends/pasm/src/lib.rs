//! The back end that writes Propeller assembler.
//!
//! The [plan](plan) settles the cogs, the console and the data. Then, for each task, every
//! function has its instructions [selected](select), gets its [registers](registers) and is
//! [improved](improve). [Linking](link) decides what stays in the cog and what runs from hub
//! memory, and the result is [printed](print) as Spin.

mod code;
mod compile;
mod helpers;
mod improve;
mod link;
mod listing;
mod locate;
mod measure;
mod overlay;
mod plan;
mod print;
mod profile;
mod registers;
mod select;
mod symbols;
mod task;
mod variables;
mod widen;

use retrocc_backend::description::Description;
use retrocc_backend::{
    Backend, Job, Level, Needs, Output, Passes, Piece, Profile, Routine, Tuning, Usage,
};
use retrocc_fit::Demand;
use retrocc_flow::Unit;
use retrocc_ir::{Builtin, Feature, Operation, Program, UnaryOp};
use retrocc_native::retry::{self, Attempt};
use retrocc_native::{Positions, Trail};
use retrocc_propeller_isa::{COG_LONGS, HUB_RAM_BYTES};
use retrocc_source::{Diagnostic, Diagnostics, Span};
use retrocc_targets::{Propeller, Target};

use link::Image;
use plan::{ADDRESS_END, Plan};
use symbols::Symbols;

/// What the Spin method that starts the program needs, with its stack. Free memory lies over it.
const BOOT_BYTES: u32 = 96;
/// Hardly an operation takes less than a long, so a program with more than this is refused at once.
const MOST_OPERATIONS: usize = 3 * HUB_RAM_BYTES / 8;
/// With so many at `-O2`, a program is not worth trying at `-Os`.
const HOPELESS_OPERATIONS: usize = 3 * MOST_OPERATIONS / 2;
/// The instructions that a program may grow to for speed. That is more than a cog holds, as what is
/// cold can run from hub memory.
const BUDGET: usize = 600;
/// The same, where the program is to stay in the cog if it can.
const MODEST_BUDGET: usize = 300;

/// The back end of the target `propeller`.
#[derive(Clone, Copy, Debug)]
pub struct Pasm;

impl Backend for Pasm {
    fn name(&self) -> &'static str {
        "pasm"
    }

    fn supports(&self, feature: Feature, target: &Target) -> bool {
        use Feature::*;
        match feature {
            Pins | Clock | Console | Tasks | PropellerHardware | CogProgram | CogRoutine => true,
            Analog => target.propeller().is_some_and(|board| board.mcp3208.is_some()),
            SpinObject | AvrAssembly | ChipAddresses | Interrupts => false,
        }
    }

    fn routine(&self, operation: Operation, _: &Needs<'_>) -> Option<Routine> {
        use Builtin::*;
        use UnaryOp::{Encode, RandomBackward, RandomForward, Sqrt};
        let is_portable = matches!(
            operation,
            Operation::Unary(Sqrt | Encode | RandomForward | RandomBackward)
                | Operation::Builtin(
                    FillBytes | FillWords | FillLongs | MoveBytes | MoveWords | MoveLongs
                )
                | Operation::Builtin(TextLength | TextEqual)
        );
        is_portable.then(|| Routine::named_after("integer", operation))
    }

    fn tuning(&self, _: &Target, level: Level) -> Tuning {
        Tuning {
            address_end: ADDRESS_END,
            has_multiplier: false,
            register_room: 256,
            instruction_budget: BUDGET,
            ..Tuning::generic(level)
        }
    }

    fn optimized(
        &self,
        job: &Job<'_>,
        tuning: &Tuning,
        passes: &Passes,
        observer: &mut dyn FnMut(&str, &Unit),
    ) -> Unit {
        optimized(job, tuning, passes, &mut Trail::default(), observer)
    }

    fn generate(&self, job: &Job<'_>, diagnostics: &mut Diagnostics) -> Option<Output> {
        self.generate_with(job, &Passes::default(), diagnostics)
    }

    fn generate_with(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        diagnostics: &mut Diagnostics,
    ) -> Option<Output> {
        self.compile(job, passes, None, false, diagnostics).map(|(output, _)| output)
    }

    fn generate_guided(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        profile: &Profile,
        diagnostics: &mut Diagnostics,
    ) -> Option<Output> {
        self.compile(job, passes, Some(profile), false, diagnostics).map(|(output, _)| output)
    }

    fn generate_described(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        profile: Option<&Profile>,
        diagnostics: &mut Diagnostics,
    ) -> Option<(Output, Option<Description>)> {
        let (output, description) = self.compile(job, passes, profile, true, diagnostics)?;
        Some((output, Some(description)))
    }
}

fn optimized(
    job: &Job<'_>,
    tuning: &Tuning,
    passes: &Passes,
    trail: &mut Trail,
    observer: &mut dyn FnMut(&str, &Unit),
) -> Unit {
    let mut unit = trail.lower(job.program, job);
    let mut expand = |unit: &mut Unit| {
        if tuning.level == Level::Speed && widen::run(unit) {
            retrocc_passes::run_alone("simplify", unit, tuning).expect("that is a pass");
        }
        // No calls have been added, so the early phases need not run again.
        false
    };
    trail.follow(&mut unit, job.sources, observer, |unit, observer| {
        retrocc_passes::optimize_and_expand(unit, tuning, passes, &mut expand, observer);
    });
    unit
}

impl Pasm {
    fn compile(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        profile: Option<&Profile>,
        is_described: bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<(Output, Description)> {
        let Some(board) = job.target.propeller() else {
            let message = format!(
                "the target {} has no [propeller] table, which the back end `pasm` needs",
                job.target.name
            );
            diagnostics.push(Diagnostic::error(Span::NONE, message));
            return None;
        };
        retry::generate(job, is_described, diagnostics, |job, mut trail, diagnostics| {
            let (tuning, mut other_trail) = (self.tuning(job.target, job.level), trail.again());
            let unit = optimized(job, &tuning, passes, &mut trail, &mut |_, _| {});
            let operations: usize = unit.funcs.values().map(|func| func.insts().count()).sum();
            let may_have_grown = job.level == Level::Speed && operations < BUDGET;
            let with_less_growth = || {
                let tuning = Tuning { instruction_budget: MODEST_BUDGET, ..tuning };
                let unit = optimized(job, &tuning, passes, &mut other_trail, &mut |_, _| {});
                write(job, board, unit, profile, other_trail).ok()
            };
            match write(job, board, unit, profile, trail) {
                Ok(mut written) => {
                    // Growth must not slow down, by a factor of four, code that has times to meet.
                    if may_have_grown
                        && written.timed_tasks_in_hub > 0
                        && let Some(modest) = with_less_growth()
                        && modest.timed_tasks_in_hub < written.timed_tasks_in_hub
                    {
                        written = modest;
                    }
                    let written = Some((written.output, written.description));
                    Attempt { written, may_fit_if_smaller: false }
                }
                Err(error) => {
                    diagnostics.push(error);
                    Attempt { written: None, may_fit_if_smaller: operations < HOPELESS_OPERATIONS }
                }
            }
        })
    }
}

struct Written {
    output: Output,
    description: Description,
    /// How many of the tasks that [have times to meet](task::Task::is_timed) do not fit their cogs.
    timed_tasks_in_hub: usize,
}

fn write(
    job: &Job<'_>,
    board: &Propeller,
    unit: Unit,
    profile: Option<&Profile>,
    trail: Trail,
) -> Result<Written, Diagnostic> {
    let mut symbols = Symbols::new();
    let plan = Plan::new(job, board, unit, profile, &mut symbols)?;
    let operations = |task: &task::Task| task.operations(&plan.unit);
    if plan.tasks.iter().map(operations).sum::<usize>() > MOST_OPERATIONS {
        let sizes = plan.tasks.iter().map(|task| {
            (format!("the code of `{}`", plan.title(task)), 4 * operations(task) as u32)
        });
        return Err(refusal(&plan, sizes.collect(), plan.overlaid_bytes, Sizes::Estimated));
    }
    let mut others: Vec<Image> =
        plan.cog_programs.keys().map(|&id| link::cog_program(&plan, id, &mut symbols)).collect();
    others.extend(link::console_cog(&plan, &mut symbols));
    let mut free_bytes = plan.free_bytes;
    let mut tasks = Vec::new();
    // The first task comes last, so that its stack can grow to the end of memory.
    for task in plan.tasks.iter().rev() {
        let compiled = compile::compile(&plan, task, free_bytes, &mut symbols);
        free_bytes += compiled.frame_bytes;
        tasks.push(link::link(&plan, task, compiled, &mut free_bytes, &mut symbols)?);
    }
    tasks.reverse();

    let images = || tasks.iter().chain(&others);
    let mut sizes: Vec<(String, u32)> =
        images().map(|image| (format!("the code of {}", image.title), image.hub_bytes)).collect();
    let object_bytes = if job.file_per_cog { 16 * tasks.len() as u32 } else { 0 };
    sizes.push(("stacks and local arrays".to_owned(), free_bytes.max(BOOT_BYTES) + object_bytes));
    if job.program.spare_bytes > 0 {
        let spare = job.program.spare_bytes.min(Program::MAX_TYPE_SIZE);
        sizes.push(("what `_stack` and `_free` reserve".to_owned(), spare));
    }
    if plan.statics_end + tasks[0].blank_bytes + sizes.iter().map(|(_, size)| size).sum::<u32>()
        > HUB_RAM_BYTES as u32
    {
        return Err(refusal(&plan, sizes, tasks[0].blank_bytes, Sizes::Exact));
    }
    let usage = |image: &Image| Usage {
        memory: format!("the cog of {}", image.title),
        unit: "longs",
        used: image.cog_longs,
        capacity: COG_LONGS.into(),
    };
    let (files, notes) = print::print(&plan, &tasks, &others, &mut symbols);
    let (located, data) = locate::locate(&plan, &mut symbols);
    let description = trail.describe(job.program, Positions { notes, data });
    let pointers = tasks.iter().filter_map(|image| image.open_stack);
    let stacks = pointers.map(|pointer| Piece::at(symbols.name(pointer), 0)).collect();
    let output = Output { files, stacks, usage: images().map(usage).collect(), ..located };
    let in_hub = plan.tasks.iter().zip(&tasks).filter(|(_, image)| !image.in_hub.is_empty());
    let timed_tasks_in_hub = in_hub.filter(|(task, _)| task.is_timed(&plan.unit)).count();
    Ok(Written { output, description, timed_tasks_in_hub })
}

#[derive(PartialEq)]
enum Sizes {
    Estimated,
    Exact,
}

/// The error for a program that is too large for hub RAM. `parts` are all but the data, of which
/// `blank_bytes` reach beyond the image that they lie over.
fn refusal(
    plan: &Plan<'_>,
    mut parts: Vec<(String, u32)>,
    blank_bytes: u32,
    sizes: Sizes,
) -> Diagnostic {
    let demand = Demand {
        target: &plan.job.target.name,
        memory: "hub RAM",
        unit: "bytes",
        needed: (plan.statics_end + blank_bytes + parts.iter().map(|(_, size)| size).sum::<u32>())
            .into(),
        is_estimate: sizes == Sizes::Estimated,
        capacity: HUB_RAM_BYTES as u64,
    };
    let ids = || plan.statics.iter().chain(plan.overlaid.iter().map(|(id, _)| id));
    let statics = || ids().map(|&id| &plan.unit.data[id]);
    parts.extend(statics().map(|data| (format!("`{}`", data.name), data.size)));
    let main = plan.job.program.functions[plan.job.entry].span;
    let span = match statics().max_by_key(|data| data.size) {
        Some(data) if parts.iter().all(|&(_, size)| size <= data.size) => data.span.or(main),
        _ => main,
    };
    demand.refusal(span, parts)
}
