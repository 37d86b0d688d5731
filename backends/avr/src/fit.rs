//! Refuses early the programs that have no hope of fitting the chip.

use retrocc_backend::{Job, Usage};
use retrocc_fit::does_not_fit;
use retrocc_flow::Unit;
use retrocc_source::{Diagnostic, Span};
use retrocc_targets::Target;

use crate::chip::Chip;
use crate::liveness;
use crate::memory_map::MemoryMap;
use crate::mir::{Code, Op, Proc, Symbol};

/// Twice the flash of the largest part that can be described.
const HOPELESS_BYTES: u32 = 1 << 17;

/// The most that a function's instructions times its live bytes may come to. Nearly all of so many
/// values are in RAM, and the code that moves them outgrows any flash; allocating would take gigabytes.
const HOPELESS_CROWDING: usize = 16 << 20;

/// The error for a program that nothing could squeeze into the flash, which spares finishing it.
pub fn far_too_large(job: &Job<'_>, code: &Code, chip: &Chip<'_>) -> Option<Diagnostic> {
    // Only a move can come to nothing.
    let size = |proc: &Proc| 2 * proc.ops().filter(|op| !matches!(op, Op::Move(..))).count() as u32;
    let sizes: Vec<(String, u32)> =
        code.procs.iter().map(|proc| (proc.name.clone(), size(proc))).collect();
    let used = sizes.iter().map(|(_, size)| size).sum();
    if used <= HOPELESS_BYTES {
        return None;
    }
    let capacity = chip.part.usable_flash_bytes();
    let usage = Usage { memory: "flash at the least".to_owned(), unit: "bytes", used, capacity };
    usage.overflow(job.target, sizes)
}

/// The error for a function that keeps far too many values for far too long.
pub fn far_too_crowded(proc: &Proc, chip: &Chip<'_>) -> Option<Diagnostic> {
    if proc.ops().count().saturating_mul(proc.reg_count as usize) <= HOPELESS_CROWDING {
        return None;
    }
    let live_bytes = liveness::after_each(proc, chip, |_, live| live.count());
    if live_bytes.iter().flatten().sum::<usize>() <= HOPELESS_CROWDING {
        return None;
    }
    let most = live_bytes.iter().flatten().max()?;
    let reason = format!("`{}` keeps up to {most} bytes of values at once", proc.name);
    let error = does_not_fit(proc.span.unwrap_or(Span::NONE), reason);
    Some(error.help("keep them in an array, and work on it in a loop"))
}

/// The error for a program that has data, on a chip that has only registers.
pub fn lack_of_ram(
    job: &Job<'_>,
    unit: &Unit,
    chip: &Chip<'_>,
    map: &MemoryMap,
) -> Option<Diagnostic> {
    if !chip.part.ram().is_empty() {
        return None;
    }
    let data = map.addresses.keys().filter_map(|symbol| match *symbol {
        Symbol::Data(id) | Symbol::Frame(_, id) => Some(&unit.data[id]),
        _ => None,
    });
    let is_users = |file| job.program.functions[job.entry].span.file == file;
    let data = data
        .filter(|data| data.size > 0)
        .max_by_key(|data| (is_users(data.span.file), data.size))?;
    let (what, span) = if is_users(data.span.file) {
        (format!("`{}`", data.name), data.span)
    } else {
        ("this program".to_owned(), job.program.functions[job.entry].span)
    };
    let has_ram = |name: &&str| {
        Target::built_in(name).is_some_and(|it| it.avr().is_none_or(|part| !part.ram().is_empty()))
    };
    let others: Vec<&str> = Target::principal_names().filter(has_ram).collect();
    let message = format!("{what} needs RAM, which the target {} lacks", job.target.name);
    Some(
        Diagnostic::error(span, message)
            .help(format!("choose one of these with -t: {}", others.join(", "))),
    )
}
