//! Instruction selection, by macro expansion over single bytes.
//!
//! Each value gets as many low bytes as are both needed and not told by its range. The bytes above
//! are zeros or copies of its sign, and cost nothing until something reads them.
//!
//! ```text
//! c = a + b           =>      mov   c0, a0        where only 16 bits of `c` are ever used,
//!                             mov   c1, a1        and `b` is known to be below 256
//!                             add   c0, b0
//!                             adc   c1, 0
//! ```

mod arithmetic;
mod bits;
mod builder;
mod control;
mod intrinsics;
mod memory;
mod multiply;
mod shifts;
mod subroutines;
mod variable_shifts;

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{
    CallGraph, Cfg, Definitions, Demand, FuncRanges, Loops, Range, Ranges,
};
use retrocc_flow::{self as flow, BlockId, DataId, DataKind, Func, FuncId, Operand, Unit, Value};
use retrocc_ir::Builtin;
use retrocc_source::{Diagnostic, Diagnostics};
use retrocc_targets::avr::Feature;
use rustc_hash::FxHashMap;

use crate::chip::Chip;
use crate::expand::floats::Float;
use crate::mir::{Alu, Byte, Code, Exit, Marked, Op, Proc, Reg, Src, Symbol};
use builder::{Builder, sources};
pub use memory::DISPLACEMENT;
use subroutines::{Subroutine, Subroutines};

/// One byte of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    Is(Src),
    /// Eight copies of the top bit of this register.
    Sign(Reg),
}

const ZERO: Part = Part::Is(Src::ZERO);

/// The bytes of a value, the lowest first.
type Parts = [Part; 4];

/// The bytes, and above them copies of their sign or zeros.
fn extend(bytes: &[Src], signed: bool) -> Parts {
    let above = match bytes.last() {
        _ if !signed => ZERO,
        Some(&Src::Reg(top)) => Part::Sign(top),
        Some(&Src::Imm(Byte::Number(0x80..))) => Part::Is(Src::number(0xFF)),
        _ => ZERO,
    };
    std::array::from_fn(|index| bytes.get(index).map_or(above, |&byte| Part::Is(byte)))
}

fn bytes_of(range: Range) -> usize {
    range.bits().div_ceil(8) as usize
}

/// The low bytes that cover a mask.
fn bytes_covering(bits: u32) -> usize {
    4 - bits.leading_zeros() as usize / 8
}

/// What is known of the whole program.
struct Facts<'a> {
    unit: &'a Unit,
    graph: CallGraph,
    ranges: &'a Ranges,
    demand: Demand,
    procs: SecondaryMap<FuncId, usize>,
}

impl Facts<'_> {
    /// How many bytes of a value are computed.
    fn width(&self, func: FuncId, value: Value) -> usize {
        bytes_covering(self.demand.of(func, value))
            .min(bytes_of(self.ranges.of(func).of(value.into())))
    }

    fn result_widths(&self, func: FuncId) -> impl Iterator<Item = usize> {
        self.demand.of_results(func).iter().map(|&bits| bytes_covering(bits))
    }
}

pub fn program(
    unit: &Unit,
    ranges: &Ranges,
    chip: &Chip<'_>,
    diagnostics: &mut Diagnostics,
) -> Code {
    let computed = |func: FuncId, value: Value, bits: u32| {
        let width = bytes_covering(bits).min(bytes_of(ranges.of(func).of(value.into())));
        ((1u64 << (8 * width)) - 1) as u32
    };
    let demand = Demand::new(unit, 0xFFFF, &computed);
    let mut facts =
        Facts { unit, graph: CallGraph::new(unit), ranges, demand, procs: SecondaryMap::new() };
    let funcs: Vec<FuncId> = facts.graph.bottom_up().collect();
    funcs.iter().enumerate().for_each(|(index, &id)| facts.procs[id] = index);
    let mut subroutines = Subroutines::new(&facts, chip, funcs.len());
    let mut procs: Vec<Proc> = funcs
        .into_iter()
        .map(|id| Selector::run(&facts, id, chip, &mut subroutines, diagnostics))
        .collect();
    procs.extend(subroutines.finish());
    Code { procs, of_func: facts.procs }
}

struct Selector<'a, 's> {
    code: Builder<'a>,
    facts: &'a Facts<'a>,
    id: FuncId,
    func: &'a Func,
    ranges: &'a FuncRanges,
    definitions: Definitions,
    address_uses: SecondaryMap<Value, usize>,
    destinations: SecondaryMap<Value, Option<Operand>>,
    first_passings: FxHashMap<(BlockId, Operand), usize>,
    subroutines: &'s mut Subroutines,
    diagnostics: &'s mut Diagnostics,
    values: SecondaryMap<Value, Parts>,
    params: SecondaryMap<BlockId, Vec<Reg>>,
    blocks: SecondaryMap<BlockId, usize>,
    block: BlockId,
    /// The signs that the current block has spread out.
    signs: FxHashMap<Reg, Reg>,
    frame: Option<StackFrame>,
    arguments: intrinsics::Arguments,
}

