//! Instruction selection, by macro expansion: chooses the two-address instructions for a function,
//! over as many registers as it likes.
//!
//! ```text
//! c = a + b           =>              mov   c, a
//! if c < 10 goto x                    add   c, b
//!                                     cmps  c, #10 wc
//!                             if_c    jmp   #x
//! ```

mod arithmetic;
mod control;
mod frequency;
mod fusion;
mod machine;

use std::sync::Arc;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use retrocc_flow::analysis::{Cfg, Definitions, Loops, Range};
use retrocc_flow::{self as flow, Access, BlockId, DataId, Func, FuncId, Operand, Value};
use retrocc_ir::{BinaryOp, Width};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use crate::code::Mnemonic::{self, *};
use crate::code::{Arg, Call, Callee, Constant, Inst, ONCE, Op, Reg, When};
use crate::helpers::Helper;
use crate::plan::Plan;
use crate::registers::{Convention, Function, Virtual};
use crate::symbols::{Symbol, Symbols};
use crate::task::Task;
use crate::variables::{Form, UpperBits, Variable};
use fusion::Fusion;

/// Where a function keeps the variables that need an address.
pub struct Frame {
    pub offsets: FxHashMap<DataId, i32>,
    pub bytes: u32,
    /// Its offset in free memory; without one it is on the stack.
    pub start: Option<u32>,
}

/// What the code of a function depends on.
pub struct Setting<'a> {
    pub plan: &'a Plan<'a>,
    pub task: &'a Task,
    /// Those of its callees.
    pub conventions: &'a FxHashMap<FuncId, Convention>,
    pub frame: &'a Frame,
    pub stack_pointer: Symbol,
}

struct Selector<'a> {
    plan: &'a Plan<'a>,
    setting: &'a Setting<'a>,
    symbols: &'a mut Symbols,
    id: FuncId,
    func: &'a Func,
    definitions: Definitions,
    upper_bits: UpperBits,
    labels: SecondaryMap<BlockId, Option<Symbol>>,
    /// The values that their one user takes in, and those users that are not branches.
    folded: EntitySet<Value>,
    fusions: FxHashMap<Value, Fusion>,
    frame_pointer: Option<Reg>,
    out: Function,
    block: BlockId,
    weights: SecondaryMap<BlockId, u32>,
    weight: u32,
    span: Span,
}

pub fn select(setting: &Setting<'_>, id: FuncId, symbols: &mut Symbols) -> Function {
    let func = &setting.plan.unit.funcs[id];
    let named = |name: &Option<Arc<str>>| Virtual { name: name.clone(), slot: None };
    let cfg = Cfg::new(func);
    let mut selector = Selector {
        plan: setting.plan,
        setting,
        symbols,
        id,
        func,
        definitions: Definitions::new(func),
        upper_bits: UpperBits::new(func, &cfg),
        labels: SecondaryMap::new(),
        folded: EntitySet::new(),
        fusions: FxHashMap::default(),
        frame_pointer: None,
        out: Function {
            virtuals: func.values.values().map(named).collect(),
            ..Function::default()
        },
        block: Func::ENTRY,
        weights: SecondaryMap::new(),
        weight: ONCE,
        span: func.span,
    };
    selector.enter();
    let loops = Loops::new(&cfg);
    selector.weights = match &setting.plan.measured {
        Some(measured) => measured[id].weights.clone(),
        None => frequency::weights(func, &cfg, &selector.definitions, &loops),
    };
    let order = loops.layout(&cfg);
    for (position, &block) in order.iter().enumerate() {
        (selector.block, selector.weight) = (block, selector.weights[block]);
        selector.body(order.get(position + 1).copied());
    }
    selector.out
}

fn reg(value: Value) -> Reg {
    Reg::Virtual(value.index() as u32)
}

