//! Writes one procedure, with each operand in the place that it was given.

use retrocc_avr_isa::{self as isa, Alias};
use retrocc_ir::Program;
use retrocc_targets::avr::Feature;

use super::access::Transfer;
use super::asm::{Arg, Condition, Instruction, Item, Listing};
use super::symbols::Symbols;
use super::writer::{Writer, ZH, ZL};
use crate::allocate::{Allocation, Place, Placement};
use crate::chip::Chip;
use crate::liveness::{self, RegSet};
use crate::mir::{
    Alu, Block, Byte, Code, Exit, Inst, Marked, Op, Proc, ProcId, Reg, RegBit, RoutineBody, Src,
    Test, Unary,
};

/// A procedure as real instructions.
pub struct Written {
    pub listing: Listing,
    /// The most bytes that it puts on the stack by itself.
    pub deepest: u32,
    /// What it calls or jumps to, each with the bytes that are then on the stack, return address included.
    pub calls: Vec<(ProcId, u32)>,
}

/// What must survive an instruction.
struct Needs {
    carry: bool,
    signs: bool,
    /// The places that are live after it and that it does not write. Only calls and accesses have these.
    places: Vec<Place>,
}

pub struct Context<'a> {
    pub program: &'a Program,
    pub chip: &'a Chip<'a>,
    pub code: &'a Code,
    pub allocation: &'a Allocation,
    pub symbols: &'a Symbols,
}

struct Emitter<'a> {
    context: &'a Context<'a>,
    out: Writer<'a>,
    proc: &'a Proc,
    placement: &'a Placement,
    labels: Vec<String>,
    calls: Vec<(ProcId, u32)>,
}

pub fn write(context: &Context<'_>, id: ProcId) -> Written {
    let (proc, placement, name) =
        (&context.code.procs[id], context.allocation.of(id), context.symbols.proc(id));
    let label = |(index, block): (usize, &Block)| {
        let own = block
            .label
            .as_deref()
            .unwrap_or_default()
            .replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        format!(".L{name}.{own}{}{index}", if own.is_empty() { "" } else { "." })
    };
    let labels = proc.blocks.iter().enumerate().map(label).collect();
    let mut emitter = Emitter {
        context,
        out: Writer::new(context.chip, context.symbols),
        proc,
        placement,
        labels,
        calls: Vec::new(),
    };
    let needs =
        liveness::after_each(proc, context.chip, |inst, live| emitter.needs(&inst.op, live));
    let mut entries = vec![0; proc.blocks.len()];
    proc.blocks.iter().flat_map(Block::successors).for_each(|&next| entries[next] += 1);
    let mut previous: &[usize] = &[];
    for &index in &proc.layout {
        if entries[index] != 1 || !previous.contains(&index) {
            emitter.out.forget();
        }
        emitter.block(index, &needs[index]);
        previous = if matches!(proc.blocks[index].exit, Exit::Table(..)) {
            &[]
        } else {
            proc.blocks[index].successors()
        };
    }
    Written { listing: emitter.out.listing, deepest: emitter.out.deepest, calls: emitter.calls }
}