/// The frame data of a function that can be running twice at once.
#[derive(Default)]
struct StackFrame {
    pointer: Vec<Reg>,
    offsets: FxHashMap<DataId, i32>,
    size: i32,
}

impl<'a> Selector<'a, '_> {
    fn run(
        facts: &'a Facts<'a>,
        id: FuncId,
        chip: &'a Chip<'a>,
        subroutines: &mut Subroutines,
        diagnostics: &mut Diagnostics,
    ) -> Proc {
        let func = &facts.unit.funcs[id];
        let head = Proc {
            name: func.name.clone(),
            func: Some(id),
            pool: func.pool,
            is_handler: func.is_handler,
            span: Some(func.span),
            ..Proc::default()
        };
        let mut selector = Selector {
            code: Builder::new(chip, head),
            facts,
            id,
            func,
            ranges: facts.ranges.of(id),
            definitions: Definitions::new(func),
            address_uses: memory::count_address_uses(func),
            destinations: memory::destinations(func),
            first_passings: control::first_passings(func),
            subroutines,
            diagnostics,
            values: SecondaryMap::with_default([ZERO; 4]),
            params: SecondaryMap::new(),
            blocks: SecondaryMap::new(),
            block: Func::ENTRY,
            signs: FxHashMap::default(),
            frame: None,
            arguments: intrinsics::Arguments::default(),
        };
        let layout = selector.prepare_blocks();
        selector.start();
        layout.into_iter().for_each(|block| selector.select_block(block));
        selector.code.proc
    }

    /// Makes a block, and registers for its parameters, for each of the function's. Gives their order.
    fn prepare_blocks(&mut self) -> Vec<BlockId> {
        let cfg = Cfg::new(self.func);
        let loops = Loops::new(&cfg);
        for &id in cfg.order() {
            self.blocks[id] = self.code.new_block();
            for &param in &self.func.blocks[id].params {
                let regs = self.code.new_regs(self.width(param));
                self.define(param, &sources(&regs));
                self.params[id].extend(regs);
            }
            let block = &mut self.code.proc.blocks[self.blocks[id]];
            block.label = self.func.blocks[id].label.clone();
            block.weight = if self.code.chip.favors_speed { loops.frequency(&cfg, id) } else { 2 };
            let before_loop =
                loops.around(id).next().and_then(|index| cfg.dominator(loops.list[index].header));
            block.preheader = before_loop.map(|before| self.blocks[before]);
        }
        loops.layout(&cfg)
    }

    fn start(&mut self) {
        self.code.proc.params = self.params[Func::ENTRY].clone();
        for width in self.facts.result_widths(self.id) {
            let regs = self.code.new_regs(width);
            self.code.proc.results.extend(regs);
        }
        if crate::memory_map::has_stack_frame(&self.facts.graph, self.id) {
            self.open_frame();
        }
        self.code.end(Exit::Jump(self.blocks[Func::ENTRY]));
    }

    fn select_block(&mut self, id: BlockId) {
        let block = &self.func.blocks[id];
        self.block = id;
        self.signs.clear();
        self.code.enter(self.blocks[id]);
        for inst in &block.insts {
            self.code.span = inst.span;
            self.select(inst);
        }
        self.code.span = block.exit.span;
        self.select_exit(&block.exit);
    }

    fn select(&mut self, inst: &flow::Inst) {
        if inst.op.is_pure() && inst.results.iter().all(|&result| self.width(result) == 0) {
            return;
        }
        match inst.op {
            _ if let Some(mark) = inst.op.mark() => self.mark(mark, inst.args[0]),
            flow::Op::Copy => self.pass_on(inst.args[0], inst.results[0]),
            flow::Op::Unary(op) => self.unary(op, inst.args[0], inst.results[0]),
            flow::Op::Binary(op) => self.binary(op, inst.args[0], inst.args[1], inst.results[0]),
            flow::Op::DivRem { signed } => self.divide(signed, inst),
            flow::Op::Load(access) => self.load(access, inst.args[0], inst.results[0]),
            flow::Op::Store(access) => self.store(access, inst.args[0], inst.args[1]),
            flow::Op::Call(callee) => self.call(callee, inst),
            flow::Op::Verbatim(id, ref callees) => self.assembler_text(id, callees),
            flow::Op::WriteSpecial => self.intrinsic(inst),
            flow::Op::ReadSpecial => match Float::of(inst) {
                Some(operation) => self.float(operation, inst),
                None => self.text_result(inst),
            },
            flow::Op::EndTask | flow::Op::Builtin(Builtin::Halt) => self.halt(),
            flow::Op::Builtin(Builtin::AllowInterrupts) => {
                let allows = self.range(inst.args[0]).constant() != Some(0);
                self.code.push(Op::AllowInterrupts(allows));
            }
            flow::Op::Builtin(Builtin::StackRoom) => {
                let pointer = self.code.stack_pointer();
                let room = self.code.copy(&pointer);
                self.code.chain(Alu::Sub, &room, &symbol_bytes(Symbol::StackFloor));
                self.values[inst.results[0]] = extend(&sources(&room), true);
            }
            flow::Op::Builtin(Builtin::SwitchTask) => {
                let args = inst.args.iter().flat_map(|&arg| self.bytes(arg, 2)).collect();
                self.call_subroutine(Subroutine::SwitchTask, args, 0);
            }
            _ => self.refuse("this operation"),
        }
    }

    fn mark(&mut self, mark: flow::Mark, argument: Operand) {
        let parts = self.parts(argument);
        let bytes = parts.map(|part| match part {
            Part::Is(byte) => byte,
            Part::Sign(top) => top.into(),
        });
        let is_sign = parts.map(|part| matches!(part, Part::Sign(_)));
        self.code.push(Op::Mark(Marked { mark, bytes, is_sign }));
    }

    fn refuse(&mut self, what: &str) {
        let message = format!("{what} is not possible on the {}", self.code.chip.part.mcu);
        self.diagnostics.push(Diagnostic::error(self.code.span, message));
    }

    fn halt(&mut self) {
        self.code.push(Op::AllowInterrupts(false));
        let forever = self.code.new_block();
        self.code.run_into(forever);
        self.code.end(Exit::Jump(forever));
        let after = self.code.new_block();
        self.code.enter(after);
    }

    fn call(&mut self, callee: FuncId, inst: &flow::Inst) {
        if self.facts.graph.leads_back(self.id, callee)
            && !self.code.chip.has(Feature::Push)
            && !self.code.chip.is_bare
        {
            self.refuse("recursion");
        }
        let params = self.facts.unit.funcs[callee].params();
        let args = params
            .iter()
            .zip(&inst.args)
            .flat_map(|(&param, &arg)| self.bytes(arg, self.facts.width(callee, param)))
            .collect();
        let mut results: Vec<Option<Reg>> = Vec::new();
        for (width, &result) in self.facts.result_widths(callee).zip(&inst.results) {
            let regs = self.code.new_regs(width);
            self.define(result, &sources(&regs[..self.width(result)]));
            results.extend(regs.into_iter().map(Some));
        }
        self.code.push(Op::Call { callee: self.facts.procs[callee], args, results });
    }

    fn call_subroutine(
        &mut self,
        which: Subroutine,
        args: Vec<Src>,
        result_bytes: usize,
    ) -> Vec<Src> {
        self.subroutines.call(&mut self.code, which, args, result_bytes)
    }

    fn width(&self, value: Value) -> usize {
        self.facts.width(self.id, value)
    }

    fn range(&self, operand: Operand) -> Range {
        self.ranges.at(operand, self.block)
    }

    /// Notes the computed bytes of a value.
    fn define(&mut self, value: Value, bytes: &[Src]) {
        let range = self.ranges.of(value.into());
        let is_signed = !range.is_natural() && bytes.len() >= bytes_of(range);
        let mut bytes = bytes.to_vec();
        // The sign of a symbol's byte is not known here.
        if is_signed && let Some(top @ Src::Imm(Byte::Of { .. })) = bytes.last_mut() {
            *top = self.code.copy_byte(*top).into();
        }
        self.values[value] = extend(&bytes, is_signed);
    }

    fn parts(&mut self, operand: Operand) -> Parts {
        match operand {
            Operand::Value(value) => {
                // A branch on the way here may have told that its upper bytes are 0.
                let range = self.range(operand);
                let known = if range.is_natural() { bytes_of(range) } else { 4 };
                std::array::from_fn(
                    |index| if index < known { self.values[value][index] } else { ZERO },
                )
            }
            Operand::Const(number) => number.to_le_bytes().map(|byte| Part::Is(Src::number(byte))),
            Operand::Address(data, offset) => self.address_parts(data, offset),
            Operand::Entry(func) => extend(&symbol_bytes(Symbol::Entry(func)), false),
            Operand::StackBytes(func) => extend(&symbol_bytes(Symbol::StackBytes(func)), false),
        }
    }

    fn symbol_of(&self, data: DataId) -> Symbol {
        if self.facts.unit.data[data].kind == DataKind::Frame {
            Symbol::Frame(self.id, data)
        } else {
            Symbol::Data(data)
        }
    }

    /// A part as something that an instruction can read. This may change the flags.
    fn fetch(&mut self, part: Part) -> Src {
        let top = match part {
            Part::Is(byte) => return byte,
            Part::Sign(top) => top,
        };
        Src::Reg(*self.signs.entry(top).or_insert_with(|| self.code.sign_of(top)))
    }

    fn fetch_all(&mut self, parts: &[Part]) -> Vec<Src> {
        parts.iter().map(|&part| self.fetch(part)).collect()
    }

    /// The low `count` bytes of an operand.
    fn bytes(&mut self, operand: Operand, count: usize) -> Vec<Src> {
        let parts = self.parts(operand);
        self.fetch_all(&parts[..count])
    }
}

/// The two bytes of a symbol.
fn symbol_bytes(symbol: Symbol) -> [Src; 2] {
    [0, 1].map(|index| Src::Imm(Byte::Of { symbol, offset: 0, index, is_negated: false }))
}
