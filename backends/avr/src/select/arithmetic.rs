//! Sums, bitwise operators, and the operators that need a branch.

use retrocc_flow::{self as flow, Operand, Value};
use retrocc_ir::{BinaryOp, UnaryOp};

use super::builder::sources;
use super::{Part, Selector, bytes_of, extend};
use crate::mir::{Alu, Byte, Op, Src, Unary};

/// The negative of a constant, where it has one that the assembler can work out.
fn negative(bytes: &[Src]) -> Option<Vec<Src>> {
    if let [Src::Imm(Byte::Of { symbol, offset, index: 0, is_negated: false }), ..] = *bytes {
        let whole = |is_negated: bool| -> Vec<Src> {
            let byte = |index: u8| Src::Imm(Byte::Of { symbol, offset, index, is_negated });
            (0..bytes.len() as u8).map(byte).collect()
        };
        return (bytes == whole(false)).then(|| whole(true));
    }
    let number = bytes
        .iter()
        .rev()
        .try_fold(0u32, |number, byte| Some(number << 8 | u32::from(byte.as_number()?)))?;
    Some(number.wrapping_neg().to_le_bytes().map(Src::number)[..bytes.len()].to_vec())
}

impl Selector<'_, '_> {
    /// Gives `result` the low bytes of `a`. Only those that `result` computes were asked of `a`.
    pub(super) fn pass_on(&mut self, a: Operand, result: Value) {
        let bytes = self.bytes(a, self.width(result));
        self.define(result, &bytes);
    }

    pub(super) fn unary(&mut self, op: UnaryOp, a: Operand, result: Value) {
        let width = self.width(result);
        match op {
            UnaryOp::Not => self.binary(BinaryOp::Xor, a, Operand::Const(-1), result),
            UnaryOp::SignExtend8 if width <= 1 => self.pass_on(a, result),
            UnaryOp::SignExtend16 if width <= 2 => self.pass_on(a, result),
            UnaryOp::SignExtend8 | UnaryOp::SignExtend16 => {
                let bytes = self.bytes(a, if op == UnaryOp::SignExtend8 { 1 } else { 2 });
                let bytes: Vec<Src> =
                    bytes.into_iter().map(|byte| self.code.in_reg(byte).into()).collect();
                self.values[result] = extend(&bytes, true);
            }
            UnaryOp::Negate | UnaryOp::Abs => {
                let bytes = self.bytes(a, width);
                let regs = self.code.copy(&bytes);
                if op == UnaryOp::Negate {
                    self.code.negate(&regs);
                } else if !self.range(a).is_natural() {
                    let top = self.bytes(a, bytes_of(self.range(a))).pop().unwrap_or(Src::ZERO);
                    let top = self.code.in_reg(top);
                    self.code.negate_if_negative(top, &regs);
                }
                self.define(result, &sources(&regs));
            }
            _ => self.refuse(&format!("`{}`", op.name())),
        }
    }

    pub(super) fn binary(&mut self, op: BinaryOp, a: Operand, b: Operand, result: Value) {
        use BinaryOp::*;
        let width = self.width(result);
        let (a, b) = if matches!(op, Add | And | Or | Xor)
            && self.claim_to(b, result) > self.claim_to(a, result)
        {
            (b, a)
        } else {
            (a, b)
        };
        let bytes = match op {
            Or if let Some(bytes) =
                self.copy_bit(a, b, width).or_else(|| self.copy_bit(b, a, width)) =>
            {
                bytes
            }
            Or | Xor | Add
                if let Some(bytes) =
                    self.merge_bit(op, a, b, width).or_else(|| self.merge_bit(op, b, a, width)) =>
            {
                bytes
            }
            Add | Sub => {
                let (a, b) = (self.bytes(a, width), self.bytes(b, width));
                self.sum(op == Sub, &a, &b)
            }
            And | Or | Xor => {
                let (a, b) = (self.parts(a), self.parts(b));
                (0..width).map(|index| self.bitwise(op, a[index], b[index])).collect()
            }
            Shl | Shr | Sar | Rol | Ror => self.shift(op, a, b, width),
            Mul => self.multiply(a, b, width),
            MulHighUnsigned => self.multiply_high(a, b, width),
            Min | Max => {
                let (first, second) = (self.bytes(a, width), self.bytes(b, width));
                let regs = self.code.copy(&first);
                self.when(if op == Min { Lt } else { Gt }, b, a, |code| {
                    code.assign(&regs, &second)
                });
                sources(&regs)
            }
            _ if op.is_comparison() => {
                let truth = self.code.copy_byte(Src::ZERO);
                self.when(op, a, b, |code| code.push(Op::Move(truth, Src::number(0xFF))));
                self.values[result] = [Part::Is(truth.into()); 4];
                return;
            }
            _ => return self.refuse(&format!("`{}`", op.name())),
        };
        self.define(result, &bytes);
    }

