//! Makes interrupt handlers leave the interrupted code's registers and flags as they found them.

use retrocc_source::{Diagnostic, Span};
use retrocc_targets::avr::{Feature, SREG};

use super::asm::{Arg, Condition, Item, Listing};
use super::procedure::{Context, Written};
use super::writer::{Writer, ZH, ZL};
use crate::allocate::Place;
use crate::mir::{ProcId, Reg};

/// What a procedure and its callees change.
#[derive(Default)]
struct Effects {
    registers: u32,
    flags: bool,
}

fn effects(written: &[Written], root: ProcId) -> Effects {
    let mut effects = Effects::default();
    let mut reached = vec![root];
    let mut done = 0;
    while let Some(&id) = reached.get(done) {
        for (item, _) in &written[id].listing {
            if let Item::Plain(instruction) | Item::Guarded(_, instruction) = item {
                effects.registers |= instruction.changed_registers();
                effects.flags |= instruction.changes_flags();
            } else if matches!(item, Item::Text(..) | Item::Table(..)) {
                effects.registers |= 3 << ZL;
                effects.flags = true;
            }
        }
        for &(callee, _) in &written[id].calls {
            reached.extend((!reached.contains(&callee)).then_some(callee));
        }
        done += 1;
    }
    effects
}

/// Adds the saving and restoring to each handler. `others` are the procedures that tasks start in.
pub fn protect(
    context: &Context<'_>,
    written: &mut [Written],
    others: &[ProcId],
) -> Result<(), Diagnostic> {
    let Context { chip, code, allocation, .. } = *context;
    let handlers: Vec<ProcId> =
        (0..written.len()).filter(|&id| code.procs[id].is_handler).collect();
    if handlers.is_empty() {
        return Ok(());
    }
    let all: Vec<(ProcId, Effects)> =
        handlers.iter().chain(others).map(|&id| (id, effects(written, id))).collect();
    let used = all.iter().fold(0, |used, other| used | other.1.registers);
    let mut unused = (0..ZL).rev().filter(|&register| {
        chip.is_bare && used >> register & 1 == 0 && !chip.owns(Reg(register.into()))
    });
    let mut wrapped: Vec<(ProcId, Listing, Listing, u32)> = Vec::new();
    for (id, own) in all.iter().take(handlers.len()) {
        // A bare program's temporaries need saving only where something else uses them too.
        let elsewhere = all
            .iter()
            .filter(|other| other.0 != *id)
            .fold(3 << ZL, |used, other| used | other.1.registers);
        let is_exposed = |register: &u8| {
            !chip.owns(Reg((*register).into())) && (!chip.is_bare || elsewhere >> register & 1 == 1)
        };
        let changes = &allocation.of(*id).changes;
        let slots =
            (0..allocation.slot_count()).map(Place::Slot).filter(|&slot| changes.includes(slot));
        let is_changed = |register: &u8| changes.is_total || own.registers >> register & 1 == 1;
        let mut saved: Vec<Option<Place>> = (0..=ZH)
            .rev()
            .filter(is_changed)
            .filter(is_exposed)
            .map(Place::Register)
            .chain(slots)
            .map(Some)
            .collect();
        // `None` stands for the status register.
        saved.extend(own.flags.then_some(None));
        let mut homes: Vec<Option<u8>> = saved.iter().map(|_| unused.next()).collect();
        let needs_scratch = saved
            .iter()
            .zip(&homes)
            .any(|(place, home)| home.is_none() && !matches!(place, Some(Place::Register(_))));
        if needs_scratch && !saved.contains(&Some(Place::Register(ZL))) {
            saved.insert(0, Some(Place::Register(ZL)));
            homes.insert(0, None);
        }
        let span = code.procs[*id].span.unwrap_or(Span::NONE);
        if homes.contains(&None) && !chip.has(Feature::Push) {
            let message = format!(
                "`{}` has run out of temporary registers to keep the interrupted code's state in",
                code.procs[*id].name
            );
            return Err(Diagnostic::error(span, message).help("declare fewer registers"));
        }
        let steps: Vec<(Option<Place>, Option<u8>)> = saved.into_iter().zip(homes).collect();
        let (mut before, mut after) =
            (Writer::new(chip, context.symbols), Writer::new(chip, context.symbols));
        (before.span, after.span) = (span, span);
        steps.iter().for_each(|&(place, home)| save(&mut before, place, home));
        steps.iter().rev().for_each(|&(place, home)| restore(&mut after, place, home));
        wrapped.push((*id, before.listing, after.listing, before.deepest));
    }
    for (id, mut listing, restoring, pushed) in wrapped {
        for entry in std::mem::take(&mut written[id].listing) {
            let leaves = match &entry.0 {
                Item::Jump(Condition::Always, target) => !target.starts_with('.'),
                other => *other == Item::plain("reti", []),
            };
            listing
                .extend(restoring.iter().filter(|_| leaves).map(|step| (step.0.clone(), entry.1)));
            listing.push(entry);
        }
        written[id].listing = listing;
        written[id].deepest += pushed;
        written[id].calls.iter_mut().for_each(|call| call.1 += pushed);
    }
    Ok(())
}

fn save(out: &mut Writer<'_>, place: Option<Place>, home: Option<u8>) {
    let place = place.unwrap_or_else(|| {
        out.with("in", home.unwrap_or(ZL), Arg::Io(SREG));
        Place::Register(home.unwrap_or(ZL))
    });
    match home {
        Some(home) => out.load(home, place),
        None => out.push(place),
    }
}

fn restore(out: &mut Writer<'_>, place: Option<Place>, home: Option<u8>) {
    let through = place.unwrap_or(Place::Register(home.unwrap_or(ZL)));
    match home {
        Some(home) => out.copy(through, Place::Register(home)),
        None => out.pop(through),
    }
    if place.is_none() {
        out.write("out", [Arg::Io(SREG), Arg::Register(home.unwrap_or(ZL))]);
    }
}