impl Emitter<'_> {
    fn needs(&self, op: &Op, live: &RegSet) -> Needs {
        let mut places: Vec<Place> = Vec::new();
        if matches!(op, Op::Call { .. } | Op::Verbatim(..) | Op::Load { .. } | Op::Store { .. }) {
            let is_kept =
                |&reg: &Reg| !reg.is_flag() && !self.context.chip.owns(reg) && !op.writes(reg);
            places.extend(live.iter().filter(is_kept).map(|reg| self.placement.of(reg)));
        }
        places.sort_unstable();
        places.dedup();
        Needs { carry: live.contains(Reg::CARRY), signs: live.contains(Reg::SIGNS), places }
    }

    fn place(&self, source: impl Into<Src>) -> Place {
        self.placement.of_source(source.into())
    }

    fn block(&mut self, index: usize, needs: &[Needs]) {
        let block = &self.proc.blocks[index];
        self.out.item(Item::Label(self.labels[index].clone()));
        let depth = self.out.depth;
        let mut position = 0;
        while let Some(inst) = block.insts.get(position) {
            self.out.span = inst.span;
            self.out.keeps_signs = needs[position].signs;
            let is_word = needs
                .get(position + 1)
                .is_some_and(|after| self.add_to_word(&block.insts[position..], after));
            if !is_word {
                self.instruction(&inst.op, &needs[position]);
            }
            position += 1 + usize::from(is_word);
        }
        self.out.span = block.exit_span;
        self.exit(index, &block.exit);
        if index != 0 {
            self.out.depth = depth;
        }
    }

    /// Writes the first two instructions as one `adiw` or `sbiw`, if they can be.
    fn add_to_word(&mut self, insts: &[Inst], after: &Needs) -> bool {
        let (&Op::Alu(first, low, a), &Op::Alu(second, high, b)) = (&insts[0].op, &insts[1].op)
        else {
            return false;
        };
        let (
            Place::Register(pair @ (24 | 26 | 28)),
            Place::Constant(Byte::Number(a)),
            Place::Constant(Byte::Number(b)),
        ) = (self.place(low), self.place(a), self.place(b))
        else {
            return false;
        };
        let (op, amount) = match (first, second, i16::from_le_bytes([a, b])) {
            (Alu::Sub, Alu::Sbc, amount @ 0..=63) | (Alu::Cp, Alu::Cpc, amount @ 0) => {
                (isa::Op::Sbiw, amount)
            }
            (Alu::Sub, Alu::Sbc, amount @ -63..0) if !after.carry => (isa::Op::Adiw, -amount),
            _ => return false,
        };
        let fits =
            self.place(high) == Place::Register(pair + 1) && self.context.chip.has(Feature::Adiw);
        if fits {
            self.out.with(op, pair, Arg::Number(amount.into()));
        }
        fits
    }

    fn instruction(&mut self, op: &Op, needs: &Needs) {
        match *op {
            Op::Move(to, from) => self.out.copy(self.place(to), self.place(from)),
            Op::Alu(alu, to, from) => self.alu(alu, self.place(to), self.place(from), needs),
            Op::Unary(unary, reg) => self.unary(unary, self.place(reg)),
            Op::CopyBit { to, from } => {
                let source = self.out.read(self.place(from.reg), ZH);
                self.out.with(isa::Op::Bst, source, Arg::Number(from.bit.into()));
                let register = self.out.read(self.place(to.reg), ZL);
                self.out.with(isa::Op::Bld, register, Arg::Number(to.bit.into()));
                self.out.copy(self.place(to.reg), Place::Register(register));
            }
            Op::Mul(a, b) => {
                let a = self.out.read(self.place(a), ZH);
                let b = self.out.read(self.place(b), ZL);
                self.out.on_two(isa::Op::Mul, a, b);
            }
            Op::Load { ref to, at, .. } => self.transfer(
                true,
                to.iter().map(|reg| reg.map(|reg| self.place(reg))).collect(),
                at,
                needs,
            ),
            Op::Store { ref from, at } => self.transfer(
                false,
                from.iter().map(|&byte| Some(self.place(byte))).collect(),
                at,
                needs,
            ),
            Op::SetBit { address, bit, to } => self.out.write(
                if to { isa::Op::Sbi } else { isa::Op::Cbi },
                [Arg::Io(address), Arg::Number(bit.into())],
            ),
            Op::CopyToPort { address, bit, from, is_inverted } => {
                self.copy_to_port([Arg::Io(address), Arg::Number(bit.into())], from, is_inverted)
            }
            Op::Call { .. } | Op::Verbatim(..) => self.run_other_code(op, needs),
            Op::Routine(ref body) => self.routine(body),
            Op::Plain(op) => self.out.write(op, []),
            Op::Mark(Marked { mark, bytes, is_sign }) => {
                let bytes = bytes.map(|byte| self.place(byte));
                self.out.item(Item::Mark(Marked { mark, bytes, is_sign }));
            }
            Op::Delay(cycles) => self.out.delay(cycles, &format!("{}.delay", self.labels[0])),
            Op::MoveStack(bytes) => self.out.move_stack(bytes),
            Op::SetStack(to) => {
                self.load_z(to);
                self.out.set_stack_from_z();
            }
            Op::AllowInterrupts(allows) => self.out.write(Alias::change(isa::Flag::I, allows), []),
        }
    }

    fn copy_to_port(&mut self, [port, bit]: [Arg; 2], from: RegBit, is_inverted: bool) {
        let source = self.out.read(self.place(from.reg), ZH);
        // This way is a cycle quicker, but a handler might change the port meanwhile.
        if !is_inverted && !self.context.chip.has_handlers {
            self.out.with(isa::Op::Bst, source, Arg::Number(from.bit.into()));
            self.out.with(isa::Op::In, ZL, port.clone());
            self.out.with(isa::Op::Bld, ZL, bit);
            return self.out.write(isa::Op::Out, [port, Arg::Register(ZL)]);
        }
        for (op, is_high) in [(isa::Op::Sbi, true), (isa::Op::Cbi, false)] {
            let condition = Condition::Bit(Arg::Register(source), from.bit, is_high != is_inverted);
            self.out
                .item(Item::Guarded(condition, Instruction::new(op, [port.clone(), bit.clone()])));
        }
    }

    fn load_z(&mut self, [low, high]: [Src; 2]) {
        self.out.load(ZL, self.place(low));
        self.out.load(ZH, self.place(high));
    }

    fn alu(&mut self, alu: Alu, to: Place, from: Place, needs: &Needs) {
        // `clr` for an operand would spoil the flags that this instruction reads.
        self.out.keeps_signs = true;
        let register = self.out.read(to, ZL);
        match (alu, from, alu.with_constant()) {
            (Alu::Sub, Place::Constant(Byte::Number(1)), _) if !needs.carry => {
                self.out.on(isa::Op::Dec, register)
            }
            (Alu::Sub, Place::Constant(Byte::Number(0xFF)), _) if !needs.carry => {
                self.out.on(isa::Op::Inc, register)
            }
            (Alu::Cp, Place::Constant(Byte::Number(0)), _) if !needs.carry => {
                self.out.on(Alias::TST, register)
            }
            (_, Place::Constant(byte), Some(immediate)) if register >= 16 => {
                self.out.with(immediate, register, self.context.symbols.byte(byte))
            }
            _ => {
                let from = if register == ZL {
                    self.out.read(from, ZH)
                } else {
                    self.out.read_alone(from)
                };
                self.out.on_two(alu.with_register(), register, from);
            }
        }
        if !alu.only_compares() {
            self.out.copy(to, Place::Register(register));
        }
    }

    fn unary(&mut self, unary: Unary, place: Place) {
        let register = if unary == Unary::SpreadCarry && matches!(place, Place::Slot(_)) {
            ZL
        } else {
            self.out.read(place, ZL)
        };
        match unary {
            Unary::Lsl => self.out.on(Alias::LSL, register),
            Unary::Rol => self.out.on(Alias::ROL, register),
            Unary::SpreadCarry => self.out.on_two(unary.op(), register, register),
            _ => self.out.on(unary.op(), register),
        }
        self.out.copy(place, Place::Register(register));
    }

    fn transfer(
        &mut self,
        is_load: bool,
        bytes: Vec<Option<Place>>,
        at: crate::mir::Address,
        needs: &Needs,
    ) {
        let pointer = at.pointer.map(|pointer| pointer.map(|byte| self.place(byte)));
        let is_spare = |&register: &u8| {
            let place = Place::Register(register);
            let is_operand = bytes.contains(&Some(place))
                || pointer.is_some_and(|pointer| pointer.contains(&place));
            self.placement.changes.places.contains(&place)
                && !needs.places.contains(&place)
                && !is_operand
        };
        let spare = (16..ZL).find(is_spare);
        self.out.transfer(&Transfer { is_load, bytes, at, pointer, spare });
    }

    fn run_other_code(&mut self, op: &Op, needs: &Needs) {
        let Context { program, chip, code, allocation, symbols } = *self.context;
        let is_lost = |place: &&Place| {
            allocation.changed_by(op, chip).is_some_and(|changes| changes.includes(**place))
        };
        let saved: Vec<Place> = needs.places.iter().filter(is_lost).copied().collect();
        saved.iter().for_each(|&place| self.out.push(place));
        let pushed = self.out.depth + u32::from(chip.part.return_address_bytes());
        self.calls.extend(op.callees().iter().map(|&callee| (callee, pushed)));
        match op {
            Op::Call { callee, args, results } => {
                let theirs = allocation.of(*callee);
                let passed = theirs
                    .params
                    .iter()
                    .zip(args)
                    .filter_map(|(&param, &arg)| Some((param?, self.placement.of_source(arg))));
                self.out.copy_all(passed);
                self.out.item(Item::Call(symbols.proc(*callee).to_owned()));
                self.out.forget();
                let returned = results.iter().zip(&code.procs[*callee].results);
                self.out.copy_all(returned.filter_map(|(&ours, &result)| {
                    Some((self.placement.of(ours?), theirs.of(result)))
                }));
            }
            Op::Verbatim(text) => self.out.assembler_text(&program.verbatims[text.id], text),
            _ => {}
        }
        saved.iter().rev().for_each(|&place| self.out.pop(place));
    }

    /// Copies a routine in assembler, with the names that its labels and callees have here.
    fn routine(&mut self, body: &RoutineBody) {
        let Context { chip, symbols, .. } = *self.context;
        let own = |label: &str| format!("{}{label}", self.labels[0].trim_end_matches(".0"));
        for mut item in body.routine.items.iter().cloned() {
            let pushed = match &mut item {
                Item::Label(label) => {
                    *label = own(label);
                    0
                }
                Item::Call(_) => chip.part.return_address_bytes().into(),
                _ => 0,
            };
            for target in item.targets_mut() {
                match body.routine.callees.iter().position(|callee| callee == target) {
                    Some(index) => {
                        *target = symbols.proc(body.callees[index]).to_owned();
                        self.calls.push((body.callees[index], pushed));
                    }
                    None => *target = own(target),
                }
            }
            self.out.item(item);
        }
    }

    fn exit(&mut self, index: usize, exit: &Exit) {
        let label = |block: usize| self.labels[block].clone();
        let last = match *exit {
            Exit::Jump(to) => Item::Jump(Condition::Always, label(to)),
            Exit::Branch(test, [then, otherwise]) => {
                let condition = match test {
                    Test::Flag(flag) => Condition::Flag(flag, true),
                    Test::Bit(reg, bit) => Condition::Bit(
                        Arg::Register(self.out.read(self.placement.of(reg), ZL)),
                        bit,
                        true,
                    ),
                    Test::IoBit(address, bit) => Condition::Bit(Arg::Io(address), bit, true),
                };
                // The busier way gets the branch, which is quicker than a branch not taken and a jump.
                let is_then_busier =
                    self.proc.blocks[then].weight >= self.proc.blocks[otherwise].weight;
                let (condition, first, second) = if is_then_busier {
                    (condition, then, otherwise)
                } else {
                    (condition.opposite(), otherwise, then)
                };
                self.out.item(Item::Jump(condition, label(first)));
                Item::Jump(Condition::Always, label(second))
            }
            Exit::Table(position, ref targets) => {
                let table = Item::Table(
                    format!("{}.table", label(index)),
                    targets.iter().map(|&target| label(target)).collect(),
                );
                self.load_z([position, Src::ZERO]);
                table
            }
            Exit::Indirect(to) => {
                self.load_z(to);
                Item::plain(isa::Op::Ijmp, [])
            }
            Exit::Return => {
                Item::plain(if self.proc.is_handler { isa::Op::Reti } else { isa::Op::Ret }, [])
            }
            Exit::TailCall(callee) => {
                self.calls.push((callee, 0));
                Item::Jump(Condition::Always, self.context.symbols.proc(callee).to_owned())
            }
            Exit::Stop => return,
        };
        self.out.item(last);
    }
}