    /// How well an operand is suited to give its registers to `result`: best if both are values of
    /// one variable, and next if it ends here.
    fn claim_to(&self, operand: Operand, result: Value) -> u8 {
        let Some(value) = operand.value() else { return 0 };
        let source = self
            .definitions
            .inst(self.func, operand)
            .filter(|inst| matches!(inst.op, flow::Op::Load(_)));
        let is_same_place =
            self.destinations[result] == Some(source.map_or(operand, |load| load.args[0]));
        let is_same_variable = self.func.values[value].is_some()
            && self.func.values[value] == self.func.values[result];
        let ends_here = self.definitions.use_count(value) == 1
            && self.definitions.block(operand) == Some(self.block);
        1 + u8::from(ends_here) + 2 * u8::from(is_same_place || is_same_variable)
    }

    pub(super) fn sum(&mut self, subtracts: bool, a: &[Src], b: &[Src]) -> Vec<Src> {
        let is_constant = |bytes: &[Src]| bytes.iter().all(|byte| byte.reg().is_none());
        let (a, b) = if !subtracts && is_constant(a) { (b, a) } else { (a, b) };
        // Nothing carries out of the low bytes while one operand has zeros there.
        let plain = a
            .iter()
            .zip(b)
            .take_while(|&(&a, &b)| b == Src::ZERO || !subtracts && a == Src::ZERO)
            .count();
        let mut bytes: Vec<Src> = (0..plain)
            .map(|index| if b[index] == Src::ZERO { a[index] } else { b[index] })
            .collect();
        let regs = self.code.copy(&a[plain..]);
        match negative(&b[plain..]) {
            Some(negative) if !subtracts => self.code.chain(Alu::Sub, &regs, &negative),
            _ => self.code.chain(if subtracts { Alu::Sub } else { Alu::Add }, &regs, &b[plain..]),
        }
        bytes.extend(sources(&regs));
        bytes
    }

    fn bitwise(&mut self, op: BinaryOp, a: Part, b: Part) -> Src {
        let (a, b) = (self.fetch(a), self.fetch(b));
        let (a, b) = if a.reg().is_none() { (b, a) } else { (a, b) };
        let alu = match (op, a.as_number(), b.as_number()) {
            (_, Some(a), Some(b)) => return Src::number(op.apply(a.into(), b.into()) as u8),
            (BinaryOp::And, _, Some(0xFF)) | (BinaryOp::Or | BinaryOp::Xor, _, Some(0)) => {
                return a;
            }
            (BinaryOp::And, _, Some(0)) | (BinaryOp::Or, _, Some(0xFF)) => return b,
            (BinaryOp::And, ..) => Alu::And,
            (BinaryOp::Or, ..) => Alu::Or,
            _ => Alu::Eor,
        };
        let reg = self.code.copy_byte(a);
        match (alu, b.as_number()) {
            (Alu::Eor, Some(0xFF)) => self.code.unary(Unary::Com, reg),
            (Alu::Eor, Some(0x80)) => self.code.alu(Alu::Sub, reg, b),
            _ => self.code.alu(alu, reg, b),
        }
        reg.into()
    }
}
