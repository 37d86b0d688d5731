//! Shares a cog among the hottest functions and stretches, the cache for loops, and constants, when
//! the rest of a task has to run from hub memory. It tries several sizes of the cache.

use retrocc_backend::Level;
use retrocc_flow::FuncId;
use rustc_hash::FxHashSet;

use super::hub::{KERNEL_REGISTERS, Kernel};
use super::placement::{self, CALL_CLOCKS};
use super::pool::Pool;
use super::stretches::{self, Choice, Cut};
use super::{Entries, Linker, Part};
use crate::code::{Constant, Inst, longs};
use crate::compile::Routine;

/// The sizes of the cache that are tried.
const CACHE_LIMITS: [u32; 4] = [0, 40, 100, 240];
/// The instructions in a round of the kernel. The longer is for a task that is mostly in hub memory.
const SHORT_ROUND: usize = 4;
const LONG_ROUND: usize = 8;
/// One part in so many is kept at `-Os` for the subroutines that repeats become.
const SHARED_PART: u32 = 5;

/// A function in hub memory, with its calls settled.
struct Outsider<'a> {
    routine: &'a Routine,
    calls: u64,
    code: Vec<Inst>,
}

/// One way to share out the cog.
struct Split<'a> {
    residents: FxHashSet<FuncId>,
    outsiders: Vec<Outsider<'a>>,
    choice: Choice,
}

fn choose(
    kernel: &Kernel,
    outsiders: &[Outsider<'_>],
    pool: &Pool,
    room: u32,
    cache_limit: u32,
    favors_speed: bool,
) -> Option<Choice> {
    let mut cuts = Vec::new();
    for Outsider { code, calls, .. } in outsiders {
        let blocks = stretches::blocks(code, *calls, cache_limit, |it| kernel.can_do_without(it));
        cuts.push(Cut { code, calls: *calls, blocks });
    }
    let mut choice = stretches::choose(&cuts, pool, room, favors_speed)?;
    choice.clocks += CALL_CLOCKS * outsiders.iter().map(|outsider| outsider.calls).sum::<u64>();
    Some(choice)
}

impl Linker<'_> {
    /// Tells how much stack the calls in hub memory can take without recursion.
    pub(super) fn split(
        &mut self,
        routines: &[Routine],
        in_cog: Vec<Vec<Inst>>,
        calls: &[u64],
        entries: &Entries<'_>,
        room: u32,
    ) -> u32 {
        let (plan, favors_speed) = (self.plan, self.plan.favors_speed);
        let is_large = in_cog.iter().map(|code| longs(code)).sum::<u32>() > 2 * room;
        let round = if favors_speed && is_large { LONG_ROUND } else { SHORT_ROUND };
        let (mut kernel, listing, loader) = Kernel::new(round, self.symbols);
        kernel.entries = entries.funcs.clone();
        self.image.link = Some(kernel.link);
        let (kernel_longs, loader_longs) = (listing.section_longs(), loader.section_longs());
        self.image.add_listing(listing, kernel_longs);
        self.values.push((kernel.pc, Constant::Hub(routines[0].start, 0)));
        let room = room - kernel_longs - KERNEL_REGISTERS;
        let shared_room = if plan.job.level == Level::Size { room / SHARED_PART } else { 0 };
        let room_beside = |cache_limit: u32| {
            let loader_longs = if cache_limit > 0 { loader_longs } else { 0 };
            room.saturating_sub(loader_longs + shared_room)
        };

        let mut try_cache = |cache_limit: u32| {
            let room = room_beside(cache_limit);
            let left = room.checked_sub(cache_limit)?;
            let residents = placement::residents(plan, routines, &in_cog, calls, left, cache_limit);
            let (mut outsiders, mut taken) = (Vec::new(), 0);
            let mut pool = Pool::default();
            for ((routine, code), &calls) in routines.iter().zip(&in_cog).zip(calls) {
                if residents.contains(&routine.id) {
                    taken += longs(code);
                    pool.add_all(code, self.symbols);
                } else {
                    let code = kernel.adapt(routine, entries, &residents, self.symbols);
                    outsiders.push(Outsider { routine, calls, code });
                }
            }
            let left = room - taken - pool.len();
            let choice = choose(&kernel, &outsiders, &pool, left, cache_limit, favors_speed)?;
            Some(Split { residents, outsiders, choice })
        };
        let splits = CACHE_LIMITS.into_iter().filter_map(&mut try_cache);
        let cost = |split: &Split<'_>| {
            let ousted = split.outsiders.iter().filter(|it| placement::must_stay(plan, it.routine));
            (ousted.count(), split.choice.clocks)
        };
        let Split { residents, mut outsiders, mut choice } =
            splits.min_by_key(cost).expect("no cache at all always fits");

        let before = self.image.cog_longs;
        let mut staying: Vec<(&Routine, Vec<Inst>)> = routines.iter().zip(in_cog).collect();
        staying.retain(|(routine, _)| residents.contains(&routine.id));
        if shared_room > 0 {
            let in_hub = outsiders.iter_mut().map(|outsider| &mut outsider.code);
            let pieces = staying.iter_mut().map(|(_, code)| code).chain(in_hub).collect();
            let shared = self.share_repeats(routines, pieces, shared_room);
            self.add_shared(shared);
            let limit = choice.cache_longs;
            choice = choose(&kernel, &outsiders, &self.pool, limit, limit, favors_speed)
                .expect("no loop is longer than its limit");
        }
        for (outsider, layout) in outsiders.iter_mut().zip(&mut choice.layouts) {
            if !layout.staying.is_empty() {
                staying.push((
                    outsider.routine,
                    kernel.take_staying(&mut outsider.code, layout, self.symbols),
                ));
            }
        }
        if choice.cache_longs > 0 {
            self.image.add_listing(loader, loader_longs);
        }
        staying.into_iter().for_each(|(routine, code)| self.add_to_cog(routine, code));
        let left = room - (self.image.cog_longs - before) - self.pool.len() - choice.cache_longs;
        let uses = outsiders.iter().flat_map(|it| it.code.iter().map(|inst| (inst, it.calls)));
        for (constant, _) in self.pool.wishes(uses).into_iter().take(left as usize) {
            self.pool.add(constant, self.symbols);
        }

        let link_bytes = 4 * outsiders.len() as u32;
        for (outsider, layout) in outsiders.into_iter().zip(&choice.layouts) {
            let code = kernel.lower(outsider.code, &layout.cached, &self.pool, self.symbols);
            self.image.hub_bytes += 4 * longs(&code);
            self.image.in_hub.extend([Part::Function(outsider.routine.id), Part::Code(code)]);
        }
        self.image.reserved.extend(kernel.registers(choice.cache_longs));
        link_bytes
    }
}
