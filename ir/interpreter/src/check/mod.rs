//! Finds accesses out of bounds, uses of what was never set, races, and divisions by 0.
//!
//! `annotate` puts `notes` into the program, which tell what only its source knows. The checker then
//! looks at each instruction before it runs, and keeps a `shadow` beside each value and each byte:
//! its `unset` bits, its `bounds` if it is an address, and the loads that it was made of, for `races`.
//! It changes nothing, and a note takes no time.

mod annotate;
mod bounds;
mod log;
mod memory;
mod notes;
mod races;
mod shadow;
mod unset;

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use retrocc_flow::{Exit, ExitKind, FuncId, Inst, Op, Operand, Value};
use retrocc_ir::{BinaryOp, Builtin};
use retrocc_machine::Finding;

use crate::{Frame, Interpreter, TASKS};
use bounds::{Bounds, Owner};
use log::{Log, Purpose};
pub use notes::Notes;
use notes::{Note, NoteId};
use races::Races;
use shadow::{Shadow, ShadowMemory, Shadowed};
use unset::{Origin, Unset};

pub(crate) struct Checker<'a> {
    notes: &'a Notes,
    note_func: Option<FuncId>,
    /// For each task, the shadows of its values, at the same positions.
    values: [Vec<Shadow>; TASKS],
    memory: ShadowMemory,
    /// `None` if the program starts no task.
    races: Option<Races>,
    /// The plain variables of the report, by their addresses.
    results: BTreeMap<u32, &'a str>,
    /// The last store of unset bits in each of those, with its size.
    unset_results: BTreeMap<u32, (Origin, u32, Finding)>,
    log: Log<'a>,
}

/// A task, just before an instruction.
struct Moment<'a> {
    machine: &'a Interpreter<'a>,
    task: usize,
    frame: Frame,
}

impl Moment<'_> {
    fn number(&self, operand: Operand) -> i32 {
        self.machine.operand(self.task, self.frame, operand)
    }

    /// The innermost first.
    fn frames(&self) -> impl Iterator<Item = Frame> {
        self.machine.tasks[self.task].frames.iter().rev().copied()
    }

    fn address_of(&self, frame: Frame) -> u32 {
        self.machine.site(self.task, frame).address
    }
}

impl<'a> Interpreter<'a> {
    /// Has the run checked. `notes` are those of the program that the unit was made of, at `-O0`.
    #[must_use]
    pub fn checked(mut self, notes: &'a Notes) -> Interpreter<'a> {
        let mut checker = Checker {
            notes,
            note_func: notes.func(self.unit),
            values: Default::default(),
            memory: ShadowMemory::default(),
            races: notes.has_tasks.then(Races::default),
            results: BTreeMap::new(),
            unset_results: BTreeMap::new(),
            log: Log::new(notes),
        };
        checker.survey(&self);
        self.checker = Some(Box::new(checker));
        self
    }

    /// Lets the checker, if there is one, do `work`, and gives its findings to the board.
    fn with_checker(&mut self, work: impl FnOnce(&mut Checker<'a>, &Interpreter<'a>)) {
        let Some(mut checker) = self.checker.take() else { return };
        work(&mut checker, self);
        for finding in checker.log.fresh.drain(..) {
            // The checker has seen to it that none is a repeat.
            let rule = format!("check {}", self.board.findings().len());
            self.board.find(self.cycles, &rule, || finding);
        }
        self.checker = Some(checker);
    }

    /// Carries out the task's next instruction if that is a note, and tells whether it was.
    pub(crate) fn take_note(&mut self, task: usize) -> bool {
        let (Some(checker), Some(&frame)) = (&self.checker, self.tasks[task].frames.last()) else {
            return false;
        };
        let Some(inst) = self.unit.funcs[frame.func].blocks[frame.block].insts.get(frame.next)
        else {
            return false;
        };
        if !matches!(inst.op, Op::Call(callee) if Some(callee) == checker.note_func) {
            return false;
        }
        self.with_checker(|checker, machine| checker.note(&Moment { machine, task, frame }, inst));
        self.complete(task, inst, &[self.operand(task, frame, inst.args[0])]);
        true
    }

    /// Looks at the instruction that a task is about to carry out.
    pub(crate) fn check(&mut self, task: usize, frame: Frame) {
        let block = &self.unit.funcs[frame.func].blocks[frame.block];
        self.with_checker(|checker, machine| {
            let at = Moment { machine, task, frame };
            match block.insts.get(frame.next) {
                Some(inst) => checker.inst(&at, inst),
                None => checker.exit(&at, &block.exit),
            }
        });
    }

    /// Looks at what a program that has halted leaves behind.
    pub(crate) fn check_results(&mut self) {
        self.with_checker(|checker, _| checker.finish());
    }
}

impl Checker<'_> {
    fn operand(&self, at: &Moment<'_>, operand: Operand) -> Shadowed {
        let (number, unit) = (at.number(operand), at.machine.unit);
        let shadow = match operand {
            Operand::Value(value) => self.values[at.task][at.frame.first_value + value.index()],
            // A library is optimized, and is not the user's to mend.
            Operand::Address(data, offset) if !unit.funcs[at.frame.func].is_library => {
                let start = number.wrapping_sub(offset) as u32;
                let bounds = Bounds::new(start, unit.data[data].size, Owner::Data(data));
                Shadow { bounds: Some(bounds), ..Shadow::default() }
            }
            _ => Shadow::default(),
        };
        (number, shadow)
    }

