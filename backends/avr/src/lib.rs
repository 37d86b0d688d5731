//! The AVR back end.
//!
//! 1. [`expand`] has the program optimized, and turns its work on pins into accesses to ports.
//! 2. [`select`] turns each function into [machine code](mir) over single bytes in virtual
//!    registers, computing only the bytes that matter and are not known.
//! 3. [`allocate`] gives each byte a register, callees first, so that each function has a calling
//!    convention of its own and a caller saves only what its callee changes.
//! 4. [`emit`] writes real instructions. It owns r30 and r31, with which it makes up for whatever
//!    an operand's place does not allow. No other register has a fixed role, unless small code
//!    keeps Y for its variables.
//!
//! The clock, the console and tasks are [library code](library). Arithmetic on floats is
//! [assembler](routines).

mod allocate;
mod branches;
mod chip;
mod dead_code;
mod emit;
mod expand;
mod fit;
mod improve;
mod library;
mod liveness;
mod memory_map;
mod mir;
mod owned;
mod routines;
mod select;
mod vectors;

use cranelift_entity::EntitySet;
use retrocc_backend::description::Description;
use retrocc_backend::{Backend, Job, Level, Needs, Output, Passes, Profile, Routine, Tuning};
use retrocc_flow::analysis::Ranges;
use retrocc_flow::{DataId, Func, Unit};
use retrocc_ir::{Feature, Operation};
use retrocc_native::Trail;
use retrocc_native::retry::{self, Attempt};
use retrocc_source::Diagnostics;
use retrocc_targets::Target;
use retrocc_targets::avr::Feature as Core;

use chip::Chip;
use emit::Emitted;
pub use library::{clock_shift, clock_timer};

/// Code for speed is hardly ever this many times as large as code for size.
const MOST_SHRINKING: u32 = 4;
/// Marks make frames larger, so they go where a recursion would have room for fewer calls than this.
const FEWEST_ROUNDS: u32 = 8;
/// With fewer accesses to variables, pointing Y at them cannot pay.
const FEWEST_DIRECT_ACCESSES: usize = 3;

/// Writes GNU-as text for any 8-bit AVR that a target file describes.
#[derive(Clone, Copy, Debug)]
pub struct AvrBackend;

impl Backend for AvrBackend {
    fn name(&self) -> &'static str {
        "avr"
    }

    fn supports(&self, feature: Feature, target: &Target) -> bool {
        let Some(part) = target.avr() else { return false };
        match feature {
            Feature::Pins | Feature::AvrAssembly | Feature::ChipAddresses | Feature::Interrupts => {
                true
            }
            Feature::Clock => part.has(Core::Sram) && library::clock_timer(part).is_some(),
            Feature::Console => part.uart.is_some(),
            Feature::Analog => part.adc.is_some(),
            Feature::Tasks => part.has(Core::Push) && part.has(Core::Ijmp),
            _ => false,
        }
    }

    fn routine(&self, operation: Operation, needs: &Needs<'_>) -> Option<Routine> {
        library::routine(operation, needs)
    }

    fn defines(&self, needs: &Needs<'_>) -> Vec<String> {
        library::defines(needs)
    }

    fn tuning(&self, target: &Target, level: Level) -> Tuning {
        let Some(part) = target.avr() else { return Tuning::generic(level) };
        Tuning {
            level,
            register_bytes: 1,
            address_end: part.reached_flash_bytes().max(part.ram().end.into()),
            has_multiplier: part.has(Core::Mul),
            displacement: select::DISPLACEMENT as u32,
            register_room: 24,
            // An instruction of the IR takes some eight bytes, and speed may have half the flash.
            instruction_budget: part.usable_flash_bytes() as usize / 16,
        }
    }

    fn optimized(
        &self,
        job: &Job<'_>,
        tuning: &Tuning,
        passes: &Passes,
        observer: &mut dyn FnMut(&str, &Unit),
    ) -> Unit {
        expand::optimized(job, tuning, passes, &mut Trail::default(), observer)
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
        self.compile(job, passes, false, diagnostics).map(|(output, _)| output)
    }

    fn generate_described(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        profile: Option<&Profile>,
        diagnostics: &mut Diagnostics,
    ) -> Option<(Output, Option<Description>)> {
        diagnostics.extend(profile.map(|_| Profile::unused_by(job.target)));
        let (output, description) = self.compile(job, passes, true, diagnostics)?;
        Some((output, Some(description)))
    }
}