impl Selector<'_> {
    fn add(&mut self, inst: impl Into<Inst>) {
        self.out.code.push(Inst { weight: self.weight, span: self.span, ..inst.into() });
    }

    fn emit(&mut self, mnemonic: Mnemonic, dest: impl Into<Arg>, source: impl Into<Arg>) {
        self.emit_if(When::ALWAYS, mnemonic, dest, source.into());
    }

    /// Adds an instruction, or its counterpart if only that can hold the source as an immediate.
    fn emit_if(&mut self, when: When, mnemonic: Mnemonic, dest: impl Into<Arg>, source: Arg) {
        let (mnemonic, source) = match (mnemonic, source.number()) {
            (Mov, Some(number @ -511..0)) => (Neg, Arg::from(-number)),
            (Add, Some(number @ -511..0)) => (Sub, Arg::from(-number)),
            (Sub, Some(number @ -511..0)) => (Add, Arg::from(-number)),
            (And, Some(number @ -512..0)) => (Andn, Arg::from(!number)),
            (Andn, Some(number @ -512..0)) => (And, Arg::from(!number)),
            (Add | Sub | Or, Some(0)) => return,
            _ => (mnemonic, source),
        };
        self.add(Inst::new(mnemonic, dest, source).only(when));
    }

    fn temporary_in(&mut self, slot: Option<u32>) -> Reg {
        self.out.virtuals.push(Virtual { name: None, slot });
        Reg::Virtual(self.out.virtuals.len() as u32 - 1)
    }

    fn temporary(&mut self) -> Reg {
        self.temporary_in(None)
    }

    /// A new register that `mnemonic` sets from `source`.
    fn computed(&mut self, mnemonic: Mnemonic, source: impl Into<Arg>) -> Reg {
        let result = self.temporary();
        self.emit(mnemonic, result, source);
        result
    }

    fn range(&self, operand: Operand) -> Range {
        self.plan.ranges.of(self.id).at(operand, self.block)
    }

    fn is_used(&self, value: Value) -> bool {
        self.definitions.use_count(value) > 0
    }

    /// The instruction that gives `operand`, if it stands in this block and has no other use.
    fn private_inst(&self, operand: Operand) -> Option<&flow::Inst> {
        let is_private = self.definitions.use_count(operand.value()?) == 1
            && self.definitions.block(operand) == Some(self.block);
        if is_private { self.definitions.inst(self.func, operand) } else { None }
    }

    fn private_binary(&self, operand: Operand) -> Option<(BinaryOp, Operand, Operand)> {
        self.private_inst(operand).and(self.definitions.binary(self.func, operand))
    }

    fn arg(&mut self, operand: Operand) -> Arg {
        match operand {
            Operand::Value(value) => reg(value).into(),
            Operand::Const(number) => number.into(),
            Operand::Entry(root) => Constant::Launch(self.plan.task(root).entry).into(),
            Operand::StackBytes(root) => (self.plan.task(root).memory_bytes() as i32).into(),
            Operand::Address(data, offset) => {
                let frame = self.setting.frame;
                let Some(start) = frame.offsets.get(&data) else {
                    return self.plan.address(data, offset).into();
                };
                let offset = start.wrapping_add(offset);
                let Some(pointer) = self.frame_pointer else {
                    let offset = offset.wrapping_add_unsigned(frame.start.unwrap_or(0));
                    return Constant::Hub(self.plan.free, offset).into();
                };
                // The pointer is to the long before the frame.
                let address = self.computed(Mov, pointer);
                self.emit(Add, address, offset.wrapping_add(4));
                address.into()
            }
        }
    }

    fn args(&mut self, operands: &[Operand]) -> Vec<Arg> {
        operands.iter().map(|&operand| self.arg(operand)).collect()
    }

    fn enter(&mut self) {
        let (func, setting) = (self.func, self.setting);
        let agreed = setting.conventions.get(&self.id);
        self.out.params = (0..func.params().len())
            .map(|index| self.temporary_in(agreed.map(|agreed| agreed.params[index])))
            .collect();
        self.out.results = (0..func.results)
            .map(|index| self.temporary_in(agreed.map(|agreed| agreed.results[index])))
            .collect();
        self.add(Op::Enter(self.out.params.clone()));
        for (&param, passed) in func.params().iter().zip(self.out.params.clone()) {
            self.emit(Mov, reg(param), passed);
        }
        if setting.frame.start.is_none() && !setting.frame.offsets.is_empty() {
            self.frame_pointer = Some(self.computed(Mov, setting.stack_pointer));
            self.emit(Add, setting.stack_pointer, setting.frame.bytes as i32);
        }
        if self.id == setting.task.root {
            self.free_converter();
            self.start_console();
        }
    }

    fn leave(&mut self) {
        if self.frame_pointer.is_some() {
            self.emit(Sub, self.setting.stack_pointer, self.setting.frame.bytes as i32);
        }
    }

    fn body(&mut self, next: Option<BlockId>) {
        let block = &self.func.blocks[self.block];
        let label = self.label(self.block);
        self.add(Op::Label(label));
        self.fold_condition(&block.exit);
        // Backward, so that what a later instruction takes in takes in nothing itself.
        block.insts.iter().rev().for_each(|inst| self.plan_fusion(inst));
        for inst in &block.insts {
            self.span = inst.span;
            match inst.results[..] {
                [result] if self.folded.contains(result) => {}
                [result] if let Some(&fusion) = self.fusions.get(&result) => {
                    self.fuse(fusion, result)
                }
                _ => self.inst(inst),
            }
        }
        self.span = block.exit.span;
        self.exit(&block.exit, next);
    }

    fn inst(&mut self, inst: &flow::Inst) {
        let result = match inst.results.first() {
            Some(&value) => reg(value),
            None => self.temporary(),
        };
        match inst.op {
            _ if let Some(mark) = inst.op.mark() => {
                let source = self.arg(inst.args[0]);
                self.add(Inst::with_source(Op::Mark(mark), source));
            }
            flow::Op::Copy => {
                let source = self.arg(inst.args[0]);
                self.emit(Mov, result, source);
            }
            flow::Op::Unary(op) => self.unary(op, result, inst.args[0]),
            flow::Op::Binary(op) => self.binary(op, result, inst.args[0], inst.args[1]),
            flow::Op::DivRem { signed } => self.divide(signed, inst),
            flow::Op::Load(access) => self.load(access, inst.results[0], inst.args[0]),
            flow::Op::Store(access) => self.store(access, inst.args[0], inst.args[1]),
            flow::Op::Call(callee) => self.call_func(callee, inst),
            _ => self.machine_operation(inst, result),
        }
    }

    fn load(&mut self, access: Access, value: Value, address: Operand) {
        let (width, result) = (access.scalar.width, reg(value));
        let wanted = Form::of_load(access.scalar, self.upper_bits.needed(value));
        if let Some(variable) = self.plan.variables.at(address) {
            self.emit(Mov, result, variable.symbol);
            if !variable.form.serves(wanted) {
                self.bring_into(wanted, result, width);
            }
        } else {
            let address = self.arg(address);
            self.emit(by_width(width, [Rdbyte, Rdword, Rdlong]), result, address);
            if access.scalar.signed {
                self.extend_sign(result, width);
            }
        }
    }

    fn bring_into(&mut self, form: Form, register: Reg, width: Width) {
        match form {
            Form::Zeros => self.emit(And, register, width.mask() as i32),
            Form::Sign => self.extend_sign(register, width),
            Form::Anything => {}
        }
    }

    fn store(&mut self, access: Access, address: Operand, value: Operand) {
        let (width, range) = (access.scalar.width, self.upper_bits.held(value, self.range(value)));
        let mut value = self.arg(value);
        if let Some(&Variable { symbol, form, .. }) = self.plan.variables.at(address) {
            let lacking = if form.holds(range, width) { Form::Anything } else { form };
            if lacking == Form::Sign {
                // Not in place, as a run that is cut off between the shifts would report nonsense.
                let extended = self.computed(Mov, value);
                self.extend_sign(extended, width);
                self.emit(Mov, symbol, extended);
            } else {
                self.emit(Mov, symbol, value);
                self.bring_into(lacking, Reg::Fixed(symbol), width);
            }
            if address.data().is_some_and(|data| !self.plan.variables.needs_hub(data)) {
                return;
            }
            value = symbol.into();
        }
        let address = self.arg(address);
        self.emit(by_width(width, [Wrbyte, Wrword, Wrlong]), value, address);
    }

    /// Passes each argument through its instruction, and gives the registers of the results.
    fn call(
        &mut self,
        callee: Callee,
        convention: &Convention,
        args: &[(Mnemonic, Arg)],
    ) -> Vec<Reg> {
        let mut passed = Vec::new();
        for (&slot, &(mnemonic, arg)) in convention.params.iter().zip(args) {
            let param = self.temporary_in(Some(slot));
            self.emit(mnemonic, param, arg);
            passed.push(param);
        }
        let results: Vec<Reg> =
            convention.results.iter().map(|&slot| self.temporary_in(Some(slot))).collect();
        let call = Call { callee, args: passed, results: results.clone(), slots: convention.slots };
        self.add(Op::Call(Box::new(call)));
        results
    }

    fn call_func(&mut self, callee: FuncId, inst: &flow::Inst) {
        let args: Vec<_> = self.args(&inst.args).into_iter().map(|arg| (Mov, arg)).collect();
        let results = self.call(Callee::Func(callee), &self.setting.conventions[&callee], &args);
        for (&value, result) in inst.results.iter().zip(results) {
            if self.is_used(value) {
                self.emit(Mov, reg(value), result);
            }
        }
    }

    fn call_helper(&mut self, helper: Helper, args: &[(Mnemonic, Arg)]) -> Vec<Reg> {
        let (_, results, slots) = helper.interface();
        let params = (0..args.len() as u32).collect();
        let convention = Convention { params, results: results.to_vec(), slots: Some(slots) };
        self.call(Callee::Helper(helper), &convention, args)
    }

    /// Calls a helper with plain arguments, and keeps its result if it has one.
    fn helper(&mut self, helper: Helper, result: Reg, args: &[Arg]) {
        let args: Vec<_> = args.iter().map(|&arg| (Mov, arg)).collect();
        if let Some(&given) = self.call_helper(helper, &args).first() {
            self.emit(Mov, result, given);
        }
    }
}

fn by_width(width: Width, [byte, word, long]: [Mnemonic; 3]) -> Mnemonic {
    match width {
        Width::Byte => byte,
        Width::Word => word,
        Width::Long => long,
    }
}