    /// Gives a value its shadow, in the frame whose values start at `first`.
    fn define(&mut self, task: usize, first: usize, value: Value, shadow: Shadow) {
        let (values, position) = (&mut self.values[task], first + value.index());
        if values.len() <= position {
            values.resize(position + 1, Shadow::default());
        }
        values[position] = shadow;
    }

    /// Hands the shadows of `args` to `values`, all at once.
    fn pass(&mut self, at: &Moment<'_>, args: &[Operand], first: usize, values: &[Value]) {
        let shadows: Vec<Shadow> = args.iter().map(|&arg| self.operand(at, arg).1).collect();
        for (&value, shadow) in values.iter().zip(shadows) {
            self.define(at.task, first, value, shadow);
        }
    }

    /// Tells whether the bits of `mask` are set in the operand.
    fn require_set(
        &mut self,
        at: &Moment<'_>,
        operand: Operand,
        mask: i32,
        purpose: Purpose,
    ) -> bool {
        let unset = self.operand(at, operand).1.unset.and_then(|unset| unset.within(mask));
        unset.inspect(|unset| self.log.unset_use(at, unset.origin, purpose)).is_none()
    }

    fn note(&mut self, at: &Moment<'_>, inst: &Inst) {
        let (notes, value) = (self.notes, inst.args[0]);
        let (number, mut shadow) = self.operand(at, value);
        match notes.notes[NoteId::from_u32(at.number(inst.args[1]) as u32)] {
            Note::AddressOf(id) => {
                let address = at.machine.decode(number as u32);
                shadow.bounds = Some(Bounds::of(id, &notes.variables[id], address, shadow.bounds));
            }
            Note::Index(ref name, count) => {
                if self.require_set(at, value, -1, Purpose::Index) && number as u32 >= count {
                    self.log.bad_index(at, number, name, count);
                }
            }
            Note::Divisor(ref name) => {
                if number == 0 && self.require_set(at, value, -1, Purpose::Divisor) {
                    self.log.division_by_zero(at, name.as_deref());
                }
            }
            Note::Unset(variable) => {
                shadow.unset = Some(Unset { bits: -1, origin: Origin { variable, offset: 0 } });
            }
            Note::UnsetAt(variable) => self.unset_local(number as u32, variable),
        }
        self.define(at.task, at.frame.first_value, inst.results[0], shadow);
    }

    fn binary(&self, at: &Moment<'_>, op: BinaryOp, args: &[Operand]) -> Shadow {
        // This is how some clear a variable.
        if matches!(op, BinaryOp::Xor | BinaryOp::Sub) && args[0] == args[1] {
            return Shadow::default();
        }
        Shadow::after_binary(op, &self.operand(at, args[0]), &self.operand(at, args[1]))
    }

