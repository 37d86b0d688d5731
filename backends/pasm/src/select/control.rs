//! Comparisons, and the ends of blocks.

use retrocc_flow::{self as flow, BlockId, Edge, Exit, ExitKind, Operand};
use retrocc_ir::{BinaryOp, Builtin};
use retrocc_source::Span;

use super::{Selector, reg};
use crate::code::Mnemonic::*;
use crate::code::{Arg, Flags, Inst, Op, When};
use crate::symbols::Symbol;

/// The fewest cases that are worth a table.
const TABLE_CASES: usize = 4;
/// The most cases that are tested in turn, and not halved first.
const FAST_CASES_IN_TURN: usize = 3;
const SMALL_CASES_IN_TURN: usize = 12;

/// A value of a switch, and where it leads.
#[derive(Clone, Copy)]
struct Arm {
    case: i32,
    label: Symbol,
}

impl Selector<'_> {
    pub(super) fn label(&mut self, block: BlockId) -> Symbol {
        if let Some(label) = self.labels[block] {
            return label;
        }
        let flow::Block { label, insts, exit, .. } = &self.func.blocks[block];
        let label = match label {
            Some(own) => self.symbols.add(&**own),
            None => self.label_at(insts.first().map_or(exit.span, |first| first.span)),
        };
        *self.labels[block].insert(label)
    }

    pub(super) fn new_label(&mut self) -> Symbol {
        self.label_at(self.span)
    }

    /// A label that is named after the method that the code at `span` was written in.
    fn label_at(&mut self, span: Span) -> Symbol {
        let method = self.plan.methods.name_at(span);
        self.symbols.numbered(method.unwrap_or_else(|| self.func.name.clone()))
    }

    /// Marks a mask that is only tested for 0 at the end of the block, which `test` does in one.
    pub(super) fn fold_condition(&mut self, exit: &Exit) {
        if let Some((BinaryOp::Eq | BinaryOp::Ne, masked, Operand::Const(0))) = exit.condition(0)
            && let Some((BinaryOp::And, ..)) = self.private_binary(masked)
        {
            self.folded.extend(masked.value());
        }
    }

    fn folded_binary(&self, operand: Operand) -> Option<(BinaryOp, Operand, Operand)> {
        let is_folded = self.folded.contains(operand.value()?);
        if is_folded { self.definitions.binary(self.func, operand) } else { None }
    }

    /// Sets the flags, and tells which of them mean that `left op right` holds.
    pub(super) fn compare(&mut self, op: BinaryOp, left: Operand, right: Operand) -> When {
        use BinaryOp::{Eq, Ge, GeUnsigned, Gt, GtUnsigned, Le, LeUnsigned, Lt, LtUnsigned, Ne};
        let includes_limit = matches!(op, Gt | Le | GtUnsigned | LeUnsigned);
        if right.value().is_some() && (left.value().is_none() || includes_limit) {
            let swapped = op.swapped().expect("every comparison has a mirror image");
            return self.compare_in_order(swapped, right, left);
        }
        let strict = [(Gt, Ge), (Le, Lt), (GtUnsigned, GeUnsigned), (LeUnsigned, LtUnsigned)];
        match (
            strict.into_iter().find(|&(strict, _)| strict == op),
            right,
            self.folded_binary(left),
        ) {
            (Some((_, op)), Operand::Const(limit @ 0..511), _) => {
                self.compare_in_order(op, left, Operand::Const(limit + 1))
            }
            // The instruction before can often tell whether a value is 0.
            (_, Operand::Const(1), _) if matches!(op, Lt | Ge) && self.range(left).is_natural() => {
                self.compare_in_order(if op == Lt { Eq } else { Ne }, left, Operand::Const(0))
            }
            (_, _, Some((_, x, y))) if matches!(op, Eq | Ne) => {
                let (x, y) = if x.value().is_some() { (x, y) } else { (y, x) };
                let (x, y) = (self.arg(x), self.arg(y));
                self.add(Inst::new(Test, x, y).setting(Flags::Z));
                if op == Eq { When::Z } else { When::NZ }
            }
            _ => self.compare_in_order(op, left, right),
        }
    }

    fn compare_in_order(&mut self, op: BinaryOp, left: Operand, right: Operand) -> When {
        let when = match op {
            BinaryOp::Eq => When::Z,
            BinaryOp::Ne => When::NZ,
            BinaryOp::Lt | BinaryOp::LtUnsigned => When::C,
            BinaryOp::Ge | BinaryOp::GeUnsigned => When::NC,
            BinaryOp::Le | BinaryOp::LeUnsigned => When::C_OR_Z,
            _ => When::C_OR_Z.negated(),
        };
        let is_signed = when.flags() != Flags::Z && !op.is_unsigned_comparison();
        let (a, b) = (self.arg(left), self.arg(right));
        self.add(Inst::new(if is_signed { Cmps } else { Cmp }, a, b).setting(when.flags()));
        when
    }

    /// Jumps to the first label if `a op b` holds, and else to the second.
    fn branch(&mut self, op: BinaryOp, a: Operand, b: Operand, [yes, no]: [Symbol; 2]) {
        let when = self.lock_test(op, a, b).unwrap_or_else(|| self.compare(op, a, b));
        self.add(Inst::from(Op::Jump(yes)).only(when));
        self.add(Op::Jump(no));
    }

    /// The condition for a test of what a lock was, if the carry still tells that.
    fn lock_test(&mut self, op: BinaryOp, a: Operand, b: Operand) -> Option<When> {
        let last = self.func.blocks[self.block].insts.last()?;
        let is_lock = matches!(last.op, flow::Op::Builtin(Builtin::LockSet | Builtin::LockClear));
        let is_direct = self.func.blocks[self.block].exit.args[..] == [a, b];
        let was_set = last.results.first().copied().filter(|&value| a == value.into())?;
        let when = match op {
            BinaryOp::Ne => When::C,
            BinaryOp::Eq => When::NC,
            _ => return None,
        };
        (is_lock && is_direct && b == Operand::Const(0) && self.definitions.use_count(was_set) == 1)
            .then(|| {
                self.out.code.truncate(self.out.code.len() - 2);
                when
            })
    }

    pub(super) fn exit(&mut self, exit: &Exit, next: Option<BlockId>) {
        match &exit.kind {
            ExitKind::Jump => self.follow(&exit.edges[0]),
            ExitKind::Branch(op) => {
                let labels = [self.new_label(), self.new_label()];
                self.branch(*op, exit.args[0], exit.args[1], labels);
                self.follow_each(exit, &labels, next);
            }
            ExitKind::Switch(cases) => {
                let labels: Vec<Symbol> = exit.edges.iter().map(|_| self.new_label()).collect();
                let arms: Vec<Arm> =
                    cases.iter().zip(&labels).map(|(&case, &label)| Arm { case, label }).collect();
                self.switch(exit.args[0], &arms, labels[cases.len()]);
                self.follow_each(exit, &labels, next);
            }
            ExitKind::Return => {
                let results = self.out.results.clone();
                for (&result, value) in results.iter().zip(self.args(&exit.args)) {
                    self.emit(Mov, result, value);
                }
                self.leave();
                self.add(Op::Return(results));
            }
            ExitKind::TailCall(callee) => {
                self.leave();
                self.add(Op::TailCall(*callee));
            }
            ExitKind::Stop => self.add(Op::Stop),
        }
    }

    /// Writes each edge under its label; last the one that can fall into its block.
    fn follow_each(&mut self, exit: &Exit, labels: &[Symbol], next: Option<BlockId>) {
        let mut edges: Vec<(&Edge, &Symbol)> = exit.edges.iter().zip(labels).collect();
        edges.sort_by_key(|(edge, _)| Some(edge.to) == next);
        for (edge, &label) in edges {
            self.weight = self.weights[self.block].min(self.weights[edge.to]);
            self.add(Op::Label(label));
            self.follow(edge);
        }
    }

    fn follow(&mut self, edge: &Edge) {
        let params = &self.func.blocks[edge.to].params;
        let mut copies = Vec::new();
        for (&param, &operand) in
            params.iter().zip(&edge.args).filter(|(param, arg)| arg.value() != Some(**param))
        {
            // All the copies happen at once, so a parameter is read before any is written.
            let is_param = self.definitions.block(operand) == Some(edge.to)
                && self.definitions.inst(self.func, operand).is_none();
            let arg = self.arg(operand);
            copies.push((reg(param), if is_param { self.computed(Mov, arg).into() } else { arg }));
        }
        for (param, arg) in copies {
            self.emit(Mov, param, arg);
        }
        let label = self.label(edge.to);
        self.add(Op::Jump(label));
    }

    fn switch(&mut self, operand: Operand, arms: &[Arm], default: Symbol) {
        let value = self.arg(operand);
        let spread = || arms[arms.len() - 1].case.abs_diff(arms[0].case) as usize;
        if arms.len() >= TABLE_CASES && spread() < 2 * arms.len() + 2 {
            return self.table(operand, value, arms, default);
        }
        let most_in_turn =
            if self.plan.favors_speed { FAST_CASES_IN_TURN } else { SMALL_CASES_IN_TURN };
        if arms.len() <= most_in_turn {
            for &Arm { case, label } in arms {
                self.add(Inst::new(Cmp, value, case).setting(Flags::Z));
                self.add(Inst::from(Op::Jump(label)).only(When::Z));
            }
            return self.add(Op::Jump(default));
        }
        let (low, high) = arms.split_at(arms.len() / 2);
        let upper = self.new_label();
        self.add(Inst::new(Cmps, value, high[0].case).setting(Flags::C));
        self.add(Inst::from(Op::Jump(upper)).only(When::NC));
        self.switch(operand, low, default);
        self.add(Op::Label(upper));
        self.switch(operand, high, default);
    }

    fn table(&mut self, operand: Operand, value: Arg, arms: &[Arm], default: Symbol) {
        // One more entry is as small as the subtraction, and faster.
        let first = if arms[0].case == 1 { 0 } else { arms[0].case };
        let last = arms[arms.len() - 1].case;
        let mut labels = vec![default; last.abs_diff(first) as usize + 1];
        arms.iter().for_each(|&Arm { case, label }| labels[case.abs_diff(first) as usize] = label);
        let index = self.computed(Mov, value);
        self.emit(Sub, index, first);
        let range = self.range(operand);
        if range.low < first || range.high > last {
            self.emit(Max, index, labels.len() as i32);
            labels.push(default);
        }
        self.add(Inst { dest: index.into(), ..Op::Table(labels).into() });
    }
}
