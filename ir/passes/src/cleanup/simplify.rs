//! Dominator-based value numbering, with constant and copy propagation: an instruction gives way to
//! an equal one that dominates it. It applies the [algebra](crate::cleanup::algebra) on the way, and
//! tidies up until nothing changes.
//!
//! ```text
//! a = x * (2 + 3)
//! b = 5 * x          =>    a = x * 5
//! c = a + b                c = a << 1
//! ```

use retrocc_flow::analysis::Cfg;
use retrocc_flow::{BlockId, DataKind, ExitKind, Func, Inst, Op, Operand};

use crate::analysis::AllData;
use crate::cleanup::control_flow;
use crate::cleanup::dead_code;
use crate::cleanup::expressions::{Expression, Expressions};
use crate::edit::replacements::Replacements;
use crate::tuning::Tuning;

const ROUND_LIMIT: usize = 6;

pub fn run(func: &mut Func, data: &AllData, tuning: &Tuning) {
    control_flow::run(func);
    for _ in 0..ROUND_LIMIT {
        let cfg = Cfg::new(func);
        let table = Expressions::new(func, tuning);
        let mut simplifier = Simplifier { table, data, replacements: Replacements::default() };
        simplifier.visit(&cfg, Func::ENTRY);
        let removed = dead_code::run(func);
        if !control_flow::run(func) && !removed {
            break;
        }
    }
}

struct Simplifier<'a> {
    table: Expressions<'a>,
    data: &'a AllData,
    replacements: Replacements,
}

impl Simplifier<'_> {
    fn visit(&mut self, cfg: &Cfg, id: BlockId) {
        let outer = self.table.in_scope.len();
        if let &[(from, edge)] = cfg.predecessors(id)
            && let Some((op, a, b)) = self.table.func.blocks[from].exit.condition(edge)
        {
            self.table.remember(Expression::Binary(op, a, b), Operand::Const(-1));
            if let Some(op) = op.negated() {
                self.table.remember(Expression::Binary(op, a, b), Operand::Const(0));
            }
        }
        let insts = std::mem::take(&mut self.table.func.blocks[id].insts);
        self.table.insts.reserve_exact(insts.len());
        for inst in insts {
            self.rebuild(inst);
        }
        self.rebuild_exit(id);
        self.table.func.blocks[id].insts = std::mem::take(&mut self.table.insts);
        for &child in cfg.children(id) {
            self.visit(cfg, child);
        }
        for expression in self.table.in_scope.split_off(outer) {
            self.table.available.remove(&expression);
        }
    }

    fn rebuild(&mut self, mut inst: Inst) {
        inst.args.iter_mut().for_each(|arg| *arg = self.replacements.resolve(*arg));
        self.table.span = inst.span;
        let simpler = match (&inst.op, &inst.args[..]) {
            (Op::Copy, &[a]) => Some(a),
            (&Op::Unary(op), &[a]) => {
                self.table.unused_result = Some((inst.results[0], Expression::Unary(op, a)));
                Some(self.table.unary(op, a))
            }
            (&Op::Binary(op), &[a, b]) => {
                self.table.unused_result = Some((inst.results[0], Expression::Binary(op, a, b)));
                Some(self.table.binary(op, a, b))
            }
            (Op::Load(access), &[Operand::Address(data, offset)])
                if self.data[data].kind == DataKind::ReadOnly =>
            {
                self.data[data].initial_value(offset, *access)
            }
            _ => None,
        };
        self.table.unused_result = None;
        match (simpler, inst.results.first()) {
            (Some(simpler), Some(&result)) if simpler != result.into() => {
                if let Some(value) =
                    simpler.value().filter(|&value| self.table.func.values[value].is_none())
                {
                    self.table.func.values[value] = self.table.func.values[result].clone();
                }
                self.replacements.insert(result, simpler);
            }
            (Some(_), _) => {}
            (None, _) => self.table.insts.push(inst),
        }
    }

    fn rebuild_exit(&mut self, id: BlockId) {
        let exit = &mut self.table.func.blocks[id].exit;
        exit.operands_mut().for_each(|operand| *operand = self.replacements.resolve(*operand));
        let Some((op, a, b)) = exit.condition(0) else { return };
        self.table.span = exit.span;
        let (op, a, b) = self.table.comparison(op, a, b);
        let known = self
            .table
            .available
            .get(&Expression::Binary(op, a, b))
            .and_then(|known| known.constant());
        let exit = &mut self.table.func.blocks[id].exit;
        (exit.kind, exit.args) = (ExitKind::Branch(op), [a, b].into());
        if let Some(holds) = known {
            exit.settle(usize::from(holds == 0));
        }
    }
}