    fn inst(&mut self, at: &Moment<'_>, inst: &Inst) {
        let args = &inst.args;
        let shadow = match inst.op {
            Op::Copy => self.operand(at, args[0]).1,
            Op::Unary(op) => Shadow::after_unary(op, self.operand(at, args[0]).1),
            Op::Binary(op) => self.binary(at, op, args),
            Op::DivRem { .. } => self.binary(at, BinaryOp::Div, args),
            Op::Load(access) => self.load(at, args[0], access.scalar),
            Op::Store(access) => return self.store(at, args, access.scalar.width.bytes()),
            Op::Call(callee) => {
                let first = at.machine.tasks[at.task].values.len();
                return self.pass(at, args, first, at.machine.unit.funcs[callee].params());
            }
            _ => {
                self.machine_operation(at, inst);
                Shadow::default()
            }
        };
        for &result in &inst.results {
            self.define(at.task, at.frame.first_value, result, shadow);
        }
    }

    fn machine_operation(&mut self, at: &Moment<'_>, inst: &Inst) {
        use Builtin::*;
        let args = &inst.args;
        match inst.op {
            Op::Builtin(FillBytes) => self.fill(at, args, 1),
            Op::Builtin(FillWords) => self.fill(at, args, 2),
            Op::Builtin(FillLongs) => self.fill(at, args, 4),
            Op::Builtin(MoveBytes) => self.copy(at, args, 1),
            Op::Builtin(MoveWords) => self.copy(at, args, 2),
            Op::Builtin(MoveLongs) => self.copy(at, args, 4),
            Op::Builtin(TextLength | TextEqual) => self.read_texts(at, args),
            Op::Builtin(ConsoleWrite) => _ = self.require_set(at, args[0], 0xFF, Purpose::Output),
            Op::Write(_) => {
                self.require_set(at, args[0], -1, Purpose::Output);
                self.require_set(at, args[1], at.number(args[0]), Purpose::Output);
            }
            Op::Builtin(_) | Op::StartTask => {
                args.iter().for_each(|&arg| _ = self.require_set(at, arg, -1, Purpose::Argument));
                self.order_tasks(at, inst);
            }
            _ => {}
        }
    }

    fn order_tasks(&mut self, at: &Moment<'_>, inst: &Inst) {
        let (Some(races), Some(&first)) = (&mut self.races, inst.args.first()) else { return };
        let one_of_eight = (at.number(first) & 7) as usize;
        match inst.op {
            Op::StartTask => {
                if let Some(started) = at.machine.task_to_start(at.number(first)) {
                    races.order(at.task, started);
                }
            }
            Op::Builtin(Builtin::TaskStop) => races.order(one_of_eight, at.task),
            Op::Builtin(Builtin::LockSet) => {
                let is_taken = at.machine.locks_set >> one_of_eight & 1 != 0;
                races.use_lock(at.task, one_of_eight, is_taken);
            }
            Op::Builtin(Builtin::LockClear) => races.use_lock(at.task, one_of_eight, false),
            _ => {}
        }
    }

    fn exit(&mut self, at: &Moment<'_>, exit: &Exit) {
        let funcs = &at.machine.unit.funcs;
        match exit.kind {
            ExitKind::Branch(op) => {
                if let Some(unset) = self.binary(at, op, &exit.args).unset {
                    self.log.unset_use(at, unset.origin, Purpose::Branch);
                }
            }
            ExitKind::Switch(_) => _ = self.require_set(at, exit.args[0], -1, Purpose::Branch),
            ExitKind::Return => {
                if let Some(caller) = at.frames().nth(1) {
                    let call = &funcs[caller.func].blocks[caller.block].insts[caller.next];
                    self.pass(at, &exit.args, caller.first_value, &call.results);
                }
            }
            _ => {}
        }
        if let Some(taken) = exit.taken(|operand| Some(at.number(operand))) {
            let edge = &exit.edges[taken];
            let params = &funcs[at.frame.func].blocks[edge.to].params;
            self.pass(at, &edge.args, at.frame.first_value, params);
        }
    }
}
