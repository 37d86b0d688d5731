//! The [intrinsics](crate::expand::intrinsics), and assembler text with its arguments.

use retrocc_avr_isa as isa;
use retrocc_flow::{self as flow, FuncId, Operand};
use retrocc_ir::VerbatimId;
use retrocc_source::Diagnostic;

use super::builder::sources;
use super::subroutines::Subroutine;
use super::{Selector, bytes_of, extend};
use crate::expand::floats::Float;
use crate::expand::intrinsics::Intrinsic;
use crate::mir::{Address, Alu, Flag, Op, Reg, Src, Test, Text};

/// What the assembler text that comes next has been given.
#[derive(Default)]
pub struct Arguments {
    registers: Vec<Reg>,
    variables: Vec<Address>,
}

impl Selector<'_, '_> {
    pub(super) fn intrinsic(&mut self, inst: &flow::Inst) {
        let value = inst.args[1];
        match (Intrinsic::of(inst), value) {
            (Some(Intrinsic::SetRegister(number)), _) => {
                let (register, byte) = (Reg(number.into()), self.bytes(value, 1)[0]);
                self.code.push(Op::Move(register, byte));
                self.arguments.registers.push(register);
            }
            (Some(Intrinsic::NameVariable), Operand::Address(data, offset)) => {
                let symbol = Some(self.symbol_of(data));
                self.arguments.variables.push(Address { symbol, offset, ..Address::default() });
            }
            (Some(Intrinsic::NameVariable), _) => {
                let message = "this object has several instances, so its variables have no one address for assembler to name";
                let error = Diagnostic::error(self.code.span, message);
                self.diagnostics.push(error.help("pass the address as an argument"));
            }
            (Some(Intrinsic::Delay), _) => self.delay(value),
            (Some(Intrinsic::Sleep), _) => {
                // One more instruction runs after interrupts are allowed.
                if value != 0.into() {
                    self.code.push(Op::AllowInterrupts(true));
                }
                self.code.push(Op::Plain(isa::Op::Sleep));
            }
            (Some(Intrinsic::ResetWatchdog), _) => self.code.push(Op::Plain(isa::Op::Wdr)),
            (Some(Intrinsic::SetBit), Operand::Const(place)) => {
                let (address, bit) = ((place / 8) as u16, (place % 8) as u8);
                self.code.push(Op::SetBit { address, bit, to: true });
            }
            _ => self.refuse("this operation"),
        }
    }

    pub(super) fn float(&mut self, operation: Float, inst: &flow::Inst) {
        let args = inst.args[1..].iter().flat_map(|&arg| self.bytes(arg, 4)).collect();
        let count = operation.results().len();
        let bytes = self.call_subroutine(Subroutine::Float(operation), args, count);
        self.values[inst.results[0]] = extend(&bytes, false);
    }

    fn delay(&mut self, cycles: Operand) {
        let range = self.range(cycles);
        if let Some(cycles) = range.constant() {
            return self.code.push(Op::Delay(cycles.max(0) as u32));
        }
        let bytes = self.bytes(cycles, bytes_of(range));
        let left = self.code.copy(&bytes);
        // An iteration takes a cycle for each byte, and two for the branch.
        let head = self.code.start_loop();
        self.code.chain(Alu::Sub, &left, &[Src::number(left.len() as u8 + 2)]);
        let is_over = if range.is_natural() { Flag::Carry } else { Flag::Less };
        self.code.end_loop(head, Test::Flag(is_over), false);
    }

    pub(super) fn assembler_text(&mut self, id: VerbatimId, callees: &[FuncId]) {
        let Arguments { registers, variables } = std::mem::take(&mut self.arguments);
        let callees = callees.iter().map(|&callee| self.facts.procs[callee]).collect();
        let reads = self.func.insts().filter(|inst| inst.op == flow::Op::ReadSpecial);
        let results = reads.filter_map(|inst| Some(Reg(inst.args[0].constant()? as u32))).collect();
        let text = Text { id, callees, arguments: registers, results, variables };
        self.code.push(Op::Verbatim(Box::new(text)));
    }

    /// Takes a byte of the result that assembler text has left in a register.
    pub(super) fn text_result(&mut self, inst: &flow::Inst) {
        let Some(number @ 0..30) = inst.args[0].constant() else {
            return self.refuse("this operation");
        };
        let copy = self.code.copy(&[Reg(number as u32).into()]);
        self.values[inst.results[0]] = extend(&sources(&copy), false);
    }
}