impl AvrBackend {
    fn compile(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        is_described: bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<(Output, Description)> {
        let part = job.target.avr()?;
        retry::generate(job, is_described, diagnostics, |job, mut trail, diagnostics| {
            let mut tuning = self.tuning(job.target, job.level);
            // The product of a multiplication lands in r0 and r1.
            tuning.has_multiplier &=
                job.program.bare.as_ref().is_none_or(|bare| bare.owned_registers & 3 == 0);
            let unit = expand::optimized(job, &tuning, passes, &mut trail, &mut |_, _| {});
            let Some(Emitted { output, positions, flash_bytes, round_bytes }) =
                write(job, unit, &tuning, diagnostics)
            else {
                return Attempt { written: None, may_fit_if_smaller: false };
            };
            let room = part.usable_flash_bytes();
            let spare = if job.level == Level::None { FEWEST_ROUNDS * round_bytes } else { 0 };
            let is_too_large = flash_bytes > room
                || output.usage.iter().any(|ram| ram.used.saturating_add(spare) > ram.capacity);
            let may_fit_if_smaller = is_too_large && flash_bytes < MOST_SHRINKING * room;
            let description = trail.describe(job.program, positions);
            Attempt { written: Some((output, description)), may_fit_if_smaller }
        })
    }
}

fn write(
    job: &Job<'_>,
    mut unit: Unit,
    tuning: &Tuning,
    diagnostics: &mut Diagnostics,
) -> Option<Emitted> {
    let part = job.target.avr()?;
    vectors::check(job, &unit, part, diagnostics);
    let chip = Chip::new(part, &unit, tuning);
    expand::floats::use_routines(&mut unit, &chip);
    let in_flash = memory_map::move_constants_to_flash(&mut unit, &chip);
    let ranges = Ranges::with_members(&unit, chip.address_end);
    let plain = write_for(job, &unit, &ranges, &chip, &in_flash, diagnostics)?;
    // Whether Y does more for the variables than as a pointer shows only by trying.
    if tuning.level == Level::Size
        && direct_accesses(&unit) >= FEWEST_DIRECT_ACCESSES
        && let Some(chip) = chip.keeping_y(&unit)
        && let mut problems = Diagnostics::default()
        && let Some(near) = write_for(job, &unit, &ranges, &chip, &in_flash, &mut problems)
        && !problems.has_errors()
        && near.flash_bytes < plain.flash_bytes
        && near.output.usage.iter().all(|ram| ram.used <= ram.capacity)
    {
        return Some(near);
    }
    Some(plain)
}

fn direct_accesses(unit: &Unit) -> usize {
    let insts = unit.funcs.values().flat_map(Func::insts);
    insts.filter(|inst| inst.op.access().is_some() && inst.args[0].data().is_some()).count()
}

fn write_for(
    job: &Job<'_>,
    unit: &Unit,
    ranges: &Ranges,
    chip: &Chip<'_>,
    in_flash: &EntitySet<DataId>,
    diagnostics: &mut Diagnostics,
) -> Option<Emitted> {
    let mut code = select::program(unit, ranges, chip, diagnostics);
    code.procs.iter_mut().for_each(|proc| improve::run(proc, chip));
    let crowded = || code.procs.iter().find_map(|proc| fit::far_too_crowded(proc, chip));
    if let Some(error) = fit::far_too_large(job, &code, chip).or_else(crowded) {
        diagnostics.push(error);
        return None;
    }
    let allocation = allocate::program(&mut code, chip, diagnostics);
    if diagnostics.has_errors() {
        return None;
    }
    emit::program(job, unit, chip, &code, &allocation, in_flash, diagnostics)
}
