//! Follows loads and stores, and the operations on runs of memory.

use retrocc_flow::{Home, Operand};
use retrocc_ir::Scalar;

use super::bounds::{Bounds, Owner};
use super::log::{Purpose, Reach};
use super::notes::VariableId;
use super::races::Loads;
use super::shadow::{Shadow, Shadowed};
use super::unset::{Origin, Unset};
use super::{Checker, Moment};
use crate::Interpreter;

impl<'a> Checker<'a> {
    /// Takes in what memory holds at the start.
    pub(super) fn survey(&mut self, machine: &Interpreter<'_>) {
        let Interpreter { unit, layout, .. } = machine;
        for (id, data) in &unit.data {
            let Some(start) = layout.data_address(id) else { continue };
            for &(at, target, offset) in &data.links {
                let Some(address) = layout.data_address(target) else { continue };
                let whole = Bounds::new(address, unit.data[target].size, Owner::Data(target));
                let bounds = match self.notes.variable_at(target, offset) {
                    Some((id, first)) => {
                        Bounds::of(id, &self.notes.variables[id], address + first, Some(whole))
                    }
                    None => whole,
                };
                self.memory.cell(start + at).shadow.bounds = Some(bounds);
            }
        }
        for (home, name) in unit.reported.iter().zip(&self.notes.results) {
            if let (&Home::Data(data, offset), Some(name)) = (home, name)
                && let Some(start) = layout.data_address(data)
            {
                self.results.insert(start + offset, name);
            }
        }
    }

    /// Checks an access. Gives where it starts, unless there is no memory and it will fault.
    fn reach(
        &mut self,
        at: &Moment<'_>,
        (address, shadow): &Shadowed,
        bytes: u32,
        is_store: bool,
    ) -> Option<u32> {
        let start = at.machine.decode(*address as u32);
        if let Some(unset) = shadow.unset {
            self.log.unset_use(at, unset.origin, Purpose::Address);
        } else if let Some(bounds) = shadow.bounds
            && !bounds.counts_longs
            && !bounds.holds(start, bytes)
        {
            self.log.out_of_bounds(at, Reach { start, bytes, is_store }, bounds);
        }
        (start as usize + bytes as usize <= at.machine.memory.len()).then_some(start)
    }

    pub(super) fn load(&mut self, at: &Moment<'_>, address: Operand, scalar: Scalar) -> Shadow {
        let (address, bytes) = (self.operand(at, address), scalar.width.bytes());
        // Bytes may be read a word or a long at a time, with the padding after the last of them.
        let bytes = if (address.0 as u32).is_multiple_of(bytes) { 1 } else { bytes };
        let Some(start) = self.reach(at, &address, bytes, false) else { return Shadow::default() };
        let mut shadow = self.memory.load(at.task, start, scalar);
        if let Some(races) = &mut self.races {
            shadow.loads = races.load(at.task, start, at.address_of(at.frame)).with(&shadow.loads);
        }
        shadow
    }

    pub(super) fn store(&mut self, at: &Moment<'_>, args: &[Operand], bytes: u32) {
        let (address, (_, value)) = (self.operand(at, args[0]), self.operand(at, args[1]));
        let Some(start) = self.reach(at, &address, bytes, true) else { return };
        self.memory.store(at.task, start, bytes, &value);
        if let Some(races) = &mut self.races
            && let Some(rival) = races.store(at.task, start, &value.loads, || at.trail())
        {
            self.log.race(at, start, address.1.bounds, rival);
        }
        if let Some(Unset { origin, .. }) = value.unset
            && let Some(name) = self.results.get(&start)
        {
            let finding = self.log.unset_result(at, origin, name);
            self.unset_results.insert(start, (origin, bytes, finding));
        }
    }

    /// Reports the variables that the program has left with what was never set.
    pub(super) fn finish(&mut self) {
        for (start, (origin, bytes, finding)) in std::mem::take(&mut self.unset_results) {
            let is_unset = |at| self.memory.get(at).is_some_and(|cell| cell.shadow.unset.is_some());
            if (start..start + bytes).any(is_unset) {
                self.log.ended_with(origin, finding);
            }
        }
    }

    pub(super) fn unset_local(&mut self, address: u32, variable: VariableId) {
        for offset in 0..self.notes.variables[variable].bytes {
            let unset = Some(Unset { bits: 0xFF, origin: Origin { variable, offset } });
            self.memory.cell(address + offset).shadow = Shadow { unset, ..Shadow::default() };
        }
    }

    /// Checks `count` values of `size` bytes, and tells the other tasks of each. Gives their start
    /// and their length.
    fn run_of(
        &mut self,
        at: &Moment<'_>,
        [address, count]: [Operand; 2],
        size: u32,
        is_store: bool,
    ) -> Option<(u32, u32)> {
        self.require_set(at, count, -1, Purpose::Count);
        let count = u32::try_from(at.number(count)).ok().filter(|&count| count > 0)?;
        let (address, shadow) = self.operand(at, address);
        let bytes = count.saturating_mul(size);
        let start = self.reach(at, &(address & -(size as i32), shadow), bytes, is_store)?;
        if let Some(races) = &mut self.races {
            for address in (start..start + bytes).step_by(size as usize) {
                if is_store {
                    races.store(at.task, address, &Loads::default(), Vec::new);
                } else {
                    races.load(at.task, address, at.address_of(at.frame));
                }
            }
        }
        Some((start, bytes))
    }

    pub(super) fn fill(&mut self, at: &Moment<'_>, args: &[Operand], size: u32) {
        let Some((start, bytes)) = self.run_of(at, [args[0], args[2]], size, true) else { return };
        let (_, value) = self.operand(at, args[1]);
        for address in (start..start + bytes).step_by(size as usize) {
            self.memory.store(at.task, address, size, &value);
        }
    }

    pub(super) fn copy(&mut self, at: &Moment<'_>, args: &[Operand], size: u32) {
        let from = self.run_of(at, [args[1], args[2]], size, false);
        let to = self.run_of(at, [args[0], args[2]], size, true);
        if let (Some((to, bytes)), Some((from, _))) = (to, from) {
            self.memory.copy(to, from, bytes);
        }
    }

    /// Texts are read side by side, up to the first 0 or the first difference.
    pub(super) fn read_texts(&mut self, at: &Moment<'_>, texts: &[Operand]) {
        let byte = |text: Operand, offset: u32| {
            let start = at.machine.decode(at.number(text) as u32);
            at.machine.memory.get(start as usize + offset as usize).copied().unwrap_or(0)
        };
        let mut last = 0;
        while let first @ 1.. = byte(texts[0], last)
            && texts.iter().all(|&text| byte(text, last) == first)
        {
            last += 1;
        }
        for &text in texts {
            let address = self.operand(at, text);
            let Some(start) = self.reach(at, &address, last + 1, false) else { continue };
            let unset = (start..=start + last).find_map(|it| self.memory.get(it)?.shadow.unset);
            if let Some(unset) = unset {
                self.log.unset_use(at, unset.origin, Purpose::Count);
            }
        }
    }
}
