//! Adds flow code to a function. It folds constants as it goes, since `-O0` does not.

use retrocc_flow::{Access, Block, BlockId, Edge, Exit, ExitKind, Func, Inst, Op, Operand};
use retrocc_ir::BinaryOp;
use retrocc_source::Span;

pub struct Code<'a> {
    pub func: &'a mut Func,
    /// The block that is being filled. It gets its exit from whoever comes after.
    pub block: BlockId,
    pub span: Span,
}

/// Whether an operand is a constant with one bit set.
pub fn is_one_bit(operand: Operand) -> bool {
    operand.constant().is_some_and(|mask| mask.count_ones() == 1)
}

impl Code<'_> {
    pub fn compute(&mut self, op: Op, args: &[Operand]) -> Operand {
        self.func.append(self.block, op, args, self.span)
    }

    /// Adds an instruction without results.
    pub fn act(&mut self, op: Op, args: &[Operand]) {
        self.func.blocks[self.block].insts.push(Inst::new(op, args, &[], self.span));
    }

    pub fn binary(&mut self, op: BinaryOp, a: Operand, b: impl Into<Operand>) -> Operand {
        let b = b.into();
        match (op, a) {
            (BinaryOp::And | BinaryOp::Shl | BinaryOp::Shr, Operand::Const(0)) => a,
            (BinaryOp::And, _) if a == b => a,
            _ => Operand::fold(op, a, b).unwrap_or_else(|| self.compute(Op::Binary(op), &[a, b])),
        }
    }

    /// The bits of `value` that are among `bits`.
    pub fn only(&mut self, value: Operand, bits: u8) -> Operand {
        match value {
            Operand::Value(_) if bits == 0xFF => value,
            _ => self.binary(BinaryOp::And, value, i32::from(bits)),
        }
    }

    /// The bits of `value` that `others` does not have.
    pub fn without(&mut self, value: Operand, others: Operand) -> Operand {
        if value == others {
            return Operand::Const(0);
        }
        let rest = self.binary(BinaryOp::Xor, others, -1);
        self.binary(BinaryOp::And, value, rest)
    }

    /// Shifts right if the distance is negative.
    pub fn shift_left(&mut self, value: Operand, distance: i32) -> Operand {
        let op = if distance < 0 { BinaryOp::Shr } else { BinaryOp::Shl };
        self.binary(op, value, distance.abs())
    }

    /// Gives the bits of `mask` in a place those of `bits`, in one store.
    pub fn change(&mut self, access: Access, address: Operand, mask: Operand, bits: Operand) {
        let whole = Operand::Const(access.scalar.width.mask() as i32);
        if mask == Operand::Const(0) {
            return;
        } else if mask == whole {
            return self.act(Op::Store(access), &[address, bits]);
        }
        let bits = self.binary(BinaryOp::And, bits, mask);
        let old = self.compute(Op::Load(access), &[address]);
        let kept = if bits == mask { old } else { self.without(old, mask) };
        let new = self.binary(BinaryOp::Or, kept, bits);
        self.act(Op::Store(access), &[address, new]);
    }

    pub fn flip(&mut self, access: Access, address: Operand, mask: Operand) {
        if mask != Operand::Const(0) {
            let old = self.compute(Op::Load(access), &[address]);
            let new = self.binary(BinaryOp::Xor, old, mask);
            self.act(Op::Store(access), &[address, new]);
        }
    }

    /// Lets `arm` write what runs if `condition` is not 0, and then what runs otherwise.
    pub fn branch(&mut self, condition: Operand, mut arm: impl FnMut(&mut Self, bool)) {
        if let Some(number) = condition.constant() {
            return arm(self, number != 0);
        }
        let [then, otherwise, join] = [(); 3].map(|()| self.func.blocks.push(Block::default()));
        let (kind, edges) =
            (ExitKind::Branch(BinaryOp::Ne), vec![Edge::to(then), Edge::to(otherwise)]);
        self.func.blocks[self.block].exit =
            Exit::new(kind, &[condition, 0.into()], edges, self.span);
        for (block, holds) in [(then, true), (otherwise, false)] {
            self.block = block;
            arm(self, holds);
            self.func.blocks[self.block].exit = Exit::jump(Edge::to(join), self.span);
        }
        self.block = join;
    }

    /// `mask` if `condition` is not 0, and else 0.
    pub fn mask_if(&mut self, condition: Operand, mask: Operand) -> Operand {
        let truth = self.binary(BinaryOp::Ne, condition, 0);
        self.binary(BinaryOp::And, mask, truth)
    }
}
